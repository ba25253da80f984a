"""Confidence intervals for a generalized Pareto tail, by profile likelihood."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailtree._common import Array
from tailtree.margins.gpd.confidence_region import Region
from tailtree.margins.gpd.distribution import Tail
from tailtree.uncertainty.intervals import LEAST_LIMIT, normal_quantile

# From m excesses the shape comes out too low, which moves the signed root of the deviance by about
# this over √m. The upper limit allows for it.
_SHAPE_BIAS = 2.5


@dataclass(frozen=True)
class TailLimits:
    """Profile likelihood limits: the extremes over the tails that the data allow."""

    tail: Tail
    count: int  # of the excesses
    region: Callable[[float], Region]  # the laws within a bound on the deviance
    confidence: float
    se_inflation: float  # multiplies the standard errors, for excesses that are not independent

    @property
    def critical_value(self) -> float:
        """The normal quantile, in standard errors for independent excesses."""
        return normal_quantile(self.confidence) * self.se_inflation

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
        """The likelihood regions behind the lower and the upper limit."""
        z = normal_quantile(self.confidence)
        further = z + _SHAPE_BIAS / np.sqrt(self.count)
        return [self.region((root * self.se_inflation) ** 2) for root in (z, further)]

    def _rates(self, region: Region, side: int) -> Array:
        error = np.sqrt((1 - self.tail.rate) / self.count)
        return np.minimum(self.tail.rate * np.exp(side * region.slack * error), 1)
