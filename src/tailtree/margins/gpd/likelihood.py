"""The likelihood of the generalized Pareto distribution, with right-censored excesses.

With the cumulative hazard H = log(1 + shape · x / scale) / shape, an exact excess has the
log-likelihood −log(scale) − (1 + shape) H, and a censored one −H. For a fixed θ = shape / scale the
best scale has a closed form, which leaves a profile likelihood in θ alone.
"""

from typing import Any

import numpy as np

from tailtree._common import Array

_CACHED = 2**15  # how many values are processed at once, so that they fit in the CPU cache
_EXPONENTIAL = 1e-100  # a smaller shape counts as 0, since it would underflow in a product
# Below this |θx|, the slope of H comes from its Taylor series, whose first omitted term is then
# under 1e-16. Above it, cancellation costs the closed form at most two digits.
_SERIES_BELOW = 0.01
_SERIES = [(j + 1) / (j + 2) for j in range(8)]


def cumulative_hazard(z: Any, shape: Any) -> Any:
    """Return the GPD's cumulative hazard at unit scale, −log P(X > z) = log(1 + shape · z) / shape.

    It equals z at shape 0, and is infinite beyond an end point.
    """
    is_zero = abs(shape) < _EXPONENTIAL
    if np.count_nonzero(is_zero):
        return np.where(is_zero, z, cumulative_hazard(z, np.where(is_zero, 1, shape)))
    with np.errstate(divide="ignore", over="ignore"):
        return np.log1p(np.maximum(shape * z, -1)) / shape


def log_likelihood(log_scale: Any, shape: Any, count: Any, exact: Any, censored: Any) -> Any:
    """Return the log-likelihood of a right-censored GPD sample from three sums.

    `count` is the number of exact excesses. `exact` and `censored` are the sums of the cumulative
    hazard H = log(1 + shape · x / scale) / shape over the exact and the censored excesses.
    """
    return -count * log_scale - (1 + shape) * exact - censored


def scale_scores(z: Any, shape: float, is_censored: Any) -> Any:
    """Return each excess's GPD score: the derivative of its log-likelihood in the log scale.

    `z` is the excess divided by the scale, and `is_censored` marks right-censored excesses.
    """
    return np.where(is_censored, z, (1 + shape) * z) / (1 + shape * z) - ~is_censored


def profile_cost(theta: Any, best_scale: Any, censored: Any) -> Any:
    """Return minus the GPD's profile log-likelihood of θ = shape / scale, per exact excess.

    `best_scale` maximises the likelihood at this θ. It is the sum of log(1 + θx) / θ over all
    excesses, divided by the number of exact excesses. `censored` is the part of `best_scale` that
    comes from the right-censored excesses.
    """
    return np.log(best_scale) + theta * (best_scale - censored) + 1


def profile(x: Array, censored: Any, thetas: Array) -> tuple[Array, Array]:
    """Profile the scale out of the GPD likelihood of the excesses x, at each θ = shape / scale.

    Return the best scales, and minus the profile log-likelihoods per exact excess. `censored` holds
    the indices of the right-censored excesses.
    """
    count = len(x) - len(censored)
    chunk_size = 1 + _CACHED // len(x)
    total, censored_total = np.empty((2, len(thetas)))
    for start in range(0, len(thetas), chunk_size):
        chunk = slice(start, start + chunk_size)
        hazard = cumulative_hazard(x, thetas[chunk, None])
        total[chunk] = hazard.sum(axis=1)
        censored_total[chunk] = hazard[:, censored].sum(axis=1)
    return total / count, profile_cost(thetas, total / count, censored_total / count)


def profile_slope(x: Array, censored: Any, theta: float) -> float:
    """Return the derivative in θ = shape / scale of minus the GPD's mean profile log-likelihood.

    It is 0 at the maximum likelihood estimate. `censored` indexes the right-censored excesses in x.
    The derivative is Σ H′ / Σ H over all excesses, plus the mean of x / (1 + θx) over the exact
    excesses. Here H = log(1 + θx) / θ, and H′ = (x / (1 + θx) − H) / θ = −x²
    (1/2 − 2θx/3 + 3(θx)²/4 − …).
    """
    hazard, ratio = cumulative_hazard(x, theta), x / (1 + theta * x)
    small = np.abs(theta * x) < _SERIES_BELOW
    slopes = np.empty(len(x))
    slopes[small] = -(x[small] ** 2) * np.polynomial.polynomial.polyval(-theta * x[small], _SERIES)
    slopes[~small] = (ratio - hazard)[~small] / theta
    exact_mean = (ratio.sum() - ratio[censored].sum()) / (len(x) - len(censored))
    return float(slopes.sum() / hazard.sum() + exact_mean)
