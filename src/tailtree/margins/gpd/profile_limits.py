"""Confidence intervals for a generalized Pareto tail, by profile likelihood."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailtree._common import Array
from tailtree.margins.gpd.confidence_region import Region
from tailtree.margins.gpd.distribution import Tail
from tailtree.uncertainty.intervals import LEAST_LIMIT, normal_quantile

# The shape estimated from m excesses is biased downwards, which moves the signed root of the
# deviance by about this constant over √m. The upper limit allows for that bias.
_SHAPE_BIAS = 2.5


@dataclass(frozen=True)
class TailLimits:
    """Profile likelihood limits: a quantity's least and greatest value in a confidence region."""

    tail: Tail
    count: int  # the number of excesses
    region: Callable[[float], Region]  # gives the GPDs whose deviance is within a bound
    confidence: float
    se_inflation: float  # multiplies the standard errors, for excesses that are not independent

    @property
    def critical_value(self) -> float:
        """The two-sided normal quantile, times the inflation factor for dependent excesses."""
        return normal_quantile(self.confidence) * self.se_inflation

    def probability(self, level: float) -> tuple[float, float]:
        """Return profile likelihood limits for the probability of exceeding a level in the tail.

        For the upper limit a short tail continues exponentially, so that limit is never 0.
        """
        low, high = self._regions
        excess = level - self.tail.threshold
        lower = (self._rates(low, -1) * low.survival(excess)).min()
        upper = (self._rates(high, 1) * high.survival(excess, unbounded=True)).max()
        return float(lower), float(max(upper, LEAST_LIMIT))

    def level(self, p: float) -> tuple[float, float]:
        """Return profile likelihood limits for the level with the exceedance probability p.

        A limit that would lie below the threshold is returned as the threshold.
        """
        low, high = self._regions
        lower = low.excess(p / self._rates(low, -1)).min()
        upper = high.excess(p / self._rates(high, 1), unbounded=True).max()
        return self.tail.threshold + lower, self.tail.threshold + upper

    @cached_property
    def _regions(self) -> list[Region]:
        """The two confidence regions from which the lower and the upper limit are read.

        The second is larger, to allow for the downward bias of the estimated shape.
        """
        z = normal_quantile(self.confidence)
        further = z + _SHAPE_BIAS / np.sqrt(self.count)
        return [self.region((root * self.se_inflation) ** 2) for root in (z, further)]

    def _rates(self, region: Region, side: int) -> Array:
        """Return the lowest (`side` −1) or highest (+1) exceedance rate for each GPD of a region.

        The log rate moves by as many binomial standard errors as the GPD's unused deviance allows.
        """
        error = np.sqrt((1 - self.tail.rate) / self.count)
        return np.minimum(self.tail.rate * np.exp(side * region.slack * error), 1)
