"""The linear functionals of a bivariate stable tail dependence function ℓ that estimators match.

Each functional has an empirical value, a model value, and an influence function. The influence is
what one observation adds to the same functional of the limit process α = W − Σ ℓ̇_j W_j of the
paper's Theorem 1. Below, u and v are the two columns' depths (n + ½ − rank) divided by k.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tailtree._common import Array
from tailtree.models.families.family import Family

Stdf = Callable[[Array, Array], Array]  # It maps m points (x, y) to values (..., m).

_X = np.linspace(0, 1, 65)
_Y, _DY = np.polynomial.legendre.leggauss(24)
_Y, _DY = (_Y + 1) / 2, _DY / 2


@dataclass(frozen=True)
class Integrals:
    """The integrals ∫∫ ℓ(x, y) x^p y^q over the unit square, for each (p, q) in `powers`."""

    powers: tuple[tuple[float, ...], ...]

    def __len__(self) -> int:
        """Return the number of integrals, which is one for each weight function x^p y^q."""
        return len(self.powers)

    def empirical(self, u: Array, v: Array) -> Array:
        """Return each observation's term of k ∫∫ ℓ̂(x, y) x^p y^q, with a row for each (p, q).

        ℓ̂ is the empirical stable tail dependence function. u and v are the observations' ranks
        from the top, divided by k. A term is the integral of x^p y^q over the part of the unit
        square where x > u or y > v.
        """
        u, v = np.minimum(u, 1), np.minimum(v, 1)
        return np.stack(
            [(1 - u ** (p + 1) * v ** (q + 1)) / ((p + 1) * (q + 1)) for p, q in self.powers]
        )

    def model(self, law: Family) -> Array:
        """Return ∫∫ ℓ(x, y) x^p y^q over the unit square for a family's ℓ, for each (p, q).

        ℓ is homogeneous, so this is (∫ ℓ(1, w) w^q dw + ∫ ℓ(w, 1) w^p dw) / (p + q + 3). For
        parameters of shape (B, 1) and Q pairs of powers, the result has shape (B, Q).
        """
        p, q = np.transpose(self.powers)
        reverse = law.reversed()
        if reverse is law:
            powers, inverse = np.unique([q, p], return_inverse=True)
            along_boundary = law._section_moments(powers)[:, inverse].sum(axis=1)
        else:
            along_boundary = law._section_moments(q) + reverse._section_moments(p)
        return along_boundary / (p + q + 3)

    def of(self, stdf: Stdf) -> Array:
        """Return ∫∫ stdf(x, y) x^p y^q over the unit square for each (p, q), as (..., Q).

        `stdf` may be any function that is homogeneous of order 1. That leaves one integral along
        each outer side of the square, which is computed by Gauss–Legendre quadrature.
        """
        p, q = np.transpose(self.powers)
        ones = np.ones(len(_Y))
        nodes, weights = _Y[:, None], _DY[:, None]
        along_boundary = stdf(ones, _Y) @ (weights * nodes**q) + stdf(_Y, ones) @ (
            weights * nodes**p
        )
        return along_boundary / (p + q + 3)

    def influence(self, law: Family, u: Array, v: Array) -> Array:
        """Return each observation's influence on k ∫∫ ℓ̂ x^p y^q, with a row for each (p, q).

        u and v are the observations' ranks from the top, divided by k. The influence is the
        observation's empirical term, minus two corrections for the use of ranks: the integrals of
        x^p y^q ∂ℓ/∂x over x > u and of x^p y^q ∂ℓ/∂y over y > v, where ℓ is that of `law`.
        """
        total = self.empirical(u, v)
        middle = (_X[1:] + _X[:-1]) / 2
        rises = {
            side: np.diff(side.stdf(_X[:, None], _Y), axis=0) for side in {law, law.reversed()}
        }
        for rise, depth, flip in ((rises[law], u, 1), (rises[law.reversed()], v, -1)):
            for row, powers in zip(total, self.powers, strict=True):
                p, q = powers[::flip]
                strips = middle**p * (rise @ (_DY * _Y**q))
                row -= np.interp(depth, _X, np.append(strips[::-1].cumsum()[::-1], 0))
        return total


@dataclass(frozen=True)
class PointValues:
    """The values of the stable tail dependence function ℓ at each of the `points` (x, y)."""

    points: tuple[tuple[float, ...], ...]

    def __len__(self) -> int:
        """Return the number of points at which ℓ is evaluated."""
        return len(self.points)

    def empirical(self, u: Array, v: Array) -> Array:
        """Return each observation's term 1{u < x or v < y} of k ℓ̂(x, y), with a row per point.

        ℓ̂ is the empirical stable tail dependence function. u and v are the observations' ranks
        from the top, divided by k.
        """
        return np.stack([_below(u, x) | _below(v, y) for x, y in self.points])

    def model(self, law: Family) -> Array:
        """Return a family's stable tail dependence function ℓ at each of the points."""
        return law._stdf(*np.transpose(self.points))

    def of(self, stdf: Stdf) -> Array:
        """Return the values of any function stdf(x, y) at each of the points."""
        return stdf(*np.transpose(self.points))

    def influence(self, law: Family, u: Array, v: Array) -> Array:
        """Return each observation's influence on k ℓ̂(x, y), with a row for each point.

        It is 1{u < x or v < y} − ∂ℓ/∂x 1{u < x} − ∂ℓ/∂y 1{v < y}, where u and v are the ranks from
        the top divided by k, and ℓ is that of `law`. The last two terms allow for the use of ranks.
        """
        x, y = np.transpose(self.points)[:, :, None]
        step = 1e-6 * np.minimum(x, y)  # A central difference also works at a kink of ℓ.
        along_x = (law.stdf(x + step, y) - law.stdf(x - step, y)) / (2 * step)
        along_y = (law.stdf(x, y + step) - law.stdf(x, y - step)) / (2 * step)
        return self.empirical(u, v) - along_x * _below(u, x) - along_y * _below(v, y)


Statistics = Integrals | PointValues


def _below(depth: Array, limit: Array | float) -> Array:
    """Return depth < limit for scaled ranks, treating equality up to rounding as not below."""
    return depth < limit - 1e-12
