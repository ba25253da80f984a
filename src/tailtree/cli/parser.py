"""The commands and their options."""

import argparse
from typing import Any, NoReturn

from tailtree import __version__
from tailtree._options import OPTIONS, Choice
from tailtree.cli import values


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """Exit with status 2 and a one-line message, without argparse's long usage text."""
        self.exit(2, f"{self.prog}: error: {message} (see --help)\n")


# The help shows the options of an analysis in these groups. Most people need only the first.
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
_GROUP_DESCRIPTIONS = {
    "margins": "A margin is the distribution of a single variable. It gives the return levels.",
    "dependence": "The dependence says how the variables' extremes occur together. It is modelled "
    "by a tree: a network without loops, whose edges link pairs of variables (its nodes).",
}
# The help omits these choices. Only a case study accepts them, as a command's error explains.
_NOT_OFFERED = {("margins", "paper")}
_SAVED_FIT = "the file fit.json that tailtree fit wrote"
_ON_THE_COMMAND_LINE = {"censored": "; repeatable", "bootstrap": "; the option alone means 200"}


def _options(parser: Any, *names: str) -> None:
    """Add the named analysis options to a parser or group, with their defaults and help texts."""
    for name in names:
        option = OPTIONS[name]
        text = option.help + _ON_THE_COMMAND_LINE.get(name, "")
        shown = "" if option.default in (None, ()) else f" (default: {option.default})"
        settings: dict[str, Any] = {"default": option.default, "help": text + shown}
        if isinstance(option.values, Choice) and option.values.by_variable:
            settings |= {"action": values.ByVariable, "words": option.values.choices}
        elif isinstance(option.values, Choice):
            settings["choices"] = option.values.choices
            offered = [word for word in option.values.choices if (name, word) not in _NOT_OFFERED]
            settings["metavar"] = f"{{{','.join(offered)}}}"
        else:
            settings |= values.TEXTS[name]
        parser.add_argument(f"--{name.replace('_', '-')}", **settings)


def _files(parser: argparse.ArgumentParser) -> Any:
    """Add the input files and --columns to a command; return its option group "start here"."""
    parser.usage = "%(prog)s FILE [FILE ...] [options]"
    parser.add_argument(
        "file",
        nargs="+",
        metavar="FILE",
        help="the data, such as a CSV file with dates and a column for each station or variable, "
        "or one file for each station; folders and wildcards work too",
    )
    first = parser.add_argument_group("start here")
    first.add_argument(
        "--columns",
        type=values.name_list,
        metavar="A,B,...",
        help="use only these stations or variables",
    )
    return first


def _reading(parser: argparse.ArgumentParser) -> None:
    """Add the options that say how to read the input files."""
    add = parser.add_argument_group(
        "reading the files",
        "The format is detected. Use these if a file is misread or a message asks.",
    ).add_argument
    add(
        "--value",
        metavar="NAME",
        help="the column of measurements, if there is a file for each station or a row for each "
        "date and station",
    )
    add(
        "--missing",
        action="append",
        default=[],
        metavar="[NAME=]CODE",
        help="a code that marks a missing value, such as -999, in all columns or in the named one; "
        "repeatable",
    )
    add("--encoding", metavar="NAME", help="the encoding of a text file, such as cp1250")
    add(
        "--delimiter",
        metavar="CHAR",
        help="what separates the columns: one character, or the word tab or space",
    )
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    add(
        "--header",
        type=values.whole,
        metavar="LINE",
        help="the number of the line with the column names, or 0 if there is none",
    )
    add(
        "--lines",
        type=values.span,
        metavar="FIRST-LAST",
        help="read only these lines of the file, which must include any header",
    )
    add(
        "--ignore",
        action="append",
        default=[],
        metavar="TEXT",
        help="a flag or unit to strip from numbers, such as the E in 12.5E, or mm; repeatable",
    )
    add(
        "--pool",
        metavar="NAME",
        help="join the members of a model ensemble into one long record; give the column or "
        "dimension that numbers them, or the word repeats if each repeat of a date belongs to the "
        "next member",
    )
    add("--sheet", metavar="NAME", help="the sheet of a workbook, or the object of an R file")
    add("--date-column", metavar="NAME", help="the column with the dates")
    add(
        "--date-format",
        metavar="FORMAT",
        help="how dates are written: dmy (day first), mdy (month first), excel (day numbers), unix "
        "(seconds since 1970), or a pattern such as %%d.%%m.%%y",
    )
    add(
        "--long",
        type=values.name_list,
        metavar="STATION,VALUE",
        help="the columns with the station and the measurement, in a table that has a row for each "
        "date and station",
    )


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of the `tailtree` command, with all its subcommands and help texts."""
    parser = _Parser(
        prog="tailtree",
        description="Estimate how often extremes, such as floods, occur at several stations at "
        "once. The model links the stations or variables in a tree, a network without loops.",
        epilog="Try: tailtree example --out river.csv && tailtree fit river.csv --decluster 9",
    )
    parser.add_argument("--version", action="version", version=f"tailtree {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, example: str) -> Any:
        """Add a subcommand with a summary and example arguments for its help; return its parser."""
        sentence = f"{summary[0].upper()}{summary[1:]}."
        return commands.add_parser(
            name, help=summary, description=sentence, epilog=f"Example: tailtree {name} {example}"
        )

    def output(sub: Any) -> None:
        """Add the option --out, for a CSV file, to a subcommand."""
        sub.add_argument(
            "--out", metavar="FILE", help="the CSV file to write (default: standard output)"
        )

    def level(group: Any, option: str, text: str) -> None:
        """Add a repeatable option that takes NAME=LEVEL, with `text` as its help."""
        group.add_argument(
            option, type=values.level, action="append", default=[], metavar="NAME=LEVEL", help=text
        )

    def workers(group: Any) -> None:
        """Add the option --workers, whose default of −1 means one process for each core."""
        text = "how many processes share the work (default: one for each core that may be used)"
        group.add_argument("--workers", type=int, default=-1, metavar="N", help=text)

    def predictive(sub: Any) -> None:
        """Add the switch --predictive to a subcommand."""
        text = (
            "allow for the uncertainty of each variable's fitted distribution, by averaging over "
            "its parameters; use this for design"
        )
        sub.add_argument("--predictive", action="store_true", help=text)

    sub = command(
        "fit",
        "fit a model to your data, and write return levels, fit.json and report.html",
        "river.csv --out fit --decluster 9 --months 6-8",
    )
    first = _files(sub)
    _options(first, *_FIRST)
    first.add_argument(
        "--out", metavar="DIR", help="the folder to write (default: the file's name with -fit)"
    )
    for title, names in _GROUPS.items():
        _options(sub.add_argument_group(title, _GROUP_DESCRIPTIONS.get(title)), *names)
    group = sub.add_argument_group("output")
    group.add_argument(
        "--return-periods",
        type=values.periods,
        metavar="T,T,...",
        help="the return periods, in years, for which to give levels (default: 2,10,50,100)",
    )
    _options(group, "bootstrap", "seed")
    workers(group)
    _reading(sub)

    sub = command(
        "inspect", "show how your files are read, with a summary of each variable", "gauges/*.csv"
    )
    _options(_files(sub), "months")
    _reading(sub)

    sub = command(
        "compare",
        "test the return levels and the models on data left out of the fit, and recommend a model",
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
        "score the models on your data, by the same fixed tests as in the manual's validation",
        "river.csv --out scores.csv",
    )
    first = _files(sub)
    first.add_argument("--out", metavar="FILE", help="also write the scores as CSV")
    workers(first)
    _reading(sub)

    sub = command(
        "prob",
        "use a fit to give the probability that levels are exceeded, with a confidence interval",
        "fit/fit.json --above Mouth=1500 --above Bridge=800",
    )
    add = sub.add_argument
    add("fit", metavar="FIT", help=_SAVED_FIT)
    level(
        sub,
        "--above",
        "a level for this variable to exceed: a number in the data's units, or a return period "
        "such as 100y for the 100-year level; repeatable",
    )
    level(
        sub,
        "--below",
        "a level for this variable to stay below, written as for --above; repeatable",
    )
    level(
        sub,
        "--given",
        "make the probability conditional on this variable passing this level; without --above or "
        "--below, give the mean and quantiles of the other variables in that case",
    )
    how = sub.add_mutually_exclusive_group().add_argument
    how(
        "--all",
        action="store_true",
        help="ask that all the levels are passed at once (default: at least one of them)",
    )
    how(
        "--at-least",
        type=values.whole,
        metavar="M",
        help="ask that at least M of the levels are passed at once",
    )
    add(
        "--total",
        type=values.weights,
        action="extend",
        metavar="A=1,B=2",
        help="give the return levels of a weighted sum of variables, here A + 2 B; with "
        "--above 500, give the probability that the sum exceeds 500",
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
        help="also give the probability that this happens at least once in these years, such as a "
        "design life of 2030-2080",
    )
    add("--json", action="store_true", help="print the answer as JSON")

    sub = command(
        "simulate",
        "draw random days, events or years from a fit",
        "fit/fit.json -n 1000 --out draws.csv",
    )
    sub.add_argument("fit", metavar="FIT", help=_SAVED_FIT)
    sub.add_argument("-n", type=values.whole, required=True, help="the number of rows to draw")
    scale = sub.add_mutually_exclusive_group()
    level(
        scale,
        "--given",
        "draw only cases in which this variable passes this level (a number, or a return period "
        "such as 100y), and print a summary of the other variables",
    )
    scale.add_argument(
        "--frechet",
        action="store_true",
        help="put every variable on the unit Fréchet scale, where P(X ≤ x) = exp(-1/x), instead of "
        "the data's units",
    )
    _options(sub, "at", "seed")
    predictive(sub)
    output(sub)

    sub = command(
        "decluster",
        "reduce daily series to one row of maxima for each flood or storm",
        "river.csv --months 6-8 --out events.csv",
    )
    first = _files(sub)
    _options(first, "months", "tail")
    first.add_argument(
        "--window",
        "--decluster",
        type=values.whole,
        default=9,
        metavar="DAYS",
        help="the length of an event, over which each variable's maximum is taken (default: 9)",
    )
    output(first)
    _reading(sub)

    sub = command(
        "example",
        "write synthetic daily river flows, to try the other commands on",
        "--out river.csv",
    )
    sub.add_argument(
        "--wind", action="store_true", help="write wind gusts from shared storms instead"
    )
    _options(sub, "seed")
    output(sub)

    sub = command(
        "init",
        "set up a folder with the Snakemake workflow, to rerun the paper's study or your own",
        "study",
    )
    sub.add_argument(
        "folder", metavar="DIR", help="the folder to set up; existing files are never overwritten"
    )
    return parser
