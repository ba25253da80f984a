"""Random combinations of a scenario's keys either run whole or are refused by a key's name.

TAILTREE_SEED draws other combinations, and TAILTREE_GRIDS sets how many.
"""

import os
import random
from pathlib import Path

import pytest

import tailtree as tt
from tailtree.plots.style import render
from tailtree.study.report.figures import scenario_figures
from tailtree.study.report.printing import print_scenario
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

@tt.study.model
def redrawn(d, rng):
    ends = (rng.permutation(d) + 1).tolist()
    laws = map(tt.families.HuslerReiss, rng.uniform(0.5, 2, d - 1))
    return tt.TreeModel(dict(zip(zip(ends, ends[1:]), laws)))

class Foreign:
    def sample(self, n, rng):
        return 1 / rng.random((n, 1)) + 1 / rng.random((n, 4))

    def tail_dependence(self):
        return 0.5

@tt.study.model
def foreign():
    return Foreign()

@tt.study.sampler
def repeated(truth, n, rng, times=1):
    return np.asarray(truth.sample(n, rng=rng))[np.arange(n) // times]

@tt.study.tree
def spearman(sample, power=1):
    return sample.corr(method="spearman") ** power

@tt.study.tree
def unsure(lambda_hat, rng):
    assert rng.random() < 0.6
    return lambda_hat

@tt.study.estimator
def pearson(sample):
    return {"r": sample.corr().iloc[0, 1]}

@tt.study.measure
def about(result, sample):
    return {"first": sample.iloc[0, 0], "is_fit": isinstance(result, tt.Fit)}
"""
CHOICES = {
    "model": [
        {"star": {"d": [3, 5]}},
        {"star": {"d": 4, "scale": [1, 2]}},
        {"psi": [0.9, 0.8, 0.5, 0.4]},
        {"random": {"kind": ["tree", "points"], "d": 4, "seed": 1}},
        {"tree": [{"a": 1, "b": 2, "rho": [-0.5, 0.5]}, {"a": 2, "b": 3, "rho": 0.7}], "nu": 3},
        {"redrawn": {"d": [3, 5]}},
        {"random": {"kind": "tree", "d": 4}},
        "foreign",
    ],
    "estimators": [
        ["m", "full"],
        ["full"],
        ["m", {"full": {"by": [-1, 2]}}],
        ["m", "sometimes", "never"],
        ["m", {"wls": {"label": "corner", "points": [[1, 1]]}}],
        ["m", "pearson"],
        [],
    ],
    "weights": [
        ["tau"],
        ["lambda", "true-tree"],
        ["variogram", "spearman"],
        ["unsure", "lambda"],
        [{"spearman": {"power": [1, 3]}}],
    ],
    "measures": [["about"], ["about", "worst", "edges"], ["about", {"worst": {"power": [1, 2]}}]],
}
ODD_NAMES = [
    "+10m",
    "Upper_Mill",
    "=A1",
    "-3",
    "'@x",
    "007",
    "NO",
    "NA",
    "a,b",
    'x"y',
    "$1",
    "Mühle",
]
ODD_NAMES += ["{v2}", "a b", "x_q0.9_all", "50%", 7]
OPTIONAL = {
    "scale": [[1, 2]],
    "noise": [["none"], ["none", 1.5]],
    "noise_scale": [[0.1, 1]],
    "n": [[200, 800], [200, 300, 400]],
    "k": [[0.1, 30], ["n^0.7"]],
    "k_lambda": [["k"], [0.1, 0.2]],
    "tree_k_lambda": [[0.1, 0.3]],
    "sampler": ["repeated", {"repeated": {"times": [1, 2]}}],
    "labels": [{"m": "M & $5", "spearman": "Spearman's ρ", "first": "x₁", "n": "rows"}],
    "tables": [
        {"t": {"measures": ["about", "seconds", "wrong_tree", "d_hat"], **statistic}}
        for statistic in ({}, {"statistic": "rmse"}, {"statistic": "sd"})
    ],
    "families": [["husler-reiss", "logistic"]],
    "structure": [["observed", "latent"]],
    "sets": [[[1, 2]]],
    "baseline": [
        "m",
        "full",
        "true-tree",
        "spearman",
        "lambda",
        {"estimator": "m", "weights": "true-tree"},
    ],
    "figures": [
        {"f": {"measures": measures, "x": x, "kind": kind}}
        for measures in (["d_hat", "variogram_distance"], ["wrong_tree", "first", "seconds"])
        for kind in ("line", "box")
        for x in ("n", "k", "noise", "estimator", "family", "k_lambda", "weights")
    ],
}


def tables():
    return {path: path.read_bytes() for path in Path().glob("*.csv") if path.stem != "timings"}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::tailtree._common.DataWarning")
@pytest.mark.parametrize("seed", range(int(os.environ.get("TAILTREE_GRIDS", 40))))
def test_a_grid_runs_whole_or_is_refused(run, seed):
    rng = random.Random(f"{os.environ.get('TAILTREE_SEED', 0)} {seed}")
    keys = [*CHOICES, *rng.sample(sorted(OPTIONAL), 5)]
    entry = {key: rng.choice((CHOICES | OPTIONAL)[key]) for key in keys}
    if rng.random() < 0.3:
        a, b, c = rng.sample(ODD_NAMES, 3)
        edges = [{"a": a, "b": b, "gamma": 1}, {"a": b, "b": c, "gamma": [1, 2]}]
        entry |= {"model": {"tree": edges}, "sets": [[a, c]], "sampler": None}
    entry |= {"failures": "count", "replications": 3}
    try:
        run(PLUGIN, **entry, batch_size=2)
    except ConfigError as error:
        assert "scenarios.mine." in str(error)
        return
    in_two_batches = tables()
    run(PLUGIN, **entry | {"replications": 2, "k": entry.get("k", [30])[-1:]}, journals=True)
    found = run(PLUGIN, **entry, journals=True)  # in bundles, if it has enough cells
    assert tables() == in_two_batches
    grid, summary = found.grid, found.summary
    rows = summary[summary["measure"] == "first"]
    assert (rows["replications"] + rows["failed"]).sum() == len(found.replications)
    assert (rows["replications"] + rows["failed"] == 3).all()
    row = found.replications.dropna(subset="first").iloc[-1]
    axes = {key: row[key] for key in (*grid.axes, "n", "noise")}
    data = tt.study.sample("mine", int(row["replication"]), config=found.config, **axes)
    assert data.iloc[0, 0] == pytest.approx(row["first"])
    print_scenario(
        grid,
        "summary.csv",
        ["summary.tex", "summary_long.tex", *(f"tables/{t}.tex" for t in grid.tables)],
    )
    drawings = scenario_figures(grid, vars(found))
    for name in ("mine_overview", *grid.curves, *grid.figures):
        assert render(drawings[name], ["png"], dpi=20)[0]
    assert "\\toprule" in scenario_latex("Mine", vars(found))["summary"]
    assert len(failure_display(summary)) or not summary.get("failed", summary["n"] * 0).any()
    assert not grid.baseline or "\\toprule" in paired_latex("Mine", found.paired)
