"""A station's extremes as a likelihood, in parameters of which the shape is the last."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from tailtree._common import Array
from tailtree.margins.shape_prior import ShapePrior
from tailtree.models.derivatives import hessian

_DIGITS = 10  # far finer than any measurement, and far coarser than the rounding of arithmetic
_STEP = 1e-5  # of the differences; the parameters are all of the order 1


class Likelihood(ABC):
    """The likelihood of a station's extremes. The shape is its last parameter."""

    @abstractmethod
    def pointwise(self, point: Array) -> Array:
        """The log-likelihood of each value."""

    @abstractmethod
    def start_with(self, shape: float) -> Array:
        """Other parameters with which a law of that shape holds all the values."""

    def loglik(self, point: Array) -> float:
        return float(self.pointwise(point).sum())

    def fit_with(self, shape: float) -> Array:
        found = maximum(lambda p: self.loglik(np.append(p, shape)), self.start_with(shape))
        return np.append(found, shape)

    def shape_effects(self, shape: float) -> Array:
        """What each value adds to the error of the estimated shape, up to a factor."""
        point = self.fit_with(shape)
        steps = _STEP * np.eye(len(point))
        scores = np.nan_to_num(
            [self.pointwise(point + h) - self.pointwise(point - h) for h in steps]
        ).T
        others, own = scores[:, :-1], scores[:, -1]
        return own - others @ np.linalg.lstsq(others, own)[0]

    def covariance_with(self, point: Array, variance: float) -> Array:
        """Return the covariance if the shape has this variance and the rest are profiled."""
        curvature = information(self.loglik, point)
        if not (np.isfinite(curvature).all() and np.linalg.eigvalsh(curvature[:-1, :-1])[0] > 0):
            return np.diag(np.full(len(point), np.inf))  # the law ends at a value
        given = np.linalg.inv(curvature[:-1, :-1])
        along = np.append(-given @ curvature[:-1, -1], 1)
        return np.pad(given, (0, 1)) + variance * np.outer(along, along)

    def borrowed(self, point: Array, variance: float) -> tuple[float, float]:
        """The slope and curvature of what other stations add to the log-likelihood of the shape.

        With them the maximum is at this point, and the shape has this variance.
        """
        step, curvature = _STEP * np.eye(len(point))[-1], information(self.loglik, point)
        slope = (self.loglik(point - step) - self.loglik(point + step)) / (2 * _STEP)
        own = np.linalg.det(curvature) / np.linalg.det(curvature[:-1, :-1])
        return slope, float(1 / variance - own)

    def pooled_prior(self, point: Array, variance: float, shape_sd: float) -> ShapePrior:
        """Join the shape's prior with what the other stations add."""
        with np.errstate(all="ignore"):
            slope, curvature = self.borrowed(point, variance)
        if not np.isfinite([slope, curvature]).all():
            slope, curvature = 0, 1 / variance
        if curvature <= 0:  # they add nothing to its own record
            return ShapePrior(shape_sd)
        return ShapePrior(shape_sd, (point[-1] + slope / curvature, 1 / curvature))


def in_units_of(spread: float, values: Any) -> Any:
    """Standardise values, and drop the last digits, which a change of units alters.

    Where a criterion is flat or has no interior maximum, a search would follow them.
    """
    return np.round(values / spread, _DIGITS)


def maximum(loglik: Callable[[Array], float], start: Array) -> Array:
    """Maximise a likelihood by Nelder–Mead, which the border of the support does not upset."""
    from scipy.optimize import minimize  # slow to import

    simplex = start + 0.2 * np.eye(len(start) + 1, len(start), -1)
    options = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-9, "maxfev": 5000}
    with np.errstate(invalid="ignore"):
        return minimize(lambda p: -loglik(p), start, method="Nelder-Mead", options=options).x


def information(loglik: Callable[[Array], float], point: Array) -> Array:
    with np.errstate(invalid="ignore"):
        return -hessian(loglik, point, 1e-4)


def inverse_information(loglik: Callable[[Array], float], point: Array) -> Array:
    """Invert the observed information; infinite if the point is no interior maximum."""
    curvature = information(loglik, point)
    if np.isfinite(curvature).all() and np.linalg.eigvalsh(curvature)[0] > 0:
        return np.linalg.inv(curvature)
    return np.diag(np.full(len(point), np.inf))
