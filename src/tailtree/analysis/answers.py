"""What an analysis answers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, Literal

from tailtree._choices import Basis, How, Side
from tailtree._common import Node
from tailtree._display import Summarised, format_cell
from tailtree._findings import Finding
from tailtree.models.event import joined


@dataclass(frozen=True, repr=False, kw_only=True)
class Probability(Summarised):
    """The chance that any, or all, of some variables pass their levels."""

    levels: dict[Node, float]
    how: How
    probability: float
    lower: float
    upper: float
    confidence: float
    method: Literal["bootstrap", "delta"]  #: of the interval: "bootstrap" or "delta"
    basis: Basis  #: what the probability refers to: "row", "day" or "event"
    marginal: dict[Node, float]  #: the probability for each variable alone
    return_period: float | None = None  #: in years; None without dates, or with a condition
    return_period_lower: float | None = None
    return_period_upper: float | None = None
    annual_probability: float | None = None  #: that it happens at least once in a year
    annual_probability_lower: float | None = None
    annual_probability_upper: float | None = None
    given: dict[Node, float] = field(default_factory=dict)  #: the condition's level
    tail: Side = "upper"
    season: str = ""  #: the months that it counts; empty for the whole year
    findings: tuple[Finding, ...] = ()  #: what is in doubt about this answer

    def _summary(self) -> Iterator[str]:
        side = "<" if self.tail == "lower" else ">"
        event, condition = (
            joined([f"{v} {side} {x:g}" for v, x in part.items()], self.how)
            for part in (self.levels, self.given)
        )
        season = f" in {self.season}" if self.season else ""
        if condition:
            same = f"in the same {self.basis}{season}"
            yield f"P({event} | {condition}) = {self.probability:.4g} {same}"
        else:
            yield f"P({event}) = {self.probability:.4g} per {self.basis}{season}"
        limits = f"{self.lower:.4g} to {self.upper:.4g}"
        yield f"{100 * self.confidence:g}% interval: {limits} ({self.method})"
        if self.return_period is not None:
            periods = (self.return_period, self.return_period_lower, self.return_period_upper)
            yield "Return period: {} years ({} to {})".format(*map(format_cell, periods)) + season
            chances = (
                self.annual_probability,
                self.annual_probability_lower,
                self.annual_probability_upper,
            )
            yield "Chance in a year: {:.3g} ({:.3g} to {:.3g})".format(*chances)
        yield "Each alone: " + ", ".join(f"{name} {p:.4g}" for name, p in self.marginal.items())


def yearly_fields(
    estimate: float, lower: float, upper: float, per_year: float | None
) -> dict[str, Any]:
    """The fields of a `Probability` that are in years; none without a number of rows a year."""
    if per_year is None:
        return {}

    def period(p: float) -> float:
        return 1 / (p * per_year) if p else math.inf

    def at_least_once(p: float) -> float:
        return 1.0 if p == 1 else -math.expm1(per_year * math.log1p(-p))

    return {
        "return_period": period(estimate),
        "return_period_lower": period(upper),
        "return_period_upper": period(lower),
        "annual_probability": at_least_once(estimate),
        "annual_probability_lower": at_least_once(lower),
        "annual_probability_upper": at_least_once(upper),
    }
