"""The likelihood of the generalized Pareto distribution, with right-censored excesses.

With the cumulative hazard H = log(1 + shape · x / scale) / shape, an exact excess has the
log-likelihood −log(scale) − (1 + shape) H, and a censored one −H. For a fixed θ = shape / scale the
best scale has a closed form, which leaves a profile likelihood in θ alone.
"""

from typing import Any

import numpy as np

from tailtree._common import Array

_CACHED = 2**15  # values that are worked on at once
_EXPONENTIAL = 1e-100  # a smaller shape is 0, and would underflow in a product
# Below this |θx|, the slope of H comes from its Taylor series, whose first omitted term is then
# under 1e-16. Above it, cancellation costs the closed form at most two digits.
_SERIES_BELOW = 0.01
_SERIES = [(j + 1) / (j + 2) for j in range(8)]


def cumulative_hazard(z: Any, shape: Any) -> Any:
    """−log P(X > z) at unit scale: smooth through the shape 0, and ∞ past an end point."""
    if np.count_nonzero(is_zero := abs(shape) < _EXPONENTIAL):
        return np.where(is_zero, z, cumulative_hazard(z, np.where(is_zero, 1, shape)))
    with np.errstate(divide="ignore", over="ignore"):
        return np.log1p(np.maximum(shape * z, -1)) / shape


def log_likelihood(log_scale: Any, shape: Any, count: Any, exact: Any, censored: Any) -> Any:
    """Return the right-censored GPD log-likelihood from its sufficient sums.

    Those are the count of exact excesses, and the sums of H over them and over the censored ones.
    """
    return -count * log_scale - (1 + shape) * exact - censored


def scale_scores(z: Any, shape: float, is_censored: Any) -> Any:
    """The slope of each excess's log-likelihood in the log scale; z is in units of the scale."""
    return np.where(is_censored, z, (1 + shape) * z) / (1 + shape * z) - ~is_censored


def profile_cost(theta: Any, best_scale: Any, censored: Any) -> Any:
    """Minus the profile log-likelihood of θ, for each exact excess.

    The best scale is the sum of `cumulative_hazard(x, θ)` over all excesses, divided by the count
    of exact ones. `censored` is the part of it that the censored ones give.
    """
    return np.log(best_scale) + theta * (best_scale - censored) + 1


def profile(x: Array, censored: Any, thetas: Array) -> tuple[Array, Array]:
    """Profile out the scale: return it and `profile_cost` at each θ. `censored` indexes x."""
    count, size = len(x) - len(censored), 1 + _CACHED // len(x)
    scale, beyond = np.empty((2, len(thetas)))
    for part in (slice(start, start + size) for start in range(0, len(thetas), size)):
        hazard = cumulative_hazard(x, thetas[part, None])
        scale[part], beyond[part] = hazard.sum(axis=1), hazard[:, censored].sum(axis=1)
    return scale / count, profile_cost(thetas, scale / count, beyond / count)


def profile_slope(x: Array, censored: Any, theta: float) -> float:
    """Return the derivative of `profile_cost` in θ, which is 0 at the maximum likelihood estimate.

    It is Σ H′ / Σ H over all excesses, plus the mean of x / (1 + θx) over the exact ones. Here
    H = log(1 + θx) / θ, and H′ = (x / (1 + θx) − H) / θ = −x² (1/2 − 2θx/3 + 3(θx)²/4 − …).
    """
    hazard, ratio = cumulative_hazard(x, theta), x / (1 + theta * x)
    small = np.abs(theta * x) < _SERIES_BELOW
    slopes = np.empty(len(x))
    slopes[small] = -(x[small] ** 2) * np.polynomial.polynomial.polyval(-theta * x[small], _SERIES)
    slopes[~small] = (ratio - hazard)[~small] / theta
    exact_mean = (ratio.sum() - ratio[censored].sum()) / (len(x) - len(censored))
    return float(slopes.sum() / hazard.sum() + exact_mean)
