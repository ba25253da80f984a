"""Maximum likelihood for the generalized extreme value law.

P(X ≤ x) = exp(−(1 + shape · (x − location) / scale)^(−1/shape)), with the sign of R's evd. The
functions take many laws at once. A fit works on (location, log scale, shape), for values that are
brought to a unit spread.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tailtree._common import Array
from tailtree.data.censoring import LEFT_CENSORED, RIGHT_CENSORED
from tailtree.margins.gpd.likelihood import cumulative_hazard
from tailtree.margins.gpd.maximum_likelihood import shape_flag
from tailtree.margins.likelihood import Likelihood, in_units_of, maximum

_GUMBEL = np.array([-0.45, np.log(0.78), 0.0])  # the law with mean 0 and variance 1
SHAPE = 2  # the position of the shape among the parameters (location, log scale, shape)
SHAPES = (-1.0, 2.0)  # the allowed range, outside which the likelihood is unbounded
TOO_HEAVY = "too heavy"  # the flag of a shape at the upper end of that range


def _reduced(x: ArrayLike, location: Any, scale: Any, shape: Any) -> Any:
    """Return the Gumbel reduced variate log(1 + shape · (x − location) / scale) / shape.

    It is infinite beyond an end point of the GEV.
    """
    return cumulative_hazard((np.asarray(x) - location) / scale, shape)


def gev_survival(x: ArrayLike, location: Any, scale: Any, shape: Any) -> Any:
    """Return the GEV's P(X > x) = 1 − exp(−(1 + shape · (x − location) / scale)^(−1/shape))."""
    with np.errstate(over="ignore"):
        return -np.expm1(-np.exp(-_reduced(x, location, scale, shape)))


def gev_quantile(survival: ArrayLike, location: Any, scale: Any, shape: Any) -> Any:
    """Return the GEV level that is exceeded with the probability `survival`."""
    y = -np.log(-np.log1p(-np.clip(survival, 1e-300, 1 - 1e-16)))
    with np.errstate(over="ignore"):  # a heavy tail has the level ∞ at the probability 0
        return location + scale * y * special.exprel(shape * y)


def log_likelihoods(x: Array, censoring: Array, location: Any, log_scale: Any, shape: Any) -> Array:
    """Return each value's GEV log-likelihood, which is −∞ outside the support or allowed shapes.

    `censoring` is 0 for an exact value, 1 for a right-censored and −1 for a left-censored value.
    """
    with np.errstate(all="ignore"):
        y = _reduced(x, location, np.exp(log_scale), shape)
        expected = np.exp(-y)  # −log F(x), the expected number of exceedances in a year
        pointwise = -log_scale - (1 + shape) * y - expected
        if np.count_nonzero(censoring):
            np.negative(expected, out=pointwise, where=censoring == LEFT_CENSORED)
            right = censoring == RIGHT_CENSORED
            if np.count_nonzero(right):
                pointwise[..., right] = np.log(-np.expm1(-expected[..., right]))
    outside = (shape <= SHAPES[0]) | (shape >= SHAPES[1])
    if np.count_nonzero(outside):
        np.copyto(pointwise, -np.inf, where=outside)
    return np.fmax(pointwise, -np.inf, out=pointwise)  # NaN lies outside the support


@dataclass(frozen=True)
class GEVLikelihood(Likelihood):
    """The GEV likelihood of censored maxima.

    A `point` is (location, log scale, shape) for the standardised values `unit`.
    """

    values: Array
    censoring: Array

    @cached_property
    def _centre(self) -> float:
        """The median of the values, which is subtracted to standardise them."""
        return float(np.median(self.values))

    @cached_property
    def spread(self) -> float:
        """The mean absolute deviation from the median, by which the values are standardised."""
        return float(np.abs(self.values - self._centre).mean())

    @cached_property
    def unit(self) -> Array:
        """The standardised values, (value − median) / spread."""
        return in_units_of(self.spread, self.values - self._centre)

    def pointwise(self, point: Array) -> Array:
        """Return each value's log-likelihood at a standardised (location, log scale, shape).

        `point` may also hold m such vectors, in the shape (3, m, 1).
        """
        return log_likelihoods(self.unit, self.censoring, *point)

    def law(self, points: Array) -> tuple[Any, Any, Any]:
        """Return (location, scale, shape) in the data's units, from standardised `points`."""
        location, log_scale, shape = np.moveaxis(points, -1, 0)
        return self._centre + self.spread * location, self.spread * np.exp(log_scale), shape

    def point(self, location: float, scale: float, shape: float) -> Array:
        """Return the standardised (location, log scale, shape) of a GEV in the data's units."""
        return np.array(
            [(location - self._centre) / self.spread, np.log(scale / self.spread), shape]
        )

    def censored_below(self, threshold: float | None) -> "GEVLikelihood":
        """Return the likelihood with the values below `threshold` left-censored at the threshold.

        A threshold of None changes nothing.
        """
        if threshold is None:
            return self
        low = (self.values < threshold) & (self.censoring != RIGHT_CENSORED)
        return GEVLikelihood(
            np.where(low, threshold, self.values), np.where(low, -1, self.censoring)
        )

    def fit(self) -> Array:
        """Return the maximum likelihood estimate, as standardised (location, log scale, shape)."""
        return maximum(self.loglik, _GUMBEL)

    def start_with(self, shape: float) -> Array:
        """Return a starting (location, log scale) whose GEV of this shape covers all the values."""
        return np.array([0, np.log(1 + 2 * np.abs(shape * self.unit).max())])


def gev_flag(shape: float) -> str:
    """Return a short warning for a fitted GEV shape, or "" if the shape is regular.

    A shape is flagged if it lies at either end of the allowed range, or below −½.
    """
    if shape > SHAPES[1] - 1e-3:
        return TOO_HEAVY
    return shape_flag(shape) if shape > SHAPES[0] + 1e-3 else "no interior maximum"
