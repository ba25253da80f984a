"""How a quantity moves with a model's parameters."""

from collections.abc import Callable
from itertools import combinations_with_replacement

import numpy as np

from tailtree._common import Array

_STEP = 1e-3  # of a standard error: small enough for a tangent, and large beside rounding
# A large error multiplies the rounding in a slope, so the step grows with it, up to this share of
# the parameter (or of 1).
_LONGEST = 0.1


def slope(
    function: Callable[[float], float], value: float, bounds: tuple[float, float], variance: float
) -> float:
    """Differentiate by a central difference within bounds; 0 if the parameter cannot move."""
    if variance == 0:
        return 0.0
    step = min(_STEP * np.sqrt(variance), _LONGEST * max(abs(value), 1))
    low, high = np.clip([value - step, value + step], *bounds)
    return (function(high) - function(low)) / (high - low) if high > low else 0.0


def hessian(function: Callable[[Array], float], point: Array, step: float) -> Array:
    """Differentiate twice, by central differences. statsmodels' own is slow to import."""
    steps, found = step * np.eye(len(point)), np.empty((len(point), len(point)))
    for i, j in combinations_with_replacement(range(len(point)), 2):
        ahead, behind = (
            function(start + steps[j]) - function(start - steps[j])
            for start in (point + steps[i], point - steps[i])
        )
        found[i, j] = found[j, i] = (ahead - behind) / (4 * (step * step))
    return found
