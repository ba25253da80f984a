"""A bound that a variable reaches but cannot pass, such as zero flow.

The tail is fitted as if the values on the bound had been cut off there. All that the fitted law
puts beyond the bound is then a point mass on it.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tailtree._common import Array
from tailtree.margins.adjusted import Adjusted

_NEIGHBOURS = (1, 2, 4, 8, 16, 40)  # how many of the next values a pile is compared with
_BY_CHANCE = 1e-4  # of such a pile: rare enough for a hundred stations
# A quantity that keeps one sign, and reaches this many times further from its median on the side
# away from 0, is squeezed by 0. Flows and loads are; temperatures that are all positive are not.
_SKEWED = 2


def find_bound(values: Array, *, in_time: bool = False) -> float | None:
    """The largest value if it piles up, or else 0 if that holds the values back.

    Among values `in_time`, a single spell is no pile: a record's extreme may well last for days.
    """
    distinct, counts = np.unique(values, return_counts=True)
    first, median, last = distinct[0], np.median(values), distinct[-1]
    again = not in_time or np.ptp(np.flatnonzero(values == last)) >= counts[-1]
    if (again and piles_up(counts[::-1])) or (last == 0 and counts[-1] > counts[-2]):
        return float(last)
    return 0.0 if last <= 0 and median - first > _SKEWED * (last - median) else None


def piles_up(counts: Array) -> bool:
    """Whether the first value repeats far more than the next ones. Rounding gives it fewer."""
    repeats, sizes = (counts - 1).cumsum(), np.minimum(_NEIGHBOURS, len(counts) - 1)
    chances = special.bdtrc(repeats[0] - 1, repeats[sizes], 1 / (sizes + 1))
    return bool(chances.min() < _BY_CHANCE)


@dataclass(frozen=True, kw_only=True)
class BoundedMargin(Adjusted):
    """To reach the bound counts as passing it."""

    kind = "bounded"

    bound: float

    def probability(self, level: float) -> float:
        return 0.0 if level > self.bound else self.inner.probability(level)

    def level(self, probability: ArrayLike) -> Any:
        return np.minimum(self.inner.level(probability), self.bound)

    def probability_limits(self, level: float, confidence: float) -> tuple[float, float]:
        return (0, 0) if level > self.bound else self.inner.probability_limits(level, confidence)

    def level_limits(self, probabilities: Array, confidence: float) -> Array:
        return np.minimum(self.inner.level_limits(probabilities, confidence), self.bound)

    def is_bootstrapped(self, level: float) -> bool:
        return self.inner.is_bootstrapped(level)

    @property
    def end_point(self) -> float:
        return min(self.bound, self.inner.end_point)

    def rules_out(self, level: float) -> bool:
        return level > self.bound or self.inner.rules_out(level)

    @property
    def extremes(self) -> tuple[Array, float]:
        values, rate = self.inner.extremes
        return np.minimum(values, self.bound), rate

    def summary(self, turn: int) -> dict[str, Any]:
        return self.inner.summary(turn) | {"bound": turn * self.bound + 0.0}
