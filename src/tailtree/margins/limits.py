"""Confidence limits for one margin: by profile likelihood in the tail, by Wilson's below it."""

from collections.abc import Sequence

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.margins.gpd import gpd_quantile
from tailtree.margins.likelihood import Region, likelihood_region
from tailtree.margins.tail import Margin, Tail

LEAST_LIMIT = 1e-12  # no record can rule out a smaller probability


class MarginLimits:
    """With the tails of a bootstrap, the limits widen by as much as the blocks differ."""

    def __init__(self, margin: Margin, confidence: float, resampled: Sequence[Tail] = ()) -> None:
        self.margin, self.resampled = margin, resampled
        self.z = float(special.ndtri((1 + confidence) / 2))

    def probability(self, level: float) -> tuple[float, float]:
        margin, tail = self.margin, self.margin.tail
        p, stretch = margin.probability(level), self._stretch(level)
        if level < tail.threshold:
            return _wilson(p, margin.n_excesses / tail.rate, self.z * stretch)
        low, high = self._regions(stretch)
        excess = level - tail.threshold
        lower = (self._rates(low, -1) * low.survival(excess)).min()
        upper = (self._rates(high, 1) * high.survival(excess, unbounded=True)).max()
        return float(min(lower, p)), float(max(upper, p, LEAST_LIMIT))

    def levels(self, probabilities: Array) -> Array:
        """Lower and upper limits (2, m) of the levels that are passed with these probabilities."""
        margin, tail = self.margin, self.margin.tail
        estimates = margin.level(probabilities)
        stretch = self._stretch(float(estimates.max()))
        low, high = self._regions(stretch)
        limits = []
        for p, estimate in zip(probabilities, estimates, strict=True):
            near = _wilson(p, margin.n_excesses / tail.rate, self.z * stretch)
            lower = tail.threshold + low.excess(p / self._rates(low, -1)).min()
            upper = tail.threshold + high.excess(p / self._rates(high, 1), unbounded=True).max()
            lower = lower if lower > tail.threshold else margin.level(near[1])
            upper = upper if upper > tail.threshold else margin.level(near[0])
            limits.append((min(lower, estimate), max(upper, estimate)))
        return np.array(limits, float).T

    def _regions(self, stretch: float) -> tuple[Region, Region]:
        """For the lower and the upper limit.

        From m excesses the shape comes out too low, which moves the signed root of the deviance
        by about 2.5/√m. The upper limit allows for that.
        """
        margin, tail = self.margin, self.margin.tail
        low, high = (
            likelihood_region(margin.excesses, tail.scale, tail.shape, (z * stretch) ** 2)
            for z in (self.z, self.z + 2.5 / np.sqrt(margin.n_excesses))
        )
        return low, high

    def _rates(self, region: Region, side: int) -> Array:
        rate = self.margin.tail.rate
        error = np.sqrt((1 - rate) / self.margin.n_excesses)
        return np.minimum(rate * np.exp(side * region.slack * error), 1)

    def _stretch(self, level: float) -> float:
        """The bootstrap's standard error over that for independent rows, where both can be had."""
        margin, tail = self.margin, self.margin.tail
        if not self.resampled:
            return 1.0
        if level < tail.threshold:
            known = margin.dispersion.size
            return float(np.sqrt(max(1, np.interp(level, *margin.dispersion)))) if known else 1.0
        inside = min(level, tail.threshold + gpd_quantile(0.2, tail.scale, tail.shape))
        at = tail.threshold if margin.flag else inside
        error = margin.standard_error(at)
        spread = np.std([other.probability(at) for other in self.resampled], ddof=1)
        return max(1.0, float(spread / error)) if error else 1.0


def _wilson(p: float, n: float, z: float) -> tuple[float, float]:
    centre, reach = p + z**2 / (2 * n), z * np.sqrt(p * (1 - p) / n + z**2 / (4 * n**2))
    lower, upper = np.array([centre - reach, centre + reach]) / (1 + z**2 / n)
    return float(np.clip(lower, 0, p)), float(np.clip(upper, p, 1))
