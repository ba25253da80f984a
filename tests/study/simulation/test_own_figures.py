from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tailtree.study.report.figures import scenario_figures
from tailtree.study.report.grid_views import for_overview
from tailtree.study.report.printing import print_scenario
from tailtree.study.report.scenario_tables import failure_display, paired_latex, scenario_latex

PLUGIN = """
@tt.study.estimator
def stretched(sample, k, by):
    if by == 3 and sample.iloc[0, 0] > 2.5:
        raise ArithmeticError
    return tt.HuslerReiss(by * tt.extremal_variogram(sample, k=k))
"""


@pytest.fixture
def found(run):
    def curves(x, **more):
        return {"measures": ["variogram_distance"], "x": x, **more}

    return run(
        PLUGIN,
        n=[200, 800],
        k=[0.1, 0.2],
        weights=["lambda", "tau"],
        estimators=["m", {"stretched": {"by": [1, 3]}}],
        failures="count",
        baseline="m",
        replications=8,
        figures={
            "boxes": ["d_hat"],
            "by_n": curves("n"),
            "by_by": curves("by", where={"n": 800, "k": 0.1}),
            "by_k": curves("k"),
            "by_tree": curves("weights", where={"k": 0.2}),
        },
    )


def test_curves_and_tables_show_the_summary_and_its_failures(found):
    drawings = scenario_figures(found.grid, vars(found))
    means = found.summary.query("measure == 'variogram_distance'")
    figure = drawings["by_n"]()
    assert [ax.get_title() for ax in figure.axes] == ["k = 0.1 n", "k = 0.2 n"]
    ax = figure.axes[1]
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    lines = {line.get_label(): line.get_xydata() for line in ax.lines}
    rows = means.query("by == 3 and k == 0.2 * n")
    assert np.allclose(lines["stretched, by = 3"], rows[["n", "mean"]]) and len(lines) == 4
    band = ax.collections[-1].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx((rows["mean"] + 1.96 * rows["mean_se"]).max())
    assert "failed" in figure.get_suptitle()

    (ax,) = drawings["by_by"]().axes
    assert [np.ptp(line.get_ydata()) > 0 for line in ax.lines] == [False, False, True]
    assert [len(drawings[name]().axes) for name in ("boxes", "by_k", "by_tree")] == [2, 2, 2]

    assert len(failure_display(found.summary)) == 4
    assert "failed" in scenario_latex("Mine", vars(found))["summary"]
    assert "differences from m" in paired_latex("Mine", found.paired)
    assert Path("paired.csv").read_text().startswith("n,noise,weights,k_lambda,family,estimator,by")


DESIGN = """
@tt.study.tree
def spearman(sample):
    return sample.corr(method="spearman")

@tt.study.measure
def errors(fitted, truth):
    error = (fitted.tail_dependence() - truth.tail_dependence()).loc[1, 2]
    return {"error": error, "too_low": error < 0}
"""
GRID = {
    "model": {"random": {"kind": "tree", "d": [4, 8]}},
    "n": [100, 400],
    "k": ["n^0.6", 30],
    "weights": ["lambda", "spearman"],
    "measures": ["errors"],
    "replications": 6,
    "labels": {"spearman": "Spearman's ρ, 100% $", "error": "Error in λ", "d": "nodes"},
}


def test_figures_show_trees_times_and_keys_under_their_labels(run):
    figures = {
        "rates": {"measures": ["wrong_edge_rate", "wrong_tree"], "x": "n"},
        "spread": {"measures": ["error"], "x": "d", "kind": "box", "where": {"k": 30, "n": 400}},
        "times": {"measures": ["seconds"], "x": "n", "where": {"d": 4, "k": "n^0.6"}},
        "typo": ["eror"],
    }
    found = run(DESIGN, **GRID, figures=figures)
    drawings = scenario_figures(found.grid, vars(found))
    rates = drawings["rates"]()
    assert [ax.get_title() for ax in rates.axes] == ["nodes = 4"] * 2 + ["nodes = 8"] * 2
    assert {(ax.get_xscale(), ax.get_yscale()) for ax in rates.axes} == {("log", "linear")}
    assert [line.get_label() for line in rates.axes[2].lines] == [
        "λ tree",
        r"Spearman's ρ, 100% \$",
    ]
    expected = found.tree_errors.query("d == 8 and weights == 'spearman'")["wrong_edge_rate"]
    assert np.allclose(rates.axes[2].lines[1].get_ydata(), expected)

    (ax,) = drawings["spread"]().axes
    rows = found.replications.query("k == 30 and n == 400 and weights == 'spearman'")
    assert np.allclose(ax.lines[1].get_ydata(), rows.groupby("d")["error"].median())
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("nodes", "Error in λ")
    assert [box.get_hatch() for box in ax.patches] == [None, None, "xxxxxx", "xxxxxx"]

    (ax,) = drawings["times"]().axes
    rows = found.timings.query("d == 4 and weights == 'lambda' and estimator == 'none'")
    assert len(ax.lines) == 4
    assert np.allclose(ax.lines[0].get_ydata(), rows.groupby("n")["seconds"].mean())
    with pytest.raises(ValueError, match=r"unknown measure 'eror' .did you mean 'error'"):
        drawings["typo"]()


@pytest.mark.parametrize(
    ("statistic", "by_hand"),
    [("mean", "mean"), ("median", "median"), ("sd", "std"), ("rmse", lambda x: (x @ x / 6) ** 0.5)],
)
def test_a_named_table_has_its_statistic(run, statistic, by_hand):
    table = {"measures": ["error", "wrong_tree"], "statistic": statistic, "where": {"k": "n^0.6"}}
    found = run(DESIGN, **GRID, tables={"main": table})
    print_scenario(found.grid, "summary.csv", ["tables/main.csv", "tables/main.tex"])
    rows = pd.read_csv("tables/main.csv").set_index(["measure", "d", "n", "weights"])["value"]
    fits = found.replications.query("k != 30").assign(wrong_tree=lambda t: 1 * (t.wrong_edges > 0))
    for measure in table["measures"]:
        expected = fits.groupby(["d", "n", "weights"])[measure].agg(by_hand)
        assert np.allclose(rows[measure].sort_index(), expected)
    text = Path("tables/main.tex").read_text(encoding="utf-8")
    assert r"Spearman's $\rho$" in text and r"\label{tab:main}" in text and "nodes" in text


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"tables": {"table2": {"measures": ["d_hat"]}}}, "tables: the name table2 is taken"),
        ({"tables": {"t": {"measures": ["dhat"]}}}, "tables: unknown measure 'dhat'"),
        ({"tables": {"t": {"measures": ["ae"]}}}, "none of the measures of t"),
        ({"labels": {"m": "A", "tau": "A"}}, "stands for two names"),
    ],
)
def test_a_mistake_in_a_table_or_label_is_refused_by_name(run, entry, message):
    with pytest.raises(ValueError, match=message):
        run(**entry)


def test_the_overview_averages_the_medians_over_the_other_axes(run):
    found = run(n=[200, 400], scale=[1, 2, 3], k=[0.1, 0.2], weights=["lambda", "tau"])
    effects = for_overview(vars(found), found.grid)
    assert list(effects["axis"].unique()) == ["scale", "n", "k"]
    rows = found.replications.query("weights == 'tau' and k == n / 10")
    expected = rows.groupby(["n", "scale"])["d_hat"].median().mean()
    point = effects.query("measure == 'd_hat' and weights == 'tau' and axis == 'k'")
    assert point.set_index("at")["value"]["0.1 n"] == pytest.approx(expected)
    rates = effects.query("measure == 'wrong_edge_rate' and weights == 'lambda' and axis == 'n'")
    wrong = found.trees.query("weights == 'lambda'").groupby("n")["wrong_edges"].mean()
    assert list(rates["value"]) == pytest.approx(list(wrong / 3))
