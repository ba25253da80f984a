"""What an analysis answers."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from tailtree._choices import Basis, How
from tailtree._common import Node
from tailtree._display import Summarised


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
    return_period: float | None  #: in years; None without dates
    return_period_lower: float | None
    return_period_upper: float | None

    def _summary(self) -> Iterator[str]:
        word = " and " if self.how == "all" else " or "
        event = word.join(f"{name} > {level:g}" for name, level in self.levels.items())
        yield f"P({event}) = {self.probability:.4g} per {self.basis}"
        limits = f"{self.lower:.4g} to {self.upper:.4g}"
        yield f"{100 * self.confidence:g}% interval: {limits} ({self.method})"
        if self.return_period is not None:
            yield (
                f"Return period: {self.return_period:.4g} years "
                f"({self.return_period_lower:.4g} to {self.return_period_upper:.4g})"
            )
        yield "Each alone: " + ", ".join(f"{name} {p:.4g}" for name, p in self.marginal.items())
