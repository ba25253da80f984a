"""Figures of a simulation study, drawn from its summary tables."""

from collections.abc import Iterator, Sequence
from typing import Any, get_args

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from tailtree._choices import DependenceName
from tailtree._display import target_parts
from tailtree.estimation.methods import tree_style
from tailtree.plots import style
from tailtree.plots.style import BLUE, GREY, ORANGE, label_of

_MEASURES = {
    "variogram_distance": r"$\|\hat\Gamma_M-\Gamma\|_F\,/\,\|\Gamma\|_F$",
    "variogram_bias": "Relative bias of Γ",
    "d_hat": r"Normalised $\hat D$",
}
_HEADINGS = {"noise": "noise {}", "k_lambda": "$k_λ$ = {}", "family": "{}"}


def boxplot_figure(
    summary: pd.DataFrame,
    measures: Sequence[str],
    title: str,
    *,
    axes: Sequence[str] = (),
    side_by_side: bool = False,
) -> Figure:
    """Boxes against k, by estimator and tree; a row of panels for each other cell of the grid."""
    names = measure_names(summary, measures)
    summary = summary[summary["measure"].isin(names)]
    several = summary.groupby("n")["k_lambda"].nunique().max() > 1
    cells = list(grid_cells(summary, [*axes, "n", "noise", *["k_lambda"] * int(several), "family"]))
    columns = len(names) if len(cells) > 1 or (side_by_side and len(names) == 2) else 1
    of_all = sum(name.endswith("_all") for name in names)  # whose errors differ a hundredfold
    if len(cells) == 1 and 2 * of_all == len(names):  # "any" left and "all" right
        columns, names = 2, np.reshape(names, (2, -1)).T.ravel().tolist()
    height = 2.6 if side_by_side else 2.2
    figure, panels = style.grid(len(cells) * len(names), columns, height, least=2.2)
    looks, first_of_kind = style.looks(summary["estimator"]), dict[str, Axes]()
    places = iter(panels)
    for about, cell in cells:
        for name in names:
            ax, kind = next(places), name
            if name.startswith("ae_"):
                kind = target_parts(name)[0]
                ax.axhline(0, color=GREY, linewidth=0.7, zorder=0)
            ax.sharey(first_of_kind.setdefault(kind, ax))
            _boxes(ax, cell[cell["measure"] == name], looks)
            ax.set(xlabel="k", ylabel=measure_label(name))
            style.panel_title(ax, panel_heading(about, name))
    groups = summary[["estimator", "weights"]].drop_duplicates()
    keys = {
        series_label(name, weights): (
            Patch(**_box(looks[name], weights)),
            Line2D([], [], **_median(looks[name], 4)),
        )
        for name, rows in groups.groupby("estimator", sort=False)
        for weights in rows["weights"]
    }
    style.legend(figure, list(keys.values()), list(keys))
    style.title(figure, style.text(title))
    return figure


def measure_names(summary: pd.DataFrame, measures: Sequence[str]) -> list[str]:
    """Return those of the summary's measures that are asked for; "ae" stands for every AE."""
    return [m for m in summary["measure"].unique() if ("ae" if m[:3] == "ae_" else m) in measures]


def is_rate(summary: pd.DataFrame) -> pd.Series:
    """Mark the rows of the measures that are 0 or 1 on every sample, or a share of the edges."""
    return summary["zero_or_one"] | (summary["measure"] == "wrong_edge_rate")


def measure_label(name: str) -> str:
    return "AE" if name.startswith("ae_") else _MEASURES.get(name, name.replace("_", " "))


def series_label(estimator: str, weights: str) -> str:
    if estimator in get_args(DependenceName) or weights == "none":
        return label_of(estimator)
    return f"{label_of(estimator)}, {label_of(weights)}"


def grid_cells(table: pd.DataFrame, keys: Sequence[str]) -> Iterator[tuple[str, pd.DataFrame]]:
    """Split a table by those of the keys that vary, and yield each part after its heading."""
    varying = [key for key in keys if table[key].nunique() > 1]
    place = {key: list(table[key].unique()).index for key in varying}
    parts: list[Any] = list(table.groupby(varying, sort=False)) if varying else [((), table)]
    parts.sort(key=lambda part: [place[k](v) for k, v in zip(varying, part[0], strict=True)])
    for values, part in parts:
        words = (
            _HEADINGS.get(key, f"{key.replace('_', ' ')} = {{}}").format(value_label(value))
            for key, value in zip(varying, values, strict=True)
        )
        yield ", ".join(words), part


def value_label(value: Any) -> str:
    return f"{value:g}" if isinstance(value, float) else style.text(value)


def panel_heading(cell: str, measure: str) -> str:
    """Name a cell of the grid, and for an AE its target."""
    if not measure.startswith("ae_"):
        return cell
    how, nodes, level = target_parts(measure.removeprefix("ae_"))
    target = f"{'J' if how == 'any' else 'All of J'} = {{{nodes.replace(',', ', ')}}}"
    return ", ".join(filter(None, [cell, style.text(target), f"{level} quantiles"]))


def _box(look: dict[str, Any], weights: str) -> dict[str, Any]:
    of_tree = tree_style(weights)
    return {
        "edgecolor": look["color"],
        "facecolor": style.tint(look["color"], of_tree.box_tint),
        "hatch": of_tree.box_hatch,
        "linewidth": 0.8,
    }


def _median(look: dict[str, Any], size: float) -> dict[str, Any]:
    return {"marker": look["marker"], "markersize": size, "color": "black", "mew": 0, "ls": ""}


def _boxes(ax: Axes, rows: pd.DataFrame, looks: dict[str, dict[str, Any]]) -> None:
    """Quartiles and median, with whiskers to the 5% and 95% quantiles."""
    if rows.empty:
        ax.text(0.5, 0.5, "Not defined here", ha="center", transform=ax.transAxes)
        return
    ks = np.unique(rows["k"])
    groups = rows.replace([np.inf, -np.inf], np.nan).groupby(["estimator", "weights"], sort=False)
    width = 0.8 / len(groups)
    points = 72 * style.panel_width(ax) * width / len(ks)  # that a box may take
    for i, ((estimator, weights), group) in enumerate(groups):
        x = np.searchsorted(ks, group["k"]) - 0.4 + (i + 0.5) * width
        look, half = _box(looks[estimator], weights), 0.4 * width
        for low, high in (("q05", "q25"), ("q75", "q95")):
            ax.vlines(x, group[low], group[high], color=look["edgecolor"], linewidth=0.8)
        for centre, low, high in zip(x, group["q25"], group["q75"], strict=True):
            ax.add_patch(Rectangle((centre - half, low), 2 * half, high - low, **look))
        ax.plot(x, group["median"], **_median(looks[estimator], np.clip(0.8 * points, 3, 5)))
    ax.set_xticks(range(len(ks)), map(str, ks))
    ax.set_xlim(-0.5, len(ks) - 0.5)


def tree_error_figure(errors: pd.DataFrame, title: str, axes: Sequence[str] = ()) -> Figure:
    """How often the λ tree is wrong, against k_λ/n; the τ tree for reference."""
    cells = list(grid_cells(errors, [*axes, "n", "noise"]))
    figure, panels = style.grid(len(cells), 1, 2.6, natural=5)
    for ax, (about, cell) in zip(panels, cells, strict=True):
        rows = cell[cell["weights"] == "lambda"].sort_values("k_lambda")
        share = rows["k_lambda"] / rows["n"]
        ax.plot(
            share, rows["wrong_tree"], "o-", color=BLUE, markersize=3, label="λ tree, with 95% band"
        )
        ax.fill_between(share, rows["lower"], rows["upper"], color=BLUE, alpha=0.2, linewidth=0)
        for rate in cell.loc[cell["weights"] == "tau", "wrong_tree"][:1]:
            ax.axhline(rate, color=ORANGE, linestyle="--", label="τ tree")
        ax.set(xlabel="$k_λ / n$", ylabel="Share of samples with a wrong edge", xlim=(0, 1))
        style.panel_title(ax, about)
    style.legend(figure, *panels[0].get_legend_handles_labels())
    style.title(figure, style.text(title))
    return figure


def coverage_figure(table: pd.DataFrame) -> Figure:
    """The share of 95% intervals that hold the true value, ± 2 Monte Carlo standard errors."""
    names, looks = list(table["quantity"].unique()), style.looks(table["estimator"])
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
