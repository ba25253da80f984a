"""Confidence limits: by profile likelihood for a tail, and Wilson's for a count."""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.margins.likelihood import Region, likelihood_region
from tailtree.margins.tail import Tail

LEAST_LIMIT = 1e-12  # no record can rule out a smaller probability
# From m excesses the shape comes out too low, which moves the signed root of the deviance by about
# this over √m. The upper limit allows for it.
_SHAPE_BIAS = 2.5


class TailLimits:
    """The extremes over the tails that the excesses do not rule out.

    `stretch` multiplies the standard errors, for excesses that are not independent.
    """

    def __init__(self, tail: Tail, excesses: Array, confidence: float, stretch: float) -> None:
        self.tail, self.excesses, self.stretch = tail, excesses, stretch
        self.z = float(special.ndtri((1 + confidence) / 2))
        self.reach = self.z * stretch

    def probability(self, level: float) -> tuple[float, float]:
        low, high = self._regions
        excess = level - self.tail.threshold
        lower = (self._rates(low, -1) * low.survival(excess)).min()
        upper = (self._rates(high, 1) * high.survival(excess, unbounded=True)).max()
        return float(lower), float(max(upper, LEAST_LIMIT))

    def level(self, p: float) -> tuple[float, float]:
        """The threshold stands for any level up to it."""
        low, high = self._regions
        lower = low.excess(p / self._rates(low, -1)).min()
        upper = high.excess(p / self._rates(high, 1), unbounded=True).max()
        return self.tail.threshold + lower, self.tail.threshold + upper

    @cached_property
    def _regions(self) -> list[Region]:
        """For the lower and the upper limit."""
        scale, shape = self.tail.scale, self.tail.shape
        return [
            likelihood_region(self.excesses, scale, shape, (z * self.stretch) ** 2)
            for z in (self.z, self.z + _SHAPE_BIAS / np.sqrt(len(self.excesses)))
        ]

    def _rates(self, region: Region, side: int) -> Array:
        error = np.sqrt((1 - self.tail.rate) / len(self.excesses))
        return np.minimum(self.tail.rate * np.exp(side * region.slack * error), 1)


def wilson(p: Array | float, n: float, z: Array | float) -> tuple[Any, Any]:
    """For a share p of n rows, z standard errors either way."""
    from statsmodels.stats.proportion import proportion_confint  # slow to import

    alpha = np.maximum(2 * special.ndtr(-z), 1e-300)
    lower, upper = proportion_confint(p * n, n, alpha, method="wilson")
    return np.clip(lower, 0, p), np.clip(upper, p, 1)
