"""A quadrature rule on [0, 1] for integrands that vary fastest near the ends."""

import numpy as np

from tailtree._common import Array


def crowded_rule(size: int) -> tuple[Array, Array]:
    """Return the nodes and weights of a quadrature rule on [0, 1] with `size` points.

    It is the Gauss–Legendre rule after the substitution x = (1 + sin(πt/2)) / 2, which crowds the
    nodes towards both ends of the interval.
    """
    t, w = np.polynomial.legendre.leggauss(size)
    return (1 + np.sin(np.pi * t / 2)) / 2, w * np.pi / 4 * np.cos(np.pi * t / 2)
