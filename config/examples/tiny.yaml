# Every rule in seconds: the paper's config with few replications.
results: results/tiny
batch_size: 4
scenario_defaults: {replications: 4, n: [300], k: [30, 60]}
validation: {replications: 3, cases: [rows_250, list_of_losses, risk_maxima_0]}
extensions:
  theory: {replications: 3}
  coverage: {n: 1000, k: 50, replications: 4}
  selection: {replications: 3, k: [30]}
  scenarios:
    psi4_families: {k: [40], estimators: [wls]}
    gamma5_latent: {k: [40]}
    psi4_latent: null
    gaussian_levels: {replications: 2, n: [500], k: [60], levels: [0.99]}
    student_levels: null
    gamma4_half: null
    gamma4_full: null
  case_studies:
    danube_bootstrap: {bootstrap: 5}
    danube_daily: {bootstrap: 5}
    example_river_bootstrap: {bootstrap: 10}
robustness:
  trees: {model_seeds: 2, replications: 3, k: [50, 100]}
  others: {model_seeds: 2, replications: 3, k: [50, 100]}
  larger_k: {replications: 3, k: [50, 100], noise: [2]}
