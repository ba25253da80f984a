"""Adding independent errors in quadrature, on each side of an estimate apart.

This is the method of variance estimates recovery (MOVER). It keeps the skew of each part's own
limits.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tailtree.uncertainty.scales import Scale


def root_sum_of_squares(moves: ArrayLike) -> tuple[Any, Any]:
    """Of the downward and of the upward moves, along the first axis."""
    down, up = (np.hypot.reduce(np.maximum(np.multiply(side, moves), 0)) for side in (-1, 1))
    return down, up


def add_in_quadrature(estimate: ArrayLike, moved: ArrayLike, scale: Scale) -> tuple[Any, Any]:
    """Lower and upper limits, from the values with each source of error at each of its limits.

    An estimate at an end of the scale is infinitely far from those, and gets the furthest of them.
    """
    every = np.array([estimate, *np.asarray(moved)], float)
    inside, least, most = scale.is_inside(estimate), every.min(axis=0), every.max(axis=0)
    centre = np.where(inside, scale.forward(estimate), 0)
    down, up = root_sum_of_squares(scale.forward(every) - centre)
    lower = np.where(inside, np.minimum(scale.backward(centre - down), least), least)
    upper = np.where(inside, np.maximum(scale.backward(centre + up), most), most)
    return lower, upper
