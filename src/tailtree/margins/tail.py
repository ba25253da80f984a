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
    excesses: Array
    dispersion: Array  # (levels, variance of their counts between blocks over the binomial one)
    share: float = 1.0  # of the rows of a year, those at which this variable is observed
    extremal_index: float | None = None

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
    values: Array  # the rows or events; they give the empirical part
    value_blocks: Array
    peaks: Array  # those above the threshold give the GPD
    peak_blocks: Array
    weight: float = 1.0  # the rate is this times the share of the values that are high
    count_peaks: bool = True  # whether the peaks say how many are high, or the values do
    share: float = 1.0
    extremal_index: float | None = None

    @property
    def excesses(self) -> Array:
        return self.peaks[self.peaks > self.threshold] - self.threshold

    def fit_tail(self, repeats: Array | None = None) -> tuple[Tail, GPDFit]:
        """`repeats` says how often a resample holds each block."""
        values, peaks = self.values, self.peaks
        if repeats is not None:
            values, peaks = (
                values.repeat(repeats[self.value_blocks]),
                peaks.repeat(repeats[self.peak_blocks]),
            )
        gpd = fit_gpd(peaks[peaks > self.threshold] - self.threshold)
        high = gpd.n if self.count_peaks else np.count_nonzero(values > self.threshold)
        rate = min(1.0, self.weight * (high / len(values)))
        return Tail(self.threshold, rate, gpd.scale, gpd.shape), gpd

    def fit(self) -> Margin:
        tail, gpd = self.fit_tail()
        body = np.sort(self.values[self.values <= self.threshold])
        levels = np.unique(body)
        if len(levels) > _MOST_STEPS:  # closer together near the threshold
            levels = np.unique(
                body[((1 - np.linspace(1, 0, _MOST_STEPS) ** 2) * (len(body) - 1)).astype(int)]
            )
        above = 1 - np.searchsorted(body, levels, side="right") / max(len(body), 1)
        return Margin(
            tail,
            len(self.values),
            gpd.n,
            gpd.flag,
            gpd.covariance,
            levels,
            tail.rate + (1 - tail.rate) * above,
            gpd.excesses,
            self._dispersion(body),
            self.share,
            self.extremal_index,
        )

    def _dispersion(self, body: Array) -> Array:
        sizes = np.bincount(self.value_blocks)
        found = []
        for level in (
            np.unique(np.quantile(body, [0, 0.5, 0.75, 0.9, 0.97, 1])) if len(body) else ()
        ):
            counts = np.bincount(self.value_blocks, self.values > level)
            p = counts.sum() / sizes.sum()
            if 0 < p < 1:
                found.append(
                    (level, ((counts - p * sizes) ** 2).sum() / (sizes.sum() * p * (1 - p)))
                )
        return np.reshape(found, (-1, 2)).T
