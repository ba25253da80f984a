"""Adding independent errors in quadrature, on each side of an estimate apart.

This is the method of variance estimates recovery (MOVER). It keeps the skew of each part's own
limits.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailtree._common import Array
from tailtree.uncertainty.scales import Scale


def root_sum_of_squares(moves: ArrayLike) -> tuple[Any, Any]:
    """Add the downward and the upward moves in quadrature, along the first axis."""
    down, up = (np.hypot.reduce(np.maximum(np.multiply(side, moves), 0)) for side in (-1, 1))
    return down, up


def add_in_quadrature(estimate: ArrayLike, moved: ArrayLike, scale: Scale) -> tuple[Any, Any]:
    """Lower and upper limits, from the values with each source of error at each of its limits.

    An estimate may lie at an end of the scale, or next to it. Its distance from the moved values
    then says nothing, so only the last `scale.longest_move` of the way to the furthest is added up.
    """
    every = np.array([estimate, *np.asarray(moved)], float)
    centre = np.nan_to_num(scale.forward(estimate))
    moves = scale.forward(every) - centre
    down, up = (_total(side * moves, scale.longest_move) for side in (-1, 1))
    lower = np.where(down > 0, scale.backward(centre - down), estimate)
    upper = np.where(up > 0, scale.backward(centre + up), estimate)
    return np.minimum(lower, every.min(axis=0)), np.maximum(upper, every.max(axis=0))


def _total(moves: Array, longest: float | None) -> Any:
    """Add the upward moves in quadrature."""
    skipped = 0 if longest is None else np.maximum(moves.max(axis=0) - longest, 0)
    return skipped + root_sum_of_squares(moves - skipped)[1]
