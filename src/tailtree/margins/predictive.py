"""A predictive margin, whose levels are exceeded about as often as their probabilities say.

A plug-in estimate takes its parameters as known. Their errors do not cancel, since a level that is
too low adds more risk than a level that is too high removes. The predictive distribution averages
the probability of each level over the parameters' posterior (Coles and Tawn 1996).
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailtree._common import Array
from tailtree._ranges import Positive
from tailtree.margins.adjusted import Adjusted
from tailtree.margins.curve import SurvivalCurve

WHY_LESS_EXTREME = (
    "A predictive answer can be less extreme than the estimate, because it treats the shape of the "
    "tail as uncertain, and draws that shape towards 0."
)


@dataclass(frozen=True, kw_only=True)
class PredictiveMargin(Adjusted):
    """A margin whose tail is the posterior predictive distribution.

    The body of the distribution, any bound and the confidence limits come from the inner margin.
    """

    kind = "predictive"

    shape_sd: Positive | None  # the sd of the shape's normal prior; None for a flat prior

    @property
    def law(self) -> str:
        """The name of the distribution, such as "predictive generalized Pareto"."""
        return f"predictive {self.inner.law}"

    def probability(self, level: float) -> float:
        """Return the posterior predictive probability of exceeding a level.

        Below the tail and beyond a known bound, the fitted margin gives the probability.
        """
        if level < self._curve.start or level > self.highest:
            return self.inner.probability(level)
        return float(min(self._curve.probability(level), self._at_start))

    def level(self, probability: ArrayLike) -> Any:
        """Return the level with this predictive exceedance probability, capped at any known bound.

        Below the tail, the fitted margin gives the level.
        """
        body = np.minimum(self.inner.level(probability), self._curve.start)
        in_tail = np.less(probability, self._at_start)
        return np.minimum(np.where(in_tail, self._curve.level(probability), body), self.highest)

    def probability_limits(self, level: float, confidence: float) -> tuple[float, float]:
        """Return the fitted margin's limits, widened to contain the predictive probability."""
        p = self.probability(level)
        lower, upper = self.inner.probability_limits(level, confidence)
        return min(lower, p), max(upper, p)

    def level_limits(self, probabilities: Array, confidence: float) -> Array:
        """Return the fitted margin's limits (2, m), widened to contain the predictive levels."""
        lower, upper = self.inner.level_limits(probabilities, confidence)
        levels = self.level(probabilities)
        return np.array([np.minimum(lower, levels), np.maximum(upper, levels)])

    def limit_methods(self, level: float) -> tuple[str, ...]:
        """Name the methods behind the confidence limits, which come from the fitted margin."""
        return self.inner.limit_methods(level)

    def is_bootstrapped(self, level: float) -> bool:
        """Return whether the fitted margin's confidence limits at this level use a bootstrap."""
        return self.inner.is_bootstrapped(level)

    @property
    def highest(self) -> float:
        """The known upper bound of the variable, or infinity if there is none."""
        return self.inner.highest

    @property
    def end_point(self) -> float:
        """The known upper bound, if any. Averaging over the shape removes a fitted end point."""
        return self.highest

    def rules_out(self, level: float) -> bool:
        """Return whether the level has probability 0, which it has only beyond a known bound."""
        return level > self.highest

    @property
    def extremes(self) -> tuple[Array, float]:
        """The ascending values that the tail was fitted to, and the probability of such a value."""
        return self.inner.extremes

    def summary(self, sign: int) -> dict[str, Any]:
        """Return the fitted margin's row in the table of margins. `sign` is −1 for a lower tail."""
        return self.inner.summary(sign)

    @cached_property
    def _curve(self) -> SurvivalCurve:
        """The predictive survival curve of the tail. A `shape_sd` of None gives a flat prior."""
        return self.inner.predictive_curve(self.shape_sd or math.inf)

    @cached_property
    def _at_start(self) -> float:
        """The fitted probability of exceeding the level at which the predictive curve starts."""
        return self.inner.probability(self._curve.start)
