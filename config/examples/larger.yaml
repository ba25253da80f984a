# A grid of its own, in its own folder: 50 nodes, two sample sizes, three kinds of noise.
results: results/larger
run: own
scenarios:
  wide:
    title: A random Hüsler–Reiss tree on 50 nodes
    model: {random: {kind: tree, d: 50, seed: 1, gamma: [0.5, 3]}}
    replications: 200
    n: [1000, 5000]
    noise: [none, 2, 1.5]
    k: [0.02, 0.05, 0.1]
    k_lambda: [k]
    weights: [lambda, variogram]
    estimators: [m, wls]
    sets: [[1, 50]]
    levels: [0.99]
