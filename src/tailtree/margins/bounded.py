"""A margin with a bound that the variable can attain but not exceed, such as zero flow.

The tail is fitted with the values on the bound right-censored. All the probability that the fitted
distribution puts beyond the bound then becomes a point mass on the bound.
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
    """A margin with a point mass on its upper bound. Attaining the bound counts as exceeding it."""

    kind = "bounded"

    bound: Finite

    def probability(self, level: float) -> float:
        """Return the probability of exceeding a level, which is 0 beyond the bound."""
        return 0.0 if level > self.bound else self.inner.probability(level)

    def level(self, probability: ArrayLike) -> Any:
        """Return the level with this exceedance probability, capped at the bound."""
        return np.minimum(self.inner.level(probability), self.bound)

    def probability_limits(self, level: float, confidence: float) -> tuple[float, float]:
        """Return confidence limits for an exceedance probability. Both are 0 beyond the bound."""
        return (0, 0) if level > self.bound else self.inner.probability_limits(level, confidence)

    def level_limits(self, probabilities: Array, confidence: float) -> Array:
        """Return the inner margin's confidence limits (2, m) for levels, capped at the bound."""
        return np.minimum(self.inner.level_limits(probabilities, confidence), self.bound)

    def limit_methods(self, level: float) -> tuple[str, ...]:
        """Name the methods behind the confidence limits, which the bound does not change."""
        return self.inner.limit_methods(level)

    @property
    def highest(self) -> float:
        """The known upper bound, which the variable can attain but not exceed."""
        return self.bound

    def is_bootstrapped(self, level: float) -> bool:
        """Return whether the inner margin's confidence limits at this level use a bootstrap."""
        return self.inner.is_bootstrapped(level)

    @property
    def end_point(self) -> float:
        """The upper end point: the bound, or the fitted end point if that is lower."""
        return min(self.bound, self.inner.end_point)

    def rules_out(self, level: float) -> bool:
        """Return whether the level has probability 0, by the bound or by the fitted end point."""
        return level > self.bound or self.inner.rules_out(level)

    @property
    def extremes(self) -> tuple[Array, float]:
        """The values that the tail was fitted to, capped at the bound, and their probability."""
        values, rate = self.inner.extremes
        return np.minimum(values, self.bound), rate

    def summary(self, sign: int) -> dict[str, Any]:
        """Return the inner margin's row in the table of margins, with the bound added.

        `sign` is −1 for a negated lower tail. Adding 0.0 avoids a printed "-0".
        """
        return self.inner.summary(sign) | {"bound": sign * self.bound + 0.0}
