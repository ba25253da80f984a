"""What the GPD and GEV likelihoods share: maximisation, information and pooling of the shape."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np

from tailtree._common import Array
from tailtree.margins.shape_prior import ShapePrior
from tailtree.models.derivatives import hessian

_DIGITS = 10  # far finer than any measurement, and far coarser than the rounding of arithmetic
_STEP = 1e-5  # the step of finite differences; the parameters are all of the order 1


class Likelihood(ABC):
    """The likelihood of a station's extremes.

    A `point` is a vector of parameters, of which the shape is the last.
    """

    @abstractmethod
    def pointwise(self, point: Array) -> Array:
        """Return the log-likelihood of each value at the parameter vector `point`."""

    @abstractmethod
    def start_with(self, shape: float) -> Array:
        """Return starting values for the other parameters, given the shape.

        They are chosen so that all the data lie inside the support.
        """

    def loglik(self, point: Array) -> float:
        """Return the total log-likelihood at the parameter vector `point`."""
        return float(self.pointwise(point).sum())

    def fit_with(self, shape: float) -> Array:
        """Maximise the likelihood with the shape held fixed. Return all parameters, shape last."""
        other_parameters = maximum(
            lambda p: self.loglik(np.append(p, shape)), self.start_with(shape)
        )
        return np.append(other_parameters, shape)

    def shape_effects(self, shape: float) -> Array:
        """Return each value's efficient score for the shape, up to a constant factor.

        The efficient score is the residual of the shape's score after regression on the scores of
        the other parameters. It is proportional to the value's influence on the estimated shape.
        The scores are central differences at the best fit with the given shape.
        """
        point = self.fit_with(shape)
        steps = _STEP * np.eye(len(point))
        scores = np.nan_to_num(
            [self.pointwise(point + h) - self.pointwise(point - h) for h in steps]
        ).T
        other_scores, shape_scores = scores[:, :-1], scores[:, -1]
        return shape_scores - other_scores @ np.linalg.lstsq(other_scores, shape_scores)[0]

    def covariance_with(self, point: Array, variance: float) -> Array:
        """Return the covariance matrix of all parameters if the shape has the given variance.

        It is C + variance · a aᵀ. Here C is the inverse information of the other parameters at a
        fixed shape, and a is the derivative in the shape of the profiled parameters. The variances
        are infinite if `point` is no regular maximum.
        """
        curvature = information(self.loglik, point)
        if not (np.isfinite(curvature).all() and np.linalg.eigvalsh(curvature[:-1, :-1])[0] > 0):
            return np.diag(np.full(len(point), np.inf))  # the end point lies on a data value
        at_fixed_shape = np.linalg.inv(curvature[:-1, :-1])
        profile_direction = np.append(-at_fixed_shape @ curvature[:-1, -1], 1)
        return np.pad(at_fixed_shape, (0, 1)) + variance * np.outer(
            profile_direction, profile_direction
        )

    def borrowed(self, point: Array, variance: float) -> tuple[float, float]:
        """Return the slope and curvature that pooling adds to the log-likelihood of the shape.

        The other stations are taken to add slope · δ − curvature · δ²/2, where δ is the shape minus
        the pooled shape. The two numbers are chosen so that the sum has its maximum at the pooled
        parameters `point`, and gives the shape the pooled `variance`.
        """
        step = _STEP * np.eye(len(point))[-1]
        curvature = information(self.loglik, point)
        slope = (self.loglik(point - step) - self.loglik(point + step)) / (2 * _STEP)
        station_precision = np.linalg.det(curvature) / np.linalg.det(curvature[:-1, :-1])
        return slope, float(1 / variance - station_precision)

    def pooled_prior(self, point: Array, variance: float, shape_sd: float) -> ShapePrior:
        """Return the shape's prior, N(0, shape_sd²) times the evidence of the other stations.

        That evidence is a normal term, recovered from the pooled parameters `point` and the pooled
        `variance` of the shape by removing this station's likelihood.
        """
        with np.errstate(all="ignore"):
            slope, curvature = self.borrowed(point, variance)
        if not np.isfinite([slope, curvature]).all():
            slope, curvature = 0, 1 / variance
        if curvature <= 0:  # the other stations add no information
            return ShapePrior(shape_sd)
        return ShapePrior(shape_sd, (point[-1] + slope / curvature, 1 / curvature))


def in_units_of(spread: float, values: Any) -> Any:
    """Divide the values by `spread`, and round away the digits that depend on the data's units.

    Where a criterion is flat or has no interior maximum, those last digits would steer an
    optimiser, and the fit would change with the units.
    """
    return np.round(values / spread, _DIGITS)


def maximum(loglik: Callable[[Array], float], start: Array) -> Array:
    """Return the parameters that maximise a log-likelihood, by Nelder–Mead from `start`.

    That method needs no derivatives, so it copes with the value −∞ outside the support.
    """
    from scipy.optimize import minimize  # slow to import

    simplex = start + 0.2 * np.eye(len(start) + 1, len(start), -1)
    options = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-9, "maxfev": 5000}
    with np.errstate(invalid="ignore"):
        return minimize(lambda p: -loglik(p), start, method="Nelder-Mead", options=options).x


def information(loglik: Callable[[Array], float], point: Array) -> Array:
    """Return the observed information at `point`: minus the numerical Hessian of `loglik`."""
    with np.errstate(invalid="ignore"):
        return -hessian(loglik, point, 1e-4)


def inverse_information(loglik: Callable[[Array], float], point: Array) -> Array:
    """Return the inverse of the observed information, the covariance of the estimates.

    The variances are infinite if `point` is no interior maximum of the log-likelihood.
    """
    curvature = information(loglik, point)
    if np.isfinite(curvature).all() and np.linalg.eigvalsh(curvature)[0] > 0:
        return np.linalg.inv(curvature)
    return np.diag(np.full(len(point), np.inf))
