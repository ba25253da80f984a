"""A probability as users get it, with its confidence interval and its return period."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from tailtree._choices import Basis, HowMany, Tails
from tailtree._common import Node, tail_sign
from tailtree._display import Summarised, format_cell
from tailtree._findings import Finding
from tailtree.models.event import joined
from tailtree.uncertainty.intervals import METHODS, method_words, sampling_words


@dataclass(frozen=True, repr=False, kw_only=True)
class Probability(Summarised):
    """An estimated probability with its confidence interval. It prints as a summary.

    ``tailtree prob --json`` gives the same fields. Each of ``return_period``,
    ``annual_probability``, ``life_probability`` and ``true_level_return_period`` also comes with
    ``_lower`` and ``_upper``.

    Attributes
    ----------
    probability, lower, upper, confidence : float
        The estimate and its confidence interval, for the levels as numbers.
    basis : str
        What the probability refers to: "row", "day", "event" or "year".
    return_period : float or None
        In years. It is None without dates, or with a condition.
    annual_probability : float or None
        The probability of at least one occurrence in a year.
    life_probability, during
        The same for a design life, and the first and last year of that.
    true_level_probability, true_level_lower, true_level_upper, true_level_return_period
        If levels were given in years: the answer for the true levels with those return periods,
        whatever their numbers may be.
    levels, not_passed, given, how, tail
        The question: the levels to be passed, those not to be passed, and the condition.
    marginal : dict
        The probability for each variable alone.
    season, when : str
        The months that it counts, and what it refers to under a trend, such as "as of 2020".
    predictive : bool
        Whether the margins were the predictive ones.
    method : str
        "bootstrap" if that took part in the interval, or else "delta" if the dependence did, or
        else the margins' own method: "profile", "wald" or "wilson".
    methods : dict
        For "margins" and "dependence": what gave their limits, and what widened them.
    sampling_error : float
        The relative Monte Carlo standard error, or 0 for an exact computation.
    findings : tuple
        What is in doubt about this answer.
    """

    levels: dict[Node, float]
    how: HowMany
    probability: float
    lower: float
    upper: float
    confidence: float
    method: str
    basis: Basis
    marginal: dict[Node, float]
    return_period: float | None = None
    return_period_lower: float | None = None
    return_period_upper: float | None = None
    annual_probability: float | None = None
    annual_probability_lower: float | None = None
    annual_probability_upper: float | None = None
    given: dict[Node, float] = field(default_factory=dict)
    tail: Tails = "upper"
    season: str = ""
    findings: tuple[Finding, ...] = ()
    not_passed: dict[Node, float] = field(default_factory=dict)
    sampling_error: float = 0.0
    true_level_probability: float | None = None
    true_level_lower: float | None = None
    true_level_upper: float | None = None
    true_level_return_period: float | None = None
    true_level_return_period_lower: float | None = None
    true_level_return_period_upper: float | None = None
    when: str = ""
    during: tuple[int, int] | None = None
    life_probability: float | None = None
    life_probability_lower: float | None = None
    life_probability_upper: float | None = None
    methods: dict[str, tuple[str, ...]] = field(default_factory=dict)
    predictive: bool = False

    @property
    def question(self) -> str:
        """The question in words."""
        event = joined(
            self._words(self.levels, "><") + self._words(self.not_passed, "≤≥"), self.how
        )
        return " | ".join([event, *self._words(self.given, "><")])

    def _words(self, levels: dict[Node, float], signs: str) -> list[str]:
        """Write each level as an inequality, such as "Mill > 500".

        `signs` has two characters: the sign for an upper tail, and the sign for a lower tail.
        """
        upper_sign, lower_sign = signs[0], signs[1]
        words = []
        for name, level in levels.items():
            sign = lower_sign if tail_sign(self.tail, name) < 0 else upper_sign
            words.append(f"{name} {sign} {level:g}")
        return words

    def _summary(self) -> Iterator[str]:
        """Yield the lines of the printed answer: estimate, interval and return period."""
        season = f" in {self.season}" if self.season else ""
        setting = setting_words(self.season, self.when)
        basis = f"in the same {self.basis}" if self.given else f"per {self.basis}"
        kind = ", with predictive margins" if self.predictive else ""
        yield f"P({self.question}) = {self.probability:.4g} {basis}{setting}{kind}"
        interval = f"{100 * self.confidence:g}% interval"
        yield f"{interval}: {self.lower:.4g} to {self.upper:.4g} ({self._methods_words()})"
        if self.return_period is not None:
            yield f"Return period: {self._years('return_period')}{season}"
            yield f"Chance in a year: {self._probabilities('annual_probability')}"
        if self.during is not None:
            first, last = self.during
            yield f"Chance in {first} to {last}: {self._probabilities('life_probability')}"
        if self.marginal:
            yield "Each alone: " + ", ".join(f"{name} {p:.4g}" for name, p in self.marginal.items())
        if self.true_level_probability is not None:
            yield "Those limits are for the levels as numbers, whose return periods are estimates."
            yield "For the true levels with those return periods, whatever their numbers:"
            yield f"  {interval} {self.true_level_lower:.4g} to {self.true_level_upper:.4g}"
        if self.true_level_return_period is not None:
            yield f"  once in {self._years('true_level_return_period')}"
        yield from sampling_words(self.sampling_error)

    def _methods_words(self) -> str:
        """Say which methods gave the interval, for the margins and for the dependence."""
        parts = (f"{part}: {method_words(methods)}" for part, methods in self.methods.items())
        return "; ".join(parts) or self.method

    def _probabilities(self, name: str) -> str:
        """Format the probability in the field `name` as "estimate (lower to upper)"."""
        return "{:.3g} ({:.3g} to {:.3g})".format(*with_limits(self, name))

    def _years(self, name: str) -> str:
        """Format the return period in the field `name` as "estimate years (lower to upper)"."""
        return "{} years ({} to {})".format(*map(format_cell, with_limits(self, name)))


def method_fields(margins: Iterable[Sequence[str]], dependence: Sequence[str]) -> dict[str, Any]:
    """Return the fields `method` and `methods` of a `Probability`, which describe its interval.

    The arguments name the methods that each margin and the dependence used. The main `method` is
    "bootstrap" if any used that, else "delta" if the dependence took part, else the margins' first.
    """
    used = {"margins": set().union(*margins), "dependence": set(dependence)}
    methods = {}
    for part, names in used.items():
        if names:
            methods[part] = tuple(name for name in METHODS if name in names)
    method = "delta" if dependence else methods["margins"][0]
    if any("bootstrap" in names for names in used.values()):
        method = "bootstrap"
    return {"method": method, "methods": methods}


def setting_words(season: str, when: str) -> str:
    """Return a phrase such as " in June to August as of 2020", leaving out any empty part."""
    return (f" in {season}" if season else "") + (f" {when}" if when else "")


def with_limits(answer: Probability, name: str) -> list[Any]:
    """Return the answer's field `name` with its confidence limits, as [estimate, lower, upper]."""
    return [getattr(answer, name + end) for end in ("", "_lower", "_upper")]


def true_level_fields(
    estimate: float, lower: float, upper: float, per_year: float | None
) -> dict[str, Any]:
    """Return the `true_level_` fields of a `Probability`: probability, limits and return periods.

    They answer a question whose levels are the true T-year levels, and not their estimates.
    `per_year` is the number of rows in a year, and None leaves out the return periods.
    """
    fields = {"probability": estimate, "lower": lower, "upper": upper}
    yearly = yearly_fields(estimate, lower, upper, per_year)
    fields |= {key: years for key, years in yearly.items() if key.startswith("return_period")}
    return {f"true_level_{key}": value for key, value in fields.items()}


def yearly_fields(
    estimate: float, lower: float, upper: float, per_year: float | None
) -> dict[str, Any]:
    """Convert a probability per row, with its limits, to return periods and annual probabilities.

    With `per_year` independent rows a year, they are 1 / (p · per_year) and 1 − (1 − p)^per_year.
    The result holds fields of a `Probability`, and is empty if `per_year` is None.
    """
    if per_year is None:
        return {}

    def period(p: float) -> float:
        """Return the return period in years of an event with the probability p in each row."""
        return 1 / (p * per_year) if p else math.inf

    def at_least_once(p: float) -> float:
        """Return 1 − (1 − p)^per_year, the probability of at least one occurrence in a year."""
        return 1.0 if p == 1 else -math.expm1(per_year * math.log1p(-p))

    return {
        "return_period": period(estimate),
        "return_period_lower": period(upper),
        "return_period_upper": period(lower),
        "annual_probability": at_least_once(estimate),
        "annual_probability_lower": at_least_once(lower),
        "annual_probability_upper": at_least_once(upper),
    }
