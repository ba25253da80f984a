"""Maximum likelihood for the generalized Pareto distribution."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailtree._common import Array
from tailtree.margins.gpd.distribution import gpd_survival
from tailtree.margins.gpd.likelihood import (
    cumulative_hazard,
    log_likelihood,
    profile,
    profile_slope,
)
from tailtree.margins.likelihood import Likelihood
from tailtree.models.derivatives import hessian

LEAST_EXCESSES = 10
_ROOT_TOLERANCE = 1e-14  # in log(1 + θ): about what rounding leaves of the root of the score
_FINE_POINTS = 33  # the size of a finer grid, for when the coarse one does not bracket the root


def shape_flag(shape: float) -> str:
    """Return "irregular" for a shape below −½, where the usual standard errors fail, else ""."""
    return "irregular" if shape < -0.5 else ""


@dataclass(frozen=True)
class GPDFit:
    """A fitted generalized Pareto law: P(X > x) = (1 + shape · x / scale)^(−1/shape).

    Attributes
    ----------
    scale, shape : float
        A positive shape is a heavy tail, as in R's evd and SciPy's genpareto. With a negative one
        the law ends at −scale/shape.
    scale_se, shape_se : float
        Their standard errors.
    covariance : ndarray
        The inverse of the observed information, for scale and shape.
    loglik : float
        The maximised log-likelihood.
    flag : str
        "irregular" for a shape below −½, where the standard errors lose their meaning. It is "no
        interior maximum" if the likelihood only grows towards shape −1; that fit is the uniform law
        up to the largest excess, with infinite standard errors.
    """

    scale: float
    shape: float
    loglik: float
    flag: str
    excesses: Array = field(repr=False, compare=False)
    # The indices of the right-censored excesses.
    censored: Array = field(default_factory=lambda: np.empty(0, int), repr=False, compare=False)

    @property
    def n(self) -> int:
        """The number of excesses, including censored ones."""
        return len(self.excesses)

    @property
    def scale_se(self) -> float:
        """The standard error of the scale, from the inverse of the observed information."""
        return float(np.sqrt(self.covariance[0, 0]))

    @property
    def shape_se(self) -> float:
        """The standard error of the shape, from the inverse of the observed information."""
        return float(np.sqrt(self.covariance[1, 1]))

    def sf(self, x: ArrayLike) -> Any:
        """Evaluate the survival function P(X > x).

        Parameters
        ----------
        x : array_like
            Excesses.

        Returns
        -------
        float or ndarray
            Their probabilities of being exceeded.

        Examples
        --------
        >>> float(fit_gpd(np.random.default_rng(1).exponential(2.0, size=100)).sf(0))
        1.0
        """
        return gpd_survival(x, self.scale, self.shape)

    @cached_property
    def covariance(self) -> Array:
        """The covariance of scale and shape: the inverse of the observed information.

        The variances are infinite if the fit is no interior maximum of the likelihood.
        """
        if self.flag == "no interior maximum":
            return np.diag([np.inf, np.inf])
        z = self.excesses / self.scale  # in units of the scale, whatever the data's are

        def loglik(point: Array) -> float:
            """Return the log-likelihood at `point` = (scale over the fitted scale, shape)."""
            hazard = cumulative_hazard(z / point[0], point[1])
            exact = np.delete(hazard, self.censored)
            sums = len(exact), exact.sum(), hazard[self.censored].sum()
            return float(log_likelihood(np.log(point[0]), point[1], *sums))

        room = 1 + min(self.shape, 0) * z.max()  # the steps must stay inside the support
        step = min(1e-4, room / 300 / z.max() if self.shape < 0.01 else 1)
        information = -hessian(loglik, np.array([1, self.shape]), step)
        if not np.linalg.eigvalsh(information)[0] > 0:
            return np.diag([np.inf, np.inf])
        return np.linalg.inv(information) * np.outer([self.scale, 1], [self.scale, 1])


@dataclass(frozen=True)
class GPDLikelihood(Likelihood):
    """The likelihood of right-censored excesses, in units of their mean.

    The parameters are the log scale and the shape.
    """

    values: Array
    right_censored: Array

    def pointwise(self, point: Array) -> Array:
        """Return each excess's log-likelihood at `point` = (log scale, shape).

        The scale is in units of the mean excess.
        """
        log_scale, shape = point
        hazard = cumulative_hazard(self.values / self.values.mean() / np.exp(log_scale), shape)
        exact = np.where(~self.right_censored, hazard, 0)
        censored = np.where(self.right_censored, hazard, 0)
        return log_likelihood(log_scale, shape, 1 - self.right_censored, exact, censored)

    def start_with(self, shape: float) -> Array:
        """Return a starting log scale at which a GPD of this shape covers all the excesses."""
        return np.log([1 - 2 * min(shape, 0) * self.values.max() / self.values.mean()])


def fit_gpd(excesses: ArrayLike) -> GPDFit:
    """Fit the generalized Pareto distribution to excesses, by maximum likelihood.

    The likelihood is profiled down to θ = shape/scale and searched over its whole range, so the fit
    needs no starting value and does not depend on the unit of measurement.

    Parameters
    ----------
    excesses : array_like
        At least ten amounts by which a threshold was exceeded. Masked values are left out.

    Returns
    -------
    GPDFit
        The scale and the shape, with their standard errors.

    References
    ----------
    Hu, Peng and Segers (2024), Section 6.1. The fit agrees with that of R's evd.

    Examples
    --------
    >>> fit = fit_gpd(np.random.default_rng(1).exponential(2.0, size=5000))
    >>> round(fit.scale, 1), abs(fit.shape) < 2 * fit.shape_se
    (2.0, True)
    """
    x = np.asarray(excesses, float)
    if x.ndim != 1:
        raise ValueError("the excesses must be one-dimensional")
    if isinstance(excesses, np.ma.MaskedArray):
        x = x[~np.ma.getmaskarray(excesses)]
    wrong = ~np.isfinite(x) | (x < 0)
    if wrong.any():
        at = wrong.argmax()
        raise ValueError(f"excesses must be finite and not negative; position {at} holds {x[at]}")
    return fit_censored(x, np.zeros(len(x), bool))


def fit_censored(excesses: Array, right_censored: Array) -> GPDFit:
    """Fit the GPD by maximum likelihood. The mask `right_censored` marks censored excesses.

    The profile likelihood of θ = shape / scale is scanned on a grid, and its best local maximum
    with a shape above −1 is refined by root finding. If there is none, the fit is the uniform
    distribution (shape −1), flagged "no interior maximum".
    """
    order = np.argsort(excesses)
    x = excesses[order]
    censored = np.flatnonzero(right_censored[order])
    count = len(x) - len(censored)
    if count < LEAST_EXCESSES:
        raise ValueError(f"too few exceedances: {count}, and a GPD fit needs {LEAST_EXCESSES}")
    if x[0] == x[-1]:
        raise ValueError(f"all {len(x)} excesses equal {x[0]:g}, so no GPD can be fitted")
    z = x / x[-1]

    def profiled(t: ArrayLike) -> Array:
        """Return the best scale, its shape and minus the mean log-likelihood at θ = e^t − 1."""
        theta = np.atleast_1d(np.expm1(t))
        scale, cost = profile(z, censored, theta)
        return np.array([scale, theta * scale, cost]).squeeze()

    def slope(t: float) -> float:
        """Return the derivative in θ of minus the mean profile log-likelihood, at θ = e^t − 1."""
        return profile_slope(z, censored, np.expm1(t))

    grid = np.sinh(np.linspace(-4, 5, 91))
    _, shapes, costs = profiled(grid)
    local_minima = 1 + np.flatnonzero((costs[1:-1] <= costs[:-2]) & (costs[1:-1] <= costs[2:]))
    for i in sorted(local_minima[shapes[local_minima + 1] > -1], key=lambda i: costs[i]):
        root = _rising_root(slope, grid[i - 1], grid[i + 1])
        if root is None:
            continue
        scale, shape, cost = profiled(root).tolist()
        if shape > -1:
            loglik = float(-count * (cost + np.log(x[-1])))
            return GPDFit(float(scale * x[-1]), shape, loglik, shape_flag(shape), x, censored)
    if costs[-1] < costs[-2]:
        raise ValueError(
            "the GPD likelihood grows without bound as the shape does; "
            "the excesses include zeros, or span too many orders of magnitude"
        )
    end = float(x[-1] * (len(x) / count))
    # At shape −1, the hazards of the exact excesses drop out of the log-likelihood.
    censored_hazard = cumulative_hazard(x[censored] / end, -1).sum()
    loglik = float(log_likelihood(np.log(end), -1, count, 0, censored_hazard))
    return GPDFit(end, -1.0, loglik, "no interior maximum", x, censored)


def _rising_root(slope: Callable[[float], float], low: float, high: float) -> float | None:
    """Return a point in [low, high] where `slope` crosses 0 upwards, or None if none is found.

    That point is a local minimum of the cost whose derivative is `slope`. Minimising the cost
    directly would give only half of its digits, and the rest would differ between processors.
    """
    from scipy.optimize import brentq  # slow to import

    for count in (2, _FINE_POINTS):
        points = np.linspace(low, high, count)
        for (left, before), (right, after) in pairwise((t, slope(t)) for t in points):
            if before <= 0 <= after:
                return float(brentq(slope, left, right, xtol=_ROOT_TOLERANCE))
    return None
