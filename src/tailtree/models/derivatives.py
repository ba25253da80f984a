"""Numerical derivatives of a quantity with respect to a model's parameters."""

from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np

from tailtree._common import Array

# The step is this fraction of the parameter's standard error. That is small enough to give the
# tangent, and large compared with rounding errors.
_STEP = 1e-3
# A large standard error multiplies the rounding error of a slope, so the step grows with the
# standard error, but only up to this fraction of max(|parameter|, 1).
_LONGEST = 0.1


def slope(
    function: Callable[[float], float], value: float, bounds: tuple[float, float], variance: float
) -> float:
    """Return the derivative of `function` at `value`, by a central difference within `bounds`.

    `variance` is the sampling variance of the parameter, and sets the size of the step. The result
    is 0 if the variance is 0 or the bounds leave no room for a step.
    """
    if variance == 0:
        return 0.0
    step = min(_STEP * np.sqrt(variance), _LONGEST * max(abs(value), 1))
    low, high = np.clip([value - step, value + step], *bounds)
    return (function(high) - function(low)) / (high - low) if high > low else 0.0


def hessian(function: Callable[[Array], float], point: Array, step: float) -> Array:
    """Return the Hessian matrix of `function` at `point`, by central differences of size `step`.

    statsmodels has such a function, but is slow to import.
    """
    steps = step * np.eye(len(point))
    matrix = np.empty((len(point), len(point)))
    for i, j in combinations_with_replacement(range(len(point)), 2):
        ahead, behind = (
            function(start + steps[j]) - function(start - steps[j])
            for start in (point + steps[i], point - steps[i])
        )
        matrix[i, j] = matrix[j, i] = (ahead - behind) / (4 * (step * step))
    return matrix
