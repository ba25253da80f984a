"""A bound that a variable reaches but cannot pass, such as zero flow.

The tail is fitted as if the values on the bound had been cut off there. All that the fitted law
puts beyond the bound is then a point mass on it.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailtree._common import Array
from tailtree._ranges import Finite
from tailtree.margins.adjusted import Adjusted


@dataclass(frozen=True, kw_only=True)
class BoundedMargin(Adjusted):
    """A margin with a point mass on its bound. To reach the bound counts as passing it."""

    kind = "bounded"

    bound: Finite

    def probability(self, level: float) -> float:
        return 0.0 if level > self.bound else self.inner.probability(level)

    def level(self, probability: ArrayLike) -> Any:
        return np.minimum(self.inner.level(probability), self.bound)

    def probability_limits(self, level: float, confidence: float) -> tuple[float, float]:
        return (0, 0) if level > self.bound else self.inner.probability_limits(level, confidence)

    def level_limits(self, probabilities: Array, confidence: float) -> Array:
        return np.minimum(self.inner.level_limits(probabilities, confidence), self.bound)

    def limit_methods(self, level: float) -> tuple[str, ...]:
        return self.inner.limit_methods(level)

    @property
    def highest(self) -> float:
        return self.bound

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

    def summary(self, sign: int) -> dict[str, Any]:
        return self.inner.summary(sign) | {"bound": sign * self.bound + 0.0}
