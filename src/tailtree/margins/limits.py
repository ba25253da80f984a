"""Confidence limits: by profile likelihood for a tail, and Wilson's for a count."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.margins.likelihood import Region
from tailtree.margins.tail import Tail

LEAST_LIMIT = 1e-12  # no record can rule out a smaller probability
# From m excesses the shape comes out too low, which moves the signed root of the deviance by about
# this over √m. The upper limit allows for it.
_SHAPE_BIAS = 2.5


@dataclass(frozen=True)
class TailLimits:
    """The extremes over the tails that the excesses do not rule out."""

    tail: Tail
    count: int  # of the excesses
    region: Callable[[float], Region]  # the laws within a bound on the deviance
    confidence: float
    stretch: float  # multiplies the standard errors, for excesses that are not independent

    @property
    def reach(self) -> float:
        """In standard errors for independent excesses."""
        return float(special.ndtri((1 + self.confidence) / 2)) * self.stretch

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
        z = float(special.ndtri((1 + self.confidence) / 2))
        further = z + _SHAPE_BIAS / np.sqrt(self.count)
        return [self.region((reach * self.stretch) ** 2) for reach in (z, further)]

    def _rates(self, region: Region, side: int) -> Array:
        error = np.sqrt((1 - self.tail.rate) / self.count)
        return np.minimum(self.tail.rate * np.exp(side * region.slack * error), 1)


def wilson(p: Array | float, n: float, z: Array | float) -> tuple[Any, Any]:
    """For a share p of n rows, z standard errors either way."""
    centre, half = p + z**2 / (2 * n), z * np.sqrt(p * (1 - p) / n + (z / (2 * n)) ** 2)
    lower, upper = (centre - half) / (1 + z**2 / n), (centre + half) / (1 + z**2 / n)
    return np.clip(lower, 0, p), np.clip(upper, p, 1)
