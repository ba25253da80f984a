"""Every option of an analysis: its default, what it accepts, and its help.

Python, the command line and a case study's config all take these, and a test holds them together.
Light enough for the command line's start.
"""

import math
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal, get_args

from tailtree import _choices as words

STEPS = ("hour", "day", "week", "month", "year")
STEP_LENGTH = r"([1-9]\d*) ?(s|min|h|d)"


@dataclass(frozen=True)
class Values:
    """What an option accepts: a test, and the same in words."""

    accept: Callable[[Any], bool]
    words: str


@dataclass(frozen=True)
class Choice:
    choices: tuple[str, ...]
    noun: str  # as in "unknown edge weight"
    by_variable: bool = False  # whether a mapping may give each variable its own


@dataclass(frozen=True, kw_only=True)
class Option:
    stage: Literal["record", "margins", "dependence", "bootstrap"]
    values: Values | Choice
    help: str
    default: Any = None
    config_only: bool = False  # it serves the paper's case study


def _is_whole(value: Any, least: int = 0) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least


def _is_list(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str)


def is_span(value: Any) -> bool:
    pair = _is_list(value) and len(value) == 2 and all(map(_is_whole, value))
    return pair and value[0] <= value[1]


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _is_limit(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(map(_is_limit, value))
    return bool(re.fullmatch(words.LIMIT, value)) if isinstance(value, str) else _is_number(value)


def _whole(least: int, unit: str = "") -> Values:
    return Values(lambda x: _is_whole(x, least), f"a whole number of at least {least}{unit}")


def _one_of(literal: Any, noun: str) -> Choice:
    return Choice(get_args(literal), noun)


_MONTHS = Values(
    lambda x: _is_list(x) and len(x) > 0 and all(_is_whole(m, 1) and m <= 12 for m in x),
    "numbers from 1 to 12, such as (6, 7, 8)",
)
_YEARS = Values(is_span, "the first and the last year")
_MONTH = Values(lambda x: _is_whole(x, 1) and x <= 12, "a month from 1 to 12")
_POSITIVE = Values(lambda x: _is_number(x) and x > 0, "a positive number")
_STEP = Values(
    lambda x: isinstance(x, str) and (x in STEPS or bool(re.fullmatch(STEP_LENGTH, x.lower()))),
    f"{', '.join(STEPS)} or a length such as 6h",
)
_QUANTILE = Values(
    lambda x: isinstance(x, Real) and 0 < float(x) < 1, "a quantile level between 0 and 1"
)
_FAMILY = Values(
    lambda x: isinstance(x, str | type | Mapping), "a family's name or class, or those by edge"
)
_ESTIMATOR = Values(
    lambda x: isinstance(x, str | Mapping) or hasattr(x, "method"),
    "an estimator's name or an Estimator, or those by edge",
)
_TREE = Values(lambda x: _is_list(x) or hasattr(x, "edges"), "a list of edges (a, b)")
_NAMES = Values(lambda x: isinstance(x, Iterable), "a list of names")
_LIMITS = Values(
    lambda x: isinstance(x, Mapping) and all(map(_is_limit, x.values())),
    'a mapping from variable to limit, such as {"A": 240} or {"A": [">240", "<0.1"]}',
)
_COVARIATE = Values(
    lambda x: isinstance(x, str) or (hasattr(x, "index") and hasattr(x, "dtype")),
    '"time", the name of a column, or a Series by date',
)
_LAGS = Values(
    lambda x: all(map(_is_number, x.values())) if isinstance(x, Mapping) else str(x) == "auto",
    '"auto", or a mapping from variable to days, such as {"Mouth": 5}',
)
_FAMILIES = ", ".join(get_args(words.FamilyName))
_RESAMPLES = Values(lambda x: x == 0 or _is_whole(x, 2), "0, or a whole number of at least 2")

OPTIONS = {
    "months": Option(
        stage="record", values=_MONTHS, help="the season to analyse, such as 6,7,8 or 12-2"
    ),
    "tail": Option(
        stage="record",
        values=Choice(get_args(words.Side), "tail", by_variable=True),
        default="upper",
        help="lower takes small values as the extreme ones; NAME=lower, for one variable",
    ),
    "decluster": Option(
        stage="record",
        values=_whole(1, " (days)"),
        help="fit to events, which are the maxima over windows of so many days",
    ),
    "absent": Option(
        stage="record",
        values=_one_of(words.Absent, "reading of absent rows"),
        default="auto",
        help="whether an absent row was not measured, or was quiet because nothing happened",
    ),
    "step": Option(
        stage="record",
        values=_STEP,
        help="reduce all series to block maxima over this step: hour, day, week, month, year, 6h",
    ),
    "incomplete": Option(
        stage="record",
        values=_one_of(words.Incomplete, "rule for incomplete rows"),
        default="drop",
        help="drop the rows that have a gap, or fit each pair to its own overlap",
    ),
    "dependence_years": Option(
        stage="record",
        values=_YEARS,
        config_only=True,
        help="the first and last year for the dependence alone",
    ),
    "censored": Option(
        stage="record",
        values=_LIMITS,
        help="values at this limit are censored, as at the cap of a sensor",
    ),
    "years": Option(
        stage="record",
        values=_YEARS,
        help="the part of the record to use, such as 1985-2020",
    ),
    "year_start": Option(
        stage="record",
        values=_MONTH,
        help="the month in which a year begins, such as 10 for water years",
    ),
    "per_year": Option(
        stage="record",
        values=_POSITIVE,
        help="how many rows a year holds, for data without dates; 1 for annual maxima",
    ),
    "trend": Option(
        stage="record",
        values=_COVARIATE,
        help="make the margins nonstationary in time, or in a covariate from a column or a file",
    ),
    "lags": Option(
        stage="record",
        values=_LAGS,
        help="the days by which extremes reach each variable later (for annual maxima, the years), "
        "or auto to estimate them",
    ),
    "decluster_ties": Option(
        stage="record",
        values=_one_of(words.EventTies, "tie rule"),
        default="rank-sum",
        config_only=True,
        help="which of two equally high days becomes an event's centre",
    ),
    "event_order": Option(
        stage="record",
        values=_one_of(words.EventOrder, "order"),
        default="date",
        config_only=True,
        help="sort the events by date, or keep the order in which they were picked",
    ),
    "margins": Option(
        stage="margins",
        values=_one_of(words.MarginRule, "margin rule"),
        default="consistent",
        help="consistent fits a GPD tail, or the GEV to annual maxima",
    ),
    "threshold": Option(
        stage="margins",
        values=_QUANTILE,
        help="the quantile level where the GPD tails start (default: chosen from the data)",
    ),
    "at": Option(
        stage="margins",
        values=Values(_is_number, "a year, or a value of the covariate"),
        help="the year, or value of the covariate, that answers refer to (default: the last)",
    ),
    "shape": Option(
        stage="margins",
        values=_one_of(words.ShapeRule, "shape rule"),
        default="own",
        help="pooled shrinks the shapes of the tails towards their common mean",
    ),
    "dependence": Option(
        stage="dependence",
        values=_one_of(words.DependenceName, "dependence"),
        default="max-stable",
        help="max-stable is the paper's model, student fades as the level rises, and auto chooses",
    ),
    "k": Option(
        stage="dependence",
        values=_whole(1),
        help="how many top values of each variable count as extreme (default: n^(2/3))",
    ),
    "k_lambda": Option(
        stage="dependence",
        values=_whole(1),
        help="the k of the empirical tail dependence and variogram (default: 0.1 n)",
    ),
    "ties": Option(
        stage="dependence",
        values=_one_of(words.Ties, "tie rule"),
        default="auto",
        help="the ranks of tied values; auto spreads ties that are large enough to matter",
    ),
    "weights": Option(
        stage="dependence",
        values=Values(lambda x: isinstance(x, str), "the name of an edge weight"),
        default="lambda",
        help="the edge weight that the tree maximises",
    ),
    "family": Option(
        stage="dependence",
        values=_FAMILY,
        default="husler-reiss",
        help=f"the family of the edges, where auto chooses for each: {_FAMILIES}",
    ),
    "estimator": Option(
        stage="dependence",
        values=_ESTIMATOR,
        default="moments",
        help="the estimator of the edges; m is the M-estimator, and wls weighted least squares",
    ),
    "tree": Option(
        stage="dependence",
        values=_TREE,
        help="use this tree: A:B,B:C, or a CSV file such as edges.csv",
    ),
    "structure": Option(
        stage="dependence",
        values=_one_of(words.Structure, "structure"),
        help="latent also learns hidden nodes, such as a common cause (default: observed for "
        "max-stable, and otherwise as the data say)",
    ),
    "latent": Option(
        stage="dependence",
        values=_NAMES,
        default=(),
        help="the nodes of a given tree that have no data",
    ),
    "bootstrap": Option(
        stage="bootstrap",
        values=_RESAMPLES,
        default=0,
        help="the number of resamples of a block bootstrap over seasons, for the intervals",
    ),
    "seed": Option(
        stage="bootstrap", values=_whole(0), default=0, help="the seed of the random numbers"
    ),
}


def is_default(name: str, value: Any) -> bool:
    default = OPTIONS[name].default
    return value is None or (type(value) is type(default) and value == default)
