"""Likelihood confidence regions of the GPD, from which profile likelihood limits are read.

The limits of any quantity are its extremes over those laws. The data enter once for each
θ = shape/scale, through its profile likelihood; the deviance of another scale is a closed form.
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
    """Laws whose deviance is within a bound. `slack` is the root of what each leaves unused."""

    scale: Array
    shape: Array
    slack: Array
    count: int  # of the excesses

    def survival(self, excess: float, *, unbounded: bool = False) -> Array:
        """Return each law's survival probability.

        If `unbounded` is set, a short tail goes on exponentially beyond the sample.
        """
        sample_end = self._sample_end() if unbounded else np.inf
        inside = np.minimum(excess, sample_end) / self.scale
        hazard = cumulative_hazard(inside, self.shape)
        return np.exp(-hazard - np.maximum(excess - sample_end, 0) / self._scale_at_sample_end())

    def excess(self, survival: Array, *, unbounded: bool = False) -> Array:
        """The inverse of `survival`."""
        hazard = np.maximum(-np.log(survival), 0)
        inside = np.minimum(
            hazard, np.where(unbounded & (self.shape < 0), np.log(self.count), np.inf)
        )
        with np.errstate(over="ignore"):
            near = np.minimum(self.scale * inside * special.exprel(self.shape * inside), LARGEST)
        return near + (hazard - inside) * self._scale_at_sample_end()

    def _sample_end(self) -> Array:
        """Return the excess that one of the sample is expected to pass, for a short tail."""
        return np.where(self.shape < 0, self.excess(np.array(1 / self.count)), np.inf)

    def _scale_at_sample_end(self) -> Array:
        return self.scale * float(self.count) ** np.minimum(self.shape, 0)


def likelihood_region(
    excesses: Array, censored: Sequence[int], scale: float, shape: float, bound: float
) -> Region:
    """A grid over the laws with shape ≥ −1 whose deviance from the given fit is under `bound`."""
    count, top = len(excesses) - len(censored), excesses.max()
    z = excesses / top

    def profiles(t: Array) -> Array:
        """θ = e^t − 1, its best scale and its cost, each as a column."""
        return np.array([np.expm1(t), *profile(z, list(censored), np.expm1(t))])[:, :, None]

    def deviance(at: Array, factor: Array | float = 1.0) -> tuple[Array, Array]:
        """Return a multiple of each best scale, kept at shape ≥ −1, and its deviance."""
        theta, best_scale, cost = at
        with np.errstate(divide="ignore"):
            sigma = np.minimum(best_scale * factor, np.where(theta < 0, -1 / theta, np.inf))
        ratio = best_scale / sigma
        return sigma, 2 * count * (cost + ratio - 1 - np.log(ratio))

    fitted = np.log1p(np.array([max(shape * top / scale, -1 + 1e-12)]))
    best = deviance(profiles(fitted))[1].item()
    t = np.sinh(np.linspace(-4, 5, 46))
    for _ in range(3):  # close in on the range of θ
        t = np.union1d(t, fitted)
        at = profiles(t)
        inside = np.flatnonzero(deviance(at)[1][:, 0] - best < bound)
        first, last = np.arcsinh(t[[max(inside[0] - 1, 0), min(inside[-1] + 1, len(t) - 1)]])
        t = np.sinh(np.linspace(first, last, 60))
    root = np.sqrt(bound / count)
    sigma, deviances = deviance(at, np.exp(np.linspace(-root, root + root**2 / 2, 61)))
    kept = deviances - best < bound
    slack = np.sqrt(bound - np.maximum(deviances[kept] - best, 0))
    return Region(top * sigma[kept], (at[0] * sigma)[kept], slack, len(excesses))


def directions(count: int = 1000) -> Array:
    """Points (count, 3) spread evenly over the unit sphere, by the golden angle."""
    height = 1 - (2 * np.arange(count) + 1) / count
    angle, radius = np.pi * (3 - np.sqrt(5)) * np.arange(count), np.sqrt(1 - height**2)
    return np.transpose([radius * np.cos(angle), radius * np.sin(angle), height])


def normal_region(
    scale: float, shape: float, covariance: Array, count: int, bound: float
) -> Region:
    """Cover the Wald ellipse of log scale and shape, given the covariance of scale and shape."""
    points = np.sqrt(bound) * directions()
    root = np.linalg.cholesky(covariance / np.outer([scale, 1], [scale, 1]))
    log_factor, move = root @ points[:, :2].T
    return Region(scale * np.exp(log_factor), shape + move, np.abs(points[:, 2]), count)
