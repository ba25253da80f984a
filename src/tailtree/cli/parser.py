"""The commands and their options."""

import argparse
import csv
import re
from typing import Any, NoReturn, get_args

from tailtree import __version__
from tailtree._choices import LIMIT, PERIOD, Method
from tailtree._options import OPTIONS, Choice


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


def _span(text: str) -> tuple[int, int]:
    if not (found := re.fullmatch(r"(\d+)[-–,:](\d+)", text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not like 1985-2020")
    return int(found[1]), int(found[2])


def _level(text: str) -> tuple[str | None, float | str]:
    name, mark, value = text.rpartition("=")
    try:
        return name if mark else None, value if re.fullmatch(PERIOD, value) else float(value)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like NAME=1200.5 or NAME=100y") from None


def _weights(text: str) -> list[tuple[str, float]]:
    parts = [item.rpartition("=") for item in _names(text)]
    try:
        return [(name, float(value)) if mark else (value, 1.0) for name, mark, value in parts]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like A,B or A=1,B=2.5") from None


def _lags(text: str) -> str | dict[str, float]:
    if text != "auto" and not all("=" in item for item in _names(text)):
        raise argparse.ArgumentTypeError(f"{text!r} is neither auto nor like Mouth=5,Bridge=2")
    return text if text == "auto" else dict(_weights(text))


class _ByVariable(argparse.Action):
    """One word for all variables, or NAME=WORD for some; those of several uses are gathered."""

    def __init__(self, *names: Any, words: tuple[str, ...], **about: Any) -> None:
        super().__init__(*names, **about)
        self.words, self.metavar = words, f"[NAME=]{{{','.join(words)}}}"

    def __call__(self, parser: Any, namespace: Any, text: Any, option: Any = None) -> None:
        parts = [item.rpartition("=") for item in _names(text)]
        so_far = getattr(namespace, self.dest)
        named = {name: word for name, mark, word in parts if mark}
        if text in self.words and not isinstance(so_far, dict):
            setattr(namespace, self.dest, text)
        elif (
            len(named) == len(parts) > 0
            and set(named.values()) <= set(self.words)
            and (isinstance(so_far, dict) or so_far == self.default)
        ):
            setattr(namespace, self.dest, (so_far if isinstance(so_far, dict) else {}) | named)
        else:
            raise argparse.ArgumentError(
                self,
                f"invalid choice: {text!r}; give {' or '.join(self.words)} for all variables, "
                f"or else NAME={self.words[-1]} for some",
            )


class _Limits(argparse.Action):
    """Gathers NAME=LIMIT into a mapping."""

    def __call__(self, parser: Any, namespace: Any, text: Any, option: Any = None) -> None:
        name, mark, limit = text.rpartition("=")
        if not (mark and re.fullmatch(LIMIT, limit)):
            raise argparse.ArgumentError(self, f"{text!r} is not like NAME=240")
        found = getattr(namespace, self.dest) or {}
        setattr(namespace, self.dest, found | {name: [*found.get(name, []), limit]})


def _periods(text: str) -> list[float]:
    try:
        return [float(item.strip().removesuffix("y")) for item in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not like 10,100") from None


def _whole(text: str) -> int:
    if not text.isdecimal():
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of 0 or more")
    return int(text)


# How the text of an option becomes its value, where that is no choice of words.
_TEXTS: dict[str, dict[str, Any]] = {
    "months": {"type": _months, "metavar": "M,M,..."},
    "decluster": {"type": _whole, "metavar": "DAYS"},
    "step": {},
    "censored": {"action": _Limits, "metavar": "NAME=LIMIT"},
    "years": {"type": _span, "metavar": "FIRST-LAST"},
    "year_start": {"type": _whole, "metavar": "MONTH"},
    "per_year": {"type": float, "metavar": "N"},
    "trend": {"metavar": "time|COLUMN|FILE"},
    "at": {"type": float, "metavar": "VALUE"},
    "lags": {"type": _lags, "metavar": "auto|NAME=DAYS,..."},
    "threshold": {"type": float, "metavar": "P"},
    "k": {"type": _whole},
    "k_lambda": {"type": _whole, "metavar": "K"},
    "family": {"metavar": "NAME"},
    "estimator": {"choices": get_args(Method)},
    "tree": {"metavar": "EDGES"},
    "latent": {"type": _names, "action": "extend", "default": [], "metavar": "J1,J2,..."},
    "bootstrap": {"type": _whole, "nargs": "?", "const": 200, "metavar": "N"},
    "seed": {"type": _whole},
}


def _of_stages(*stages: str) -> list[str]:
    return [name for name, o in OPTIONS.items() if o.stage in stages and not o.config_only]


def _options(parser: argparse.ArgumentParser, *names: str) -> None:
    for name in names:
        option = OPTIONS[name]
        shown = "" if option.default in (None, ()) else f" (default: {option.default})"
        about: dict[str, Any] = {"default": option.default, "help": option.help + shown}
        if isinstance(option.values, Choice) and option.values.by_variable:
            about |= {"action": _ByVariable, "words": option.values.choices}
        elif isinstance(option.values, Choice):
            about["choices"] = option.values.choices
        else:
            about |= _TEXTS[name]
        parser.add_argument(f"--{name.replace('_', '-')}", **about)


def _reading(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        nargs="+",
        metavar="FILE",
        help="a table, or a file for each station; folders and patterns work too",
    )
    parser.add_argument(
        "--columns", type=_names, metavar="A,B,...", help="use only these variables"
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
        metavar="[NAME=]CODE",
        help="a code for no value, such as -999, in every column or in one; repeatable",
    )
    add("--encoding", metavar="NAME", help="such as cp1250")
    add("--delimiter", metavar="CHAR", help="one character, or tab or space")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    add("--header", type=_whole, metavar="LINE", help="the line with the column names; 0 for none")
    add("--lines", type=_span, metavar="FIRST-LAST", help="read only these lines, with the header")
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
        type=_names,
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

    def output(sub: argparse.ArgumentParser) -> None:
        sub.add_argument(
            "--out", metavar="FILE", help="the CSV file to write (default: standard output)"
        )

    def level(group: Any, option: str, text: str) -> None:
        group.add_argument(
            option, type=_level, action="append", default=[], metavar="NAME=LEVEL", help=text
        )

    sub = command(
        "fit",
        "fit a tree model, and write its tables, fit.json and report.html",
        "river.csv --out fit --decluster 9 --months 6-8",
    )
    _reading(sub)
    _options(sub, *_of_stages("record", "margins", "dependence", "bootstrap"))
    add = sub.add_argument
    add("--out", metavar="DIR", help="the folder to write (default: the file's name with -fit)")
    add(
        "--return-periods",
        type=_periods,
        metavar="T,T,...",
        help="the years of the return levels (default: 2,10,50,100)",
    )

    sub = command("inspect", "show what is read from files", "gauges/*.csv")
    _reading(sub)
    _options(sub, "months")

    sub = command(
        "compare",
        "score the models on held-out data, and say which to use",
        "river.csv --decluster 9 --months 6-8",
    )
    _reading(sub)
    _options(sub, *_of_stages("record"), "k", "seed")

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
    how("--at-least", type=_whole, metavar="M", help="at least this many of them")
    add(
        "--total",
        type=_weights,
        action="extend",
        metavar="A=1,B=2",
        help="of this weighted sum: its return levels, or with --above 500 its chance",
    )
    add(
        "--confidence",
        type=float,
        default=0.95,
        metavar="P",
        help="of the interval (default: 0.95)",
    )
    _options(sub, "at")
    add(
        "--during",
        type=_span,
        metavar="FIRST-LAST",
        help="also the chance of at least once in these years",
    )
    add("--json", action="store_true", help="print JSON")

    sub = command(
        "simulate", "draw rows, days or events from a fit", "fit/fit.json -n 1000 --out draws.csv"
    )
    sub.add_argument("fit", metavar="FIT", help="a fit.json")
    sub.add_argument("-n", type=_whole, required=True, help="how many to draw")
    scale = sub.add_mutually_exclusive_group()
    level(scale, "--given", "draws in which this variable passes this level, and a table of them")
    scale.add_argument(
        "--frechet", action="store_true", help="with unit Fréchet margins, not in the data's units"
    )
    _options(sub, "at", "seed")
    output(sub)

    sub = command(
        "decluster", "turn daily series into events", "river.csv --months 6-8 --out events.csv"
    )
    _reading(sub)
    _options(sub, "months", "tail")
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
    _options(sub, "seed")
    output(sub)

    sub = command("init", "lay out the Snakemake workflow and its config in a folder", "study")
    sub.add_argument("folder", metavar="DIR")
    return parser
