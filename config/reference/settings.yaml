# The settings of the reference run.
seed: 2024
table1:
  gamma1:
    variogram:
    - [0, 4, 4, 4]
    - [4, 0, 8, 8]
    - [4, 8, 0, 8]
    - [4, 8, 8, 0]
  gamma2:
    variogram:
    - [0, 4, 8, 16]
    - [4, 0, 4, 8]
    - [8, 4, 0, 4]
    - [16, 8, 4, 0]
  gamma3:
    variogram:
    - [0, 11, 10, 15]
    - [11, 0, 10, 4]
    - [10, 10, 0, 10]
    - [15, 4, 10, 0]
  psi1:
    psi: [0.8, 0.7, 0.4, 0.2]
  psi2:
    psi: [0.5, 0.4, 0.3, 0.2]
  psi3:
    psi: [0.5, 1, 1, 0.2]
scenarios:
  gamma4:
    name: gamma4
    title: Hüsler–Reiss, Γ₄ (stand-in)
    extension: false
    variants:
    - model:
        tree:
        - {a: 1, b: 2, gamma: 4}
        - {a: 2, b: 3, gamma: 2.4}
        - {a: 2, b: 4, gamma: 3.6}
        - {a: 4, b: 5, gamma: 2}
        - {a: 4, b: 6, gamma: 2.8}
        - {a: 3, b: 7, gamma: 3.2}
        - {a: 7, b: 8, gamma: 2.4}
        - {a: 7, b: 9, gamma: 4}
        - {a: 5, b: 10, gamma: 2.8}
        stand_in: true
      scale: 1
      d: 10
      columns: {}
      arguments: {}
      sampler: null
    axes: []
    model:
      tree:
      - {a: 1, b: 2, gamma: 4}
      - {a: 2, b: 3, gamma: 2.4}
      - {a: 2, b: 4, gamma: 3.6}
      - {a: 4, b: 5, gamma: 2}
      - {a: 4, b: 6, gamma: 2.8}
      - {a: 3, b: 7, gamma: 3.2}
      - {a: 7, b: 8, gamma: 2.4}
      - {a: 7, b: 9, gamma: 4}
      - {a: 5, b: 10, gamma: 2.8}
      stand_in: true
    model_seeds: null
    scale: 1
    seed: 2024
    stream: gamma4
    replications: 300
    n: [1000]
    noise: [2]
    noise_scale: [1]
    k: [50, 75, 100, 125, 150, 175, 200]
    k_lambda: [0.1]
    tree_k_lambda: [0.02, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9]
    weights: [lambda, tau]
    learners: []
    families: [husler-reiss]
    estimators:
    - name: moments
      label: moments
      arguments: {}
      asks: [k, family, ranks, tuning, tree_options]
      columns: {}
    - name: m
      label: m
      arguments: {}
      asks: [k, family, ranks, tuning, tree_options]
      columns: {}
    - name: wls
      label: wls
      arguments: {}
      asks: [k, family, ranks, tuning, tree_options]
      columns: {}
    own_estimators: {}
    measures: []
    failures: stop
    baseline: {}
    tuning:
      husler-reiss:
        moments:
          powers:
          - [0, 0]
        m:
          powers:
          - [0, 0]
          - [1, 0]
          - [0, 1]
        wls:
          points:
          - [0.5, 0.5]
          - [0.5, 1]
          - [1, 0.5]
          - [1, 1]
    ties: average
    structure: [observed]
    dependence: [max-stable]
    how: [any]
    sets:
    - [1, 2, 3]
    - [1, 3, 5]
    levels: [0.999]
    figures:
      gamma4_fit: [variogram_distance, d_hat]
      gamma4_ae: [ae]
    paper_figures:
      figure2: [variogram_distance, d_hat]
      figure3: [ae]
    curves: {}
    tables: {}
    labels: {}
    stand_in: true
    lists_edges: false
    has_tree: true
  gamma5:
    name: gamma5
    title: Hüsler–Reiss, Γ₅ (stand-in)
    extension: false
    variants:
    - model:
        random:
          kind: points
          d: 10
          seed: 5
          gamma: [1, 4]
          exponent: 1.5
          mean: 8
          scales: null
        stand_in: true
      scale: 1
      d: 10
      columns: {}
      arguments: {}
      sampler: null
    axes: []
    model:
      random:
        kind: points
        d: 10
        seed: 5
        gamma: [1, 4]
        exponent: 1.5
        mean: 8
        scales: null
      stand_in: true
    model_seeds: null
    scale: 1
    seed: 2024
    stream: gamma5
    replications: 300
    n: [1000]
    noise: [2]
    noise_scale: [1]
    k: [50, 75, 100, 125, 150, 175, 200]
    k_lambda: [0.1]
    tree_k_lambda: []
    weights: [lambda, tau]
    learners: []
    families: [husler-reiss]
    estimators:
    - name: moments
      label: moments
      arguments: {}
      asks: [k, family, ranks, tuning, tree_options]
      columns: {}
    - name: m
      label: m
      arguments: {}
      asks: [k, family, ranks, tuning, tree_options]
      columns: {}
    - name: wls
      label: wls
      arguments: {}
      asks: [k, family, ranks, tuning, tree_options]
      columns: {}
    own_estimators: {}
    measures: []
    failures: stop
    baseline: {}
    tuning:
      husler-reiss:
        moments:
          powers:
          - [0, 0]
        m:
          powers:
          - [0, 0]
          - [1, 0]
          - [0, 1]
        wls:
          points:
          - [0.5, 0.5]
          - [0.5, 1]
          - [1, 0.5]
          - [1, 1]
    ties: average
    structure: [observed]
    dependence: [max-stable]
    how: [any]
    sets:
    - [1, 2, 3]
    - [1, 3, 5]
    levels: [0.999]
    figures:
      gamma5_fit: [variogram_distance, d_hat]
      gamma5_ae: [ae]
    paper_figures:
      figure2_gamma5: [variogram_distance, d_hat]
      figure3_gamma5: [ae]
    curves: {}
    tables: {}
    labels: {}
    stand_in: true
    lists_edges: false
    has_tree: true
  psi4:
    name: psi4
    title: Asymmetric logistic, Ψ₄
    extension: false
    variants:
    - model:
        psi: [0.763, 0.835, 0.602, 0.747, 0.859]
      scale: 1
      d: 5
      columns: {}
      arguments: {}
      sampler: null
    axes: []
    model:
      psi: [0.763, 0.835, 0.602, 0.747, 0.859]
    model_seeds: null
    scale: 1
    seed: 2024
    stream: psi4
    replications: 300
    n: [1000]
    noise: [2]
    noise_scale: [1]
    k: [50, 75, 100, 125, 150, 175, 200]
    k_lambda: [0.1]
    tree_k_lambda: []
    weights: [lambda, tau]
    learners: []
    families: [husler-reiss]
    estimators:
    - name: moments
      label: moments
      arguments: {}
      asks: [k, family, ranks, tuning, tree_options]
      columns: {}
    - name: m
      label: m
      arguments: {}
      asks: [k, family, ranks, tuning, tree_options]
      columns: {}
    - name: wls
      label: wls
      arguments: {}
      asks: [k, family, ranks, tuning, tree_options]
      columns: {}
    own_estimators: {}
    measures: []
    failures: stop
    baseline: {}
    tuning:
      husler-reiss:
        moments:
          powers:
          - [0, 0]
        m:
          powers:
          - [0, 0]
          - [1, 0]
          - [0, 1]
        wls:
          points:
          - [0.5, 0.5]
          - [0.5, 1]
          - [1, 0.5]
          - [1, 1]
    ties: average
    structure: [observed]
    dependence: [max-stable]
    how: [any]
    sets:
    - [1, 2, 3]
    levels: [0.999]
    figures:
      psi4_fit: [d_hat]
      psi4_ae: [ae]
    paper_figures:
      figure4: [d_hat, ae]
    curves: {}
    tables: {}
    labels: {}
    stand_in: false
    lists_edges: false
    has_tree: false
case_studies:
  danube:
    name: danube
    data:
      format: danube
      env: TAILTREE_DANUBE
      sha256: 9035302cb5770565c330909c193b407b769b1c59e97c503da8458c20d20dfc99
      urls: ['https://raw.githubusercontent.com/cran/graphicalExtremes/0.3.4/data/danube.rda', 'https://raw.githubusercontent.com/sebastian-engelke/graphicalExtremes/5248c116cb0f9f73709cc7d0c4acaf8e4a008750/data/danube.rda']
    title: Upper Danube
    extension: false
    months: [6, 7, 8]
    years: [1960, 2010]
    decluster: 9
    decluster_ties: first-station
    event_order: picked
    threshold: 0.9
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
    margins: paper
    k: 65
    k_lambda: 43
    ties: floor
    weights: [lambda, tau]
    estimators: [moments, m, wls]
    learners: []
    plugin_estimators: []
    family: husler-reiss
    tuning:
      husler-reiss:
        moments:
          powers:
          - [0, 0]
        m:
          powers:
          - [0, 0]
          - [1, 0]
          - [0, 1]
        wls:
          points:
          - [0.5, 0.5]
          - [0.5, 1]
          - [1, 0.5]
          - [1, 1]
    tree: null
    dependence: [max-stable]
    structure: []
    latent: []
    incomplete: drop
    lambda_tree:
      rule: top-k
      k: 42
      edges:
      - [1, 2]
      - [1, 13]
      - [2, 4]
      - [2, 14]
      - [3, 4]
      - [3, 7]
      - [4, 24]
      - [5, 6]
      - [6, 7]
      - [7, 9]
      - [7, 20]
      - [8, 9]
      - [9, 10]
      - [10, 11]
      - [11, 12]
      - [13, 30]
      - [14, 15]
      - [15, 16]
      - [16, 19]
      - [17, 18]
      - [18, 19]
      - [20, 21]
      - [21, 22]
      - [23, 24]
      - [23, 25]
      - [25, 26]
      - [26, 27]
      - [28, 29]
      - [28, 30]
      - [30, 31]
      source: emst(p = 0.9, method = "chi") of graphicalExtremes 0.3.4, with igraph 1.3.5
    stations: [4, 7, 13]
    how: any
    levels: [0.95, 0.99, 0.995, 0.999]
    questions: []
    bootstrap: 0
    seed: 0
    figures: {lambda: figure5, tau: figure6}
  example_river:
    name: example_river
    data: {format: synthetic, seed: 0}
    title: Example river (synthetic)
    extension: false
    months: [6, 7, 8]
    years: null
    decluster: 9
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
    learners: []
    plugin_estimators: []
    family: husler-reiss
    tuning:
      husler-reiss:
        moments:
          powers:
          - [0, 0]
        m:
          powers:
          - [0, 0]
          - [1, 0]
          - [0, 1]
        wls:
          points:
          - [0.5, 0.5]
          - [0.5, 1]
          - [1, 0.5]
          - [1, 1]
    tree: null
    dependence: [max-stable]
    structure: []
    latent: []
    incomplete: drop
    lambda_tree: null
    stations: [Spring, Gorge, Mouth]
    how: any
    levels: [0.95, 0.99, 0.995, 0.999]
    questions: []
    bootstrap: 0
    seed: 0
    figures: {lambda: example_river_scatter_lambda, tau: example_river_scatter_tau}
style:
  formats: [pdf, png]
  width: null
  rc: {}
