"""A variable's distribution: empirical up to a threshold, generalized Pareto above it."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailtree._common import Array
from tailtree.margins.gpd import GPDFit, fit_gpd, gpd_quantile, gpd_survival

_MOST_STEPS = 2000  # of the empirical part that a fit keeps


@dataclass(frozen=True)
class Tail:
    """P(X > x) = rate · (1 − GPD(x − threshold)) for x at or above the threshold."""

    threshold: float
    rate: float
    scale: float
    shape: float

    @property
    def end_point(self) -> float:
        return self.threshold - self.scale / self.shape if self.shape < 0 else np.inf

    def probability(self, level: float) -> float:
        return float(self.rate * gpd_survival(level - self.threshold, self.scale, self.shape))


@dataclass(frozen=True)
class Margin:
    tail: Tail
    n: int  # rows or events in the variable's whole record
    n_excesses: int
    flag: str
    covariance: Array  # of scale and shape
    levels: Array  # the observed values up to the threshold, ascending
    probabilities: Array  # of exceeding each

    def probability(self, level: float) -> float:
        if level >= self.tail.threshold:
            return self.tail.probability(level)
        below = np.searchsorted(self.levels, level, side="right")
        return float(self.probabilities[below - 1]) if below else 1.0

    def level(self, probability: ArrayLike) -> Any:
        """The least level that is exceeded with at most this probability."""
        p, tail = np.asarray(probability), self.tail
        high = gpd_quantile(np.minimum(p / tail.rate, 1), tail.scale, tail.shape)
        steps = np.append(self.levels, tail.threshold)
        low = steps[np.searchsorted(-self.probabilities, -p)]
        return np.where(p < tail.rate, tail.threshold + high, low)

    def standard_error(self, level: float) -> float:
        """Of `probability`, from the binomial rate and the GPD fit."""
        p, tail = self.probability(level), self.tail
        if level <= tail.threshold or p == 0:
            return float(np.sqrt(p * (1 - p) / self.n))
        if not np.isfinite(self.covariance).all():
            return np.inf
        steps = 1e-6 * np.array([tail.scale, 1])
        moved = [(tail.scale + steps[0], tail.shape), (tail.scale, tail.shape + steps[1])]
        slope = np.array([tail.rate * gpd_survival(level - tail.threshold, *m) for m in moved])
        slope = (slope - p) / steps
        binomial = p**2 * (1 - tail.rate) / (tail.rate * self.n)
        return float(np.sqrt(binomial + slope @ self.covariance @ slope))


@dataclass(frozen=True)
class MarginSample:
    """What one margin is fitted to. Each value carries the number of its bootstrap block."""

    threshold: float
    values: Array  # these give the rate and the empirical part
    value_blocks: Array
    peaks: Array  # those above the threshold give the GPD
    peak_blocks: Array
    weight: float = 1.0  # multiplies the rate: say, the variable's own events for each joint one

    @property
    def excesses(self) -> Array:
        return self.peaks[self.peaks > self.threshold] - self.threshold

    def resampled(self, counts: Array) -> "MarginSample":
        """The sample with each block repeated `counts` times."""
        often, peak_often = counts[self.value_blocks], counts[self.peak_blocks]
        return MarginSample(
            self.threshold,
            self.values.repeat(often),
            self.value_blocks.repeat(often),
            self.peaks.repeat(peak_often),
            self.peak_blocks.repeat(peak_often),
            self.weight,
        )

    def fit_tail(self) -> tuple[Tail, GPDFit]:
        gpd = fit_gpd(self.excesses)
        rate = min(1.0, self.weight * float(np.mean(self.values > self.threshold)))
        return Tail(self.threshold, rate, gpd.scale, gpd.shape), gpd

    def fit(self) -> Margin:
        tail, gpd = self.fit_tail()
        ordered = np.sort(self.values)
        body = ordered[ordered <= self.threshold]
        levels = np.unique(body)
        if len(levels) > _MOST_STEPS:
            levels = np.unique(body[np.linspace(0, len(body) - 1, _MOST_STEPS).astype(int)])
        above = 1 - np.searchsorted(ordered, levels, side="right") / len(ordered)
        probabilities = np.minimum(self.weight * above, 1)
        return Margin(tail, len(ordered), gpd.n, gpd.flag, gpd.covariance, levels, probabilities)
