"""The figure of the answers' bias, coverage and interval width, with one row per question."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tailtree.plots import style
from tailtree.plots.style import BLUE, GREY, RED, WIDTH, text

_LEAST = 0.2  # A smaller ratio of estimate to truth is off the axis, and is written as text.


def validation_figure(table: pd.DataFrame) -> Figure:
    """Plot the results of a validation study, with one row per data model and question.

    The three panels show the median estimate over the truth, the coverage of 95% intervals, and
    their median width over the truth. Questions that miss their accepted bounds are red.
    """
    inches = style.width(WIDTH + 1)
    narrow = inches < 6 * style.font_scale()
    names = [
        style.wrapped(text(f"{data}: {question}"), 0.7 * inches)
        for data, question in table[["data", "question"]].to_numpy()
    ]
    lines = max(name.count("\n") + 1 for name in names)
    height = 0.7 + (0.05 + 0.12 * lines) * len(table)
    figure, panels = style.grid(3, 1 if narrow else 3, height, least=1, natural=inches)
    y = np.arange(len(table))
    good = (table["verdict"] == "within bounds").to_numpy()
    titles = ("Median estimate / truth", "Coverage at 95%", "Median width / truth")
    for ax, key, title in zip(panels, ("factor", "coverage", "width"), titles, strict=True):
        for rows, colour, marker, label in (
            (good, BLUE, "o", "Within bounds"),
            (~good, RED, "X", "Out of bounds"),
        ):
            look: Any = {"color": colour, "markersize": 4, "linewidth": 0.8, "label": label}
            ax.errorbar(
                table[key][rows], y[rows], xerr=2 * table[f"{key}_se"][rows], fmt=marker, **look
            )
        ax.set_title(title, fontsize="small")
        ax.set_yticks(y, names if narrow or ax is panels[0] else [], fontsize="small")
        ax.set_ylim(len(table) - 0.5, -0.5)
        ax.grid(axis="y", color="#eeeeee")
    for ax, ticks in ((panels[0], [0.25, 0.5, 1, 2, 4]), (panels[2], [0.1, 1, 10])):
        ax.set_xscale("log")
        ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
        ax.set_xticks([], minor=True)
    panels[0].set_xlim(_LEAST, 4.5)
    for row in np.flatnonzero(table["factor"] < _LEAST):
        words = f" ◂ {table['factor'].iloc[row]:.2g}"
        panels[0].text(_LEAST, int(row), words, fontsize="small", va="center", color=BLUE)
    panels[0].axvline(1, color=GREY, linewidth=0.8)
    panels[1].axvline(0.95, color=GREY, linewidth=0.8)
    panels[1].axvline(0.88, color=GREY, linewidth=0.8, linestyle=":")
    heading = "Bars: ± 2 Monte Carlo standard errors. Dotted: the least coverage accepted."
    style.legend(figure, *panels[0].get_legend_handles_labels(), heading)
    return figure
