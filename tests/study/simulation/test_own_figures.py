from pathlib import Path

import numpy as np
import pytest

from tailtree.study.report.figures import scenario_figures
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
