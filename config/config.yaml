# The study of Hu, Peng and Segers (2024). workflow/schemas/config.schema.yaml describes every key.
# "Ours" marks a choice that the paper does not state.

results: results
run: all
seed: 2024
batch_size: 300
style: {formats: [pdf, png]}

table1:
  gamma1: {variogram: [[0, 4, 4, 4], [4, 0, 8, 8], [4, 8, 0, 8], [4, 8, 8, 0]]}
  gamma2: {variogram: [[0, 4, 8, 16], [4, 0, 4, 8], [8, 4, 0, 4], [16, 8, 4, 0]]}
  gamma3: {variogram: [[0, 11, 10, 15], [11, 0, 10, 4], [10, 10, 0, 10], [15, 4, 10, 0]]}
  psi1: {psi: [0.8, 0.7, 0.4, 0.2]}
  psi2: {psi: [0.5, 0.4, 0.3, 0.2]}
  psi3: {psi: [0.5, 1, 1, 0.2]}

tuning: # ours
  husler-reiss:
    moments: {powers: [[0, 0]]} # g = 1
    m: {powers: [[0, 0], [1, 0], [0, 1]]} # g = (1, x, y)
    wls: {points: [[0.5, 0.5], [0.5, 1], [1, 0.5], [1, 1]]}

scenario_defaults: &paper
  replications: 300
  n: [1000]
  noise: [2]
  k: [50, 75, 100, 125, 150, 175, 200]
  k_lambda: [0.1] # as Section 5.1 states
  weights: [lambda, tau]
  families: [husler-reiss]
  estimators: [moments, m, wls]
  sets: []
  levels: [0.999] # ours: the levels are this quantile of each sample
  ties: average # ours
  tree_k_lambda: []
  scale: 1
  structure: [observed]
  dependence: [max-stable]
  how: [any]

scenarios:
  gamma4:
    title: Hüsler–Reiss, Γ₄
    # The paper's Γ₄ is in its supplement. With that at hand: `model: {variogram: gamma4.csv}`.
    model: &gamma4
      stand_in: true
      tree:
        - {a: 1, b: 2, gamma: 4.0}
        - {a: 2, b: 3, gamma: 2.4}
        - {a: 2, b: 4, gamma: 3.6}
        - {a: 4, b: 5, gamma: 2.0}
        - {a: 4, b: 6, gamma: 2.8}
        - {a: 3, b: 7, gamma: 3.2}
        - {a: 7, b: 8, gamma: 2.4}
        - {a: 7, b: 9, gamma: 4.0}
        - {a: 5, b: 10, gamma: 2.8}
    sets: [[1, 2, 3], [1, 3, 5]]
    tree_k_lambda: [0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
    paper_figures:
      figure2: [variogram_distance, d_hat]
      figure3: [ae]
  gamma5:
    title: Hüsler–Reiss, Γ₅
    model:
      stand_in: true
      random: {kind: points, d: 10, seed: 5, exponent: 1.5, mean: 8} # Γ₄'s mean is 7.8
    sets: [[1, 2, 3], [1, 3, 5]]
    paper_figures:
      figure2_gamma5: [variogram_distance, d_hat]
      figure3_gamma5: [ae]
  psi4:
    title: Asymmetric logistic, Ψ₄
    model: {psi: [0.763, 0.835, 0.602, 0.747, 0.859]}
    sets: [[1, 2, 3]] # ours
    paper_figures:
      figure4: [d_hat, ae]

# With these defaults, a case study's first fit is the one that `tailtree fit` gives.
case_defaults:
  months: null
  years: null
  decluster: null
  decluster_ties: rank-sum
  event_order: date
  threshold: null
  tail: upper
  absent: auto
  step: null
  censored: null
  record_years: null
  year_start: null
  per_year: null
  trend: null
  at: null
  shape: own
  lags: null
  margins: consistent
  k: null
  k_lambda: null
  ties: auto
  weights: [lambda, tau]
  estimators: [moments, m, wls]
  family: husler-reiss
  tree: null
  lambda_tree: null
  dependence: [max-stable]
  structure: [] # if empty, it is chosen to suit the dependence
  latent: []
  incomplete: drop
  stations: all
  how: any
  levels: [0.95, 0.99, 0.995, 0.999]
  questions: []
  bootstrap: 0
  seed: 0

case_studies:
  danube:
    title: Upper Danube
    data:
      format: danube
      env: TAILTREE_DANUBE
      sha256: 9035302cb5770565c330909c193b407b769b1c59e97c503da8458c20d20dfc99
      urls: # graphicalExtremes 0.3.4
        - https://raw.githubusercontent.com/cran/graphicalExtremes/0.3.4/data/danube.rda
        - https://raw.githubusercontent.com/sebastian-engelke/graphicalExtremes/5248c116cb0f9f73709cc7d0c4acaf8e4a008750/data/danube.rda
    months: [6, 7, 8]
    years: [1960, 2010]
    decluster: 9
    decluster_ties: first-station # as the published events were made
    event_order: picked
    threshold: 0.9
    margins: paper
    k: 65
    k_lambda: 43 # ours: 0.1 n. D̂ and Figures 5 and 6 compare the fits with this empirical λ.
    lambda_tree: # ours: several trees tie, and this one reproduces Table 3
      rule: top-k
      k: 42
      source: emst(p = 0.9, method = "chi") of graphicalExtremes 0.3.4, with igraph 1.3.5
      edges:
        [[1, 2], [1, 13], [2, 4], [2, 14], [3, 4], [3, 7], [4, 24], [5, 6], [6, 7], [7, 9],
         [7, 20], [8, 9], [9, 10], [10, 11], [11, 12], [13, 30], [14, 15], [15, 16], [16, 19], [17, 18],
         [18, 19], [20, 21], [21, 22], [23, 24], [23, 25], [25, 26], [26, 27], [28, 29], [28, 30], [30, 31]]
    ties: floor # ours: chosen because it reproduces Table 3
    stations: [4, 7, 13]
    figures: {lambda: figure5, tau: figure6}
  example_river:
    title: Example river (synthetic)
    data: {format: synthetic, seed: 0}
    months: [6, 7, 8]
    decluster: 9
    stations: [Spring, Gorge, Mouth]

# The target `robustness`: the claims of Section 5 over many models. The two kinds of model pair up
# by seed, and a pair shares its scale.
robustness:
  trees:
    <<: *paper
    model:
      stand_in: true
      random: {kind: paper-tree, d: 10, seed: 1, gamma: [0.5, 2], scales: [0.1, 8]}
    model_seeds: 40
    replications: 100
    sets: [[1, 2, 3], [1, 3, 5]]
    tree_k_lambda: [0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
  others:
    <<: *paper
    model:
      stand_in: true
      random: {kind: points, d: 10, seed: 1, mean: 3.6, scales: [0.1, 8]} # about the trees' mean γ
    model_seeds: 40
    replications: 100
    weights: [lambda]
    estimators: [m, wls]
    sets: [[1, 2, 3]]
  larger_k:
    <<: *paper
    model: {psi: [0.763, 0.835, 0.602, 0.747, 0.859]}
    noise: [2, none, 1.5, 4]
    k_lambda: [0.1, 0.02, 0.05, 0.2, k]
    weights: [lambda]
    estimators: [m, wls]
    sets: [[1, 2, 3]]

# The target `validation`: answers of `tailtree.analyse` against known truth.
validation:
  replications: 200
  cases: all

# Beyond the paper. The target `extensions` runs these.
extensions:
  theory: {replications: 500} # the target `theory` runs this alone
  coverage:
    model: *gamma4
    n: 10000
    k: 100
    replications: 1000
    estimators: [moments, m, wls]
    nodes: [1, 2, 3]
  selection:
    replications: 200
    k: [100, 1000]
    share: 0.02
    laws:
      - {family: husler-reiss, gamma: 1.5}
      - {family: logistic, alpha: 0.5}
      - {family: negative-logistic, theta: 1.2}
      - {family: max-linear, psi_a: 0.8, psi_b: 0.6}
      - {family: extremal-t, rho: 0.8, nu: 2}
      - {family: asymmetric-logistic, alpha: 0.3, psi_a: 0.9, psi_b: 0.6}
  scenarios:
    psi4_families:
      title: Ψ₄ by edge family
      extends: psi4
      families: [husler-reiss, max-linear, auto]
      weights: [lambda]
      k: [50, 100, 200]
    gamma5_latent: &latent
      title: Γ₅ with hidden nodes
      extends: gamma5
      structure: [observed, latent]
      weights: [lambda]
      estimators: [m, wls]
    psi4_latent: {<<: *latent, title: Ψ₄ with hidden nodes, extends: psi4}
    gamma4_quarter: {title: Γ₄ × ¼, extends: gamma4, scale: 0.25, tree_k_lambda: []}
    gamma4_half: {title: Γ₄ × ½, extends: gamma4, scale: 0.5, tree_k_lambda: []}
    gamma4_full: {title: Γ₄ × 1, extends: gamma4, tree_k_lambda: []}
    gaussian_levels: &levels
      title: A Gaussian tree, as the level rises
      model:
        nu: .inf
        tree: &chain [{a: 1, b: 2, rho: 0.75}, {a: 2, b: 3, rho: 0.75}, {a: 3, b: 4, rho: 0.75}]
      replications: 200
      n: [10000]
      noise: [none]
      k: [100, 464] # the second is the default for own data, n^(2/3)
      weights: [lambda]
      dependence: [max-stable, auto]
      sets: [[1, 2, 3]]
      how: [any, all]
      levels: [0.99, 0.999, 0.9999]
    student_levels:
      <<: *levels
      title: A Student tree with ν = 4, as the level rises
      model: {nu: 4, tree: *chain}
  case_studies:
    danube_bootstrap: {title: "Danube: intervals on Table 3, and edge stability", extends: danube, bootstrap: 500}
    danube_mixed: {title: "Danube: a family for each edge", extends: danube, family: auto}
    danube_latent:
      title: "Danube: a tree with hidden nodes"
      extends: danube
      structure: [observed, latent]
      estimators: [moments]
    danube_student:
      title: "Danube: Table 3 under both kinds of dependence"
      extends: danube
      dependence: [max-stable, student]
      estimators: [moments]
    danube_all: {title: "Danube: all three stations at once", extends: danube_student, how: all}
    danube_any: {title: "Danube: a flood at any of the 31 stations", extends: danube, stations: all}
    danube_daily:
      title: "Danube: margins and dependence both on a daily basis"
      extends: danube
      decluster: null
      margins: consistent
      k: null
      k_lambda: null
      ties: average
      bootstrap: 200
    danube_daily_all:
      title: "Danube: all three stations at once, on a daily basis"
      extends: danube_daily
      dependence: [max-stable, student]
      estimators: [moments]
      how: all
      bootstrap: 0
    example_river_bootstrap:
      {title: "Example river (synthetic): intervals", extends: example_river, bootstrap: 200}
