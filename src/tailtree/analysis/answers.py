"""What an analysis answers."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

from tailtree._choices import Basis, How, Side
from tailtree._common import Node
from tailtree._display import Summarised, format_cell
from tailtree.models.event import Event


@dataclass(frozen=True, repr=False)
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

    def _summary(self) -> Iterator[str]:
        side = "<" if self.tail == "lower" else ">"
        event, condition = (
            Event.of(part, self.how).words(side) for part in (self.levels, self.given)
        )
        if condition:
            yield f"P({event} | {condition}) = {self.probability:.4g} in the same {self.basis}"
        else:
            yield f"P({event}) = {self.probability:.4g} per {self.basis}"
        limits = f"{self.lower:.4g} to {self.upper:.4g}"
        yield f"{100 * self.confidence:g}% interval: {limits} ({self.method})"
        if self.return_period is not None:
            periods = (self.return_period, self.return_period_lower, self.return_period_upper)
            yield "Return period: {} years ({} to {})".format(*map(format_cell, periods))
            chances = (
                self.annual_probability,
                self.annual_probability_lower,
                self.annual_probability_upper,
            )
            yield "Chance in a year: {:.3g} ({:.3g} to {:.3g})".format(*chances)
        yield "Each alone: " + ", ".join(f"{name} {p:.4g}" for name, p in self.marginal.items())
