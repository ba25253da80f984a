"""The page that shows one analysis to a colleague."""

from collections.abc import Callable, Mapping
from functools import partial

import pandas as pd
from matplotlib.figure import Figure

from tailtree._common import MOST_PANELS
from tailtree.analysis.with_margins import Analysis
from tailtree.io.html import render_template
from tailtree.plots import dependence, margins, trees


def page_figures(
    analysis: Analysis, tables: Mapping[str, pd.DataFrame]
) -> dict[str, Callable[[], Figure]]:
    """How to draw each figure, from the fit and its diagnostic tables."""
    strengths = {e: f"{law.tail_dependence():.2f}" for e, law in analysis.model.edges.items()}
    title = "The tree, with λ on each edge" if len(strengths) <= trees.MOST_LABELS else ""
    return {
        "tree": partial(trees.tree_figure, strengths, strengths, title),
        "scatter": lambda: dependence.scatter_figure({"": analysis.tail_dependence()}),
        "stability": partial(dependence.stability_figure, tables["stability"], analysis.k),
        "mean_residual_life": partial(
            margins.mean_residual_life_figure, tables["mean_residual_life"]
        ),
        "qq": partial(margins.qq_figure, tables["qq"]),
    }


def page(analysis: Analysis, title: str, images: Mapping[str, bytes]) -> str:
    """A self-contained page, given the figures as PNG."""
    return render_template(
        "analysis.html",
        title=title,
        analysis=analysis,
        images=images,
        frequencies=analysis.edge_frequencies() if analysis.replicates else None,
        most_panels=MOST_PANELS,
    )
