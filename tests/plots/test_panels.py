"""The small panels, against Matplotlib's own axes."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from tailtree.plots.dependence import lambda_level_figure
from tailtree.plots.panels import Panel, Scale, panel_figure
from tailtree.plots.style import render

BOX = Bbox([[1, 1], [3, 2]])


def drawn(panel):
    figure = Figure(figsize=(4, 4))
    panel.draw(figure, BOX)
    return figure


@pytest.mark.parametrize(
    ("x", "scale", "same"),
    [
        ([-3, 1, 12], {}, {}),
        ([0.5, 20, 300], {"log": True}, {"xscale": "log"}),
        (
            [0.5, 20, 300],
            {"log": True, "low": 900, "high": 0.2},
            {"xscale": "log", "xlim": (900, 0.2)},
        ),
    ],
)
def test_dots_and_ticks_lie_where_axes_have_them(x, scale, same):
    y, panel = [-40, 210, 130], Panel(["Title"], Scale(**scale))
    panel.dots(x, y)
    figure = drawn(panel)
    ax = Figure(figsize=(4, 4)).add_axes(np.divide(BOX.bounds, 4))
    ax.plot(x, y)
    ax.set(**same)
    ax.get_xlim()  # settles the limits
    dots = figure.artists[0]
    expected = ax.transData.transform(np.transpose([x, y]))
    assert dots.get_transform().transform(dots.get_xydata()) == pytest.approx(expected)
    *labels, title = figure.texts
    along = [int(label.get_ha() == "right") for label in labels]
    assert title.get_text() == "Title"
    assert min(along.count(0), along.count(1)) >= 2
    for label, axis in zip(labels, along, strict=True):
        point = [1.0, 1.0]
        point[axis] = float(label.get_text().replace("\N{MINUS SIGN}", "-"))
        found = label.get_transform().transform(label.get_position())
        assert found[axis] == pytest.approx(ax.transData.transform(point)[axis])


@pytest.mark.parametrize(("unit", "factor"), [(1e9, "1e9"), (1e-8, "1e\N{MINUS SIGN}8")])
def test_a_shared_power_of_ten_is_shown(unit, factor):
    panel = Panel(["a"])
    panel.dots([0, 1], [0, 4 * unit])
    assert {"0", "2", "4", factor} <= {label.get_text() for label in drawn(panel).texts}


def test_both_names_of_a_long_pair_stay_whole():
    assert drawn(Panel(["a" * 30, "b" * 30])).texts[-1].get_text() == f"{'a' * 30}–\n{'b' * 30}"


def test_a_band_breaks_at_an_unknown_limit():
    panel = Panel(["a"])
    panel.band([1, 2, 3, 4, 5], [0, 0, -np.inf, 0, 0], [1, 1, np.inf, 2, 2])
    paths = drawn(panel).artists[0].get_paths()
    assert [path.get_extents().bounds for path in paths] == [(1, 0, 1, 1), (4, 0, 1, 2)]


@pytest.mark.parametrize("y", [[], [0], [5, 5], [np.inf, np.nan]])
def test_a_panel_without_a_range_is_drawn(y):
    panel = Panel(["$" * 200])
    panel.line(range(len(y)), y)
    low, high = panel.y.limits()
    assert -np.inf < low < high < np.inf
    png, pdf = render(lambda: panel_figure([panel], "x", "y"), ["png", "pdf"])
    assert (png[1:4], pdf[1:4]) == (b"PNG", b"PDF")


def test_a_short_record_has_ticks_at_both_ends_of_its_levels():
    curves = dict.fromkeys(["empirical", "model", "lower", "upper"], 0.5)
    table = pd.DataFrame({"a": "a", "b": "b", "share": [7 / 47, 10 / 47, 14 / 47]} | curves)
    labels = [label.get_text() for label in lambda_level_figure(table).texts]
    assert [label for label in labels if "%" in label] == ["30%", "15%"]


def test_only_very_skewed_peaks_get_a_log_scale_which_has_a_place_for_zero():
    assert not Scale.for_peaks([80, 100, 300]).log and not Scale.for_peaks([-1, 1, 2, 90]).log
    scale = Scale.for_peaks([0, 2, 10, 10, 1000])
    assert list(scale.place([0, 10, 1000])) == [0, 1, 3]
