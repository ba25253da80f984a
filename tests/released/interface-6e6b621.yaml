# What this release added to the earlier three, in the same notation.
calls:
  analyse: data k= * weights= family= estimator= tree= k_lambda= ties= decluster= months= threshold= tail=
    absent= step= bootstrap= seed= structure= latent= incomplete= dependence= censored= years= year_start=
    per_year= trend= at= shape= lags= margins= workers=
  Analysis.predictive: shape_sd=
  analysis.questions.totals.Total.probability: level * confidence=
  analysis.questions.totals.Total.return_levels: years= * confidence=
  margins.gpd.maximum_likelihood.GPDFit.sf: x
  empirical_approximation_error: data model * k ties=
  TreeModel.sample_markov_tree: n * rng=
  study.model: function
  study.estimator: function
  study.measure: function
  study.true_probability: model u * noise_shape= noise_scale= rtol=
  study.true_probability_with_error: model u * noise_shape= noise_scale= rtol=
  workflow.Console: results
  workflow.edited_results: paths
  workflow.plugins_for: settings always=
  workflow.print_case: case fit outputs style=
  workflow.print_coverage: table outputs style=
  workflow.print_robustness: table outputs style=
  workflow.print_scenario: scenario summary outputs style=
  workflow.print_table1: table outputs style=
  workflow.print_theory: table outputs style=
  workflow.print_validation: table outputs style=
  workflow.verify: results made reference settings=
  workflow.why_stale: params outputs * dry_run= to_publish=
  workflow.write_case: case data tables fit workers=
  workflow.write_edges: scenario fits path
  workflow.write_measures: settings scenario fits path
  workflow.write_own_fits: settings scenario path
  workflow.write_paired: scenario replications path
  workflow.write_report: settings notices path * made= reference= options= summary=
  workflow.write_theory: settings path
options:
  fit: --margins --workers
  compare: --workers
  score: --columns --out --workers --value --missing --encoding --delimiter --decimal --header --lines
    --ignore --pool --sheet --date-column --date-format --long
  prob: --predictive
  simulate: --predictive
config:
  scenarios.NAME: noise_scale measures failures baseline
  case_studies.NAME.questions.ITEM: predictive
  top: plugins style
  extensions: theory
  style: formats width rc
  extensions.theory: replications
  scenarios.NAME.figures.NAME: measures x where log
attributes:
  analysis: predictive
frames: {}
prob_json: ''
targets: theory
results:
  example_river/return_levels.csv: predictive
files: summary.txt theory/maxima.csv figures/theory_maxima.png
