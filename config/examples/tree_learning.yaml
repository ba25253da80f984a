# The Hüsler–Reiss study of Engelke and Volgushev (2022), with the τ tree added.
plugins: [config/examples/tree_learning.py]
results: results/tree_learning
run: own
scenarios:
  by_n:
    title: Learning a tree on 20 nodes
    model: {bushy: {d: 20}}
    noise: [2]
    replications: 300
    n: [100, 200, 300, 500, 700, 1000, 1500, 2000]
    k_lambda: [n^0.8]
    weights: [lambda, tau, variogram, {variogram_one_root: {label: variogram-one-root}}]
    estimators: []
    baseline: lambda
    labels: {variogram-one-root: "Variogram, one root"}
    figures:
      rates_by_n: {measures: [wrong_edge_rate, wrong_tree], x: n}
    tables:
      rates_by_n: {measures: [wrong_edge_rate, wrong_tree]}
  by_d:
    extends: by_n
    title: Learning a tree from 1000 rows
    model: {bushy: {d: [10, 20, 30, 50, 100]}}
    n: [1000]
    figures:
      rates_by_d: {measures: [wrong_edge_rate, wrong_tree], x: d}
      seconds_by_d: {measures: [seconds], x: d}
    tables:
      rates_by_d: {measures: [wrong_edge_rate, wrong_tree]}
