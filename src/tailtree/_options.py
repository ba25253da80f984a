"""Every option of an analysis: its default, what it accepts, and its help.

Python, the command line and a case study's config all take these, and a test keeps them alike.
This module is light enough to import at start-up.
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
    """The words that an option accepts."""

    choices: tuple[str, ...]
    noun: str  # what errors call the value, as in "unknown tie rule"
    by_variable: bool = False  # whether a mapping may give each variable a different word


@dataclass(frozen=True, kw_only=True)
class Option:
    stage: Literal["record", "margins", "dependence", "bootstrap"]
    values: Values | Choice
    help: str
    default: Any = None
    config_only: bool = False  # whether only a config offers it, for the paper's case study


def _is_whole(value: Any, least: int = 0) -> bool:
    """Return whether a value is an integer of at least `least`. A bool does not count."""
    return isinstance(value, Integral) and not isinstance(value, bool) and int(value) >= least


def _is_list(value: Any) -> bool:
    """Return whether a value is any iterable other than a string."""
    return isinstance(value, Iterable) and not isinstance(value, str)


def is_span(value: Any) -> bool:
    """Return whether a value is a pair (first, last) of whole numbers with first ≤ last."""
    pair = _is_list(value) and len(value) == 2 and all(map(_is_whole, value))
    return pair and value[0] <= value[1]


def _is_number(value: Any) -> bool:
    """Return whether a value is a finite real number. A bool does not count."""
    return isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)


def _is_limit(value: Any) -> bool:
    """Return whether a value is a censoring limit, such as 240 or ">240", or a list of limits."""
    if isinstance(value, list | tuple):
        return all(map(_is_limit, value))
    return bool(re.fullmatch(words.LIMIT, value)) if isinstance(value, str) else _is_number(value)


def _whole(least: int, unit: str = "") -> Values:
    """Return the rule for an option that takes a whole number of at least `least`."""
    return Values(lambda x: _is_whole(x, least), f"a whole number of at least {least}{unit}")


def _one_of(literal: Any, noun: str) -> Choice:
    """Return the rule for an option that takes the words of a Literal type; errors use `noun`."""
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
        stage="record",
        values=_MONTHS,
        help="the months to analyse, such as 6,7,8 for June to August, or 12-2 for December to "
        "February (default: all)",
    ),
    "tail": Option(
        stage="record",
        values=Choice(get_args(words.Side), "tail", by_variable=True),
        default="upper",
        help="whether large values (upper) or small values (lower) are the extremes; NAME=lower "
        "applies to one variable only",
    ),
    "decluster": Option(
        stage="record",
        values=_whole(1, " (days)"),
        help="merge the days of one flood or storm into a single event, by taking each variable's "
        "maximum over a window of this many days",
    ),
    "absent": Option(
        stage="record",
        values=_one_of(words.Absent, "reading of absent rows"),
        default="auto",
        help="what a date without a row means: unmeasured if there was no measurement, quiet if "
        "nothing happened, or auto to decide from the dates",
    ),
    "step": Option(
        stage="record",
        values=_STEP,
        help="first reduce each series to its maximum in every hour, day, week, month or year, or "
        "in every period of a length such as 6h",
    ),
    "incomplete": Option(
        stage="record",
        values=_one_of(words.Incomplete, "rule for incomplete rows"),
        default="drop",
        help="how to fit the dependence between variables if values are missing: drop leaves out "
        "each row with a gap, and pairwise fits each pair of variables to all rows where both were "
        "measured",
    ),
    "dependence_years": Option(
        stage="record",
        values=_YEARS,
        config_only=True,
        help="the first and last year used to fit the dependence; the margins still use all years",
    ),
    "censored": Option(
        stage="record",
        values=_LIMITS,
        help="declare that a recorded value is only a bound, such as a sensor's cap of 240: a "
        "limit above the variable's median means 'this or more', and any other 'this or less'",
    ),
    "years": Option(
        stage="record",
        values=_YEARS,
        help="the first and last year to use, such as 1985-2020",
    ),
    "year_start": Option(
        stage="record",
        values=_MONTH,
        help="the month in which a year begins, such as 10 for water years",
    ),
    "per_year": Option(
        stage="record",
        values=_POSITIVE,
        help="the number of rows in a year, which gives return periods to data without dates; use "
        "1 for annual maxima",
    ),
    "trend": Option(
        stage="record",
        values=_COVARIATE,
        help="let the size of each variable's extremes change with time, or with a covariate such "
        "as global temperature, from a column or a file",
    ),
    "lags": Option(
        stage="record",
        values=_LAGS,
        help="the delay in days with which an event arrives at each station, such as a flood's "
        "travel time, or auto to estimate the delays; for annual maxima it is in years",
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
        help="the distribution of each variable's extremes; consistent fits a generalized Pareto "
        "distribution (GPD) above a threshold, or a generalized extreme value distribution (GEV) "
        "to annual maxima",
    ),
    "threshold": Option(
        stage="margins",
        values=_QUANTILE,
        help="the quantile of each variable, such as 0.95, above which its generalized Pareto tail "
        "is fitted (default: chosen from the data)",
    ),
    "at": Option(
        stage="margins",
        values=Values(_is_number, "a year, or a value of the covariate"),
        help="for a fit with a trend, the year or the value of the covariate for which levels and "
        "probabilities are given (default: the last in the record)",
    ),
    "shape": Option(
        stage="margins",
        values=_one_of(words.ShapeRule, "shape rule"),
        default="own",
        help="how to estimate the shape parameter, which says how heavy a tail is: own fits each "
        "variable separately, and pooled shrinks the estimates towards their common mean",
    ),
    "dependence": Option(
        stage="dependence",
        values=_one_of(words.DependenceName, "dependence"),
        default="max-stable",
        help="the model of how extremes occur together: under max-stable, the dependence between "
        "variables stays as strong however rare the event; under student, it weakens for rarer "
        "events; auto chooses from the data",
    ),
    "k": Option(
        stage="dependence",
        values=_whole(1),
        help="how many of each variable's largest values are used to fit the dependence; fewer "
        "give less bias but more noise (default: n^(2/3), for n rows or events)",
    ),
    "k_lambda": Option(
        stage="dependence",
        values=_whole(1),
        help="like k, but for choosing the tree: how many of each variable's largest values are "
        "used to estimate the weights lambda and variogram, where lambda (λ) is the probability "
        "that one variable is extreme when another is (default: a tenth of the rows or events)",
    ),
    "ties": Option(
        stage="dependence",
        values=_one_of(words.Ties, "tie rule"),
        default="auto",
        help="how to rank equal values, as from rounding: average gives them their mean rank, "
        "floor rounds that down, spread draws an order that fits the other variables, and auto "
        "spreads only if the ties are large enough to matter",
    ),
    "weights": Option(
        stage="dependence",
        values=Values(lambda x: isinstance(x, str), "the name of an edge weight"),
        default="lambda",
        help="the measure by which the tree links the most dependent pairs: lambda is the tail "
        "dependence λ, the probability that one variable is extreme when the other is; tau is "
        "Kendall's rank correlation; variogram is the extremal variogram, a distance between two "
        "variables' extremes",
    ),
    "family": Option(
        stage="dependence",
        values=_FAMILY,
        default="husler-reiss",
        help=f"the parametric model for each pair that the tree links: {_FAMILIES} (which "
        "selects a family for each pair)",
    ),
    "estimator": Option(
        stage="dependence",
        values=_ESTIMATOR,
        default="moments",
        help="how the model of each linked pair is fitted: moments is the method of moments, m the "
        "M-estimator, and wls weighted least squares",
    ),
    "tree": Option(
        stage="dependence",
        values=_TREE,
        help="use a known tree, such as the river network, instead of learning one: its linked "
        "pairs as in A:B,B:C, or a CSV file such as a fit's edges.csv",
    ),
    "structure": Option(
        stage="dependence",
        values=_one_of(words.Structure, "structure"),
        help="observed links only the measured variables, and latent may add hidden nodes, such as "
        "an ungauged junction or a common cause (default: observed for the max-stable model, and "
        "otherwise chosen from the data)",
    ),
    "latent": Option(
        stage="dependence",
        values=_NAMES,
        default=(),
        help="the nodes of a known tree that have no data, such as ungauged junctions",
    ),
    "bootstrap": Option(
        stage="bootstrap",
        values=_RESAMPLES,
        default=0,
        help="refit to this many resamples of whole years or seasons (a block bootstrap), for the "
        "confidence intervals",
    ),
    "seed": Option(
        stage="bootstrap", values=_whole(0), default=0, help="the seed of the random numbers"
    ),
}


def is_default(name: str, value: Any) -> bool:
    """Return whether an analysis option is unset (None) or equals its default, in type too."""
    default = OPTIONS[name].default
    return value is None or (type(value) is type(default) and value == default)
