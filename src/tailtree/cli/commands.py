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

    from tailtree.analysis.preparation.prepare import Prepared

# The figures of a large fit, so that all workers end at about the same time.
_SLOWEST = ("stability", "return_levels", "station_counts")
_QUICKEST = ("tree", "scatter", "joint_periods")
_TESTS = {
    "halves": "Fitted to half of the rows, and scored on the top tenth of the other half:",
    "beyond": "Fitted to a third (1,000 at most), and scored on the top 0.5% of the rest:",
    "totals": "Sums of the standardised variables, fitted and counted on all rows:",
}
_SELDOM = 200_000  # new objects between searches for garbage, which slow imports and figures


def fit(arguments: Namespace) -> None:
    gc.set_threshold(_SELDOM)
    atexit.register(gc.freeze)  # a last search would take half a second
    from tailtree._common import listing
    from tailtree._display import table_text
    from tailtree.analysis.fit import printed_edges
    from tailtree.analysis.pipeline.analyse import run_analyses, with_reading
    from tailtree.analysis.pipeline.bootstrap import Resampling
    from tailtree.analysis.preparation.record import Preparation
    from tailtree.analysis.questions.probability import setting_words
    from tailtree.cli.next_steps import command, next_steps
    from tailtree.data.table import PAIRWISE
    from tailtree.estimation.options import Options
    from tailtree.io.edge_list import read_tree
    from tailtree.io.output import csv_text
    from tailtree.io.table import read_checked

    a = arguments
    single = len(a.file) == 1 and not re.search(r"[*?]", a.file[0])
    folder = Path(a.out or f"{Path(a.file[0]).absolute().stem if single else 'joined'}-fit")
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"--out {folder} is a file; name a folder")
    table, reading = read_checked(a.file, vars(a))
    tree = None if a.tree is None else read_tree(a.tree, [*table.columns, *a.latent])
    given = _options(a, table) | {"tree": tree}
    try:
        data, (analysis,) = run_analyses(
            table,
            Preparation.for_questions(given),
            [Options.of(given)],
            Resampling.of(given),
            None if on_a_terminal() else _Log(),
        )
    except ValueError as error:
        if PAIRWISE in str(error):
            error.add_note(f"To mend that, run:\n{command(a.words, {'incomplete': 'pairwise'})}")
        raise
    analysis = with_reading(analysis, table, reading)
    warn(analysis.warnings)

    from tailtree._workers import each
    from tailtree.analysis.report.design_tables import level_table
    from tailtree.analysis.report.page import (
        LazyTables,
        design_advice,
        page,
        page_figures,
        provisional_words,
        return_level_display,
    )
    from tailtree.plots.style import render

    figures = page_figures(analysis, LazyTables(data, analysis))
    order = sorted(figures, key=lambda name: (name not in _SLOWEST, name in _QUICKEST))
    work: list[Callable[[], Any]] = [partial(level_table, data, analysis, a.return_periods)]
    work += [partial(render, figures[name], ["png"], dpi=150) for name in order]
    levels, *drawn = each("drawing the report", work, slow=True)
    images = {name: png for name, (png,) in zip(order, drawn, strict=True)}
    files = {
        "edges.csv": csv_text(analysis.edges),
        "return_levels.csv": csv_text(levels),
        "fit.json": analysis.to_json(),
        "report.html": page(
            analysis,
            f"Joint extremes in {listing((Path(f).name for f in a.file), 3)}",
            images,
            levels,
        ),
    }
    if levels.empty and not (folder / "return_levels.csv").exists():  # never leave an old one
        del files["return_levels.csv"]
    write_atomically({folder / name: text for name, text in files.items()})
    print("\n".join(analysis.notes), end="\n\n")
    print(table_text(printed_edges(analysis)))
    if not levels.empty:
        caution = provisional_words(analysis)
        title = "PROVISIONAL return levels" if caution else "Return levels"
        print(f"\n{title}{setting_words(**levels.attrs)}, with 95% intervals:")
        print(table_text(return_level_display(levels, analysis.unit_of)))
        print(f"{caution} Run the command below." if caution else design_advice(analysis, levels))
    print(f"\nWrote {', '.join(list(files)[:-1])} and report.html in {folder}")
    for line in next_steps(a.words, analysis.checks.findings):
        print(line)


def inspect(arguments: Namespace) -> None:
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
        f"half: on its top tenth, and (top_) on its {top_count(data)} highest values.",
        "  pairs       mean error in the chance that one is extreme given another; 0 is best",
        "  all2, all3  chance that two or three are at once, model over counted; 1 is right",
        "  any         chance that any is extreme, model over counted; 1 is right\n",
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
        "then passed so often in the rest. A ratio of 1 is right, and above 1 is unsafe. The same",
        "storms count many times, so the ratio is uncertain by a third or more.\n",
        f"{table_text(counts.round(2))}\n",
        sep="\n",
    )
    return True


def score(arguments: Namespace) -> None:
    from tailtree._display import table_text
    from tailtree.analysis.assessment.scores import scores

    found, notes = scores(_read(arguments))
    print(*notes, sep="\n")
    for test, part in found.groupby("test", sort=False):
        wide = part.pivot(index="score", columns="model", values="value")
        wide = wide.loc[part["score"].unique(), part["model"].unique()].rename_axis(columns=None)
        print(f"\n{_TESTS[test]}\n{table_text(wide.round(3).reset_index())}")
    print("\npairs is an error, so 0 is best. The others are model over counted, so 1 is right.")
    if arguments.out:
        write_table(found, arguments.out)


def prob(arguments: Namespace) -> None:
    from tailtree.cli import asking

    asking.prob(arguments)


def simulate(arguments: Namespace) -> None:
    from tailtree.cli import asking

    asking.simulate(arguments)


def decluster(arguments: Namespace) -> None:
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
    from tailtree.study.cases.synthetic import example_river, example_wind

    write_table(
        (example_wind if arguments.wind else example_river)(seed=arguments.seed), arguments.out
    )
    print(f"These {'gusts' if arguments.wind else 'flows'} are synthetic.", file=sys.stderr)


def init(arguments: Namespace) -> None:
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
    print(f"Edit config/config.yaml in {arguments.folder}, then run there: snakemake --cores 2")


def _read(arguments: Namespace) -> "pd.DataFrame":
    from tailtree.io.table import read_checked

    table, checks = read_checked(arguments.file, vars(arguments))
    warn(checks.findings)
    return table


def _options(arguments: Namespace, table: "pd.DataFrame") -> dict[str, Any]:
    from tailtree.io.reading.names import with_names
    from tailtree.io.table import read_checked

    options, trend = with_names(vars(arguments), table.columns), vars(arguments).get("trend")
    if trend and trend not in ("time", *table.columns) and Path(trend).is_file():
        covariate, checks = read_checked(trend, {})
        warn(checks.findings)
        if covariate.shape[1] > 1:
            raise ValueError(f"{trend} has {covariate.shape[1]} series, and a trend follows one")
        options["trend"] = covariate.iloc[:, 0]
    return options


class _Log:
    """The bootstrap's progress as lines, where standard error is a file and no terminal."""

    def __init__(self) -> None:
        self.last = time.monotonic()

    def __call__(self, done: int, total: int) -> None:
        if done in (1, total) or time.monotonic() - self.last > 2:
            self.last = time.monotonic()
            print(f"bootstrap {done}/{total}", file=sys.stderr)
