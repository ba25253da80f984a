"""The HTML page that reports one analysis."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from tailtree._common import MOST_PANELS, Node, listing, tail_sign
from tailtree._display import format_cell
from tailtree._findings import changing_the_levels
from tailtree._progress import step
from tailtree.analysis.analysis import Analysis
from tailtree.analysis.assessment.stability import refit_over_k
from tailtree.analysis.fit import lambda_at_a_rare_level, shown_edges
from tailtree.analysis.preparation.prepare import Prepared
from tailtree.analysis.report.design_tables import DESIGN_TABLES
from tailtree.analysis.report.diagnostic_tables import DIAGNOSTIC_TABLES
from tailtree.io.html import render_template
from tailtree.margins.predictive import WHY_LESS_EXTREME
from tailtree.plots import dependence, design_levels, margins, trees
from tailtree.plots.style import notice_figure

_DESIGN_ADVICE = (
    "Design by the predictive level, which allows for the error of the fit. The plain estimate "
    "of a rare level tends to be exceeded more often than its return period says."
)
_VISIBLY_LESS = 0.005  # a smaller relative difference hardly shows in the digits of a table


class LazyTables(dict[str, pd.DataFrame]):
    """The diagnostic tables, each made when its figure first asks for it."""

    def __init__(self, data: Prepared, analysis: Analysis) -> None:
        """Keep the prepared data and their analysis, from which tables are computed on demand."""
        self.data = data
        self.analysis = analysis

    def __missing__(self, name: str) -> pd.DataFrame:
        """Compute the table with this name when it is first looked up, and cache it."""
        if name == "stability":  # refit only the edges that the figure shows
            self[name] = refit_over_k(self.data.ranks, self.analysis, first=MOST_PANELS)
        else:
            self[name] = (DESIGN_TABLES | DIAGNOSTIC_TABLES)[name](self.data, self.analysis)
        return self[name]


def page_figures(
    analysis: Analysis, tables: Mapping[str, pd.DataFrame]
) -> dict[str, Callable[[], Figure]]:
    """Return a function that draws each figure of the report, keyed by the figure's name.

    A function reads its entry of `tables` only when it is called. The figures that need return
    periods are left out if the analysis has none.
    """
    model = analysis.model
    symbol, values = model.edge_labels()
    labels = {edge: f"{value:.2f}" for edge, value in zip(model.edges, values, strict=True)}
    if not labels:
        title = "The variables are independent, so no edge joins them"
    elif len(labels) <= trees.MOST_LABELS:
        title = f"The tree, with {symbol} on each edge"
    else:
        title = ""
    figures: dict[str, Callable[[], Figure]] = {
        "tree": partial(trees.tree_figure, labels, labels, title, model.latent, model.nodes),
        "scatter": lambda: dependence.scatter_figure({"": analysis.tail_dependence()}),
        "stability": lambda: dependence.stability_figure(tables["stability"], analysis.k),
        "mean_residual_life": lambda: margins.mean_residual_life_figure(
            tables["mean_residual_life"]
        ),
        "qq": lambda: margins.qq_figure(tables["qq"]),
        "lambda_levels": lambda: dependence.lambda_level_figure(tables["lambda_levels"]),
    }
    if analysis.all_rows:
        figures["stability"] = partial(notice_figure, "All years are used, so no k is chosen.")
    if analysis.per_year:
        figures["extremes_in_time"] = lambda: margins.extremes_in_time_figure(
            tables["extremes_in_time"]
        )
        figures["return_levels"] = lambda: design_levels.return_level_figure(
            tables["return_curves"], analysis.season
        )
        figures["joint_periods"] = lambda: design_levels.joint_period_figure(
            tables["joint_periods"], analysis.season
        )
        figures["station_counts"] = lambda: design_levels.station_count_figure(
            tables["station_counts"], analysis.basis
        )
    return figures


@step("writing the page")
def page(
    analysis: Analysis,
    title: str,
    images: Mapping[str, bytes],
    levels: pd.DataFrame | None = None,
    answers: pd.DataFrame | None = None,
) -> str:
    """Render the report of an analysis as a self-contained HTML page.

    `images` holds the figures as PNG. `levels` is the table of return levels, and `answers` the
    table of a case study's questions. Either may be None.
    """
    strengths, level = lambda_at_a_rare_level(analysis)
    rare = strengths[np.triu_indices(len(strengths), 1)]
    shown_levels = None
    if levels is not None and not levels.empty:
        shown_levels = return_level_display(levels, analysis.unit_of)
    return render_template(
        "analysis.html",
        title=title,
        analysis=analysis,
        images=images,
        levels=shown_levels,
        edges=shown_edges(analysis),
        rare_level=level,
        answers=answers,
        advice="" if levels is None else design_advice(analysis, levels),
        caution=provisional_words(analysis),
        frequencies=analysis.edge_frequencies() if analysis.replicates else None,
        pairs=analysis.tail_dependence().assign(model=rare).sort_values("model", kind="stable"),
        most_panels=MOST_PANELS,
    )


def design_advice(analysis: Analysis, levels: pd.DataFrame) -> str:
    """Return the advice to design by predictive levels, or "" if the fit has none.

    If any predictive level in the table is visibly less extreme than its estimate, explain why.
    """
    if not analysis.has_predictive:
        return ""
    signs = np.array([tail_sign(analysis.tail, name) for name in levels["station"]])
    shortfall = signs * (levels["level"] - levels["predictive"])
    if (shortfall > _VISIBLY_LESS * levels["level"].abs()).any():
        return f"{_DESIGN_ADVICE} {WHY_LESS_EXTREME}"
    return _DESIGN_ADVICE


def provisional_words(analysis: Analysis) -> str:
    """Return a caution if acting on the fit's warnings will change its return levels, else ""."""
    if kinds := changing_the_levels(analysis.checks.findings):
        return f"Do not use these levels: they will change once you mend {listing(kinds)}."
    return ""


def return_level_display(levels: pd.DataFrame, units: Mapping[Node, str]) -> pd.DataFrame:
    """Reshape a table of return levels for display, with a column for each return period.

    Each variable gets a row of estimates with their intervals, and a row of predictive levels if it
    has any. `units` gives the variables' units of measurement.
    """
    by_station: dict[Node, list[Any]] = {}
    for row in levels.itertuples():
        by_station.setdefault(row.station, []).append(row)
    rows = []
    for station, station_rows in by_station.items():
        periods = {f"{row.years:g} years": row for row in station_rows}
        estimates = {
            period: "{} ({} to {})".format(*map(format_cell, (row.level, row.lower, row.upper)))
            for period, row in periods.items()
        }
        rows.append(
            {"station": station}
            | ({"unit": units.get(station, "")} if units else {})
            | {"level": "estimate"}
            | estimates
            | {"record": station_rows[0].record}
        )
        if not any(pd.isna(row.predictive) for row in station_rows):
            predictive = {period: row.predictive for period, row in periods.items()}
            rows.append({"station": "", "level": "predictive"} | predictive)
    return pd.DataFrame(rows, dtype=object)
