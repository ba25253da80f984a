"""On which models each claim holds."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from tailtree.plots.style import BLUE, ORANGE, WIDTH


def robustness_figure(models: pd.DataFrame) -> Figure:
    """A row a claim and a mark a model, at the model's scale."""
    shares = models.groupby("item", sort=False)["holds"].mean()
    figure = Figure(figsize=(WIDTH + 1, 1.1 + 0.26 * len(shares)), layout="constrained")
    ax = figure.add_subplot(xscale="log")
    place = models["item"].map({item: i for i, item in enumerate(shares.index)})
    for holds, marker, colour, label in ((True, "o", BLUE, "Holds"), (False, "x", ORANGE, "Fails")):
        rows = models["holds"] == holds
        y = place[rows] + (-0.13 if holds else 0.13)
        ax.plot(models["scale"][rows], y, marker, color=colour, markersize=3.2, label=label)
    names = [f"{item.partition(': ')[2]} ({share:.0%})" for item, share in shares.items()]
    ax.set_yticks(range(len(shares)), names, fontsize=7.5)
    ax.set(ylim=(len(shares) - 0.5, -0.5), xlabel="Scale of γ (weaker dependence to the right)")
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.grid(axis="y", color="#eeeeee")
    figure.legend(loc="outside lower right", ncols=2)
    figure.suptitle("Claims of Section 5 on stand-in models, with the share on which each holds")
    return figure
