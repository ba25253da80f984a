"""Adding independent errors in quadrature, separately on each side of an estimate.

This is the method of variance estimates recovery (MOVER). It preserves the skewness of each
source's limits.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailtree._common import Array
from tailtree.uncertainty.scales import Scale


def root_sum_of_squares(moves: ArrayLike) -> tuple[Any, Any]:
    """Return √(Σ x²) over the negative `moves` and over the positive `moves`, as (down, up).

    The moves are signed errors of an estimate, and the sums run along the first axis.
    """
    down, up = (np.hypot.reduce(np.maximum(np.multiply(side, moves), 0)) for side in (-1, 1))
    return down, up


def add_in_quadrature(estimate: ArrayLike, moved: ArrayLike, scale: Scale) -> tuple[Any, Any]:
    """Combine independent errors into confidence limits (lower, upper), by the MOVER method.

    `moved` has the quantity's values with each source of error at each of its limits. Their
    distances from the estimate on `scale` are added in quadrature, separately on each side. If the
    estimate is at or near an end of the scale, those distances are arbitrarily large, so only the
    last `scale.longest_move` of the way to the furthest value is added in quadrature.
    """
    values = np.array([estimate, *np.asarray(moved)], float)
    centre = np.nan_to_num(scale.forward(estimate))
    moves = scale.forward(values) - centre
    down, up = (_upward_total(side * moves, scale.longest_move) for side in (-1, 1))
    lower = np.where(down > 0, scale.backward(centre - down), estimate)
    upper = np.where(up > 0, scale.backward(centre + up), estimate)
    return np.minimum(lower, values.min(axis=0)), np.maximum(upper, values.max(axis=0))


def _upward_total(moves: Array, longest: float | None) -> Any:
    """Return √(Σ x²) over the positive `moves`, along the first axis.

    If the largest move exceeds `longest`, the excess is first subtracted from every move, and is
    added to the result only once. None means that there is no such limit.
    """
    skipped = 0 if longest is None else np.maximum(moves.max(axis=0) - longest, 0)
    return skipped + root_sum_of_squares(moves - skipped)[1]
