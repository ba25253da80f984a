"""The figure that shows on which models each claim of the paper holds."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator

from tailtree.plots import style
from tailtree.plots.style import BLUE, GREY, ORANGE, WIDTH


def robustness_figure(models: pd.DataFrame) -> Figure:
    """Plot one row per claim and one marker per model, with the model's scale on the x axis.

    A marker shows whether the paper's claim holds on that simulated model, whose scale multiplies
    the Hüsler–Reiss γ. Each row's label gives the share of the models on which the claim holds.
    """
    shares = models.groupby("item", sort=False)["holds"].mean()
    inches = style.width(WIDTH + 1)
    names = [
        style.wrapped(f"{item.partition(': ')[2]} ({share:.0%})", 0.65 * inches)
        for item, share in shares.items()
    ]
    lines = max(name.count("\n") + 1 for name in names)
    figure, (ax,) = style.grid(1, 1, 0.6 + (0.14 + 0.12 * lines) * len(shares), natural=inches)
    ax.set_xscale("log")
    place = models["item"].map({item: i for i, item in enumerate(shares.index)})
    for verdict, marker, colour, shift in (
        ("holds", "o", BLUE, -0.22),
        ("inconclusive", "|", GREY, 0),
        ("does not hold", "x", ORANGE, 0.22),
    ):
        rows = models["verdict"] == verdict
        label = verdict.capitalize()
        y = place[rows] + shift
        ax.plot(models["scale"][rows], y, marker, color=colour, markersize=3.2, label=label)
    ax.set_yticks(range(len(shares)), names, fontsize="small")
    label = style.wrapped("Scale of γ (weaker dependence to the right)", 0.45 * inches)
    ax.set(ylim=(len(shares) - 0.5, -0.5), xlabel=label)
    ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if inches > 5 else (1, 3)))
    ax.xaxis.set_minor_formatter("")
    ax.xaxis.set_major_formatter("{x:g}")
    ax.grid(axis="y", color="#eeeeee")
    style.legend(figure, *ax.get_legend_handles_labels())
    style.title(
        figure, "Claims of Section 5 on stand-in models, with the share on which each holds"
    )
    return figure
