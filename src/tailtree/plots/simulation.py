"""Figures of a simulation study, drawn from its summary tables."""

from collections.abc import Sequence
from typing import Any, get_args

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from tailtree._choices import DependenceName
from tailtree._display import target_parts
from tailtree.plots import style
from tailtree.plots.style import BLUE, GREY, ORANGE, WIDTH, colour_of, label_of

_AXES = {
    "variogram_distance": r"$\|\hat\Gamma_M-\Gamma\|_F\,/\,\|\Gamma\|_F$",
    "variogram_bias": "Relative bias of Γ",
    "d_hat": r"$2\hat D\,/\,[(d-1)(d-2)]$",
}
_ROWS = {"n": "n = {}", "noise": "noise {}", "k_lambda": "$k_λ$ = {}", "family": "{}"}


def boxplot_figure(
    summary: pd.DataFrame, measures: Sequence[str], title: str, *, side_by_side: bool = False
) -> Figure:
    """Boxes against k, by estimator and tree; a row of panels for each other cell of the grid."""
    names = [m for m in summary["measure"].unique() if ("ae" if m[:3] == "ae_" else m) in measures]
    summary = summary[summary["measure"].isin(names)]
    several = summary.groupby("n")["k_lambda"].nunique().max() > 1
    varying = [
        key for key in _ROWS if summary[key].nunique() > 1 and (several or key != "k_lambda")
    ]
    cells = list(summary.groupby(varying, sort=False)) if varying else [((), summary)]
    shape = (len(cells), len(names)) if varying else (len(names), 1)
    size = (max(WIDTH, 4.2 * shape[1]), 0.8 + 2.15 * shape[0])
    if not varying and 2 * sum(name.endswith("_all") for name in names) == len(
        names
    ):  # "any" left and "all" right
        shape, names = (len(names) // 2, 2), np.reshape(names, (2, -1)).T.ravel().tolist()
        size = (WIDTH, 0.8 + 2.15 * shape[0])
    if side_by_side and not varying and len(names) == 2:
        shape, size = (1, 2), (WIDTH, 3.3)
    figure = Figure(figsize=size, layout="constrained")
    both_kinds = any(name.endswith("_all") for name in names)  # whose errors differ a hundredfold
    shared: Any = "col" if varying or both_kinds else False
    if list(measures) == ["ae"] and not both_kinds:
        shared = "all"
    panels = iter(figure.subplots(*shape, squeeze=False, sharey=shared).flat)
    for values, cell in cells:
        about = [_ROWS[key].format(value) for key, value in zip(varying, values, strict=True)]
        for name in names:
            ax = next(panels)
            _boxes(ax, cell[cell["measure"] == name])
            heading = about
            if name.startswith("ae_"):
                how, nodes, level = target_parts(name.removeprefix("ae_"))
                which = "J" if how == "any" else "All of J"
                words = f"{which} = {{{nodes.replace(',', ', ')}}}, {level} quantiles"
                heading = [*about, style.text(words)]
                ax.axhline(0, color=GREY, linewidth=0.7, zorder=0)
            ax.set(xlabel="k", ylabel=_AXES.get(name, "AE"), title=", ".join(heading))
    keys = [
        Patch(**_look(weights, name), label=_label(weights, name))
        for name in summary["estimator"].unique()
        for weights in summary.loc[summary["estimator"] == name, "weights"].unique()
    ]
    figure.legend(
        handles=keys,
        loc="outside lower center",
        ncols=len(keys) if len(keys) <= 4 else summary["estimator"].nunique(),
    )
    figure.suptitle(style.text(title), fontsize=10)
    return figure


def _label(weights: str, estimator: str) -> str:
    return (
        label_of(estimator)
        if estimator in get_args(DependenceName)
        else f"{label_of(estimator)}, {label_of(weights)}"
    )


def _look(weights: str, estimator: str) -> dict[str, Any]:
    colour = colour_of(estimator)
    return {
        "edgecolor": colour,
        "facecolor": (colour, 0.55) if weights == "lambda" else "white",
        "hatch": "//////" if weights == "variogram" else None,
        "linewidth": 0.8,
    }


def _boxes(ax: Axes, rows: pd.DataFrame) -> None:
    """Quartiles and median, with whiskers to the 5% and 95% quantiles."""
    if rows.empty:
        ax.text(0.5, 0.5, "Not defined for this family", ha="center", transform=ax.transAxes)
        return
    ks = np.unique(rows["k"])
    groups = rows.replace([np.inf, -np.inf], np.nan).groupby(["estimator", "weights"], sort=False)
    width = 0.8 / len(groups)
    for i, ((estimator, weights), group) in enumerate(groups):
        x = np.searchsorted(ks, group["k"]) - 0.4 + (i + 0.5) * width
        look, half = _look(weights, estimator), 0.4 * width
        for low, high in (("q05", "q25"), ("q75", "q95")):
            ax.vlines(x, group[low], group[high], color=look["edgecolor"], linewidth=0.8)
        for centre, low, high in zip(x, group["q25"], group["q75"], strict=True):
            ax.add_patch(Rectangle((centre - half, low), 2 * half, high - low, **look))
        ax.hlines(group["median"], x - half, x + half, color="black", linewidth=1, zorder=3)
    ax.set_xticks(range(len(ks)), map(str, ks))
    ax.set_xlim(-0.5, len(ks) - 0.5)


def tree_error_figure(errors: pd.DataFrame, title: str) -> Figure:
    """How often the λ tree is wrong, against k_λ/n; the τ tree for reference."""
    cells = errors.groupby(["n", "noise"], sort=False)
    figure = Figure(figsize=(5, 0.5 + 2.5 * len(cells)), layout="constrained")
    for ax, ((n, noise), cell) in zip(
        figure.subplots(len(cells), squeeze=False)[:, 0], cells, strict=True
    ):
        rows = cell[cell["weights"] == "lambda"].sort_values("k_lambda")
        share = rows["k_lambda"] / n
        ax.plot(
            share, rows["wrong_tree"], "o-", color=BLUE, markersize=3, label="λ tree, with 95% band"
        )
        ax.fill_between(share, rows["lower"], rows["upper"], color=BLUE, alpha=0.2, linewidth=0)
        for rate in cell.loc[cell["weights"] == "tau", "wrong_tree"][:1]:
            ax.axhline(rate, color=ORANGE, linestyle="--", label="τ tree")
        ax.set(xlabel="$k_λ / n$", ylabel="Share of samples with a wrong edge", xlim=(0, 1))
        ax.set_title(f"n = {n}, noise {noise}" if len(cells) > 1 else "")
        ax.legend(loc="upper center")
    figure.suptitle(style.text(title), fontsize=10)
    return figure


def coverage_figure(table: pd.DataFrame) -> Figure:
    """The share of 95% intervals that hold the true value, ± 2 Monte Carlo standard errors."""
    figure = Figure(figsize=(WIDTH, 3), layout="constrained")
    ax = figure.add_subplot()
    names = list(table["quantity"].unique())
    for i, (name, rows) in enumerate(table.groupby("estimator", sort=False)):
        x = np.array([names.index(q) for q in rows["quantity"]]) + 0.2 * (i - 1)
        look: Any = {"color": colour_of(name), "markersize": 4, "linewidth": 0.9}
        ax.errorbar(x, rows["coverage"], 2 * rows["se"], fmt="os^"[i], label=label_of(name), **look)
    ax.axhline(0.95, color=GREY, linewidth=0.8)
    ax.set_xticks(range(len(names)), map(style.text, names), rotation=30, ha="right")
    ax.set_ylabel("Coverage of 95% intervals")
    if (table["note"] == "stand-in").any():
        ax.set_title("Samples from a stand-in model")
    figure.legend(loc="outside lower center", ncols=3)
    return figure
