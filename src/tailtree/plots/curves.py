"""Plots of a simulation's performance measures against the settings that its grid varies."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator

from tailtree.plots import style
from tailtree.plots.series import Names, Series, value_label
from tailtree.plots.simulation import grid_cells, is_rate

_Z = 1.96
_LOG_RATIO = 4  # Positive values of x that span this factor get a log scale.
_LEAST_PANEL_WIDTH = 1.2  # The least width of a panel in an overview, in inches.
_MOST_TICKS = 7  # Up to this many values of x get a tick each.


def curve_figure(
    summary: pd.DataFrame,
    x: str,
    title: str,
    words: Names,
    *,
    panels: Sequence[str] = (),
    log: Collection[str] | None = None,
) -> Figure:
    """Plot a simulation's measures against the column `x`, with a line per estimator and tree.

    There is a panel for each measure and each combination of the columns `panels`. The lines are
    means with 95% Monte Carlo bands, or medians if a measure is infinite on some sample. `words`
    supplies the labels. `log` names the logarithmic axes ("x", "y"); None chooses from the data.
    """
    measures = list(summary["measure"].unique())
    numeric = pd.to_numeric(summary[x], errors="coerce")
    ordered = bool(numeric.notna().all())
    place = numeric if ordered else pd.Series(pd.factorize(summary[x])[0], summary.index)
    summary = summary.assign(_place=place)
    values = numeric if ordered else summary[x]
    ticks = {at: words.tick(x, value) for at, value in zip(place, values, strict=True)}
    wide = ordered and place.min() > 0 and place.max() >= _LOG_RATIO * place.min()
    log_x = wide if log is None else "x" in log
    # The axis with the fewest values runs across, so that rows and columns each mean something.
    panels = sorted(panels, key=lambda key: -summary[key].nunique())
    cells = list(grid_cells(summary, panels, words))
    sizes = [summary[key].nunique() for key in panels]
    across = min((size for size in sizes if size > 1), default=1)
    columns = len(measures) if len(measures) > 1 else min(across, 4)
    figure, grid = _panels(len(cells) * len(measures), columns)
    series = Series(summary, x, words)
    looks = {key: _look(series, key) for key in series.keys}
    for j, name in enumerate(measures):
        rows = summary[summary["measure"] == name]
        statistic = "median" if rows["infinite"].any() else "mean"
        y_label = words.measure(name)
        if not is_rate(rows).all():
            y_label += f" ({statistic})"
        for ax, (cell_title, cell) in zip(grid[j :: len(measures)], cells, strict=True):
            ax.sharey(grid[j])
            lines = cell[cell["measure"] == name].groupby(series.columns, sort=False)
            for i, (key, line) in enumerate(lines):
                apart = None if ordered else 0.5 * ((i + 0.5) / len(lines) - 0.5)
                _line(ax, line.sort_values("_place"), statistic, apart, looks[key])
            ax.set(xlabel=words.axis(x), ylabel=y_label)
            style.panel_title(ax, words.panel(cell_title, name))
            if log_x:
                ax.set_xscale("log")
                _plain_ticks(ax.xaxis, place)
            if len(ticks) <= _MOST_TICKS or not ordered:
                ax.set_xticks(list(ticks), list(ticks.values()))
                ax.set_xticks([], minor=True)
        positive = (rows[statistic].dropna() > 0).all() and name not in words.targets
        log_y = (log_x and not is_rate(rows).all()) if log is None else "y" in log
        if positive and log_y:
            grid[j].set_yscale("log")
            _plain_ticks(grid[j].yaxis, rows[statistic])
    if len(measures) == 1 and len(grid) % _columns(grid) == 0:
        for ax in grid:
            ax.label_outer()
    keys = [
        Line2D([], [], **look | ({} if ordered else {"linestyle": ""})) for look in looks.values()
    ]
    heading = f"{'Bands' if ordered else 'Bars'}: 95% Monte Carlo intervals"
    style.legend(figure, keys, [look["label"] for look in looks.values()], heading)
    style.title(figure, style.text(title))
    return figure


def overview_figure(effects: pd.DataFrame, title: str, words: Names) -> Figure:
    """Draw the main effects of a simulation: a row per measure, and a column per varied setting.

    `effects` has each method's `value` of a measure when the setting `axis` equals `at`, averaged
    over the other settings. `words` supplies the labels.
    """
    measures, axes = effects["measure"].unique(), effects["axis"].unique()
    inches = max(style.WIDTH, _LEAST_PANEL_WIDTH * len(axes)) if len(axes) > 1 else 4.5
    figure, grid = style.grid(len(measures) * len(axes), len(axes), 1.55, least=0.1, natural=inches)
    series = Series(effects, "at", words)
    looks = {key: _look(series, key) for key in series.keys}
    for i, measure in enumerate(measures):
        panels = grid[i * len(axes) :][: len(axes)]
        rows = effects[effects["measure"] == measure]
        for ax, axis in zip(panels, axes, strict=True):
            ax.sharey(panels[0])
            if measure in words.targets:
                ax.axhline(0, color=style.GREY, linewidth=0.7, zorder=0)
            _main_effect(ax, rows[rows["axis"] == axis], series, looks)
            ax.set_xlabel(words.axis(axis))
            ax.label_outer()
        label = ", ".join(filter(None, [words.measure(measure), words.panel("", measure)]))
        is_formula = "$" in label
        panels[0].set_ylabel(label if is_formula else style.wrapped(label, 1.3))
    heading = "Medians and rates, each averaged over the other axes of the grid"
    keys = [Line2D([], [], **look) for look in looks.values()]
    style.legend(figure, keys, [look["label"] for look in looks.values()], heading)
    style.title(figure, style.text(title))
    return figure


def _main_effect(ax: Axes, rows: pd.DataFrame, series: Series, looks: dict[Any, Any]) -> None:
    """Draw one panel of main effects: a line per method, over the values `at` of one setting.

    The values are evenly spaced, and sorted if they are numbers. `looks` has each line's style.
    """
    values = list(rows["at"].unique())
    if pd.to_numeric(rows["at"], errors="coerce").notna().all():
        values.sort(key=float)
    rows = rows.assign(_place=list(map(values.index, rows["at"]))).sort_values("_place")
    for key, line in rows.groupby(series.columns, sort=False):
        ax.plot(line["_place"], line["value"].replace([np.inf, -np.inf], np.nan), **looks[key])
    step = -(-len(values) // _MOST_TICKS)
    labels = list(map(value_label, values[::step]))
    letters = (max(map(len, labels), default=0) + 1) * len(labels)
    is_crowded = letters > style.letters(style.panel_width(ax) + 0.3)
    ax.set_xticks(range(0, len(values), step), labels, rotation=90 if is_crowded else 0)
    ax.set_xlim(-0.4, len(values) - 0.6)


def _panels(count: int, columns: int) -> tuple[Figure, list[Axes]]:
    """Create a figure and `count` axes. Many panels are drawn small, so that they fit a page."""
    if count > (4 if style.width() > 4.5 else 3):
        return style.grid(count, columns, 1.5, least=1.5)
    return style.grid(count, columns, 2.2, least=2.1, natural=4.5 if count == 1 else style.WIDTH)


def _columns(grid: list[Axes]) -> int:
    """Return the number of columns of the grid that these axes belong to."""
    cells: Any = grid[0].get_gridspec()
    return int(cells.ncols)


def _look(series: Series, key: tuple[str, ...]) -> dict[str, Any]:
    """Return Matplotlib's line arguments, with the label, for the `key` (estimator, tree).

    Colour and marker show the estimator. If there are several trees, dash and fill show the tree.
    """
    look = series.look(key) | {"markersize": 3.5, "linewidth": 1.1}
    if series.has_several_trees:
        look["linestyle"] = series.tree_style(key).dash
        look["fillstyle"] = series.tree_style(key).marker_fill
    return look | {"label": series.label(key, with_tree=series.has_several_trees)}


def _line(
    ax: Axes, rows: pd.DataFrame, statistic: str, apart: float | None, look: dict[str, Any]
) -> None:
    """Plot one method's `statistic` ("mean" or "median") with its 95% Monte Carlo interval.

    If `apart` is None, draw a line with a band. If x has no order, `apart` is a horizontal offset
    that separates the methods, and points with error bars are drawn, as they are for a single row.
    """
    rows = rows.replace([np.inf, -np.inf], np.nan)
    x, y = rows["_place"], rows[statistic]
    half_width = _Z * rows[f"{statistic}_se"]
    if apart is None and len(rows) > 1:
        low, high = y - half_width, y + half_width
        if is_rate(rows).all():
            low, high = low.clip(0, 1), high.clip(0, 1)
        ax.plot(x, y, **look)
        ax.fill_between(x, low, high, color=look["color"], alpha=0.15, linewidth=0)
    else:
        offset = 0 if apart is None else apart
        ax.errorbar(x + offset, y, half_width, **look | {"linestyle": ""})


def _plain_ticks(axis: Axis, values: pd.Series) -> None:
    """Label a log axis with plain numbers, with more ticks per decade if `values` span less."""
    finite = values[np.isfinite(values)]
    span = finite.max() / finite.min()
    steps: tuple[float, ...]
    if span > 300:
        steps = (1,)
    elif span > 20:
        steps = (1, 2, 5)
    elif span > 5:
        steps = (1, 2, 3, 5)
    else:
        steps = (1, 1.5, 2, 3, 4, 5, 6, 8)
    axis.set_major_locator(LogLocator(subs=steps, numticks=30))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")
