"""A predictive margin, whose levels are passed about as often as they say.

An estimate takes its parameters as known. Their errors do not cancel, since a level that is too
low adds more risk than one that is too high takes away. The predictive law averages the
probability of each level over the parameters' posterior (Coles and Tawn 1996).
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
    "A predictive answer can be less extreme than the estimate, because it also doubts the fitted "
    "shape of the tail, and draws that shape towards 0."
)


@dataclass(frozen=True, kw_only=True)
class PredictiveMargin(Adjusted):
    """It keeps the fitted margin's body, bound and confidence limits."""

    kind = "predictive"

    shape_sd: Positive | None  # of the normal prior; None for a flat one

    @property
    def law(self) -> str:
        return f"predictive {self.inner.law}"

    def probability(self, level: float) -> float:
        if level < self._curve.start or level > self.highest:
            return self.inner.probability(level)
        return float(min(self._curve.probability(level), self._at_start))

    def level(self, probability: ArrayLike) -> Any:
        body = np.minimum(self.inner.level(probability), self._curve.start)
        in_tail = np.less(probability, self._at_start)
        return np.minimum(np.where(in_tail, self._curve.level(probability), body), self.highest)

    def probability_limits(self, level: float, confidence: float) -> tuple[float, float]:
        p, (lower, upper) = (
            self.probability(level),
            self.inner.probability_limits(level, confidence),
        )
        return min(lower, p), max(upper, p)

    def level_limits(self, probabilities: Array, confidence: float) -> Array:
        lower, upper = self.inner.level_limits(probabilities, confidence)
        levels = self.level(probabilities)
        return np.array([np.minimum(lower, levels), np.maximum(upper, levels)])

    def limit_methods(self, level: float) -> tuple[str, ...]:
        return self.inner.limit_methods(level)

    def is_bootstrapped(self, level: float) -> bool:
        return self.inner.is_bootstrapped(level)

    @property
    def highest(self) -> float:
        return self.inner.highest

    @property
    def end_point(self) -> float:
        return self.highest

    def rules_out(self, level: float) -> bool:
        return level > self.highest

    @property
    def extremes(self) -> tuple[Array, float]:
        return self.inner.extremes

    def summary(self, sign: int) -> dict[str, Any]:
        return self.inner.summary(sign)

    @cached_property
    def _curve(self) -> SurvivalCurve:
        return self.inner.predictive_curve(self.shape_sd or math.inf)

    @cached_property
    def _at_start(self) -> float:
        return self.inner.probability(self._curve.start)
