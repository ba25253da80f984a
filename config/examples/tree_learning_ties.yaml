# Give this file after tree_learning.yaml, to learn the λ tree with another rule for ties.
results: results/tree_learning_ties
scenarios:
  by_n:
    weights: [lambda_without_tau]
    baseline: null
    labels: {lambda_without_tau: "λ tree, ties by label"}
