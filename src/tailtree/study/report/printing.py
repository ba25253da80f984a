"""Writing the figures, LaTeX tables and page of each part. A path's stem says what goes in it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache, partial
from pathlib import Path
from shutil import copyfile

from tailtree.analysis.loading import load_analysis
from tailtree.analysis.report.page import page
from tailtree.io.files import write_atomically
from tailtree.io.latex import latex, with_label
from tailtree.io.output import read_csv, write_csv
from tailtree.io.results import Folder
from tailtree.plots.robustness import robustness_figure
from tailtree.plots.simulation import coverage_figure
from tailtree.plots.theory import THEORY_FIGURES
from tailtree.plots.trees import tree_shapes_figure
from tailtree.plots.validation import validation_figure
from tailtree.study.provenance.versions import shipped_workflow
from tailtree.study.report.figures import Drawings, case_figures, save_figures, scenario_figures
from tailtree.study.report.grid_views import for_table
from tailtree.study.report.scenario_tables import (
    paired_latex,
    statistic_latex,
    summary_latex,
    table_labels,
    tree_error_latex,
)
from tailtree.study.report.tables import (
    case_latex,
    claims_display,
    larger_k_display,
    risk_display,
    table1_latex,
    validation_display,
)
from tailtree.study.settings.cases import Case
from tailtree.study.settings.scenarios import Scenario
from tailtree.study.settings.style import HOUSE_STYLE, Style

_NUMBERED = {"table2": "marginal_probabilities", "table3": "flood_probabilities"}


def print_table1(
    table: str, outputs: Sequence[str], style: Style = HOUSE_STYLE, cells: Path | None = None
) -> None:
    """Write Table 1 and draw Figure 1. `cells` is the CSV file of the paper's table."""
    printed = read_csv(cells or shipped_workflow() / "config" / "paper" / "table1.csv")
    _write_latex({"table1": table1_latex(read_csv(table), printed)}, outputs)
    save_figures({"figure1": tree_shapes_figure}, _figures(outputs), style)
    for path in _ending(outputs, ".csv"):
        copyfile(table, path)


def print_scenario(
    scenario: Scenario, summary: str, outputs: Sequence[str], style: Style = HOUSE_STYLE
) -> None:
    """Write those figures and tables of a simulation scenario that `outputs` names.

    The results are read from the folder of the file `summary`.
    """
    tables = Folder(Path(summary).parent, scenario.text_columns)
    save_figures(scenario_figures(scenario, tables), _figures(outputs), style)
    title, labels = scenario.title, table_labels(scenario)
    named = cache(lambda name: for_table(tables, scenario, scenario.tables[name]))
    typesetters: dict[str, Callable[[], str]] = {
        "summary": lambda: summary_latex(title, tables["summary"], labels),
        "summary_long": lambda: summary_latex(title, tables["summary"], labels, is_long=True),
        "tree_errors": lambda: tree_error_latex(title, tables["tree_errors"], labels),
        "paired": lambda: paired_latex(title, tables["paired"], labels),
    }
    for path in _ending(outputs, ".csv"):
        write_csv(named(Path(path).stem), path)
    for path in _ending(outputs, ".tex"):
        name = Path(path).stem
        if Path(path).parent.name == "tables":
            _write_latex({name: statistic_latex(title, named(name), labels)}, [path])
        else:
            _write_latex({name: typesetters[name]()}, [path])


def print_case(case: Case, fit: str, outputs: Sequence[str], style: Style = HOUSE_STYLE) -> None:
    """Write those figures, tables and the page of a case study that `outputs` names.

    The results are read from the folder of the saved `fit`.
    """
    tables, analysis = Folder(Path(fit).parent), load_analysis(fit)
    save_figures(case_figures(case, tables, analysis), _figures(outputs), style)
    texts = case_latex(case, tables)
    _write_latex(texts | {number: texts[name] for number, name in _NUMBERED.items()}, outputs)
    for path in map(Path, _ending(outputs, ".csv")):
        copyfile(tables.path / f"{_NUMBERED[path.stem]}.csv", path)
    for path in map(Path, _ending(outputs, ".html")):
        files = map(Path, _ending(outputs, ".png"))
        images = {file.stem.removeprefix(f"{case.name}_"): file.read_bytes() for file in files}
        levels = tables["return_levels"] if "return_levels" in images else None
        answers = None
        if case.questions and (tables.path / "answers.csv").exists():
            answers = tables["answers"]
        write_atomically({path: page(analysis, case.title, images, levels, answers)})


def print_coverage(table: str, outputs: Sequence[str], style: Style = HOUSE_STYLE) -> None:
    save_figures({"coverage": lambda: coverage_figure(read_csv(table))}, outputs, style)


def print_theory(table: str, outputs: Sequence[str], style: Style = HOUSE_STYLE) -> None:
    tables = Folder(Path(table).parent)
    drawings: Drawings = {
        f"theory_{name}": partial(draw, tables[name]) for name, draw in THEORY_FIGURES.items()
    }
    save_figures(drawings, outputs, style)


def print_validation(table: str, outputs: Sequence[str], style: Style = HOUSE_STYLE) -> None:
    """Draw the validation's figure, and typeset its accuracy and its risks as LaTeX tables."""
    rows = read_csv(table)
    save_figures({"validation": lambda: validation_figure(rows)}, _figures(outputs), style)
    caption = "Answers of tailtree.analyse against known truth, ± Monte Carlo standard errors."
    risk = "The mean true chance of passing a stated 100-year level, over 1/100."
    others = rows[rows["risk"].isna()]
    parts = []
    if len(others):
        parts.append(latex(validation_display(others), caption, labels=2))
    if len(others) < len(rows):
        parts.append(latex(risk_display(rows), risk))
    _write_latex({"summary": "\n".join(parts)}, outputs)


def print_robustness(table: str, outputs: Sequence[str], style: Style = HOUSE_STYLE) -> None:
    tables = Folder(Path(table).parent)
    drawings: Drawings = {"robustness": lambda: robustness_figure(tables["models"])}
    save_figures(drawings, _figures(outputs), style)
    claims = (
        "On how many stand-in models each claim holds or fails; shares are for thirds by scale."
    )
    larger = "Ψ₄: the median normalised D̂ at the least and the largest k."
    texts = {
        "claims": latex(claims_display(tables["claims"]), claims),
        "larger_k": latex(larger_k_display(tables["larger_k"]), larger, labels=2),
    }
    _write_latex(texts, outputs)


def _figures(paths: Iterable[str]) -> list[str]:
    return [path for path in paths if not path.endswith((".tex", ".csv", ".html"))]


def _ending(paths: Iterable[str], *suffixes: str) -> list[str]:
    return [path for path in paths if path.endswith(suffixes)]


def _write_latex(texts: Mapping[str, str], paths: Iterable[str]) -> None:
    """Write to each .tex path the text that its stem names, with a label such as tab:table3."""
    for path in map(Path, _ending(paths, ".tex")):
        name = path.stem if path.parent.name == "tables" else f"{path.parent.name}-{path.stem}"
        write_atomically({path: with_label(texts[path.stem], name)})
