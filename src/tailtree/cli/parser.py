"""The commands and their options."""

import argparse
from typing import Any, NoReturn

from tailtree import __version__
from tailtree._options import OPTIONS, Choice
from tailtree.cli import values


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


# The options of an analysis, by the user's question. Most people need only the first group.
_FIRST = ("months", "decluster", "incomplete", "dependence")
_GROUPS = {
    "the record": ("years", "year_start", "per_year", "absent", "censored"),
    "events": ("step", "lags"),
    "margins": ("tail", "threshold", "shape", "trend", "at", "margins"),
    "dependence": (
        *("structure", "tree", "latent", "weights"),
        *("family", "estimator", "k", "k_lambda", "ties"),
    ),
}
_NOT_OFFERED = {("margins", "paper")}  # for a case study alone, as the error of a command says
_ON_THE_COMMAND_LINE = {"censored": "; repeatable", "bootstrap": "; 200 if N is left out"}


def _options(parser: Any, *names: str) -> None:
    for name in names:
        option = OPTIONS[name]
        text = option.help + _ON_THE_COMMAND_LINE.get(name, "")
        shown = "" if option.default in (None, ()) else f" (default: {option.default})"
        about: dict[str, Any] = {"default": option.default, "help": text + shown}
        if isinstance(option.values, Choice) and option.values.by_variable:
            about |= {"action": values.ByVariable, "words": option.values.choices}
        elif isinstance(option.values, Choice):
            about["choices"] = option.values.choices
            offered = [word for word in option.values.choices if (name, word) not in _NOT_OFFERED]
            about["metavar"] = f"{{{','.join(offered)}}}"
        else:
            about |= values.TEXTS[name]
        parser.add_argument(f"--{name.replace('_', '-')}", **about)


def _files(parser: argparse.ArgumentParser) -> Any:
    """Add the input files, and return the group for the options that most people need."""
    parser.usage = "%(prog)s FILE [FILE ...] [options]"
    parser.add_argument(
        "file",
        nargs="+",
        metavar="FILE",
        help="a table, or a file for each station; folders and patterns work too",
    )
    first = parser.add_argument_group("start here")
    first.add_argument(
        "--columns", type=values.name_list, metavar="A,B,...", help="use only these variables"
    )
    return first


def _reading(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group(
        "reading the files", "These are needed only where a file leaves a doubt."
    ).add_argument
    add("--value", metavar="NAME", help="the column to take from each file, or from a long table")
    add(
        "--missing",
        action="append",
        default=[],
        metavar="[NAME=]CODE",
        help="a code for no value, such as -999, in every column or in one; repeatable",
    )
    add("--encoding", metavar="NAME", help="the encoding of a text file, such as cp1250")
    add("--delimiter", metavar="CHAR", help="one character, or tab or space")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    add(
        "--header",
        type=values.whole,
        metavar="LINE",
        help="the line with the column names; 0 for none",
    )
    add(
        "--lines",
        type=values.span,
        metavar="FIRST-LAST",
        help="read only these lines, with the header",
    )
    add(
        "--ignore",
        action="append",
        default=[],
        metavar="TEXT",
        help="a mark or unit beside numbers, such as E or mm; repeatable",
    )
    add(
        "--pool",
        metavar="NAME",
        help="put ensemble members end to end: their column or dimension, or repeats",
    )
    add("--sheet", metavar="NAME", help="the sheet of a workbook, or the object of an R file")
    add("--date-column", metavar="NAME", help="the column with the dates")
    add(
        "--date-format",
        metavar="FORMAT",
        help="dmy, mdy, excel, unix, or a pattern such as %%d.%%m.%%y",
    )
    add(
        "--long",
        type=values.name_list,
        metavar="STATION,VALUE",
        help="the two columns of a table in long form",
    )


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="tailtree",
        description="Joint extremes of many variables, modelled on a tree.",
        epilog="Try: tailtree example --out river.csv && tailtree fit river.csv --decluster 9",
    )
    parser.add_argument("--version", action="version", version=f"tailtree {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, example: str) -> Any:
        sentence = f"{summary[0].upper()}{summary[1:]}."
        return commands.add_parser(
            name, help=summary, description=sentence, epilog=f"Example: tailtree {name} {example}"
        )

    def output(sub: Any) -> None:
        sub.add_argument(
            "--out", metavar="FILE", help="the CSV file to write (default: standard output)"
        )

    def level(group: Any, option: str, text: str) -> None:
        group.add_argument(
            option, type=values.level, action="append", default=[], metavar="NAME=LEVEL", help=text
        )

    def workers(group: Any) -> None:
        text = "how many processes share the work (default: one for each core that may be used)"
        group.add_argument("--workers", type=int, default=-1, metavar="N", help=text)

    def predictive(sub: Any) -> None:
        text = "use margins that are averaged over their parameters' errors, as for design"
        sub.add_argument("--predictive", action="store_true", help=text)

    sub = command(
        "fit",
        "fit a tree model, and write its tables, fit.json and report.html",
        "river.csv --out fit --decluster 9 --months 6-8",
    )
    first = _files(sub)
    _options(first, *_FIRST)
    first.add_argument(
        "--out", metavar="DIR", help="the folder to write (default: the file's name with -fit)"
    )
    for title, names in _GROUPS.items():
        _options(sub.add_argument_group(title), *names)
    group = sub.add_argument_group("output")
    group.add_argument(
        "--return-periods",
        type=values.periods,
        metavar="T,T,...",
        help="the years of the return levels (default: 2,10,50,100)",
    )
    _options(group, "bootstrap", "seed")
    workers(group)
    _reading(sub)

    sub = command("inspect", "show what is read from files", "gauges/*.csv")
    _options(_files(sub), "months")
    _reading(sub)

    sub = command(
        "compare",
        "cross-validate the return levels and the models, and say which model to use",
        "river.csv --decluster 9 --months 6-8",
    )
    _options(_files(sub), "months", "decluster", "incomplete")
    for title in ("the record", "events"):
        _options(sub.add_argument_group(title), *_GROUPS[title])
    group = sub.add_argument_group("the fits")
    _options(group, "tail", "trend", "k", "seed")
    workers(group)
    _reading(sub)

    sub = command(
        "score",
        "score the models on your data, by the fixed tests of the manual's validation",
        "river.csv --out scores.csv",
    )
    first = _files(sub)
    first.add_argument("--out", metavar="FILE", help="also write the scores as CSV")
    workers(first)
    _reading(sub)

    sub = command(
        "prob",
        "give the probability that levels are exceeded, with an interval",
        "fit/fit.json --above Mouth=1500 --above Bridge=800",
    )
    add = sub.add_argument
    add("fit", metavar="FIT", help="a fit.json")
    level(sub, "--above", "a level in the data's units, or a period such as 100y; repeatable")
    level(sub, "--below", "the same, for a variable to lie below")
    level(sub, "--given", "given that this level is passed; alone, the others' mean and quantiles")
    how = sub.add_mutually_exclusive_group().add_argument
    how("--all", action="store_true", help="all levels at once, instead of at least one")
    how("--at-least", type=values.whole, metavar="M", help="at least this many of them")
    add(
        "--total",
        type=values.weights,
        action="extend",
        metavar="A=1,B=2",
        help="give this weighted sum's return levels, or with --above 500 its probability",
    )
    add(
        "--confidence",
        type=float,
        default=0.95,
        metavar="P",
        help="the level of the confidence interval (default: 0.95)",
    )
    _options(sub, "at")
    predictive(sub)
    add(
        "--during",
        type=values.span,
        metavar="FIRST-LAST",
        help="also give the probability of at least once in this design life",
    )
    add("--json", action="store_true", help="print JSON")

    sub = command(
        "simulate", "draw rows, days or events from a fit", "fit/fit.json -n 1000 --out draws.csv"
    )
    sub.add_argument("fit", metavar="FIT", help="a fit.json")
    sub.add_argument("-n", type=values.whole, required=True, help="how many to draw")
    scale = sub.add_mutually_exclusive_group()
    level(scale, "--given", "draws in which this variable passes this level, and a table of them")
    scale.add_argument(
        "--frechet", action="store_true", help="with unit Fréchet margins, not in the data's units"
    )
    _options(sub, "at", "seed")
    predictive(sub)
    output(sub)

    sub = command(
        "decluster", "turn daily series into events", "river.csv --months 6-8 --out events.csv"
    )
    first = _files(sub)
    _options(first, "months", "tail")
    first.add_argument(
        "--window",
        "--decluster",
        type=values.whole,
        default=9,
        metavar="DAYS",
        help="the length of an event (default: 9)",
    )
    output(first)
    _reading(sub)

    sub = command("example", "write synthetic daily data", "--out river.csv")
    sub.add_argument(
        "--wind", action="store_true", help="gusts from shared storms, instead of a river's flows"
    )
    _options(sub, "seed")
    output(sub)

    sub = command("init", "lay out the Snakemake workflow and its config in a folder", "study")
    sub.add_argument(
        "folder", metavar="DIR", help="the folder; a file that differs is never overwritten"
    )
    return parser
