"""A rule for integrals over [0, 1] whose integrand bends most near the ends."""

import numpy as np

from tailtree._common import Array


def crowded_rule(size: int) -> tuple[Array, Array]:
    """Gauss-Legendre nodes drawn towards both ends, and their weights."""
    t, w = np.polynomial.legendre.leggauss(size)
    return (1 + np.sin(np.pi * t / 2)) / 2, w * np.pi / 4 * np.cos(np.pi * t / 2)
