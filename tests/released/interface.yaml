# In a call, = marks an argument with a default, and * starts the keyword-only ones.
calls:
  AsymmetricLogistic: psi * nodes=
  Estimator: method * powers= points= omega=
  HuslerReiss: variogram * nodes=
  TreeModel: edges * nodes=
  analyse: data k= * weights= family= estimator= tree= k_lambda= ties= decluster= months= threshold=
    bootstrap= seed=
  approximation_error: model approximation
  decluster: daily * window= months= threshold= ties= order=
  empirical_stdf: data x * k ties=
  empirical_tail_dependence: data * k=
  example_river: '* seed='
  extremal_variogram: data * k=
  fit: data k= * weights= family= estimator= tree= k_lambda= ties=
  fit_gpd: excesses
  frechet_noise: size * shape= rng=
  kendall_tau: data
  load: path
  read_table: path * columns= missing= encoding= delimiter= decimal= header= sheet= date_column= date_format=
    long=
  stability: data fit * k=
  families.AsymmetricLogistic: alpha psi_a psi_b
  families.ExtremalT: rho nu
  families.HuslerReiss: gamma
  families.Logistic: alpha
  families.MaxLinear: psi_a psi_b
  families.NegativeLogistic: theta
  plots.stability: table * edge= parameter= ax=
  plots.tail_dependence: pairs * ax=
  plots.tree: model * positions= labels= highlight= ax=
  study.true_probability: model u * noise_shape= rtol=
  study.true_probability_with_error: model u * noise_shape= rtol=
  TreeModel.cdf: x
  TreeModel.exceedance_probability: probabilities * how= given=
  TreeModel.sample: n * rng=
  TreeModel.sample_pareto: n * rng=
  TreeModel.stdf: y
  TreeModel.tail_dependence: ''
  TreeModel.to_networkx: ''
  HuslerReiss.cdf: x
  HuslerReiss.exceedance_probability: probabilities * how= given=
  HuslerReiss.margin: nodes
  HuslerReiss.sample: n * rng=
  HuslerReiss.stdf: y
  HuslerReiss.tail_dependence: ''
  HuslerReiss.tree_approximation: tree
  AsymmetricLogistic.cdf: x
  AsymmetricLogistic.exceedance_probability: probabilities * how= given=
  AsymmetricLogistic.margin: nodes
  AsymmetricLogistic.sample: n * rng=
  AsymmetricLogistic.stdf: y
  AsymmetricLogistic.tail_dependence: ''
  AsymmetricLogistic.tree_approximation: tree
  Fit.covariance: ''
  Fit.exceedance_interval: probabilities * how= given= confidence=
  Fit.save: path
  Fit.tail_dependence: ''
  Fit.tail_dependence_interval: a b * confidence=
  Fit.to_networkx: ''
  Analysis.edge_frequencies: ''
  Analysis.probability: levels * how= confidence=
  Analysis.simulate: n * rng=
  families.Family.increment_cdf: m
  families.Family.reversed: ''
  families.Family.sample_increments: n * rng=
  families.Family.stdf: x y
  families.Family.tail_dependence: ''
options:
  fit: --columns --months --missing --encoding --delimiter --decimal --header --sheet --date-column
    --date-format --long --out --k --weights --family --estimator --tree --decluster --threshold --bootstrap
    --seed
  prob: --above --all --confidence --json
  simulate: -n --frechet --seed --out
  decluster: --columns --months --missing --encoding --delimiter --decimal --header --sheet --date-column
    --date-format --long --window --decluster --out
  example: --seed --out
  init: ''
config:
  top: results run seed batch_size table1 tuning scenario_defaults scenarios case_defaults case_studies
    extensions
  tuning.NAME: moments m wls
  tuning.NAME.moments: powers points omega
  scenarios.NAME: title extends model scale replications n noise k k_lambda tree_k_lambda weights
    families estimators sets levels ties figures
  scenarios.NAME.model: stand_in variogram psi tree random
  scenarios.NAME.model.tree.ITEM: a b family
  scenarios.NAME.model.random: kind d seed gamma exponent mean
  case_studies.NAME: title extends data months years decluster decluster_ties event_order threshold
    margins k k_lambda ties weights estimators family tree stations levels bootstrap seed figures
  case_studies.NAME.data: format seed env sha256 urls file columns missing encoding delimiter decimal
    header sheet date_column date_format long
  extensions: scenarios case_studies coverage selection
  extensions.coverage: model n k replications nodes estimators
  extensions.selection: replications k share laws
attributes:
  model: nodes edges variogram
  fit: model edges d_hat n k k_lambda weights ties tree_tied
  analysis: margins basis per_year notes warnings
  probability: probability lower upper confidence method basis marginal return_period
    return_period_lower return_period_upper
  interval: estimate se lower upper confidence
  gpd: scale shape scale_se shape_se covariance loglik flag sf
  error: S D D_sup
  tt: DataWarning Fit Analysis __version__
frames:
  edges: a b family gamma gamma_se tail_dependence estimator flag
  tail_dependence: a b model empirical edge
  margins: station n excesses threshold rate scale shape scale_se shape_se flag
  edge_frequencies: a b frequency in_tree
prob_json: levels how probability lower upper confidence method basis marginal return_period
  return_period_lower return_period_upper warnings
targets: all figures tables simulations extensions danube example_river
results:
  comparison.csv: item paper ours verdict note tolerance
  trees/table1.csv: structure tree model S D
  tables/table1.csv: structure tree model S D
  simulation/gamma4/replications.csv: replication n noise weights k_lambda family estimator
    k wrong_edges tree_tied variogram_distance variogram_bias d_hat flagged_edges p_1_2_3_q0.999 p_1_3_5_q0.999 ae_1_2_3_q0.999 ae_1_3_5_q0.999
  simulation/gamma4/summary.csv: n noise weights k_lambda family estimator k measure
    replications infinite mean mean_se median median_se q05 q05_se q25 q25_se q75 q75_se q95 q95_se note
  simulation/gamma4/tree_errors.csv: n noise weights k_lambda replications wrong_tree
    wrong_tree_se lower upper one_wrong one_wrong_se two_wrong two_wrong_se wrong_edge_rate wrong_edge_rate_se tied tied_se note
  simulation/gamma4/trees.csv: replication n noise weights k_lambda wrong_edges
    tree_tied
  simulation/gamma4/true_tree.csv: a b tail_dependence label note
  simulation/gamma4/truth.csv: replication n noise target u probability error
  example_river/d_hat.csv: tree estimator k_lambda d_hat used
  example_river/edges.csv: tree estimator a b family gamma gamma_se
    tail_dependence flag
  example_river/events.csv: date Spring Mill Gorge Bridge Lake Mouth
  example_river/facts.csv: fact value
  example_river/flood_probabilities.csv: tree estimator level probability lower upper
    interval basis
  example_river/marginal_probabilities.csv: station level probability u
    empirical
  example_river/margins.csv: station n excesses threshold rate scale shape scale_se
    shape_se flag
  example_river/mean_residual_life.csv: station threshold level
    mean_excess se
  example_river/network.csv: a b
  example_river/qq.csv: station model observed
  example_river/stability.csv: a b family gamma gamma_se tail_dependence
    estimator flag k
  example_river/stations.csv: station x y rows min mean max first_year last_year years
    mean_all_months
  example_river/tail_dependence.csv: tree estimator a b model
    empirical edge
  example_river_bootstrap/edge_frequencies.csv: tree a b frequency in_tree
  extensions/coverage.csv: estimator quantity replications truth median_estimate sd_of_estimates
    median_reported_se coverage se note
  extensions/selection.csv: truth n k replications right right_se husler-reiss logistic
files: report.html provenance.json tables/table1.tex figures/figure1.pdf figures/figure2.png
  figures/figure3.pdf figures/figure4.pdf figures/figure2_gamma5.pdf figures/coverage.pdf
  example_river/report.html example_river/fit.json example_river/margins.tex
  simulation/gamma4/summary.tex simulation/gamma4/tree_errors.tex
