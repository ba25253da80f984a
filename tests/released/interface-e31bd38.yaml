# What this release added to interface.yaml, in the same notation.
calls:
  TreeModel: edges * nodes= latent=
  analyse: data k= * tail= absent= step= structure= latent= incomplete=
  decluster: daily * tail=
  empirical_tail_dependence: data * ties=
  extremal_variogram: data * ties=
  fit: data k= * structure= latent= incomplete=
  read_table: path * value=
  plots.tree: model * latent=
  Analysis.probability: levels * given=
  Analysis.return_levels: years= * confidence=
  workflow.as_written: config files
  workflow.batch_numbers: batch
  workflow.batch_resources: scenario cell batch
  workflow.fetch: source target
  workflow.is_stale: params outputs
  workflow.job: script
  workflow.load_settings: base user schema
  workflow.notice_if_unavailable: source target * dry_run
  workflow.plan_batches: folder replications size
  workflow.print_case: case fit outputs
  workflow.print_coverage: table outputs
  workflow.print_robustness: table outputs
  workflow.print_scenario: scenario summary outputs
  workflow.print_table1: table outputs
  workflow.print_validation: table outputs
  workflow.script_digest: text
  workflow.validation_cases: settings
  workflow.write_by_model: scenario tables outputs
  workflow.write_case: case data tables fit
  workflow.write_comparison: settings printed_table1 printed path
  workflow.write_coverage: settings batches path
  workflow.write_coverage_batch: settings path
  workflow.write_fits: settings scenario fits trees
  workflow.write_provenance: settings data results path
  workflow.write_report: settings notices path
  workflow.write_robustness: inputs outputs
  workflow.write_scenario: scenario batches outputs
  workflow.write_selection: settings path
  workflow.write_table1: specs path
  workflow.write_truth: settings scenario path
  workflow.write_validation: settings batches path
  workflow.write_validation_batch: seed path
options:
  fit: --value --tail --absent --step --incomplete --structure --latent --return-periods
  inspect: --columns --months --value --missing --encoding --delimiter --decimal --header --sheet
    --date-column --date-format --long
  compare: --columns --months --value --missing --encoding --delimiter --decimal --header --sheet
    --date-column --date-format --long --tail --k --decluster --absent --step --incomplete --seed
  prob: --below --given
  decluster: --value --tail
  example: --wind
config:
  top: robustness validation
  robustness: trees others larger_k
  validation: replications cases
  scenarios.NAME: structure model_seeds paper_figures
  scenarios.NAME.model: latent
  scenarios.NAME.model.random: scales
  case_studies.NAME: tail absent step structure latent incomplete lambda_tree
  case_studies.NAME.lambda_tree: rule k edges source
  case_studies.NAME.data: value
attributes:
  model: latent
  fit: misfit
  analysis: tail
  probability: annual_probability annual_probability_lower annual_probability_upper given tail
    levels how
frames:
  return_levels: station years level lower upper
prob_json: annual_probability annual_probability_lower annual_probability_upper given tail
targets: validation robustness
results:
  example_river/d_hat.csv: overestimation
  example_river/margins.csv: extremal_index
  example_river/return_levels.csv: station years level lower upper
  example_river/return_curves.csv: station years level lower upper kind
  example_river/joint_periods.csv: a b kind years x y
  example_river/lambda_levels.csv: a b share empirical model lower upper
  simulation/gamma5_latent/replications.csv: hidden_nodes
files: figures/example_river_return_levels.pdf figures/example_river_joint_periods.png
  figures/example_river_lambda_levels.png
