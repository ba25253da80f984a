"""The commands and their options."""

import argparse
import csv
import re
from typing import Any, NoReturn, get_args

from tailtree import __version__
from tailtree._choices import PERIOD, Absent, Incomplete, Method, Side, Structure, Weights

_FAMILIES = (
    "husler-reiss, logistic, negative-logistic, asymmetric-logistic, extremal-t, max-linear, "
    "or auto to choose by edge"
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


def _names(text: str) -> list[str]:
    return [name.strip() for name in next(csv.reader([text], skipinitialspace=True), [])]


def _months(text: str) -> list[int]:
    months: list[int] = []
    for item in text.split(","):
        found = re.fullmatch(r"(1[0-2]|0?[1-9])(?:-(1[0-2]|0?[1-9]))?", item.strip())
        if not found:
            raise argparse.ArgumentTypeError(f"{text!r} is not like 6,7,8 or 12-2")
        first, last = int(found[1]), int(found[2] or found[1])
        months += [(first - 1 + i) % 12 + 1 for i in range((last - first) % 12 + 1)]
    return months


def _level(text: str) -> tuple[str, float | str]:
    name, mark, value = text.rpartition("=")
    try:
        if mark:
            return name, value if re.fullmatch(PERIOD, value) else float(value)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not like NAME=1200.5 or NAME=100y")


def _periods(text: str) -> list[float]:
    try:
        return [float(item.strip().removesuffix("y")) for item in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like 10,100") from None


def _whole(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 0 or more")
    return int(text)


def _reading(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="+",
        metavar="FILE",
        help="a table, or a file for each station; patterns work too",
    )
    parser.add_argument(
        "--columns", type=_names, metavar="A,B,...", help="use only these variables"
    )
    parser.add_argument(
        "--months", type=_months, metavar="M,M,...", help="the season, such as 6,7,8 or 12-2"
    )
    parser.add_argument(
        "--value", metavar="NAME", help="the column to take from each file, or from a long table"
    )
    add = parser.add_argument_group(
        "reading the file", "Needed only where the file leaves a doubt."
    ).add_argument
    add(
        "--missing",
        action="append",
        default=[],
        metavar="CODE",
        help="a code for no value, such as -999; repeatable",
    )
    add("--encoding", metavar="NAME", help="such as cp1250")
    add("--delimiter", metavar="CHAR", help="one character, or tab or space")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    add("--header", type=_whole, metavar="LINE", help="the line with the column names; 0 for none")
    add("--sheet", metavar="NAME", help="the sheet of a workbook")
    add("--date-column", metavar="NAME", help="the column with the dates")
    add(
        "--date-format",
        metavar="FORMAT",
        help="dmy, mdy, excel, unix, or a pattern such as %%d.%%m.%%y",
    )
    add(
        "--long",
        type=_names,
        metavar="STATION,VALUE",
        help="the two columns of a table in long form",
    )


def _tail(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--tail",
        choices=get_args(Side),
        default="upper",
        help="lower takes small values as the extreme ones (default: upper)",
    )


def _sampling(parser: argparse.ArgumentParser) -> None:
    _tail(parser)
    add = parser.add_argument
    add(
        "--k",
        type=_whole,
        help="how many top values of each variable count as extreme (default: n^(2/3))",
    )
    add(
        "--decluster",
        type=_whole,
        metavar="DAYS",
        help="fit to events: the maxima over windows of this length",
    )
    add(
        "--absent",
        choices=get_args(Absent),
        default="auto",
        help="whether an absent row was unmeasured, or quiet: nothing happened (default: auto)",
    )
    add(
        "--step",
        metavar="STEP",
        help="reduce all series to maxima over this: hour, day, week, month, 6h",
    )
    add(
        "--incomplete",
        choices=get_args(Incomplete),
        default="drop",
        help="drop rows with a gap, or fit each pair to its own overlap (default: drop)",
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

    def output(sub: argparse.ArgumentParser) -> None:
        sub.add_argument(
            "--out", metavar="FILE", help="the CSV file to write (default: standard output)"
        )

    def seed(sub: argparse.ArgumentParser) -> None:
        sub.add_argument(
            "--seed", type=_whole, default=0, help="of the random numbers (default: 0)"
        )

    sub = command(
        "fit",
        "fit a tree model, and write its tables, fit.json and report.html",
        "river.csv --out fit --decluster 9 --months 6-8",
    )
    _reading(sub)
    _sampling(sub)
    add = sub.add_argument
    add("--out", metavar="DIR", help="the folder to write (default: the file's name with -fit)")
    add(
        "--weights",
        choices=get_args(Weights),
        default="lambda",
        help="what the tree maximises (default: lambda)",
    )
    add(
        "--family",
        default="husler-reiss",
        metavar="NAME",
        help=f"{_FAMILIES} (default: husler-reiss)",
    )
    add(
        "--estimator",
        choices=get_args(Method),
        default="moments",
        help="of the edges (default: moments)",
    )
    add("--tree", metavar="EDGES", help="use this tree: A:B,B:C, or a CSV file such as edges.csv")
    add(
        "--structure",
        choices=get_args(Structure),
        default="observed",
        help="latent also learns hidden nodes, such as a common cause (default: observed)",
    )
    add(
        "--latent",
        type=_names,
        action="extend",
        default=[],
        metavar="J1,J2,...",
        help="the nodes of --tree that have no data",
    )
    add(
        "--threshold",
        type=float,
        metavar="P",
        help="the quantile level where the GPD tails start (default: chosen from the data)",
    )
    add(
        "--return-periods",
        type=_periods,
        metavar="T,T,...",
        help="the years of the return levels (default: 2,10,50,100)",
    )
    add(
        "--bootstrap",
        type=_whole,
        default=0,
        nargs="?",
        const=200,
        metavar="N",
        help="resample whole seasons N times for the intervals (200 if N is left out)",
    )
    seed(sub)

    _reading(command("inspect", "show what is read from files", "gauges/*.csv"))

    sub = command(
        "compare",
        "score structures and weights on held-out data, and say which to use",
        "river.csv --decluster 9 --months 6-8",
    )
    _reading(sub)
    _sampling(sub)
    seed(sub)

    sub = command(
        "prob",
        "give the probability that levels are exceeded, with an interval",
        "fit/fit.json --above Mouth=1500 --above Bridge=800",
    )
    add = sub.add_argument
    add("fit", metavar="FIT", help="a fit.json")
    side = sub.add_mutually_exclusive_group(required=True)
    for option, text in (
        ("--above", "a level in the data's own units, or a return period such as 100y; repeatable"),
        ("--below", "the same, for a fit with --tail lower"),
    ):
        side.add_argument(option, type=_level, action="append", metavar="NAME=LEVEL", help=text)
    add(
        "--given",
        type=_level,
        action="append",
        metavar="NAME=LEVEL",
        help="the chance given that this variable passes this level",
    )
    add("--all", action="store_true", help="all levels at once, instead of at least one")
    add(
        "--confidence",
        type=float,
        default=0.95,
        metavar="P",
        help="of the interval (default: 0.95)",
    )
    add("--json", action="store_true", help="print JSON")

    sub = command(
        "simulate", "draw rows, days or events from a fit", "fit/fit.json -n 1000 --out draws.csv"
    )
    sub.add_argument("fit", metavar="FIT", help="a fit.json")
    sub.add_argument("-n", type=_whole, required=True, help="how many to draw")
    sub.add_argument(
        "--frechet", action="store_true", help="with unit Fréchet margins, not in the data's units"
    )
    seed(sub)
    output(sub)

    sub = command(
        "decluster", "turn daily series into events", "river.csv --months 6-8 --out events.csv"
    )
    _reading(sub)
    _tail(sub)
    sub.add_argument(
        "--window",
        "--decluster",
        type=_whole,
        default=9,
        metavar="DAYS",
        help="the length of an event (default: 9)",
    )
    output(sub)

    sub = command("example", "write synthetic daily data", "--out river.csv")
    sub.add_argument(
        "--wind", action="store_true", help="gusts from shared storms, instead of a river's flows"
    )
    seed(sub)
    output(sub)

    sub = command("init", "lay out the Snakemake workflow and its config in a folder", "study")
    sub.add_argument("folder", metavar="DIR")
    return parser
