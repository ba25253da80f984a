"""Likelihood confidence regions of the GPD, from which profile likelihood limits are read.

The limits of any quantity are its least and greatest value over the region. The data enter once for
each θ = shape/scale, through the profile likelihood. The deviance of any other scale at that θ has
a closed form.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree._ranges import LARGEST
from tailtree.margins.gpd.likelihood import cumulative_hazard, profile


@dataclass(frozen=True)
class Region:
    """A grid of GPDs whose deviance is within a bound, with one array entry for each GPD."""

    scale: Array
    shape: Array
    slack: Array  # √(bound − deviance), which is left for the error of the exceedance rate
    count: int  # the number of excesses

    def survival(self, excess: float, *, unbounded: bool = False) -> Array:
        """Return the probability of exceeding `excess` under each GPD of the confidence region.

        If `unbounded` is set, a GPD with a negative shape continues exponentially beyond the
        sample's range, so that it has no end point.
        """
        sample_end = self._sample_end() if unbounded else np.inf
        inside = np.minimum(excess, sample_end) / self.scale
        hazard = cumulative_hazard(inside, self.shape)
        return np.exp(-hazard - np.maximum(excess - sample_end, 0) / self._scale_at_sample_end())

    def excess(self, survival: Array, *, unbounded: bool = False) -> Array:
        """Return the excess with the probability `survival` under each GPD of the region.

        If `unbounded` is set, a GPD with a negative shape continues exponentially beyond the excess
        with the probability 1 / count, so that it has no end point.
        """
        hazard = np.maximum(-np.log(survival), 0)
        inside = np.minimum(
            hazard, np.where(unbounded & (self.shape < 0), np.log(self.count), np.inf)
        )
        with np.errstate(over="ignore"):
            near = np.minimum(self.scale * inside * special.exprel(self.shape * inside), LARGEST)
        return near + (hazard - inside) * self._scale_at_sample_end()

    def _sample_end(self) -> Array:
        """Return each GPD's excess with the probability 1 / count, or ∞ if its shape is ≥ 0."""
        return np.where(self.shape < 0, self.excess(np.array(1 / self.count)), np.inf)

    def _scale_at_sample_end(self) -> Array:
        """Return each GPD's scale above the excess with the probability 1 / count.

        That is scale · count^shape for a negative shape. Other GPDs keep their scale.
        """
        return self.scale * float(self.count) ** np.minimum(self.shape, 0)


def likelihood_region(
    excesses: Array, censored: Sequence[int], scale: float, shape: float, bound: float
) -> Region:
    """Return a grid over the GPDs with shape ≥ −1 whose deviance from the fit is under `bound`.

    `scale` and `shape` are the maximum likelihood estimates, and `censored` indexes the
    right-censored excesses. The grid first zooms in on the range of θ = shape / scale, and then
    varies the scale at each θ.
    """
    count = len(excesses) - len(censored)
    top = excesses.max()
    z = excesses / top

    def profiles(t: Array) -> Array:
        """Return three columns: θ = e^t − 1, its best scale, and minus the mean log-likelihood."""
        return np.array([np.expm1(t), *profile(z, list(censored), np.expm1(t))])[:, :, None]

    def deviance(profiled: Array, factor: Array | float = 1.0) -> tuple[Array, Array]:
        """Return `factor` times each best scale, capped so that shape ≥ −1, and −2 log L there.

        `at` is a result of `profiles`.
        """
        theta, best_scale, cost = profiled
        with np.errstate(divide="ignore"):
            sigma = np.minimum(best_scale * factor, np.where(theta < 0, -1 / theta, np.inf))
        ratio = best_scale / sigma
        return sigma, 2 * count * (cost + ratio - 1 - np.log(ratio))

    fitted = np.log1p(np.array([max(shape * top / scale, -1 + 1e-12)]))
    best = deviance(profiles(fitted))[1].item()
    t = np.sinh(np.linspace(-4, 5, 46))
    for _ in range(3):  # close in on the range of θ
        t = np.union1d(t, fitted)
        profiled = profiles(t)
        inside = np.flatnonzero(deviance(profiled)[1][:, 0] - best < bound)
        first, last = np.arcsinh(t[[max(inside[0] - 1, 0), min(inside[-1] + 1, len(t) - 1)]])
        t = np.sinh(np.linspace(first, last, 60))
    root = np.sqrt(bound / count)
    sigma, deviances = deviance(profiled, np.exp(np.linspace(-root, root + root**2 / 2, 61)))
    kept = deviances - best < bound
    slack = np.sqrt(bound - np.maximum(deviances[kept] - best, 0))
    return Region(top * sigma[kept], (profiled[0] * sigma)[kept], slack, len(excesses))


def directions(count: int = 1000) -> Array:
    """Return points (count, 3) spread evenly over the unit sphere: a Fibonacci lattice."""
    height = 1 - (2 * np.arange(count) + 1) / count
    angle = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    radius = np.sqrt(1 - height**2)
    return np.transpose([radius * np.cos(angle), radius * np.sin(angle), height])


def normal_region(
    scale: float, shape: float, covariance: Array, count: int, bound: float
) -> Region:
    """Return GPDs that fill the Wald ellipse of (log scale, shape) with squared radius `bound`.

    `covariance` is that of (scale, shape), and `count` is the number of excesses. The points lie on
    a sphere, whose third coordinate is left for the error of the exceedance rate.
    """
    points = np.sqrt(bound) * directions()
    root = np.linalg.cholesky(covariance / np.outer([scale, 1], [scale, 1]))
    log_factor, move = root @ points[:, :2].T
    return Region(scale * np.exp(log_factor), shape + move, np.abs(points[:, 2]), count)
