"""Diagnostics of the fitted dependence."""

from typing import Any, Protocol

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tailtree._common import MOST_PANELS, Edge
from tailtree.plots import style
from tailtree.plots.panels import Panel, Scale, panel_figure
from tailtree.plots.style import BLUE, GREY, ORANGE, RED, label_of

# If all edges have one of these families, a stability plot shows this column, with this label.
_SHOWN = {
    frozenset({"husler-reiss"}): ("gamma", "γ with 95% band"),
    frozenset({"student"}): ("rho", "ρ with 95% band"),
}


class _HasPairs(Protocol):
    def tail_dependence(self) -> pd.DataFrame:
        """Return a fit's table of the model's and the empirical λ, with a row for each pair."""


def tail_dependence(pairs: _HasPairs | pd.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Plot the model's λ against the empirical λ, for all pairs.

    Parameters
    ----------
    pairs : Fit or DataFrame
        A fit, or its table `Fit.tail_dependence`.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    References
    ----------
    Hu, Peng and Segers (2024), Section 6.

    Examples
    --------
    >>> import tailtree as tt
    >>> law = tt.HuslerReiss([[0, 1, 3], [1, 0, 2], [3, 2, 0]], nodes="abc")
    >>> fit = tt.fit(law.sample(5000, rng=0), k=200)
    >>> ax = tt.plots.tail_dependence(fit)
    """
    ax = style.axes(ax)
    table = pairs if isinstance(pairs, pd.DataFrame) else pairs.tail_dependence()
    ax.plot([0, 1], [0, 1], color=GREY, linewidth=0.8)
    size = 3 if len(table) > 50 else 5
    kinds = ((False, "Other pairs", BLUE, "o"), (True, "Edges of the tree", RED, "^"))
    for is_edge, label, colour, marker in kinds:
        part = table[table["edge"] == is_edge]
        look: Any = {
            "color": colour,
            "markersize": size + 1 if is_edge else size,
            "markeredgewidth": 0,
            "alpha": 0.75,
        }
        if len(part):
            ax.plot(part["empirical"], part["model"], marker, label=label, **look)
    ax.set(xlim=(0, 1.02), ylim=(0, 1.02), xlabel="Empirical λ", ylabel="Model λ", aspect="equal")
    ax.legend(loc="lower right", handletextpad=0, borderaxespad=0.1, fontsize="small")
    return ax


def stability(
    table: pd.DataFrame,
    *,
    edge: Edge | None = None,
    parameter: str = "tail_dependence",
    ax: Axes | None = None,
) -> Axes:
    """Draw a parameter stability plot: the estimates against k, with a line for each edge.

    Parameters
    ----------
    table : DataFrame
        The result of `tailtree.stability`.
    edge : pair, optional
        Draw this edge alone.
    parameter : str, default "tail_dependence"
        The column to draw. A parameter such as "gamma" gets a 95% confidence band.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import tailtree as tt
    >>> data = tt.HuslerReiss([[0, 1], [1, 0]]).sample(2000, rng=0)
    >>> ax = tt.plots.stability(tt.stability(data, tt.fit(data)), parameter="gamma")
    """
    ax = style.axes(ax)
    if parameter not in table:
        raise ValueError(f"the table has no column {parameter!r}")
    lines = [
        (key, rows)
        for key, rows in table.groupby(["a", "b"], sort=False)
        if edge is None or set(key) == set(edge)
    ]
    if not lines:
        raise ValueError(f"{edge} is not an edge of the tree")
    colours = [BLUE, ORANGE, style.GREEN, RED, style.PINK, style.SKY]
    for i, ((a, b), rows) in enumerate(lines):
        colour = colours[i % 6]
        value = rows[parameter].replace(np.inf, np.nan)
        ax.plot(rows["k"], value, ".-", color=colour, label=style.text(f" {a}–{b}"), markersize=3)
        if f"{parameter}_se" in rows:
            half_width = 1.96 * rows[f"{parameter}_se"].replace(np.inf, np.nan)
            ax.fill_between(
                rows["k"], value - half_width, value + half_width, color=colour, alpha=0.2, lw=0
            )
    ax.set(xlabel="k", ylabel="λ" if parameter == "tail_dependence" else parameter)
    if 1 < len(lines) <= 6:
        ax.legend()
    return ax


def stability_figure(table: pd.DataFrame, k: int) -> Figure:
    """Plot each edge's estimate against the number of extremes, and mark the fit's `k`.

    The estimate is γ or ρ, with a 95% band, if all edges have that parameter. Otherwise it is the
    tail dependence coefficient λ.
    """
    edges = list(dict.fromkeys(zip(table["a"], table["b"], strict=True)))[:MOST_PANELS]
    if not edges:
        return style.notice_figure("The variables are independent, so there are no edges.")
    name, label = _SHOWN.get(frozenset(table["family"]), ("tail_dependence", "λ"))
    panels = []
    for a, b in edges:
        rows = table[(table["a"] == a) & (table["b"] == b)]
        value = rows[name]
        scale = Scale(-1 if (value < 0).any() else 0, None if name == "gamma" else 1)
        panel = Panel([a, b], y=scale)
        panels.append(panel)
        panel.line(rows["k"], value, linewidth=1.5, marker=".", markersize=3)
        if f"{name}_se" in rows:
            half_width = 1.96 * rows[f"{name}_se"]
            panel.band(rows["k"], value - half_width, value + half_width)
        panel.rule(k, GREY, ":")
    return panel_figure(panels, f"k (dotted: the fit's {k})", label)


def lambda_level_figure(table: pd.DataFrame) -> Figure:
    """Plot each pair's empirical tail dependence against the level, over the model's curve.

    The x axis has the share of the rows beyond the level, on a reversed log scale. The band is
    where the empirical value falls in 95% of the model's samples.
    """
    panels = []
    for (a, b), rows in table.groupby(["a", "b"], sort=False):
        share = rows["share"]
        most, least = 1.15 * share.max(), share.min() / 1.15
        ticks = [t for t in (0.3, 0.1, 0.03, 0.01, 1e-3, 1e-4) if least <= t <= most]
        ticks = ticks if len(ticks) <= 3 else [t for t in ticks if t not in (0.3, 0.03)]
        if len(ticks) < 2:  # The record is short, as for annual maxima.
            ticks = [float(f"{end:.2g}") for end in (share.max(), share.min())]
        scale = Scale(most, least, log=True, ticks={t: f"{100 * t:g}%" for t in ticks})
        panel = Panel([a, b], scale, Scale(0, 1.02))
        panels.append(panel)
        panel.band(share, rows["lower"], rows["upper"])
        panel.line(share, rows["model"])
        panel.dots(share, rows["empirical"])
    label = "Share of the rows beyond the level (more extreme to the right)"
    return panel_figure(panels, label, "λ at that level")


def scatter_figure(panels: dict[str, pd.DataFrame]) -> Figure:
    """Plot the model's λ against the empirical λ of all pairs, in one panel for each fit.

    `panels` maps each panel's title to a fit's table of tail dependence coefficients.
    """
    count = len(panels)
    natural = 3.6 if count == 1 else style.WIDTH
    figure, grid = style.grid(count, count, 1, least=1.7, natural=natural)
    rows, columns = figure.axes[0].get_gridspec().get_geometry()  # type: ignore[union-attr]
    figure.set_figheight(
        rows * min(figure.get_figwidth() / columns + 0.35, 3.5 if rows == 1 else 2.8)
    )
    for ax, (title, table) in zip(grid, panels.items(), strict=True):
        style.panel_title(tail_dependence(table, ax=ax), title)
        for axis in (ax.xaxis, ax.yaxis):  # Short end labels keep clear of the next panel's.
            axis.set_ticks([0, 0.25, 0.5, 0.75, 1], ["0", "0.25", "0.5", "0.75", "1"])
        ax.label_outer()
    figure.set_layout_engine("constrained", wspace=0.06)
    return figure


def d_hat_figure(table: pd.DataFrame) -> Figure:
    """Plot each fit's D̂ against k_λ, with a panel per tree and a line per estimator.

    D̂ is the sum of |model λ − empirical λ| over the pairs that are not edges, and k_λ is the
    number of extremes behind the empirical λ. A dotted line marks the k_λ that was used.
    """
    trees = table.groupby("tree", sort=False)
    looks = style.looks(table["estimator"])
    figure, grid = style.grid(len(trees), len(trees), 2.4, least=1.6)
    for ax, (weights, part) in zip(grid, trees, strict=True):
        ax.sharey(grid[0])
        for name, rows in part.groupby("estimator", sort=False):
            look = looks[name] | {"marker": ""}
            ax.plot(rows["k_lambda"], rows["d_hat"], label=label_of(name), **look)
        used = part.loc[part["used"], "k_lambda"].iloc[0]
        ax.axvline(used, color=GREY, linestyle=":", label=f"$k_λ$ = {used}, as chosen")
        ax.set(title=label_of(weights), xlabel="$k_λ$ of the empirical λ", ylabel=r"$\hat D$")
        ax.label_outer()
    grid[0].set_ylim(bottom=0)
    style.legend(figure, *grid[0].get_legend_handles_labels())
    return figure


def edge_frequency_figure(table: pd.DataFrame) -> Figure:
    """Draw a bar for the share of bootstrap resamples that select each edge, by kind of tree.

    Only the edges of the fitted tree, and others selected in at least 10% of resamples, are shown.
    """
    trees = table[table["in_tree"] | (table["frequency"] >= 0.1)].groupby("tree", sort=False)
    # The bars are horizontal if the names below vertical bars would touch.
    upright = style.letters(style.width()) > 1.8 * trees.size().max()
    height = 2.2 if upright else 0.7 + 0.11 * trees.size().max()
    figure, grid = style.grid(len(trees), 1, height)
    keys = {}
    for ax, (weights, rows) in zip(grid, trees, strict=True):
        for chosen, look, label in (
            (True, {"color": BLUE}, "In the fitted tree"),
            (False, {"color": style.tint(ORANGE, 0.5), "edgecolor": ORANGE}, "Not in it"),
        ):
            positions = np.flatnonzero(rows["in_tree"] == chosen)
            if len(positions):
                bars: Any = ax.bar if upright else ax.barh
                keys[label] = bars(positions, rows["frequency"].iloc[positions], **look)
        names = [style.text(f"{a}–{b}") for a, b in zip(rows["a"], rows["b"], strict=True)]
        edge_axis, share_axis = (ax.xaxis, ax.yaxis) if upright else (ax.yaxis, ax.xaxis)
        angle = 90 if upright and len(rows) > 7 else 0
        edge_axis.set_ticks(range(len(rows)), names, rotation=angle, fontsize="small")
        share_axis.set_label_text("Share of resamples")
        ends = (-1, len(rows))
        ax.set(xlim=ends if upright else (0, 1), ylim=(0, 1) if upright else ends[::-1])
        ax.set_title(label_of(weights))
    style.legend(figure, list(keys.values()), list(keys))
    return figure
