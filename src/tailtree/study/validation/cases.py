"""The cases: a record, the options it is analysed with, and questions with their true answers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special, stats

from tailtree._choices import How
from tailtree._common import Node
from tailtree.analysis.analysis import Analysis
from tailtree.models.max_stable.husler_reiss_formulas import bivariate_normal_cdf
from tailtree.study.validation import records
from tailtree.study.validation.design import PERIOD, Known, known_records
from tailtree.study.validation.fading import TRUTHS, Truth
from tailtree.study.validation.faults import FAULTS, Fault
from tailtree.study.validation.questions import SOURCES, Answer, questions
from tailtree.study.validation.records import LAW, YEAR, Maker, gumbel

Transform = Callable[[Any], Any]  # from standard Gumbel to the data's units


@dataclass(frozen=True)
class Check:
    """A question that is put to a fit, with its true answer."""

    question: str
    truth: float
    ask: Callable[[Analysis], Answer]
    bound: float | None = None  # on the factor between the median estimate and the truth


@dataclass(frozen=True)
class Case:
    """A way to simulate a record, the options that it is fitted with, and what is then asked."""

    title: str
    make: Maker
    checks: list[Check]
    options: Mapping[str, Any] = field(default_factory=dict)
    finding: str = ""  # the kind that the fit should report
    # If the options are a finding's remedy: those of the first fit, and what is done to the data.
    first: Mapping[str, Any] | None = None
    mend: Callable[[pd.DataFrame], pd.DataFrame] = lambda table: table
    known: Known | None = None  # its margins, if the risk of its levels is to be found
    station: str = ""  # that the finding should name, if each station is judged alone


def _frequency(
    levels: dict[Node, float], how: How = "any", **options: Any
) -> Callable[[Analysis], Answer]:
    """Return a function that asks a fit how often these levels are exceeded, with the limits.

    The answer is in times a year. It is a probability if the data have no dates, or if the
    question has a condition.
    """

    def ask(fit: Analysis) -> Answer:
        answer = fit.probability(levels, how=how, **options)
        rows_per_year = 1 if answer.given else fit.per_year or 1
        return (
            answer.probability * rows_per_year,
            answer.lower * rows_per_year,
            answer.upper * rows_per_year,
        )

    return ask


def _period(years: float, per_year: float, bound: float, scale: Transform = float) -> Check:
    """Check that a fit gives the frequency 1 / `years` to the true `years`-year level of station a.

    The record has `per_year` independent rows a year, which are standard Gumbel before `scale`.
    """
    level = float(scale(gumbel(1 / (years * per_year))))
    return Check(f"{years:g}-year level", 1 / years, _frequency({"a": level}), bound)


def _joint(
    p: float, tries: float, words: str, bound: float | None = None, scale: Transform = float
) -> list[Check]:
    """Check the frequency with which any, and all, stations exceed their true (1 − p) quantiles.

    `tries` is the number of rows in a year, or 1 to check the probability itself.
    """
    levels: dict[Node, float] = dict.fromkeys(LAW.nodes, float(scale(gumbel(p))))
    hows: tuple[How, ...] = ("any", "all")
    return [
        Check(
            f"{how}, {words}",
            tries * LAW.exceedance_probability(dict.fromkeys(LAW.nodes, p), how=how),
            _frequency(levels, how),
            bound,
        )
        for how in hows
    ]


def _return_level(fit: Analysis) -> Answer:
    """Return the true return periods of the fitted 100-year level and its limits, over 100 years.

    The truth is standard Gumbel on each day. A ratio below 1 means that the level is too low.
    """
    row = fit.return_levels(100).iloc[0]
    ratios = []
    for key in ("level", "lower", "upper"):
        true_probability = -np.expm1(-np.exp(-row[key]))
        ratios.append(1 / (true_probability * YEAR * 100))
    return ratios[0], ratios[1], ratios[2]


def _strength(fit: Analysis) -> Answer:
    """Return the fitted tail dependence λ of the stations a and b, with its limits."""
    interval = fit.tail_dependence_interval("a", "b")
    return interval.estimate, interval.lower, interval.upper


def _scaled(scale: Transform, unit: float = 0) -> Maker:
    """Return a simulator of daily Gumbel rows, transformed and then rounded to `unit` if set."""

    def make(rng: np.random.Generator) -> pd.DataFrame:
        table = scale(records.daily(rng))
        return (table / unit).round() * unit if unit else table

    return make


def _time_cases() -> dict[str, Case]:
    """Return the cases with an untidy time axis, by name.

    Each asks about a level that the record exceeds about 25 times. No extrapolation is then needed,
    so a wrong answer can come only from misreading the time that was observed.
    """
    events, summer = {"decluster": 9}, [_period(2, 123, 1.15)]
    weekday = YEAR * 5 / 7
    return {
        "blank_winters": Case("May to August, winter rows blank", records.blank_winters, summer),
        "blank_winters_events": Case(
            "The same, declustered", records.blank_winters, summer, events
        ),
        "stray_readings": Case("May to August and two stray rows", records.stray_readings, summer),
        "daily_beside_hourly": Case(
            "A daily gauge beside hourly ones",
            records.daily_beside_hourly,
            [_period(0.25, 24 * YEAR, 1.15)],
        ),
        "trading_hours": Case(
            "15-minute bars in trading hours",
            records.trading_hours,
            [_period(0.1, 26 * weekday, 1.15)],
        ),
        "weekdays": Case(
            "Weekdays, declustered", records.weekdays, [_period(2, weekday, 1.15)], events
        ),
        "list_of_losses": Case(
            "A list of losses, declustered",
            records.losses,
            [_period(2, records.LOSSES_A_YEAR, 1.15)],
            events,
        ),
        "hourly_year": Case(
            "One hourly year, months 6–8",
            records.hourly_year,
            [_period(0.04, 92 * 24, 1.15)],
            {"months": (6, 7, 8)},
        ),
        "absent_rows": Case(
            "30% of the days absent", records.absent_rows, [_period(2, YEAR, 1.15)]
        ),
        "blank_cells": Case(
            "20% of the cells blank, declustered",
            records.blank_cells,
            [_period(2, YEAR, 1.15)],
            events,
        ),
    }


def _margin_cases() -> dict[str, Case]:
    """Return the cases that ask for 100-year levels from 50 years of days, for several margins."""
    events, century = {"decluster": 9}, partial(_period, 100, bound=1.5)
    joint = _joint(1 / (100 * YEAR), YEAR, "100-year levels", 1.5)
    level = Check("return level, 100 years", 1, _return_level, 1.5)
    strength = Check("λ", LAW.laws[0].tail_dependence(), _strength, 1.15)

    def heavy(x: Any) -> Any:
        return np.exp(0.2 * x)

    def normal(x: Any) -> Any:
        return -special.ndtri(-np.expm1(-np.exp(-x)))

    def knots(x: Any) -> Any:
        return 20 + 3 * x

    return {
        "days": Case("Independent days", records.daily, [century(YEAR), *joint]),
        "events": Case(
            "The same, declustered", records.daily, [century(YEAR), level, *joint], events
        ),
        "events_bootstrap": Case(
            "The same, with a bootstrap",
            records.daily,
            [century(YEAR), *joint],
            events | {"bootstrap": 50},
        ),
        "heavy_tail": Case(
            "Shape 0.2, declustered", _scaled(heavy), [century(YEAR, scale=heavy)], events
        ),
        "normal_margins": Case(
            "Normal margins, declustered", _scaled(normal), [century(YEAR, scale=normal)], events
        ),
        "whole_numbers": Case(
            "Rounded to ⅓ of the scale", _scaled(knots, 1), [century(YEAR, scale=knots), strength]
        ),
        "coarse_numbers": Case(
            "Rounded to the scale, declustered",
            _scaled(knots, 3),
            [century(YEAR, scale=knots), strength],
            events,
        ),
        "recession": Case(
            "Slow recession, 9-day window",
            records.recession,
            [century(YEAR * (1 - records.DECAY))],
            events,
            "clustering",
        ),
        "recession_long": Case(
            "The same, 61-day window",
            records.recession,
            [century(YEAR * (1 - records.DECAY))],
            {"decluster": 61},
        ),
    }


def _fault_cases() -> dict[str, Case]:
    """Return the cases in which 50 years of days have a fault, such as a dam or a stuck gauge.

    A default fit should warn of the fault. The answer comes from a second fit that follows the
    advice.
    """

    def ask(fault: Fault, fit: Analysis) -> Answer:
        return _frequency({"a": fault.level(1 / (fault.years * YEAR))})(fit)

    cases = {}
    for name, fault in FAULTS.items():
        question = fault.question or f"{fault.years:g}-year level"
        cases[name] = Case(
            fault.title,
            fault.make,
            [Check(question, 1 / fault.years, partial(ask, fault), 1.5)],
            fault.options,
            fault.finding,
            {"tail": fault.options.get("tail")},
            fault.mend,
        )
    return cases


def _annual_cases() -> dict[str, Case]:
    """Return the cases of 30 or 60 annual maxima with the GEV shape 0.1, one with a trend."""

    def heavy(x: Any) -> Any:
        return np.exp(0.1 * x)

    def maker(n: int, rise: float = 0) -> Maker:
        years = pd.Index(range(2021 - n, 2021), name="year")
        return lambda rng: heavy(records.rows(years, rng)).add(np.linspace(-rise, 0, n), axis=0)

    checks = [_period(10, 1, 1.5, heavy), _period(50, 1, 1.5, heavy)]
    joint = _joint(1 / 50, 1, "50-year levels", 1.5, heavy)
    return {
        "maxima_30": Case("30 annual maxima, shape 0.1", maker(30), checks + joint),
        "maxima_60": Case("60 annual maxima", maker(60), checks + joint),
        "maxima_pooled": Case("30, pooled shapes", maker(30), checks, {"shape": "pooled"}),
        "maxima_trend": Case(
            "60, rising by 2.5 scales", maker(60, 0.25), checks, {"trend": "time"}, "trend", {}
        ),
    }


def _low_peak_cases() -> dict[str, Case]:
    """Return the cases of 60 annual peaks that try the censoring of low peaks.

    The fit should censor the low peaks of the skewed laws, and not those of the two GEV laws.
    """
    years = pd.Index(range(1961, 2021), name="year")

    def case(title: str, quantile: Transform) -> Case:
        def scale(x: Any) -> Any:
            return quantile(np.exp(-np.exp(-x)))

        def level(fit: Analysis) -> Answer:
            row = fit.return_levels(PERIOD).iloc[0]
            return row["level"], row["lower"], row["upper"]

        return Case(
            f"60 peaks, {title}",
            lambda rng: records.rows(years, rng).apply(scale),
            [Check(f"{PERIOD}-year flood", quantile(1 - 1 / PERIOD), level, 1.35)],
            finding="low-peaks",
            station="a",
        )

    def log_pearson(skew: float, sd: float) -> Transform:
        return lambda u: 10 ** stats.pearson3.ppf(u, skew, 3, sd)

    laws: dict[str, tuple[str, Transform]] = {
        "gamma": ("gamma with shape 0.5", stats.gamma(0.5).ppf),
        "weibull": ("Weibull with shape 0.7", stats.weibull_min(0.7).ppf),
        "lognormal": ("lognormal, σ = 1", stats.lognorm(1).ppf),
        "pearson": ("log-Pearson III, skew −0.5", log_pearson(-0.5, 0.4)),
        "pearson_arid": ("log-Pearson III, skew −1", log_pearson(-1, 0.6)),
        "gumbel": ("Gumbel", stats.gumbel_r(100, 30).ppf),
        "gev": ("GEV with shape 0.2", stats.genextreme(-0.2, 100, 30).ppf),
    }
    return {f"peaks_{name}": case(title, law) for name, (title, law) in laws.items()}


def _interval_cases() -> dict[str, Case]:
    """Return the cases that try the intervals of joint probabilities in undated samples."""
    cases = {}
    for n, bootstrap in ((250, 0), (250, 50), (1000, 0), (1000, 50), (10_000, 0)):
        checks = _joint(1 / (4 * n), 1, "p = 1/(4n)")
        if not bootstrap:
            checks += _joint(0.02, 1, "p = 0.02")
        if n == 1000 and not bootstrap:
            truth = LAW.exceedance_probability({"c": 0.01}, given={"a": 0.005})
            ask = _frequency({"c": gumbel(0.01)}, given={"a": gumbel(0.005)})
            checks.append(Check("conditional", truth, ask))
        cases[f"rows_{n}_bootstrap" if bootstrap else f"rows_{n}"] = Case(
            f"{n:,} rows, bootstrap" if bootstrap else f"{n:,} rows",
            partial(records.rows, pd.RangeIndex(n)),
            checks,
            {"bootstrap": bootstrap},
        )
    return cases


def _gaussian_case() -> Case:
    """Return the case of two stations with a Gaussian copula, where a fit should warn of fading."""
    p = 1 / (100 * YEAR)
    z = np.array(special.ndtri(p))
    both = float(bivariate_normal_cdf(z, z, np.array(records.CORRELATION)))
    levels: dict[Node, float] = dict.fromkeys("ab", gumbel(p))
    checks = [
        Check("any, 100-year levels", (2 * p - both) * YEAR, _frequency(levels), 1.5),
        Check("all, 100-year levels", both * YEAR, _frequency(levels, "all"), 1.5),
    ]
    return Case("Gaussian copula, ρ = 0.7", records.gaussian, checks, finding="fading")


def _fading_case(truth: Truth, n: int, sets: Mapping[str, str]) -> Case:
    """Return a case that fits `dependence="auto"` to n rows, and asks for joint exceedances.

    Each value of `sets` names nodes that must all exceed their (1 − 1/n) quantile. The margins are
    taken as known, so that only the dependence is tested.
    """

    def make(rng: np.random.Generator) -> pd.DataFrame:
        return pd.DataFrame(np.log(truth.draw(n, rng)), columns=list(truth.nodes))

    def ask(nodes: str, fit: Analysis) -> Answer:
        """Estimate P(all these one-letter nodes exceed their 1 − 1/n quantile), with its limits."""
        interval = fit.exceedance_interval(dict.fromkeys(nodes, 1 / n), how="all")
        return interval.estimate, interval.lower, interval.upper

    checks = [
        Check(f"{words}, p = 1/n", truth.all_pass(nodes, 1 / n), partial(ask, nodes), 1.5)
        for words, nodes in sets.items()
    ]
    return Case(f"{truth.title}, auto, {n:,} rows", make, checks, {"dependence": "auto"})


def _fading_cases() -> dict[str, Case]:
    """Return a case for each law of dependence in `TRUTHS`, with 1,000 and with 10,000 rows."""
    sets = {"network": {"all in one": "abc", "all across both": "bcd"}}
    return {
        f"auto_{name}_{n}": _fading_case(truth, n, sets.get(name, {"all": "abc"}))
        for name, truth in TRUTHS.items()
        for n in (1000, 10_000)
    }


def _question_cases() -> dict[str, Case]:
    """Return the cases that ask other kinds of question, with answers as ratios to the truth."""
    return {
        name: Case(
            source.title,
            source.make,
            [Check(words, 1, ask, 1.5) for words, ask in questions(source).items()],
            {"dependence": source.dependence},
        )
        for name, source in SOURCES.items()
    }


def _design_cases() -> dict[str, Case]:
    """Return the cases with known margins, which measure the true risk of a 100-year level."""

    def check(known: Known) -> Check:
        level = float(known.level(np.array(1 / (PERIOD * known.per_year))))
        return Check(f"{PERIOD}-year level", 1 / PERIOD, _frequency({"a": level}))

    return {
        name: Case(known.title, known.make, [check(known)], known.options, known=known)
        for name, known in known_records().items()
    }


def case_groups() -> dict[str, dict[str, Case]]:
    """Return all validation cases, grouped by the table in which they are reported."""
    gaussian = _gaussian_case()
    chosen = replace(gaussian, title="The same, auto", options={"dependence": "auto"}, finding="")
    return {
        "time": _time_cases(),
        "levels": _margin_cases() | _interval_cases(),
        "design": _design_cases(),
        "faults": _fault_cases() | _annual_cases(),
        "peaks": _low_peak_cases(),
        "fading": {"gaussian": gaussian, "gaussian_auto": chosen} | _fading_cases(),
        "questions": _question_cases(),
    }


@cache
def all_cases() -> dict[str, Case]:
    return {name: case for cases in case_groups().values() for name, case in cases.items()}
