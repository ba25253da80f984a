"""The linear functionals of a bivariate stdf that the estimators match.

Each has an empirical value, a model value, and an influence: what one observation adds to the
same functional of the limit process α = W − Σ ℓ̇_j W_j of the paper's Theorem 1.
Below, u and v are the depths of the two columns divided by k.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tailtree._common import Array
from tailtree.models.families.family import Family

Stdf = Callable[[Array, Array], Array]  # from m points (x, y) to values (..., m)

_X = np.linspace(0, 1, 65)
_Y, _DY = np.polynomial.legendre.leggauss(24)
_Y, _DY = (_Y + 1) / 2, _DY / 2


@dataclass(frozen=True)
class Integrals:
    """∫∫ ℓ(x, y) x^p y^q over the unit square, for each (p, q)."""

    powers: tuple[tuple[float, ...], ...]

    def __len__(self) -> int:
        return len(self.powers)

    def empirical(self, u: Array, v: Array) -> Array:
        """Return each row's term (Q, ...) of k times the integral of ℓ̂, an exact sum."""
        u, v = np.minimum(u, 1), np.minimum(v, 1)
        return np.stack(
            [(1 - u ** (p + 1) * v ** (q + 1)) / ((p + 1) * (q + 1)) for p, q in self.powers]
        )

    def model(self, law: Family) -> Array:
        """Integrate a family's ℓ, giving (B, Q) for parameters (B, 1).

        Homogeneity leaves one integral along each outer side of the square.
        """
        p, q = np.transpose(self.powers)
        back = law.reversed()
        if back is law:
            powers, at = np.unique([q, p], return_inverse=True)
            along_boundary = law._section_moments(powers)[:, at].sum(axis=1)
        else:
            along_boundary = law._section_moments(q) + back._section_moments(p)
        return along_boundary / (p + q + 3)

    def of(self, stdf: Stdf) -> Array:
        """Integrate any homogeneous function by Gauss–Legendre quadrature, giving (..., Q)."""
        p, q = np.transpose(self.powers)
        one, nodes, weights = np.ones(len(_Y)), _Y[:, None], _DY[:, None]
        along_boundary = stdf(one, _Y) @ (weights * nodes**q) + stdf(_Y, one) @ (weights * nodes**p)
        return along_boundary / (p + q + 3)

    def influence(self, law: Family, u: Array, v: Array) -> Array:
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
    """ℓ at each point (x, y)."""

    points: tuple[tuple[float, ...], ...]

    def __len__(self) -> int:
        return len(self.points)

    def empirical(self, u: Array, v: Array) -> Array:
        return np.stack([_below(u, x) | _below(v, y) for x, y in self.points])

    def model(self, law: Family) -> Array:
        return law._stdf(*np.transpose(self.points))

    def of(self, stdf: Stdf) -> Array:
        return stdf(*np.transpose(self.points))

    def influence(self, law: Family, u: Array, v: Array) -> Array:
        x, y = np.transpose(self.points)[:, :, None]
        step = 1e-6 * np.minimum(x, y)  # a central difference also serves at a kink
        along_x = (law.stdf(x + step, y) - law.stdf(x - step, y)) / (2 * step)
        along_y = (law.stdf(x, y + step) - law.stdf(x, y - step)) / (2 * step)
        return self.empirical(u, v) - along_x * _below(u, x) - along_y * _below(v, y)


Statistics = Integrals | PointValues


def _below(depth: Array, limit: Array | float) -> Array:
    return depth < limit - 1e-12  # strict, whatever the rounding of depth / k
