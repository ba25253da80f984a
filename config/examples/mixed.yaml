# Adds one scenario to the paper's: a different family on each edge.
scenarios:
  mixed:
    title: A tree of mixed families
    model:
      tree:
        - {a: 1, b: 2, family: logistic, alpha: 0.5}
        - {a: 2, b: 3, family: max-linear, psi_a: 0.9, psi_b: 0.6}
        - {a: 2, b: 4, family: extremal-t, rho: 0.8, nu: 3}
    replications: 100
    n: [2000]
    noise: [none] # with noise, such a tree has no true probability
    k: [100, 200]
    weights: [lambda]
    families: [husler-reiss, auto]
    estimators: [wls]
    sets: [[1, 3, 4]]
