"""What each command does. Each imports only what it needs."""

import atexit
import gc
import re
import sys
import time
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tailtree._progress import on_a_terminal, step
from tailtree.cli.output import warn, write_table
from tailtree.io.files import write_atomically

if TYPE_CHECKING:
    import pandas as pd

    from tailtree.analysis.analysis import Analysis
    from tailtree.analysis.preparation.prepare import Prepared

# The slowest figures are drawn first and the quickest last, so that the workers end together.
_SLOWEST = ("stability", "return_levels", "station_counts")
_QUICKEST = ("tree", "scatter", "joint_periods")
_TESTS = {
    "halves": "Fitted to half of the rows, and scored on the top tenth of the other half:",
    "beyond": "Fitted to a third (1,000 at most), and scored on the top 0.5% of the rest:",
    "totals": "Sums of the standardised variables, fitted and counted on all rows:",
}
# Garbage collection slows imports and figures, so it waits for this many new objects.
_GC_THRESHOLD = 200_000


def fit(arguments: Namespace) -> None:
    """Run `tailtree fit`: read the data, fit the margins and the tree, and write the results.

    It also prints a summary, and the command that would mend the warnings.
    """
    gc.set_threshold(_GC_THRESHOLD)
    atexit.register(gc.freeze)  # A last garbage collection would take half a second.
    from tailtree.analysis.pipeline.analyse import run_analyses, with_reading
    from tailtree.analysis.pipeline.bootstrap import Resampling
    from tailtree.analysis.preparation.record import Preparation
    from tailtree.cli.next_steps import command, next_steps
    from tailtree.data.table import PAIRWISE
    from tailtree.estimation.options import Options
    from tailtree.io.edge_list import read_tree
    from tailtree.io.table import read_checked

    paths = arguments.file
    single = len(paths) == 1 and not re.search(r"[*?]", paths[0])
    stem = Path(paths[0]).absolute().stem if single else "joined"
    folder = Path(arguments.out or f"{stem}-fit")
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"--out {folder} is a file; name a folder")
    table, reading = read_checked(paths, vars(arguments))
    tree = None
    if arguments.tree is not None:
        tree = read_tree(arguments.tree, [*table.columns, *arguments.latent])
    options = _options(arguments, table) | {"tree": tree}
    try:
        data, (analysis,) = run_analyses(
            table,
            Preparation.for_questions(options),
            [Options.of(options)],
            Resampling.of(options),
            None if on_a_terminal() else _Log(),
        )
    except ValueError as error:
        if PAIRWISE in str(error):
            mended = command(arguments.words, {"incomplete": "pairwise"})
            error.add_note(f"To mend that, run:\n{mended}")
        raise
    analysis = with_reading(analysis, table, reading)
    warn(analysis.warnings)
    levels, written = _write_fit(folder, data, analysis, arguments)
    _print_fit(analysis, levels)
    print(f"\nWrote {', '.join(written[:-1])} and report.html in {folder}")
    for line in next_steps(arguments.words, analysis.checks.findings):
        print(line)


def _write_fit(
    folder: Path, data: "Prepared", analysis: "Analysis", arguments: Namespace
) -> tuple["pd.DataFrame", list[str]]:
    """Write a fit's tables, fit.json and report.html, drawing the report's figures in parallel.

    Return the table of return levels, and the names of the files, of which the report is last.
    """
    from tailtree._common import listing
    from tailtree._workers import each
    from tailtree.analysis.report.design_tables import level_table
    from tailtree.analysis.report.page import LazyTables, page, page_figures
    from tailtree.io.output import csv_text
    from tailtree.plots.style import render

    figures = page_figures(analysis, LazyTables(data, analysis))
    order = sorted(figures, key=lambda name: (name not in _SLOWEST, name in _QUICKEST))
    work: list[Callable[[], Any]] = [partial(level_table, data, analysis, arguments.return_periods)]
    work += [partial(render, figures[name], ["png"], dpi=150) for name in order]
    levels, *drawn = each("drawing the report", work, slow=True)
    images = {name: png for name, (png,) in zip(order, drawn, strict=True)}
    title = f"Joint extremes in {listing((Path(path).name for path in arguments.file), 3)}"
    files = {
        "edges.csv": csv_text(analysis.edges),
        "return_levels.csv": csv_text(levels),
        "fit.json": analysis.to_json(),
        "report.html": page(analysis, title, images, levels),
    }
    # An empty table is written only to replace the levels of an earlier fit.
    if levels.empty and not (folder / "return_levels.csv").exists():
        del files["return_levels.csv"]
    write_atomically({folder / name: text for name, text in files.items()})
    return levels, list(files)


def _print_fit(analysis: "Analysis", levels: "pd.DataFrame") -> None:
    """Print a fit's notes, the edges of its tree, and its table of return `levels`.

    The levels are marked as provisional if mending a warning would change them.
    """
    from tailtree._display import table_text
    from tailtree.analysis.fit import printed_edges
    from tailtree.analysis.questions.probability import setting_words
    from tailtree.analysis.report.page import (
        design_advice,
        provisional_words,
        return_level_display,
    )

    print("\n".join(analysis.notes), end="\n\n")
    print(table_text(printed_edges(analysis)))
    if not levels.empty:
        caution = provisional_words(analysis)
        title = "PROVISIONAL return levels" if caution else "Return levels"
        print(f"\n{title}{setting_words(**levels.attrs)}, with 95% intervals:")
        print(table_text(return_level_display(levels, analysis.unit_of)))
        print(f"{caution} Run the command below." if caution else design_advice(analysis, levels))


def inspect(arguments: Namespace) -> None:
    """Run `tailtree inspect`: print how the files were read, and a summary of each variable."""
    from tailtree._display import table_text
    from tailtree.data.overview import overview
    from tailtree.data.table import as_record
    from tailtree.data.time.calendar import check_months, in_months

    table = _read(arguments)
    print(f"{len(table)} rows of {table.shape[1]} variables.", *table.attrs["notes"], sep="\n")
    table = as_record(table, dates_for="months" if arguments.months else "", least_columns=1)
    if arguments.months:
        table = in_months(table, check_months(arguments.months))
    print(f"\n{table_text(overview(table))}")


def compare(arguments: Namespace) -> None:
    """Run `tailtree compare`: cross-validate the margins and the models, and recommend a model."""
    from tailtree._display import table_text
    from tailtree.analysis.assessment.cross_validation import (
        TooShortError,
        holdout_scores,
        top_count,
    )
    from tailtree.analysis.pipeline.analyse import check_prepared
    from tailtree.analysis.preparation.prepare import prepare
    from tailtree.analysis.preparation.record import Preparation

    table = _read(arguments)
    data = prepare(table, Preparation.of(_options(arguments, table)), "auto")
    warn(f for f in check_prepared(data).findings if not f.minor)
    counted = _print_unseen_counts(data, arguments.seed)
    try:
        scores = holdout_scores(data, arguments.k, arguments.seed)
    except TooShortError as error:
        if not counted:
            raise
        print(f"The models of the dependence are not compared: {error}.")
        return
    print(
        f"Fitted to half of the {'seasons' if data.per_year else 'rows'}, and scored on the other "
        f"half: on its top tenth, and (top_ columns) on its {top_count(data)} highest values.",
        "  pairs       mean error in P(one variable is extreme | another is); 0 is best",
        "  all2, all3  P(two or three are extreme at once), modelled / counted; 1 is right",
        "  any         P(at least one is extreme), modelled / counted; 1 is right\n",
        table_text(scores.drop(columns=["auto", "use"]).round(3)),
        sep="\n",
    )
    best = scores[scores["use"]].iloc[0]
    if best["weights"]:
        print(f"\nUse --structure {best['structure']} --weights {best['weights']}")
    else:
        print(f"\nUse --dependence {best['dependence']}")
    if best["auto"]:
        print("It is the choice of --dependence auto, and no other is clearly better on top_pairs.")
    else:
        print("It is clearly better on top_pairs than the choice of --dependence auto.")


def _print_unseen_counts(data: "Prepared", seed: int) -> bool:
    """Print how often each margin's return level was passed in years left out of its fit.

    Return False, and print nothing, if the record allows no such test.
    """
    from tailtree._display import table_text
    from tailtree.analysis.assessment.unseen_years import BEYOND, MOST_MAXIMA, unseen_counts

    if (counts := unseen_counts(data, seed)).empty:
        return False
    part = (
        f"half of its years ({MOST_MAXIMA} at most)"
        if data.record.annual
        else "a third of its record"
    )
    print(
        f"Each margin was fitted to {part}. Its level for {BEYOND} times that length was",
        "then compared with the rest. The ratio of counted to stated exceedances should be 1,",
        "and above 1 is unsafe. The same storms count many times, so the ratio is uncertain by a",
        "third or more.\n",
        f"{table_text(counts.round(2))}\n",
        sep="\n",
    )
    return True


def score(arguments: Namespace) -> None:
    """Run `tailtree score`: print each model's out-of-sample scores under a fixed protocol."""
    from tailtree._display import table_text
    from tailtree.analysis.assessment.scores import scores

    results, notes = scores(_read(arguments))
    print(*notes, sep="\n")
    for test, part in results.groupby("test", sort=False):
        wide = part.pivot(index="score", columns="model", values="value")
        wide = wide.loc[part["score"].unique(), part["model"].unique()].rename_axis(columns=None)
        print(f"\n{_TESTS[test]}\n{table_text(wide.round(3).reset_index())}")
    print("\npairs is an error, so 0 is best. The others are modelled / counted, so 1 is right.")
    if arguments.out:
        write_table(results, arguments.out)


def prob(arguments: Namespace) -> None:
    """Run `tailtree prob`, which prints probabilities from a saved fit. The import is slow."""
    from tailtree.cli import asking

    asking.prob(arguments)


def simulate(arguments: Namespace) -> None:
    """Run `tailtree simulate`, which writes random draws from a saved fit. The import is slow."""
    from tailtree.cli import asking

    asking.simulate(arguments)


def decluster(arguments: Namespace) -> None:
    """Run `tailtree decluster`: reduce daily series to one row for each event, and write CSV."""
    from tailtree.analysis import summaries

    table = _read(arguments)
    tail = _options(arguments, table)["tail"]
    with step("declustering"):
        events = summaries.decluster(
            table, window=arguments.window, months=arguments.months, tail=tail
        )
    print(
        *table.attrs["notes"],
        f"{len(events)} events from {len(table)} rows.",
        sep="\n",
        file=sys.stderr,
    )
    write_table(events, arguments.out)


def example(arguments: Namespace) -> None:
    """Run `tailtree example`: write synthetic daily river flows or wind gusts as CSV."""
    from tailtree.study.cases.synthetic import example_river, example_wind

    write_table(
        (example_wind if arguments.wind else example_river)(seed=arguments.seed), arguments.out
    )
    print(f"These {'gusts' if arguments.wind else 'flows'} are synthetic.", file=sys.stderr)


def init(arguments: Namespace) -> None:
    """Run `tailtree init`: copy the Snakemake workflow and its config to a folder.

    Nothing is written if any file there differs from the one that would replace it.
    """
    from tailtree.study.provenance.versions import shipped_workflow

    source = shipped_workflow()
    files = [source / "Snakefile"]
    for folder in ("workflow", "config", "profiles"):
        files += source.glob(f"{folder}/**/*")
    contents = {
        Path(arguments.folder, file.relative_to(source)): file.read_bytes()
        for file in files
        if file.is_file() and "__pycache__" not in file.parts
    }
    for path, content in contents.items():
        if path.exists() and path.read_bytes() != content:
            raise ValueError(f"{path} exists and differs; nothing was written. Choose a new folder")
    write_atomically({path: content for path, content in contents.items() if not path.exists()})
    print(f"To run the paper's study, go to {arguments.folder} and run: snakemake --cores 2")


def _read(arguments: Namespace) -> "pd.DataFrame":
    """Read the command's input files as one table, and print any warnings about them."""
    from tailtree.io.table import read_checked

    table, checks = read_checked(arguments.file, vars(arguments))
    warn(checks.findings)
    return table


def _options(arguments: Namespace, table: "pd.DataFrame") -> dict[str, Any]:
    """Return the command's arguments as analysis options, with names spelled as in the table.

    If --trend names a file, the option becomes the covariate series that is read from it.
    """
    from tailtree.io.reading.names import with_names
    from tailtree.io.table import read_checked

    options = with_names(vars(arguments), table.columns)
    trend = options.get("trend")
    if trend and trend not in ("time", *table.columns) and Path(trend).is_file():
        covariate, checks = read_checked(trend, {})
        warn(checks.findings)
        if covariate.shape[1] > 1:
            raise ValueError(f"{trend} has {covariate.shape[1]} series, and a trend follows one")
        options["trend"] = covariate.iloc[:, 0]
    return options


class _Log:
    """Prints the bootstrap's progress as lines, for when standard error is not a terminal."""

    def __init__(self) -> None:
        """Start the timer that keeps the lines of progress two seconds apart."""
        self.last = time.monotonic()

    def __call__(self, done: int, total: int) -> None:
        """Print the progress for the first and last resample, and otherwise every two seconds."""
        if done in (1, total) or time.monotonic() - self.last > 2:
            self.last = time.monotonic()
            print(f"bootstrap {done}/{total}", file=sys.stderr)
