"""Which files each part of a study has. Every path begins with the results folder."""

from collections.abc import Iterable, Sequence

from tailtree.study.settings.bundles import JobPlan
from tailtree.study.settings.cases import Case, DanubeSource
from tailtree.study.settings.planning import BATCH_KINDS, plan_batches
from tailtree.study.settings.scenarios import Scenario
from tailtree.study.settings.study import Settings

SCENARIO_TABLES = (
    "replications",
    "truth",
    "trees",
    "summary",
    "tree_errors",
    "true_tree",
    "timings",
)
THEORY_CHECKS = ("maxima", "bounds", "maximum_tree", "recovery", "normality", "supremum")
_CASE_TABLES = (
    *("events", "stations", "network", "margins", "edges", "tail_dependence", "d_hat", "facts"),
    *("marginal_probabilities", "flood_probabilities", "stability", "mean_residual_life", "qq"),
    "lambda_levels",
)
_CASE_LATEX = ("marginal_probabilities", "flood_probabilities", "stations", "margins")
_CASE_FIGURES = ("tree", "scatter", "stability", "mean_residual_life", "qq", "map", "d_hat")
# Each of these has a table and a figure, if the margins give return periods.
_DESIGN_PLOTS = ("return_levels", "joint_periods", "station_counts", "extremes_in_time")


def images(settings: Settings, names: Iterable[str], formats: Sequence[str] = ()) -> list[str]:
    """List the paths of the named figures in each of `formats`.

    The default is the style's formats, plus PNG, which the report needs.
    """
    formats = formats or [*(kind for kind in settings.style.formats if kind != "png"), "png"]
    return [f"{settings.results}/figures/{name}.{kind}" for name in names for kind in formats]


def paper_tables(settings: Settings, *numbers: int) -> list[str]:
    """List the paths of the CSV and LaTeX versions of the paper's tables with these numbers."""
    return [
        f"{settings.results}/tables/table{number}.{kind}"
        for number in numbers
        for kind in ("csv", "tex")
    ]


def scenario_tables(settings: Settings, name: str, tables: Iterable[str]) -> list[str]:
    """List the paths of these CSV `tables` for the simulation scenario `name`."""
    return [f"{settings.results}/simulation/{name}/{table}.csv" for table in tables]


def scenario_figure_names(scenario: Scenario) -> list[str]:
    """List the figures that a scenario gets by default. A large grid gets an overview first."""
    names = [name for name in _all_figures(scenario) if name not in figures_on_request(scenario)]
    if scenario.is_large and f"{scenario.name}_overview" not in names:
        names.insert(0, f"{scenario.name}_overview")
    return names


def figures_on_request(scenario: Scenario) -> list[str]:
    """List the figures that are made only if the user asks for their files by path.

    Only a large grid has any, since a panel for each cell would make them huge. Figures that the
    config names, and that of the true tree, are still made by default.
    """
    if not scenario.is_large:
        return []
    kept = [f"{scenario.name}_true_tree"]
    if not scenario.has_default_figures:
        kept += [*scenario.figures, *scenario.curves]
    return [name for name in _all_figures(scenario) if name not in kept]


def _all_figures(scenario: Scenario) -> list[str]:
    """List a scenario's figures: those in its settings, then its true tree and tree errors."""
    names = [*scenario.paper_figures, *scenario.figures, *scenario.curves]
    if scenario.shows_tree:
        names.append(f"{scenario.name}_true_tree")
    if scenario.has_tree and scenario.tree_k_lambda:
        names.append(f"{scenario.name}_tree_errors")
    return names


def scenario_latex(settings: Settings, scenario: Scenario) -> list[str]:
    """List a scenario's default LaTeX tables. A large grid gets just one long table."""
    if scenario.is_large:
        return [f"{settings.results}/simulation/{scenario.name}/summary_long.tex"]
    return latex_in_parts(settings, scenario)


def latex_in_parts(settings: Settings, scenario: Scenario) -> list[str]:
    """List a scenario's LaTeX tables of the summary, the tree errors and the paired differences.

    The last two need a true tree and a baseline. Each table is split into one float for each page.
    """
    tables = ["summary"]
    if scenario.has_tree:
        tables.append("tree_errors")
    if scenario.baseline:
        tables.append("paired")
    return [f"{settings.results}/simulation/{scenario.name}/{table}.tex" for table in tables]


def named_tables(settings: Settings, scenario: Scenario) -> list[str]:
    """List the CSV and LaTeX paths of the tables that a scenario defines under `tables`."""
    return [
        f"{settings.results}/tables/{name}.{kind}"
        for name in scenario.tables
        for kind in ("csv", "tex")
    ]


def scenario_files(settings: Settings, scenario: Scenario) -> list[str]:
    """List all result files that a simulation scenario makes by default: tables and figures."""
    tables = list(SCENARIO_TABLES)
    if scenario.model_seeds:
        tables += ["summary_by_model", "tree_errors_by_model"]
    if scenario.lists_edges and not scenario.is_large:
        tables.append("edges")
    if scenario.baseline:
        tables.append("paired")
    return [
        *scenario_tables(settings, scenario.name, tables),
        *scenario_latex(settings, scenario),
        *named_tables(settings, scenario),
        *images(settings, scenario_figure_names(scenario)),
    ]


def batch_files(settings: Settings, folder: str, kind: str, replications: int) -> list[str]:
    """List files such as fits_1-300.csv that cover the replications, reusing those that exist."""
    assert settings.batch_size is not None
    batches = plan_batches(folder, replications, settings.batch_size)
    return [f"{folder}/{kind}_{batch}.csv" for batch in batches]


def batches_folder(settings: Settings, scenario: Scenario) -> str:
    """Return the folder of a scenario's batch files, which each hold a range of replications."""
    return f"{settings.results}/simulation/{scenario.name}/batches"


def scenario_batches(
    settings: Settings, scenario: Scenario, plan: JobPlan | None = None
) -> dict[str, list[str]]:
    """List a scenario's batch files, such as <cell>/fits_1-100.csv, by kind ("fits", "trees", ...).

    `plan` groups the grid's cells into shared folders. Without it, each cell has a separate folder.
    """
    assert settings.batch_size is not None
    files: dict[str, list[str]] = {kind: [] for kind in BATCH_KINDS}
    for name in plan.folders if plan else scenario.cells():
        size = plan.batch_size_in(name) if plan else settings.batch_size
        for folder, kinds in _kinds_by_folder(scenario, name).items():
            path = f"{batches_folder(settings, scenario)}/{folder}"
            for batch in plan_batches(path, scenario.replications, size):
                for kind in kinds:
                    files[kind].append(f"{path}/{kind}_{batch}.csv")
    return files


def _kinds_by_folder(scenario: Scenario, cell: str) -> dict[str, list[str]]:
    """Return the kinds of batch file ("trees", "fits", ...) in each folder of one grid cell.

    `cell` may also name a bundle of cells. Each plugin's tree learner or estimator has a separate
    folder, so that an edit to it reruns nothing else.
    """
    kinds: dict[str, list[str]] = {}
    for folder in scenario.tree_folders(cell):
        kinds[folder] = ["trees", "timings"]
        if scenario.has_fits_in(folder):
            kinds[folder].append("fits")
            if scenario.measures:
                kinds[folder].append("measures")
    if scenario.sets:
        kinds.setdefault(cell, []).append("truth")
    for estimator in scenario.own_estimators:
        kinds[f"{cell}/{estimator}"] = ["fits", "timings"]
        if scenario.later_measures(estimator):
            kinds[f"{cell}/{estimator}"].append("measures")
    return kinds


def download(settings: Settings, source: DanubeSource) -> str:
    """Return the path at which a downloaded data file is kept, which is named by its checksum."""
    return f"{settings.results}/downloads/{source.sha256[:12]}.rda"


def case_data(settings: Settings, case: Case) -> list[str]:
    """List a case study's input files: its download, or its local files (none if simulated)."""
    return [download(settings, case.download)] if case.download else list(case.files)


def case_tables(settings: Settings, case: Case) -> list[str]:
    """List the paths of the CSV tables that a case study's analysis writes."""
    tables = list(_CASE_TABLES)
    if case.bootstrap:
        tables.append("edge_frequencies")
    if case.lists_ties:
        tables.append("tied_trees")
    if case.questions:
        tables.append("answers")
    if case.gives_periods:
        tables += [*_DESIGN_PLOTS, "return_curves"]
    return [f"{settings.results}/{case.name}/{table}.csv" for table in tables]


def case_figure_names(case: Case) -> list[str]:
    """List the names of a case study's figures. An extension gets only its bootstrap's figure."""
    names = []
    if not case.extension:
        kinds = list(_CASE_FIGURES)
        if case.gives_periods:
            kinds += [*_DESIGN_PLOTS, "lambda_levels"]
        names += [*(f"{case.name}_{kind}" for kind in kinds), *case.figures.values()]
    if case.bootstrap:
        names.append(f"{case.name}_edge_frequencies")
    return names


def case_documents(settings: Settings, case: Case) -> list[str]:
    """List a case study's LaTeX tables and its HTML page, plus Tables 2 and 3 for the Danube."""
    files = [f"{settings.results}/{case.name}/{table}.tex" for table in _CASE_LATEX]
    if not case.extension:
        files.append(f"{settings.results}/{case.name}/report.html")
    if case.name == "danube":
        files += paper_tables(settings, 2, 3)
    return files


def case_files(settings: Settings, case: Case) -> list[str]:
    """List a case study's CSV and LaTeX tables, its HTML page and its figures."""
    return [
        *case_tables(settings, case),
        *case_documents(settings, case),
        *images(settings, case_figure_names(case)),
    ]


def theory_tables(settings: Settings) -> list[str]:
    """List the CSV file of each numerical check of the paper's theory."""
    return [f"{settings.results}/theory/{check}.csv" for check in THEORY_CHECKS]


def theory_files(settings: Settings) -> list[str]:
    """List the tables and figures of the numerical checks of the paper's theory."""
    figures = images(settings, (f"theory_{check}" for check in THEORY_CHECKS))
    return theory_tables(settings) + figures


def compared_files(settings: Settings) -> list[str]:
    """List the tables that comparison.csv is computed from, for the paper's parts in `settings`."""
    files = [f"{settings.results}/trees/table1.csv"] if settings.table1 else []
    for name in settings.scenarios:
        files += scenario_tables(settings, name, ["replications", "trees"])
    for case in settings.case_studies.values():
        files += case_tables(settings, case)
    return files


def all_files(settings: Settings) -> list[str]:
    """List the results of every part that `settings` holds. The report is made from these."""
    results = settings.results
    files = [f"{results}/comparison.csv"]
    if settings.table1:
        files += [f"{results}/trees/table1.csv", *paper_tables(settings, 1)]
        files += images(settings, ["figure1"])
    for scenario in settings.scenarios.values():
        files += scenario_files(settings, scenario)
    for case in settings.case_studies.values():
        files += case_files(settings, case)
    if settings.selection:
        files.append(f"{results}/extensions/selection.csv")
    if settings.coverage:
        files += [f"{results}/extensions/coverage.csv", *images(settings, ["coverage"])]
    if settings.theory:
        files += theory_files(settings)
    return files
