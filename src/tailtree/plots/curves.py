"""Measures against one axis of a grid, with Monte Carlo bands."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from tailtree.plots import style
from tailtree.plots.simulation import (
    grid_cells,
    measure_label,
    measure_names,
    panel_heading,
    series_label,
    value_label,
)

_Z = 1.96
_LOG_RATIO = 4  # positive values of x that span this factor get a log scale
_MOST_TICKS = 7  # so many values of x get a tick each
_DASHES = {"lambda": "-", "tau": "--", "variogram": "-.", "true-tree": ":"}


def curve_figure(
    summary: pd.DataFrame,
    measures: Sequence[str],
    x: str,
    title: str,
    *,
    panels: Sequence[str] = (),
    log: Collection[str] | None = None,
) -> Figure:
    """Draw a line for each estimator and tree, and a panel for each measure and value of `panels`.

    The lines are means, or medians for a measure that is infinite on some sample.
    """
    names = measure_names(summary, measures)
    summary = summary[summary["measure"].isin(names)]
    numeric = pd.to_numeric(summary[x], errors="coerce")
    ordered = bool(numeric.notna().all())
    place = numeric if ordered else pd.Series(pd.factorize(summary[x])[0], summary.index)
    summary = summary.assign(_place=place)
    ticks = dict(zip(place, map(value_label, numeric if ordered else summary[x]), strict=True))
    wide = ordered and place.min() > 0 and place.max() >= _LOG_RATIO * place.min()
    log_x = wide if log is None else "x" in log
    cells = list(grid_cells(summary, panels))
    columns = len(names) if len(names) > 1 else min(len(cells), 2 if len(cells) == 4 else 3)
    count = len(cells) * len(names)
    figure, grid = style.grid(
        count, columns, 2.3, least=2.1, natural=4.5 if count == 1 else style.WIDTH
    )
    looks, trees = style.looks(summary["estimator"]), len(set(summary["weights"]) - {"none"}) > 1
    for j, name in enumerate(names):
        rows = summary[summary["measure"] == name]
        statistic = "median" if rows["infinite"].any() else "mean"
        positive = (rows[statistic].dropna() > 0).all() and not name.startswith("ae_")
        for ax, (about, cell) in zip(grid[j :: len(names)], cells, strict=True):
            ax.sharey(grid[j])
            series = [key for key in ("estimator", "weights") if key != x]
            for _, line in cell[cell["measure"] == name].groupby(series, sort=False):
                estimator, weights = line[["estimator", "weights"]].iloc[0]
                look = dict(looks[estimator]) if x != "estimator" else {"marker": "o"}
                if trees and x != "weights":
                    look["linestyle"] = _DASHES.get(weights, "-")
                label = series_label(estimator, weights if trees and x != "weights" else "none")
                label = style.label_of(weights) if x == "estimator" else label
                _line(ax, line.sort_values("_place"), statistic, ordered, label=label, **look)
            ax.set(xlabel=x.replace("_", " "), ylabel=f"{measure_label(name)} ({statistic})")
            style.panel_title(ax, panel_heading(about, name))
            if log_x:
                ax.set_xscale("log")
                _plain_ticks(ax.xaxis, place)
            if len(ticks) <= _MOST_TICKS or not ordered:
                ax.set_xticks(list(ticks), list(ticks.values()))
                ax.set_xticks([], minor=True)
        if positive and (log_x if log is None else "y" in log):
            grid[j].set_yscale("log")
            _plain_ticks(grid[j].yaxis, rows[statistic])
    keys = {
        label: key
        for ax in grid
        for key, label in zip(*ax.get_legend_handles_labels(), strict=True)
    }
    heading = f"{'Bands' if ordered else 'Bars'}: 95% Monte Carlo intervals"
    style.legend(figure, list(keys.values()), list(keys), heading)
    style.title(figure, style.text(title))
    return figure


def _line(ax: Axes, rows: pd.DataFrame, statistic: str, ordered: bool, **look: Any) -> None:
    rows = rows.replace([np.inf, -np.inf], np.nan)
    x, y, half = rows["_place"], rows[statistic], _Z * rows[f"{statistic}_se"]
    if ordered and len(rows) > 1:
        (line,) = ax.plot(x, y, markersize=3.5, linewidth=1.1, **look)
        ax.fill_between(x, y - half, y + half, color=line.get_color(), alpha=0.2, linewidth=0)
    else:
        apart = 0 if ordered else 0.06 * len(ax.containers)
        ax.errorbar(x + apart, y, half, markersize=3.5, **look | {"linestyle": ""})


def _plain_ticks(axis: Axis, values: pd.Series) -> None:
    """Label a log scale with plain numbers, enough of them for a short range."""
    finite = values[np.isfinite(values)]
    span = finite.max() / finite.min()
    steps = (
        (1,)
        if span > 300
        else (1, 2, 5)
        if span > 20
        else (1, 2, 3, 5)
        if span > 5
        else (1, 1.5, 2, 3, 4, 5, 6, 8)
    )
    axis.set_major_locator(LogLocator(subs=steps, numticks=30))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter("")
