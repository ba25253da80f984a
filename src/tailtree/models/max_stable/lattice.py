"""Survival functions of log X on a lattice, with their jumps kept exact.

A `Curve` is smooth between its cuts, and each smooth piece is stored on the whole lattice.
Integrals across a cut then use weights that are exact for polynomials of degree 7, and
neither atoms nor indicator functions cost accuracy.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial
from scipy import fft

from tailtree._common import Array
from tailtree.models.families.family import Family

ATOM_WIDTH = 3e-4  # an increment narrower than this counts as an atom

_STENCIL = np.arange(-3, 5)
# 1 − δ²/24 + 3δ⁴/640 − 5δ⁶/7168: differences of a filtered cdf are point values of the density.
_TO_DENSITY = (
    np.array([0, 0, 0, 1, 0, 0, 0])
    - np.array([0, 0, 1, -2, 1, 0, 0]) / 24
    + np.array([0, 1, -4, 6, -4, 1, 0]) * 3 / 640
    - np.array([1, -6, 15, -20, 15, -6, 1]) * 5 / 7168
)


def _cut_corrections() -> Array:
    """Polynomials in a cut's place within its cell: quadrature weight less the plain step."""
    basis = [Polynomial.fromroots(_STENCIL[j != _STENCIL]) for j in _STENCIL]
    partial = np.array([(p / p(j)).integ().coef for p, j in zip(basis, _STENCIL, strict=True)])
    cell = partial.sum(axis=1)
    partial[:, 0] = 1 - np.cumsum(cell) - (_STENCIL <= 0)
    return partial.T


_CUT_CORRECTIONS = _cut_corrections()


def is_atom(law: Family) -> bool:
    return law._width() < ATOM_WIDTH


@dataclass(frozen=True)
class Curve:
    """z ↦ P(log X > z). Row i holds between cuts i − 1 and i; one column means constants.

    Any axes before those two make it a stack of curves, and broadcast.
    """

    cuts: Array
    rows: Array
    offset: float  # of this curve's lattice points

    @classmethod
    def point(cls, z: float, offset: float) -> "Curve":
        return cls(np.array([z]), np.array([[1.0], [0.0]]), offset)


def minimum(a: Curve, b: Curve) -> Curve:
    """The curve of min(A, B), for independent A and B."""
    cuts, first, second = _on_shared_cuts(a, b)
    return Curve(cuts, first * second, a.offset)


def _on_shared_cuts(a: Curve, b: Curve) -> tuple[Array, Array, Array]:
    cuts = np.union1d(a.cuts, b.cuts)
    starts = np.concatenate([[-np.inf], cuts])
    first, second = (c.rows[..., np.searchsorted(c.cuts, starts, side="right"), :] for c in (a, b))
    return cuts, first, second


class Lattice:
    def __init__(self, low: float, high: float, step: float) -> None:
        self.step = step
        self.z = low + step * np.arange(int((high - low) / step) + 1)
        self.length = fft.next_fast_len(2 * len(self.z), real=True)

    @cached_property
    def _measure(self) -> Array:
        return self.step * np.exp(self.z)

    def merge(self, a: Curve, b: Curve) -> tuple[Curve, Any]:
        """The curve of max(A, B), and E min(A, B), for independent A and B."""
        cuts, first, second = _on_shared_cuts(a, b)
        both = first * second
        either = first + second - both
        maximum = Curve(cuts, either, a.offset)
        if len(cuts) > 1:  # forget jumps that have vanished
            sizes = np.abs(np.diff(either, axis=-2)).max(axis=-1)
            jumps = sizes.reshape(-1, len(cuts)).max(axis=0) > 1e-15
            maximum = Curve(cuts[jumps], either[..., np.concatenate([[True], jumps]), :], a.offset)
        return maximum, self.mean(Curve(cuts, both, a.offset))

    def pool(self, a: Curve, b: Curve, k: int) -> tuple[Curve, float]:
        """Merge the curves of two sets' order statistics into those of their union.

        At most k are kept. With them, the mean of the k-th less its means in the two sets.
        """
        cuts, first, second = _on_shared_cuts(*sorted((a, b), key=lambda curve: len(curve.rows)))
        shape = (min(len(first) + len(second), k), *np.broadcast(first[0], second[0]).shape)
        # What the union has beyond the two sets: sums of products, which vanish in both tails.
        gain = np.zeros(shape)
        exactly = -np.diff(first, axis=0, append=0)
        for j, probability in enumerate(exactly, start=1):  # just j of the first set pass z
            gain[j : j + len(second)] += probability * second[: len(gain) - j]
        gain[: len(second)] -= first[0] * second
        rows = gain.copy()
        rows[: len(first)] += first
        rows[: len(second)] += second
        mean = self.mean(Curve(cuts, gain[-1], a.offset)) if len(gain) == k else 0.0
        return Curve(cuts, rows, a.offset), mean

    def overlap(self, a: Curve, b: Curve) -> Array:
        """E min(A, B) for two large stacks of curves, without the stack of all their pairs."""
        cuts, first, second = _on_shared_cuts(a, b)
        if first.shape[-1] == second.shape[-1] == 1:
            return self.mean(minimum(a, b))
        pieces = Curve(cuts, np.eye(len(cuts) + 1)[..., None], a.offset)
        weights = self._weighted(pieces) * self._measure * np.exp(a.offset)
        return np.einsum("...pn,...pn->...", first * weights, second)

    def mean(self, curve: Curve) -> Any:
        """E X = ∫ P(log X > z) e^z dz."""
        if curve.rows.shape[-1] == 1:
            return -np.diff(curve.rows[..., 0]) @ np.exp(np.minimum(curve.cuts, self.z[-1]))
        return self._weighted(curve) @ self._measure * np.exp(curve.offset)

    def shift(self, curve: Curve, law: Family, offset: float) -> Curve:
        """Multiply X by an increment that is 0 or one atom. `offset` must match the atom."""
        distance = float(np.log(law._pivot()))
        rows = curve.rows
        if rows.shape[-1] > 1:
            cells = round((curve.offset + distance - offset) / self.step)
            source = np.arange(len(self.z)) - cells
            rows = np.where(source < len(self.z), rows.take(source, axis=-1, mode="clip"), 0)
        return Curve(curve.cuts + distance, law._atom_mass() * rows, offset)

    def kernel(self, law: Family, offset: float) -> Array:
        """The spectrum of a smooth increment, between lattices `offset` apart."""
        n = len(self.z)
        lags = offset + self.step * (np.arange(-n - 2, n + 3) - 0.5)
        survival = 1 - law.increment_cdf(np.exp(lags))
        return fft.rfft(np.convolve(survival, _TO_DENSITY, mode="valid"), self.length)

    def convolve(self, curve: Curve, kernel: Array, offset: float) -> Curve:
        """Multiply X by a smooth increment."""
        n = len(self.z)
        masses = self._weighted(curve).copy()
        masses[..., :-1] -= masses[..., 1:].copy()
        values = fft.irfft(fft.rfft(masses, self.length) * kernel, self.length)
        return Curve(np.empty(0), values[..., None, n - 1 : 2 * n - 1], offset)

    def _weighted(self, curve: Curve) -> Array:
        """Lattice values whose plain sum against any smooth function is the curve's integral."""
        n = len(self.z)
        rows = np.broadcast_to(curve.rows, (*curve.rows.shape[:-1], n))
        if not len(curve.cuts):
            return rows[..., 0, :]
        place = np.clip((curve.cuts - curve.offset - self.z[0]) / self.step, -9, n + 9)
        cell = np.floor(place).astype(int)
        columns = np.arange(n)
        values = rows[..., np.searchsorted(cell, columns), columns]
        near = cell[:, None] + _STENCIL
        weights = ((place - cell)[:, None] ** np.arange(9)) @ _CUT_CORRECTIONS
        cut, j = np.nonzero((near >= 0) & (near < n))
        at = near[cut, j]
        jumps = rows[..., cut, at] - rows[..., cut + 1, at]
        np.add.at(values.T, at, (weights[cut, j] * jumps).T)
        return values
