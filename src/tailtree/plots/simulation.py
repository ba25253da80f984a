"""Figures of a simulation study, drawn from its summary tables."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from tailtree.plots import style
from tailtree.plots.series import Names, Series
from tailtree.plots.style import BLUE, GREY, ORANGE, label_of


def boxplot_figure(
    summary: pd.DataFrame,
    title: str,
    names: Names,
    *,
    axes: Sequence[str] = (),
    side_by_side: bool = False,
    x: str = "k",
    panels: Sequence[str] | None = None,
) -> Figure:
    """Draw box plots of a simulation's measures against `x`, for each estimator and tree.

    There is a panel for each measure and each combination of the columns `panels`. By default those
    are the extra settings `axes`, and n, noise, k_λ and the family. `side_by_side` puts two
    measures in one row. Panels of the same kind of measure share their y axis.
    """
    measures = list(summary["measure"].unique())
    if panels is None:
        panels = [*axes, "n", "noise", "k_lambda", "family"]
        if summary.groupby("n")["k_lambda"].nunique().max() == 1:
            panels.remove("k_lambda")
    cells = list(grid_cells(summary, panels, names))
    columns = len(measures) if len(cells) > 1 or (side_by_side and len(measures) == 2) else 1
    kinds = {name: names.targets[name][2] if name in names.targets else name for name in measures}
    # The errors for "all exceed" and "any exceeds" differ a hundredfold, so each gets a column.
    of_all = list(kinds.values()).count("all")
    if len(cells) == 1 and 2 * of_all == len(measures):
        columns = 2
        measures = np.reshape(measures, (2, -1)).T.ravel().tolist()
    height = 2.6 if side_by_side else 2.2
    figure, grid = style.grid(len(cells) * len(measures), columns, height, least=2.2)
    series = Series(summary, x, names)
    first_of_kind: dict[str, Axes] = {}
    places = iter(grid)
    for cell_title, cell in cells:
        for name in measures:
            ax = next(places)
            kind = kinds[name]
            if name in names.targets:
                ax.axhline(0, color=GREY, linewidth=0.7, zorder=0)
            ax.sharey(first_of_kind.setdefault(kind, ax))
            _boxes(ax, cell[cell["measure"] == name], x, series, names)
            ax.set(xlabel=names.axis(x), ylabel=names.measure(name))
            style.panel_title(ax, names.panel(cell_title, name))
    estimators = [key[0] for key in series.keys]
    keys = {
        series.label(key): (
            Patch(**_box_style(series, key)),
            Line2D([], [], **_median_style(series, key, 4)),
        )
        for key in sorted(series.keys, key=lambda key: estimators.index(key[0]))
    }
    style.legend(figure, list(keys.values()), list(keys))
    style.title(figure, style.text(title))
    return figure


def is_rate(summary: pd.DataFrame) -> pd.Series:
    """Return a mask of the rows whose measure is a rate: 0 or 1, or a share of the edges."""
    return summary["zero_or_one"] | (summary["measure"] == "wrong_edge_rate")


def grid_cells(
    table: pd.DataFrame, keys: Sequence[str], names: Names
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield (heading, rows) for each combination of the values of the columns `keys`.

    Columns that are constant are ignored. Values keep the order of their first appearance.
    """
    varying = [key for key in keys if table[key].nunique() > 1]
    place = {key: list(table[key].unique()).index for key in varying}
    parts: list[Any] = list(table.groupby(varying, sort=False)) if varying else [((), table)]
    parts.sort(key=lambda part: [place[k](v) for k, v in zip(varying, part[0], strict=True)])
    for values, part in parts:
        yield ", ".join(map(names.heading, varying, values)), part


def _box_style(series: Series, key: tuple[str, ...]) -> dict[str, Any]:
    """Return the style of the box for `key`: the estimator's colour, and the tree's fill."""
    colour = series.look(key)["color"]
    of_tree = series.tree_style(key)
    return {
        "edgecolor": colour,
        "facecolor": style.tint(colour, of_tree.box_tint),
        "hatch": of_tree.box_hatch,
        "linewidth": 0.8,
    }


def _median_style(series: Series, key: tuple[str, ...], size: float) -> dict[str, Any]:
    """Return the style of a box's median: a black marker in the shape of the `key`'s estimator."""
    marker = series.look(key)["marker"]
    return {"marker": marker, "markersize": size, "color": "black", "mew": 0, "ls": ""}


def _boxes(ax: Axes, rows: pd.DataFrame, x: str, series: Series, names: Names) -> None:
    """Draw one panel of box plots from precomputed quantiles, with a box per method and `x`.

    A box shows the quartiles and the median, and its whiskers end at the 5% and 95% quantiles.
    """
    if rows.empty:
        ax.text(0.5, 0.5, "Not defined here", ha="center", transform=ax.transAxes)
        return
    values = list(rows[x].unique())
    if pd.to_numeric(rows[x], errors="coerce").notna().all():
        values.sort(key=float)
    rows = rows.assign(_place=list(map(values.index, rows[x])))
    groups: Any = rows.replace([np.inf, -np.inf], np.nan).groupby(series.columns, sort=False)
    width = 0.8 / len(groups)
    points = 72 * style.panel_width(ax) * width / len(values)  # A box's width, in points.
    for i, (key, group) in enumerate(groups):
        centres = group["_place"].to_numpy() - 0.4 + (i + 0.5) * width
        look = _box_style(series, key)
        half = 0.4 * width
        for low, high in (("q05", "q25"), ("q75", "q95")):
            ax.vlines(centres, group[low], group[high], color=look["edgecolor"], linewidth=0.8)
        for centre, low, high in zip(centres, group["q25"], group["q75"], strict=True):
            ax.add_patch(Rectangle((centre - half, low), 2 * half, high - low, **look))
        ax.plot(centres, group["median"], **_median_style(series, key, np.clip(0.8 * points, 3, 5)))
    ax.set_xticks(range(len(values)), [names.tick(x, value) for value in values])
    ax.set_xlim(-0.5, len(values) - 0.5)


def tree_error_figure(
    errors: pd.DataFrame,
    title: str,
    names: Names,
    axes: Sequence[str] = (),
) -> Figure:
    """Plot the share of simulated samples whose learned tree is wrong, against k_λ/n.

    The tree of the tail dependence λ gets a 95% band. The tree of Kendall's τ, which has no k_λ, is
    a horizontal line. There is a panel for each combination of n, noise and the settings `axes`.
    """
    cells = list(grid_cells(errors, [*axes, "n", "noise"], names))
    figure, panels = style.grid(len(cells), 1, 2.6, natural=5)
    looks = style.looks(name for name in errors["weights"] if name not in ("lambda", "tau"))
    for ax, (cell_title, cell) in zip(panels, cells, strict=True):
        cell = cell.assign(_share=cell["k_lambda"] / cell["n"]).sort_values("_share")
        rows = cell[cell["weights"] == "lambda"]
        label = f"{names.method('lambda')}, with 95% band"
        share = rows["_share"]
        ax.plot(share, rows["wrong_tree"], "o-", color=BLUE, markersize=3, label=label)
        ax.fill_between(share, rows["lower"], rows["upper"], color=BLUE, alpha=0.2, linewidth=0)
        tau_rates = cell.loc[cell["weights"] == "tau", "wrong_tree"].tolist()
        if tau_rates:
            ax.axhline(tau_rates[0], color=ORANGE, linestyle="--", label=names.method("tau"))
        for name, look in looks.items():
            rows = cell[cell["weights"] == name]
            ax.plot(rows["_share"], rows["wrong_tree"], **look, ms=4, label=names.method(name))
        ax.set(xlabel="$k_λ / n$", ylabel="Share of samples with a wrong edge", xlim=(0, 1))
        style.panel_title(ax, cell_title)
    style.legend(figure, *panels[0].get_legend_handles_labels())
    style.title(figure, style.text(title))
    return figure


def coverage_figure(table: pd.DataFrame) -> Figure:
    """Plot the coverage of 95% intervals by quantity and estimator, ± 2 Monte Carlo errors."""
    names = list(table["quantity"].unique())
    looks = style.looks(table["estimator"])
    figure, (ax,) = style.grid(1, 1, 0.6 + 0.25 * len(names), natural=5)
    for i, (name, rows) in enumerate(table.groupby("estimator", sort=False)):
        y = np.array([names.index(q) for q in rows["quantity"]]) + 0.25 * (i - (len(looks) - 1) / 2)
        look = looks[name] | {"linestyle": "", "markersize": 3.5, "linewidth": 0.9}
        ax.errorbar(rows["coverage"], y, xerr=2 * rows["se"], label=label_of(name), **look)
    ax.axvline(0.95, color=GREY, linewidth=0.8)
    ax.set_yticks(range(len(names)), map(style.text, names))
    ax.set(xlabel="Coverage of 95% intervals", ylim=(len(names) - 0.5, -0.5))
    if (table["note"] == "stand-in").any():
        style.title(figure, "Samples from a stand-in model")
    style.legend(figure, *ax.get_legend_handles_labels())
    return figure
