# The settings, and which files each part of the study has.

import os
import sys
import traceback
from functools import cache
from pathlib import Path

try:
    from tailtree.workflow import (
        WORKDIR,
        Console,
        as_written,
        batch_numbers,
        batch_resources,
        edited_results,
        ignore_age_of_scripts,
        load_settings,
        notice_if_unavailable,
        plan_batches,
        plugins_for,
        put_in_order,
        reference_for,
        script_digest,
        study_file,
        text_digest,
        why_stale,
    )
except ModuleNotFoundError as error:
    sys.exit(
        f"error: {error.name.partition('.')[0]} is not installed beside Snakemake; in a clone of tailtree, "
        "run `make`, or `pip install .` in this environment"
    )


def own_file(path):
    """A file of this workflow, wherever Snakemake runs."""
    return workflow.source_path(f"../../{path}")


try:
    SETTINGS = load_settings(
        own_file("config/config.yaml"),
        as_written(config, workflow.configfiles),
        own_file("workflow/schemas/config.schema.yaml"),
    )
except ValueError as error:
    sys.exit(f"error: {error}")

RESULTS = SETTINGS.results
SCENARIOS = SETTINGS.scenarios
GRIDS = SCENARIOS | SETTINGS.robustness
CASES = SETTINGS.case_studies
VALIDATION = f"{RESULTS}/validation"
LOGS = f"{RESULTS}/logs"
PAPER_SCENARIOS = [name for name in ("gamma4", "gamma5", "psi4") if name in SCENARIOS]

SCENARIO_TABLES = ["replications", "truth", "trees", "summary", "tree_errors", "true_tree"]
CASE_TABLES = [
    "events",
    "stations",
    "network",
    "margins",
    "edges",
    "tail_dependence",
    "d_hat",
    "facts",
    "marginal_probabilities",
    "flood_probabilities",
    "stability",
    "mean_residual_life",
    "qq",
    "lambda_levels",
]
DESIGN_PLOTS = ["return_levels", "joint_periods", "station_counts", "extremes_in_time"]
DESIGN_TABLES = [*DESIGN_PLOTS, "return_curves"]
DESIGN_FIGURES = [*DESIGN_PLOTS, "lambda_levels"]
CASE_LATEX = ["marginal_probabilities", "flood_probabilities", "stations", "margins"]
CASE_FIGURES = ["tree", "scatter", "stability", "mean_residual_life", "qq", "map", "d_hat"]
PAPER_TABLES = ["table2", "table3"]
THEORY = ["maxima", "bounds", "maximum_tree", "recovery", "normality", "supremum"]
FORMATS = [kind for kind in SETTINGS.style.formats if kind != "png"]  # the report needs PNG anyway
NOTICES = {}
TASKS = {}  # for each rule's task, whether the rule is the one to make its outputs
SCRIPTS = Path(workflow.snakefile).parent.parent / "scripts"
SCRIPTS_CHANGED = max((path.stat().st_mtime_ns for path in SCRIPTS.glob("*.py")), default=0)
EXTENSIONS = workflow.modifier.modify_rulename("extensions")  # a host may rename it
VERIFY = workflow.modifier.modify_rulename("verify")


wildcard_constraints:
    scenario=r"[\w-]+",
    cell=r"n\d+_noise-[\w.+-]+",
    estimator=r"[\w.+-]+",
    batch=r"\d+-\d+",


# What runs


def paper_parts(entries):
    return [name for name, entry in entries.items() if not entry.extension]


@cache
def with_extensions():
    """Once asked for, the extensions stay in the report until their folder is deleted."""
    asked = EXTENSIONS in map(str, workflow.dag_settings.targets)
    return asked or Path(RESULTS, "extensions", "in_report").exists()


def download(source):
    return f"{RESULTS}/downloads/{source.sha256[:12]}.rda"


@cache
def available(name):
    """Whether a case study's data can be had. The first call fetches them."""
    source = CASES[name].download
    if source is None:
        return True
    target = download(source)
    if target not in NOTICES:
        try:
            NOTICES[target] = notice_if_unavailable(source, target, dry_run=workflow.dryrun)
        except ValueError as error:
            sys.exit(f"error: {error}")
        put_in_order(target, SCRIPTS_CHANGED)
    return not NOTICES[target]


def checked_data(name):
    """An input function without files: it has a case study's own target check the checksum too."""
    return lambda wildcards: [] if available(name) else case_data(name)


def running(entries):
    names = list(entries) if with_extensions() else paper_parts(entries)
    return [name for name in names if entries is SCENARIOS or available(name)]


def has_danube():
    return "danube" in running(CASES)


def running_settings(wildcards):
    """The settings of the parts that run."""
    calibration = ["theory", "coverage", "selection"] * with_extensions()
    return SETTINGS.only(["table1", *running(SCENARIOS), *running(CASES), *calibration])


def notices(wildcards):
    running(CASES)
    return list(filter(None, NOTICES.values()))


def task(script, settings=None, reads=(), runs_plugins=False, chosen=lambda wildcards: True):
    """A rule's settings, or a function of wildcards that gives them, with all the code it runs."""
    files = [f"workflow/scripts/{script}.py", *reads]
    texts = [Path(own_file(file)).read_text(encoding="utf-8") for file in files]
    hashes = {"code": script_digest("".join(texts)), "script": text_digest(texts[0])}

    def params(wildcards):
        own = settings(wildcards) if callable(settings) else settings
        plugins = plugins_for(own, always=runs_plugins)
        return {"settings": own, **hashes} | ({"plugins": plugins} if plugins else {})

    if script != "fetch":  # its file is named by its checksum
        TASKS[params] = chosen
    return params


def forced_files():
    """Snakemake has no public way to rerun a job for a reason of one's own."""
    try:
        return workflow.dag.forcefiles
    except AttributeError:
        sys.exit(
            "error: this Snakemake no longer lets tailtree rerun stale results; install the version "
            "in constraints.txt, or delete the results folder"
        )


def runs_jobs():
    """Unlike a dry run, --touch, --summary, --report and their like."""
    return workflow.executor_plugin is not None and not (workflow.dryrun or workflow.touch)


@cache
def reports():
    """Whether this is --report, with no run before it. Only the calls that led here tell."""
    callers = [frame.name for frame in traceback.extract_stack()]
    return workflow.executor_plugin is None and "create_report" in callers


def check_receipts():
    """Give each rule with a task an input function that forces its stale jobs, and adds no file."""

    def checker(checked):
        def check(wildcards):
            os.environ[WORKDIR] = os.getcwd()
            if workflow.is_main_process and TASKS[checked.params["task"]](wildcards):
                outputs = checked.expand_output(wildcards)[0]
                params = {name: make(wildcards) for name, make in checked.params.items()}
                try:
                    stale = why_stale(
                        params, map(str, outputs), dry_run=not runs_jobs(), to_publish=reports()
                    )
                except ValueError as error:
                    sys.exit(f"error: {error}")
                if stale:
                    forced_files().update(outputs)
                    CONSOLE.note_rerun(str(outputs[0]), stale)
                else:
                    for path in outputs:
                        put_in_order(str(path), SCRIPTS_CHANGED)
            return []

        return check

    for each in workflow.rules:
        if any(each.params.get("task") is params for params in TASKS):
            each.set_input(checker(each))
    ignore_age_of_scripts([each for each in workflow.rules if each.params])


# Files


def captioned(file, category, caption=None, subcategory=None):
    """Mark a file for `snakemake --report`. Its caption is named like it, unless one is given."""
    caption = f"../report/{caption or Path(file).stem}.rst"
    return report(file, caption=caption, category=category, subcategory=subcategory)


def images(names, formats=(*FORMATS, "png")):
    return [f"{RESULTS}/figures/{name}.{kind}" for name in names for kind in formats]


def scenario_figure_names(name):
    scenario = SCENARIOS[name]
    extra = ["true_tree"] * scenario.shows_tree
    extra += ["tree_errors"] * bool(scenario.has_tree and scenario.tree_k_lambda)
    named = [*scenario.paper_figures, *scenario.figures, *scenario.curves]
    return named + [f"{name}_{figure}" for figure in extra]


def scenario_tables(name, tables=SCENARIO_TABLES):
    return [f"{RESULTS}/simulation/{name}/{table}.csv" for table in tables]


def scenario_latex(name):
    scenario = SCENARIOS[name]
    tables = (
        ["summary"] + ["tree_errors"] * scenario.has_tree + ["paired"] * bool(scenario.baseline)
    )
    return [f"{RESULTS}/simulation/{name}/{table}.tex" for table in tables]


def scenario_files(name):
    scenario = SCENARIOS[name]
    more = ["summary_by_model", "tree_errors_by_model"] * bool(scenario.model_seeds)
    more += ["edges"] * scenario.lists_edges + ["paired"] * bool(scenario.baseline)
    return (
        scenario_tables(name, SCENARIO_TABLES + more)
        + scenario_latex(name)
        + images(scenario_figure_names(name))
    )


def case_tables(name):
    tables = CASE_TABLES + ["edge_frequencies"] * bool(CASES[name].bootstrap)
    tables += ["tied_trees"] * CASES[name].lists_ties
    tables += ["answers"] * bool(CASES[name].questions)
    if CASES[name].gives_periods:
        tables += DESIGN_TABLES
    return [f"{RESULTS}/{name}/{table}.csv" for table in tables]


def case_latex(name):
    return [f"{RESULTS}/{name}/{table}.tex" for table in CASE_LATEX]


def case_figure_names(name):
    case = CASES[name]
    bootstrap = [f"{name}_edge_frequencies"] * bool(case.bootstrap)
    if case.extension:
        return bootstrap
    figures = CASE_FIGURES + DESIGN_FIGURES if case.gives_periods else CASE_FIGURES
    return [*(f"{name}_{figure}" for figure in figures), *case.figures.values(), *bootstrap]


def case_page(name):
    return [f"{RESULTS}/{name}/report.html"] * (not CASES[name].extension)


def case_data(name):
    case = CASES[name]
    return [download(case.download)] if case.download else list(case.files)


def case_files(name):
    return case_tables(name) + case_latex(name) + case_page(name) + images(case_figure_names(name))


def paper_tables(names):
    return [f"{RESULTS}/tables/{name}.{kind}" for name in names for kind in ("csv", "tex")]


def all_files():
    files = [f"{RESULTS}/comparison.csv"]
    if SETTINGS.table1:
        files += [f"{RESULTS}/trees/table1.csv", *paper_tables(["table1"]), *images(["figure1"])]
    for name in running(SCENARIOS):
        files += scenario_files(name)
    for name in running(CASES):
        files += case_files(name)
    if has_danube():
        files += paper_tables(PAPER_TABLES)
    if with_extensions():
        files += [f"{RESULTS}/extensions/in_report", *calibration_files()]
        files += theory_files() if SETTINGS.theory else []
    return files


def theory_tables():
    return [f"{RESULTS}/theory/{check}.csv" for check in THEORY]


def theory_files():
    return theory_tables() + images(f"theory_{check}" for check in THEORY)


def theory_settings(wildcards):
    if not SETTINGS.theory:
        sys.exit("error: this config leaves the theory out; add theory to `run`, or use run: all")
    return SETTINGS.theory


def calibration_files():
    files = [f"{RESULTS}/extensions/selection.csv"] * bool(SETTINGS.selection)
    if SETTINGS.coverage:
        files += [f"{RESULTS}/extensions/coverage.csv", *images(["coverage"])]
    return files


def all_figures(wildcards):
    return [file for file in all_files() if file.startswith(f"{RESULTS}/figures/")]


def all_tables(wildcards):
    return [file for file in all_files() if file.endswith((".csv", ".tex"))]


def batches(folder, replications):
    return plan_batches(folder, replications, SETTINGS.batch_size)


def scenario_batches(wildcards):
    """The batch files of each kind, in the order of cells and then of replications."""
    scenario = GRIDS[wildcards.scenario]
    ours = ["fits", *["measures"] * bool(scenario.measures)] * scenario.fits_ours
    files = {"fits": [], "measures": [], "trees": [], "truth": []}
    for cell in scenario.cells():
        folder = f"{RESULTS}/simulation/{wildcards.scenario}/batches/{cell}"
        kinds = {folder: [*ours, "trees", *["truth"] * bool(scenario.sets)]}
        kinds |= {f"{folder}/{estimator}": ["fits"] for estimator in scenario.own_estimators}
        for place, own in kinds.items():
            for batch in batches(place, scenario.replications):
                for kind in own:
                    files[kind].append(f"{place}/{kind}_{batch}.csv")
    return files


def validation_batches(wildcards):
    from tailtree.workflow import validation_cases

    folders = [f"{VALIDATION}/batches/{name}" for name in validation_cases(SETTINGS.validation)]
    count = SETTINGS.validation.replications
    return [
        f"{folder}/answers_{batch}.csv" for folder in folders for batch in batches(folder, count)
    ]


def batch_resource(key):
    return lambda w: batch_resources(GRIDS[w.scenario], w.cell, w.batch)[key]


def input_resource(least, per_megabyte, per_thread=False):
    """Memory or time that grows with the size of a job's input, and with each retry."""
    return lambda wildcards, input, threads, attempt: round(
        attempt * (least + per_megabyte * input.size_mb) * (threads if per_thread else 1)
    )
