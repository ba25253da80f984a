"""Which figures each part of the study has, drawn from its result tables alone."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from tailtree.analysis.analysis import Analysis
from tailtree.analysis.report.page import page_figures
from tailtree.io.files import write_atomically
from tailtree.plots import dependence, simulation, trees
from tailtree.plots.curves import curve_figure, overview_figure
from tailtree.plots.series import Names
from tailtree.plots.style import GREY, label_of, notice_figure, render
from tailtree.study.report.grid_views import failure_note, for_boxes, for_curves, for_overview
from tailtree.study.report.measure_rows import Tables, measure_rows
from tailtree.study.settings.cases import Case
from tailtree.study.settings.scenarios import NONE, Curves, Scenario
from tailtree.study.settings.style import HOUSE_STYLE, Style
from tailtree.study.verification.drawn import is_in_the_paper, png_metadata

Drawings = dict[str, Callable[[], Figure]]


def save_figures(drawings: Drawings, paths: Iterable[str], style: Style = HOUSE_STYLE) -> None:
    """Save a figure to each path, whose stem names the drawing and whose suffix the format."""
    wanted: dict[str, list[Path]] = {}
    for path in map(Path, paths):
        wanted.setdefault(path.stem, []).append(path)
    for name, files in wanted.items():
        formats = [file.suffix[1:] for file in files]
        record = png_metadata if is_in_the_paper(name) else None
        images = render(
            drawings[name], formats, inches=style.width, rc=style.rc, png_metadata=record
        )
        write_atomically(dict(zip(files, images, strict=True)))


def as_printed(summary: pd.DataFrame) -> pd.DataFrame:
    """Keep the summary rows that the paper's box plots show.

    The paper leaves out the moments estimator, and shows the error AE for the λ tree alone. Each
    rule is skipped if it would leave nothing.
    """
    if set(summary["estimator"]) != {"moments"}:
        summary = summary[summary["estimator"] != "moments"]
    if "lambda" in set(summary["weights"]):
        kept = summary["weights"].isin(["lambda", NONE])
        summary = summary[kept | (summary["measure"].str[:3] != "ae_")]
    return summary


def scenario_figures(scenario: Scenario, tables: Tables) -> Drawings:
    """Map the name of each figure of a simulation scenario to a function that draws it."""
    name, links = scenario.name, tables["true_tree"]
    labels = dict(zip(_edges(links), links["label"], strict=True))
    drawings: Drawings = {
        f"{name}_overview": partial(_overview, scenario, tables),
        f"{name}_true_tree": partial(trees.tree_figure, labels, labels, scenario.title),
        f"{name}_tree_errors": partial(
            simulation.tree_error_figure,
            tables["tree_errors"],
            scenario.title,
            _names(scenario),
            scenario.axes,
        ),
    }
    for figure, measures in scenario.figures.items():
        drawings[figure] = partial(_boxes_against_k, scenario, tables, measures, False)
    for figure, measures in scenario.paper_figures.items():
        drawings[figure] = partial(_boxes_against_k, scenario, tables, measures, True)
    for figure, curves in scenario.curves.items():
        drawings[figure] = partial(_against_an_axis, scenario, tables, curves)
    return drawings


def _overview(scenario: Scenario, tables: Tables) -> Figure:
    """Draw the main-effects plot of a large grid: each measure against each axis."""
    effects = for_overview(tables, scenario)
    if effects.empty:
        return _no_values(scenario.overview)
    title = scenario.title + failure_note(tables["summary"])
    return overview_figure(effects, title, _names(scenario))


def _boxes_against_k(
    scenario: Scenario, tables: Tables, measures: Sequence[str], printed: bool
) -> Figure:
    """Draw box plots of the measures against k. With `printed`, lay them out as the paper does."""
    rows = for_boxes(measure_rows(scenario, tables, measures, against_k=True), scenario)
    if rows.empty:
        return _no_values(measures)
    if printed:
        rows = as_printed(rows)
    return simulation.boxplot_figure(
        rows,
        scenario.title + failure_note(rows),
        _names(scenario),
        axes=scenario.axes,
        side_by_side=printed,
    )


def _against_an_axis(scenario: Scenario, tables: Tables, curves: Curves) -> Figure:
    """Draw the measures against the grid's axis `curves.x`, as lines or as box plots."""
    rows, panels = for_curves(tables, scenario, curves)
    if rows.empty:
        return _no_values(curves.measures)
    title, names = scenario.title + failure_note(rows), _names(scenario)
    if curves.kind == "box":
        return simulation.boxplot_figure(rows, title, names, x=curves.x, panels=panels)
    return curve_figure(rows, curves.x, title, names, panels=panels, log=curves.log)


def _names(scenario: Scenario) -> Names:
    """Return the labels that a scenario's figures show for its methods and measures."""
    return Names(scenario.labels, scenario.ae_targets)


def _no_values(measures: Sequence[str]) -> Figure:
    return notice_figure(f"No method has a value of {' or '.join(measures)} here.")


def case_figures(case: Case, tables: Tables, analysis: Analysis) -> Drawings:
    """Map the name of each figure of a case study to a function that draws it."""
    named = page_figures(analysis, tables)
    # The rules ask for these, since they cannot know whether the data have dates.
    for key in ("return_levels", "joint_periods", "station_counts", "extremes_in_time"):
        if key not in named:
            notice = "The data have no dates, so there are no return periods."
            named[key] = partial(notice_figure, notice)
    named["map"] = _map_drawing(case, tables, analysis)
    named["d_hat"] = partial(dependence.d_hat_figure, tables["d_hat"])
    if case.bootstrap:
        named["edge_frequencies"] = partial(
            dependence.edge_frequency_figure, tables["edge_frequencies"]
        )
    drawings: Drawings = {f"{case.name}_{key}": draw for key, draw in named.items()}
    for weights, rows in tables["tail_dependence"].groupby("tree"):
        panels = {
            ", ".join(dict.fromkeys((label_of(name), label_of(weights)))): part
            for name, part in rows.groupby("estimator", sort=False)
        }
        drawings[case.figures[weights]] = partial(dependence.scatter_figure, panels)
    if case.synthetic:
        return {name: partial(_marked_synthetic, draw) for name, draw in drawings.items()}
    return drawings


def _map_drawing(case: Case, tables: Tables, analysis: Analysis) -> Callable[[], Figure]:
    """Return a function that draws each learned tree, at the stations' positions if known."""
    edges = tables["edges"]
    stations = tables["stations"].set_index("station")
    first = edges[edges["estimator"] == edges.groupby("tree")["estimator"].transform("first")]
    geographic = "longitude" in stations
    axes = ["longitude", "latitude"] if geographic else ["x", "y"]
    places = None
    if axes[0] in stations:
        places = {name: row.to_numpy() for name, row in stations[axes].iterrows()}
    with_edges = [tree for tree in case.figures if tree != NONE or NONE in set(first["tree"])]
    learned = {label_of(tree): _edges(first[first["tree"] == tree]) for tree in with_edges}
    network = _edges(tables["network"])
    return partial(trees.map_figure, learned, network, places, geographic, analysis.model.nodes)


def _marked_synthetic(draw: Callable[[], Figure]) -> Figure:
    """Draw a figure, and write "Synthetic data" in its margin."""
    figure = draw()
    look: Any = {"rotation": 90, "va": "bottom", "fontsize": "x-small", "color": GREY}
    figure.text(0.005, 0.01, "Synthetic data", **look)
    return figure


def _edges(table: pd.DataFrame) -> list[Any]:
    return list(zip(table["a"], table["b"], strict=True))
