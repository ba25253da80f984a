# What this release added to the earlier two, in the same notation.
calls:
  StudentTree: edges nu= * nodes= latent=
  analyse: data k= * dependence= censored= years= year_start= per_year= trend= at= shape= lags=
  fit: data k= * dependence=
  read_table: path * lines= ignore= pool=
  plots.tree: model * nodes=
  TreeModel.exceedance_probability: probabilities * below=
  TreeModel.sample: n * given=
  HuslerReiss.exceedance_probability: probabilities * below=
  HuslerReiss.sample: n * given=
  AsymmetricLogistic.exceedance_probability: probabilities * below=
  AsymmetricLogistic.sample: n * given=
  StudentTree.exceedance_probability: probabilities * how= given= below=
  StudentTree.sample: n * rng= given=
  StudentTree.tail_dependence: ''
  StudentTree.to_networkx: ''
  Fit.exceedance_interval: probabilities * below=
  Analysis.at: value
  Analysis.companions: given * quantiles= confidence=
  Analysis.probability: levels= * below= above= during=
  Analysis.simulate: n * given=
  Analysis.total: weights
  workflow.is_stale: params outputs * dry_run=
  workflow.put_in_order: path scripts
  workflow.text_digest: text
  workflow.verify: results made reference
options:
  fit: --dependence --censored --years --year-start --per-year --trend --at --shape --lags --k-lambda
    --ties --lines --ignore --pool
  inspect: --lines --ignore --pool
  compare: --censored --years --year-start --per-year --trend --lags --lines --ignore --pool
  prob: --at-least --total --at --during
  simulate: --given --at
  decluster: --lines --ignore --pool
config:
  scenarios.NAME: dependence how
  scenarios.NAME.model: nu
  case_studies.NAME: censored record_years year_start per_year trend at shape lags dependence how
    questions
  case_studies.NAME.questions.ITEM: above below given how total level years at during
  case_studies.NAME.data: lines ignore pool
attributes:
  tt: StudentTree
  student: nodes edges latent nu groups correlation
  fit: dependence choice rival findings warnings
  analysis: reference season
  probability: not_passed sampling_error season when findings during life_probability
    life_probability_lower life_probability_upper true_level_probability true_level_lower
    true_level_upper true_level_return_period true_level_return_period_lower
    true_level_return_period_upper
  interval: sampling_error
  total: probability return_levels
frames:
  findings: kind stations size message remedy
prob_json: not_passed sampling_error season when findings during life_probability
  life_probability_lower life_probability_upper true_level_probability true_level_lower true_level_upper
targets: verify
results:
  example_river/station_counts.csv: at_least kind years rows
  example_river/extremes_in_time.csv: station kind year level
  simulation/gaussian_levels/replications.csv: fitted
files: figures/example_river_station_counts.png figures/example_river_extremes_in_time.png
