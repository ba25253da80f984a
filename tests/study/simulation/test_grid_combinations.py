"""Random combinations of a scenario's keys either run whole or are refused by a key's name."""

import os
import random

import pytest

from tailtree.plots.style import render
from tailtree.study.report.figures import scenario_figures
from tailtree.study.report.scenario_tables import failure_display, paired_latex, scenario_latex
from tailtree.study.settings.schema import ConfigError

PLUGIN = """
@tt.study.model
def star(d, scale=1):
    names = [3, 1, 2, "far", "near"][:d]
    return tt.TreeModel({(3, name): tt.families.HuslerReiss(scale) for name in names[1:]})

@tt.study.estimator
def full(sample, k, by=1):
    return tt.HuslerReiss(abs(by) * tt.extremal_variogram(sample, k=k))

@tt.study.estimator
def sometimes(sample, tree, rng):
    assert rng.random() < 0.6
    return tt.fit(sample, 30, tree=tree, dependence="student")

@tt.study.estimator
def never():
    raise NotImplementedError

@tt.study.measure
def worst(fitted, truth, power=1):
    return (abs(fitted.tail_dependence() - truth.tail_dependence()) ** power).max(axis=None)

@tt.study.measure
def edges(fitted):
    return len(fitted.edges) if hasattr(fitted, "edges") else None
"""
CHOICES = {
    "model": [
        {"star": {"d": [3, 5]}},
        {"star": {"d": 4, "scale": [1, 2]}},
        {"psi": [0.9, 0.8, 0.5, 0.4]},
        {"random": {"kind": ["tree", "points"], "d": 4, "seed": 1}},
        {"tree": [{"a": 1, "b": 2, "rho": [-0.5, 0.5]}, {"a": 2, "b": 3, "rho": 0.7}], "nu": 3},
    ],
    "estimators": [
        ["m", "full"],
        ["full"],
        ["m", {"full": {"by": [-1, 2]}}],
        ["m", "sometimes", "never"],
        ["m", {"wls": {"label": "corner", "points": [[1, 1]]}}],
    ],
}
OPTIONAL = {
    "scale": [[1, 2]],
    "noise": [["none"], ["none", 1.5]],
    "noise_scale": [[0.1, 1]],
    "n": [[200, 800]],
    "k": [[0.1, 30]],
    "k_lambda": [["k"], [0.1, 0.2]],
    "tree_k_lambda": [[0.1, 0.3]],
    "weights": [["lambda", "true-tree"], ["true-tree"], ["variogram", "tau"]],
    "families": [["husler-reiss", "logistic"]],
    "structure": [["observed", "latent"]],
    "sets": [[[1, 2]]],
    "measures": [["worst", "edges"], [{"worst": {"power": [1, 2]}}]],
    "baseline": ["m", "full", "true-tree", {"estimator": "m", "weights": "true-tree"}],
    "figures": [
        {"f": {"measures": ["d_hat", "variogram_distance"], "x": x}}
        for x in ("n", "k", "noise", "estimator", "family", "k_lambda", "weights")
    ],
}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::tailtree._common.DataWarning")
@pytest.mark.parametrize("seed", range(int(os.environ.get("TAILTREE_GRIDS", 12))))
def test_a_grid_runs_whole_or_is_refused(run, seed):
    rng = random.Random(seed)
    keys = [*CHOICES, *rng.sample(sorted(OPTIONAL), 4)]
    entry = {key: rng.choice((CHOICES | OPTIONAL)[key]) for key in keys}
    try:
        found = run(PLUGIN, **entry, failures="count", replications=3)
    except ConfigError as error:
        assert "scenarios.mine." in str(error)
        return
    grid, summary = found.grid, found.summary
    rows = summary[summary["measure"] == "d_hat"]
    assert (rows["replications"] + rows.get("failed", 0)).sum() == len(found.replications)
    assert (rows["replications"] + rows.get("failed", 0) == 3).all()
    drawings = scenario_figures(grid, vars(found))
    for name in (*grid.curves, *list(grid.figures)[:1]):
        assert render(drawings[name], ["png"], dpi=20)[0]
    assert "\\toprule" in scenario_latex("Mine", vars(found))["summary"]
    assert len(failure_display(summary)) or not summary.get("failed", summary["n"] * 0).any()
    assert not grid.baseline or "\\toprule" in paired_latex("Mine", found.paired)
