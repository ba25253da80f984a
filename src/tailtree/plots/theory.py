"""A figure for each numerical check of the paper's theory, drawn from its table."""

from collections.abc import Callable
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy import special

from tailtree.plots import style
from tailtree.plots.style import BLUE, GREY, RED


def _maxima(table: pd.DataFrame) -> Figure:
    """Plot how scaled maxima of the Markov tree Y approach their limit as the block size grows.

    The simulated ℓ(1, …, 1) is compared with that of the limit G_M and of the original law G. There
    is a panel for each model and set of nodes. This checks the paper's Corollary 1.
    """
    groups = table.groupby(["nodes", "model"], sort=False)
    figure, panels = style.grid(len(groups), table["model"].nunique(), 1.9, least=1.7)
    order = sorted(groups, key=lambda group: -len(group[0][0]))
    for ax, ((nodes, model), rows) in zip(panels, order, strict=True):
        _with_bars(ax, rows, "block", "stdf", label="Maxima of Y", color=BLUE, marker="o")
        ax.axhline(rows["stdf_tree"].iloc[0], color="black", linewidth=0.9, label="The limit $G_M$")
        ax.axhline(rows["stdf_law"].iloc[0], color=RED, linestyle=":", label="The law G")
        style.panel_title(ax, f"{model}: nodes {nodes.replace(' ', '')}")
        ax.set(xlabel="Draws in a maximum")
        ax.set_ylabel("−log P(scaled maxima ≤ 1)" if ax.get_subplotspec().is_first_col() else "")  # type: ignore[union-attr]
    return _finished(
        figure, panels[0], "Corollary 1: maxima of the Markov tree on the line 1–2–3–4"
    )


def _bounds(table: pd.DataFrame) -> Figure:
    """Plot λ₁₃ of chains 1–2–3 against its lower and upper bounds (the paper's Proposition 3)."""
    figure, panels = style.grid(2, 2, 2.8)
    for ax, key, label in zip(
        panels,
        ("lower", "upper"),
        (r"Lower bound $λ_{12}\,λ_{23}$", r"Upper bound $\min(λ_{12}, λ_{23})$"),
        strict=True,
    ):
        _against_diagonal(ax, table, key, "tail_dependence", "Random chains")
        ax.set(xlabel=label, ylabel="$λ_{13}$")
    return _finished(figure, panels[0], "Proposition 3: bounds on λ of a chain 1–2–3")


def _maximum_tree(table: pd.DataFrame) -> Figure:
    """Plot the largest sum of λ on any other tree against the sum on the true tree.

    Points on or below the diagonal confirm the paper's Proposition 4.
    """
    figure, (ax,) = style.grid(1, 1, 3, natural=4.5)
    _against_diagonal(ax, table, "true_tree", "best_other", "Random trees on five nodes")
    ax.set(xlabel="Sum of λ on the true tree", ylabel="Largest sum on any other tree")
    return _finished(figure, ax, "Proposition 4: the true tree is a maximum tree")


def _recovery(table: pd.DataFrame) -> Figure:
    """Plot the share of samples that recover the maximum spanning tree, against the sample size."""
    figure, (ax,) = style.grid(1, 1, 2.6, natural=4.5)
    looks = style.looks(table["model"])
    for model, rows in table.groupby("model", sort=False):
        _with_bars(ax, rows, "n", "found", label=model, **looks[model])
    ax.set(xlabel="Sample size n", ylabel="Share of samples that find it", ylim=(0, 1.03))
    return _finished(figure, ax, "Proposition 5: finding the maximum tree")


def _normality(table: pd.DataFrame) -> Figure:
    """Plot the checks of the estimators' asymptotic normality (Theorem 1 and Corollary 2).

    The left panel compares the simulated with the theoretical standard deviations as k grows. The
    right panel is a normal QQ plot of the standardised errors at the largest k.
    """
    figure, (sd_ax, qq_ax) = style.grid(2, 2, 3)
    looks = style.looks(table["quantity"])
    quantiles = table.columns[table.columns.str.startswith("z_")]
    normal = special.ndtri(quantiles.str[2:].astype(float))
    for name, rows in table.groupby("quantity", sort=False):
        look = looks[name] | {"linestyle": ""}
        _with_bars(sd_ax, rows, "k", "sd", label=name, **look)
        sd_ax.plot(rows["k"], rows["stated_sd"], color=look["color"], linewidth=0.8)
        qq_ax.plot(normal, rows[quantiles].iloc[-1], markersize=3.5, fillstyle="none", **look)
    sd_ax.set(yscale="log", xlabel="k", ylabel="Standard deviation")
    sd_ax.yaxis.set_major_formatter("{x:g}")
    style.panel_title(sd_ax, "Simulated (marks) and as stated (lines)")
    qq_ax.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
    qq_ax.set(xlabel="Normal quantile", ylabel="Error over its stated deviation")
    style.panel_title(qq_ax, f"Quantiles at k = {table['k'].max()}")
    return _finished(figure, sd_ax, "Theorem 1 and Corollary 2: normal errors at the rate √k")


def _supremum(table: pd.DataFrame) -> Figure:
    """Plot the mean estimate of D̃ against the sample size, with each model's limit as a line.

    D̃ measures the largest error of a tree's stable tail dependence function (Section 4.3).
    """
    figure, (ax,) = style.grid(1, 1, 2.6, natural=4.5)
    looks = style.looks(table["model"])
    for model, rows in table.groupby("model", sort=False):
        _with_bars(ax, rows, "n", "estimate", label=model, **looks[model])
        ax.axhline(rows["limit"].iloc[0], color=looks[model]["color"], linewidth=0.6)
    ax.set(xlabel="Sample size n", ylabel=r"Mean estimate of $\tilde D$")
    return _finished(figure, ax, "Section 4.3: the estimate of D̃ and its limit")


def _with_bars(ax: Axes, rows: pd.DataFrame, x: str, y: str, **look: Any) -> None:
    """Plot column `y` against column `x` on a log axis, with bars of ± 2 standard errors."""
    ax.errorbar(rows[x], rows[y], 2 * rows[f"{y}_se"], markersize=3.5, linewidth=0.9, **look)
    ax.set_xscale("log")
    ax.set_xticks(rows[x], [f"{value:,}" for value in rows[x]])
    ax.set_xticks([], minor=True)


def _against_diagonal(ax: Axes, table: pd.DataFrame, x: str, y: str, others: str) -> None:
    """Draw a scatter plot of column `y` against `x` over the diagonal, with a marker per case.

    `others` is the legend label of the random cases. The other cases are known to give equality.
    """
    ax.axline((0, 0), slope=1, color=GREY, linewidth=0.8)
    for case, label, look in (
        ("random", others, {"marker": ".", "markersize": 2, "color": BLUE}),
        ("upper equality", "The paper's case of equality", {"marker": "D", "color": RED}),
        ("lower equality", "Increments of at most 1", {"marker": "s", "color": "black"}),
    ):
        rows = table[table["case"] == case]
        if len(rows):
            ax.plot(rows[x], rows[y], linestyle="", label=label, **{"markersize": 5} | look)


def _finished(figure: Figure, ax: Axes, title: str) -> Figure:
    """Add the title and the legend of `ax` to the figure, with a note on any error bars."""
    bars = "Bars: ± 2 Monte Carlo standard errors" if ax.containers else ""
    style.legend(figure, *ax.get_legend_handles_labels(), bars, most=6)
    style.title(figure, title)
    return figure


THEORY_FIGURES: dict[str, Callable[[pd.DataFrame], Figure]] = {
    "maxima": _maxima,
    "bounds": _bounds,
    "maximum_tree": _maximum_tree,
    "recovery": _recovery,
    "normality": _normality,
    "supremum": _supremum,
}
