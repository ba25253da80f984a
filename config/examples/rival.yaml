# A plugin's estimator against the paper's, over d and n.
plugins: [config/examples/rival.py]
results: results/rival
run: own
scenarios:
  rival:
    title: Tree estimators against the full model
    model: {line: {d: [5, 20], exponent: [1, 1.5]}}
    replications: 100
    n: [500, 2000, 8000]
    k: [0.05]
    weights: [tau]
    estimators: [moments, m, wls, full]
    measures: [worst]
    baseline: m
    figures:
      rival_by_n: {measures: [worst], x: n}
style: {formats: [pdf, svg]}
