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

ATOM_WIDTH = 3e-4  # An increment whose log has a smaller spread is treated as a point mass.

_STENCIL = np.arange(-3, 5)
# 1 − δ²/24 + 3δ⁴/640 − 5δ⁶/7168: differences of a filtered cdf are point values of the density.
_TO_DENSITY = (
    np.array([0, 0, 0, 1, 0, 0, 0])
    - np.array([0, 0, 1, -2, 1, 0, 0]) / 24
    + np.array([0, 1, -4, 6, -4, 1, 0]) * 3 / 640
    - np.array([1, -6, 15, -20, 15, -6, 1]) * 5 / 7168
)


def _cut_corrections() -> Array:
    """Return the corrections that keep a lattice sum accurate when the integrand has a jump.

    Column j has the coefficients of a polynomial in the jump's position within its lattice cell.
    The polynomial is the weight of stencil point j in the integral up to the jump, by Lagrange
    interpolation of degree 7, minus its weight (1 or 0) in the plain sum.
    """
    basis = [Polynomial.fromroots(_STENCIL[j != _STENCIL]) for j in _STENCIL]
    partial = np.array([(p / p(j)).integ().coef for p, j in zip(basis, _STENCIL, strict=True)])
    cell = partial.sum(axis=1)
    partial[:, 0] = 1 - np.cumsum(cell) - (_STENCIL <= 0)
    return partial.T


_CUT_CORRECTIONS = _cut_corrections()


def is_atom(law: Family) -> bool:
    """Return whether an edge's increment, when positive, is so concentrated as to be a constant."""
    return law._width() < ATOM_WIDTH


@dataclass(frozen=True)
class Curve:
    """The survival function z ↦ P(log X > z) on a lattice, as smooth pieces between jumps (cuts).

    Row i of `rows` is valid between cuts i − 1 and i. If `rows` has one column, the pieces are
    constant. Any axes before those two make a stack of curves, and broadcast.
    """

    cuts: Array
    rows: Array
    offset: float  # This curve's points are the lattice's points plus the offset.

    @classmethod
    def point(cls, z: float, offset: float) -> "Curve":
        """Return the survival curve of the constant log X = z, which steps from 1 to 0 at z.

        `offset` is the shift of the curve's grid from the common lattice.
        """
        return cls(np.array([z]), np.array([[1.0], [0.0]]), offset)


def minimum(a: Curve, b: Curve) -> Curve:
    """Return the survival curve of min(A, B) for independent A and B: the curves' product."""
    cuts, first, second = _on_shared_cuts(a, b)
    return Curve(cuts, first * second, a.offset)


def _on_shared_cuts(a: Curve, b: Curve) -> tuple[Array, Array, Array]:
    """Split two piecewise smooth curves at the union of their jump points (cuts).

    Return that union, and each curve's values with one row for each piece between the cuts.
    """
    cuts = np.union1d(a.cuts, b.cuts)
    starts = np.concatenate([[-np.inf], cuts])
    first, second = (c.rows[..., np.searchsorted(c.cuts, starts, side="right"), :] for c in (a, b))
    return cuts, first, second


class Lattice:
    """An even grid of z = log X, with the operations on survival curves that are stored on it."""

    def __init__(self, low: float, high: float, step: float) -> None:
        """Build an even grid z from `low` to `high`, and choose an FFT length for convolutions."""
        self.step = step
        self.z = low + step * np.arange(int((high - low) / step) + 1)
        self.length = fft.next_fast_len(2 * len(self.z), real=True)

    @cached_property
    def _measure(self) -> Array:
        """The quadrature weights e^z dz, which integrate P(log X > z) to E X."""
        return self.step * np.exp(self.z)

    def merge(self, a: Curve, b: Curve) -> tuple[Curve, Any]:
        """Return the survival curve of max(A, B), and E min(A, B), for independent A and B."""
        cuts, first, second = _on_shared_cuts(a, b)
        both = first * second
        either = first + second - both
        maximum = Curve(cuts, either, a.offset)
        if len(cuts) > 1:  # Drop the cuts at which the curve no longer jumps.
            sizes = np.abs(np.diff(either, axis=-2)).max(axis=-1)
            jumps = sizes.reshape(-1, len(cuts)).max(axis=0) > 1e-15
            maximum = Curve(cuts[jumps], either[..., np.concatenate([[True], jumps]), :], a.offset)
        return maximum, self.mean(Curve(cuts, both, a.offset))

    def pool(self, a: Curve, b: Curve, k: int) -> tuple[Curve, float]:
        """Merge the order statistics of two independent sets of variables into their union's.

        Each curve is a stack whose entry j is the survival function of the (j + 1)-th largest
        variable. Return the union's stack, for the k largest at most, and the mean of the union's
        k-th largest minus the means of the two sets' k-th largest. A missing k-th largest counts as
        0.
        """
        cuts, first, second = _on_shared_cuts(*sorted((a, b), key=lambda curve: len(curve.rows)))
        shape = (min(len(first) + len(second), k), *np.broadcast(first[0], second[0]).shape)
        # The gain is the union's curves minus both sets' curves. It vanishes in both tails.
        gain = np.zeros(shape)
        exactly = -np.diff(first, axis=0, append=0)
        for j, probability in enumerate(exactly, start=1):  # Exactly j of the first set exceed z.
            gain[j : j + len(second)] += probability * second[: len(gain) - j]
        gain[: len(second)] -= first[0] * second
        rows = gain.copy()
        rows[: len(first)] += first
        rows[: len(second)] += second
        mean = self.mean(Curve(cuts, gain[-1], a.offset)) if len(gain) == k else 0.0
        return Curve(cuts, rows, a.offset), mean

    def overlap(self, a: Curve, b: Curve) -> Array:
        """Return E min(A, B) for independent A and B, over two stacks of survival curves.

        The stacks broadcast. The product curves of all their pairs are never stored, to save
        memory.
        """
        cuts, first, second = _on_shared_cuts(a, b)
        if first.shape[-1] == second.shape[-1] == 1:
            return self.mean(minimum(a, b))
        pieces = Curve(cuts, np.eye(len(cuts) + 1)[..., None], a.offset)
        weights = self._weighted(pieces) * self._measure * np.exp(a.offset)
        return np.einsum("...pn,...pn->...", first * weights, second)

    def mean(self, curve: Curve) -> Any:
        """Return E X = ∫ P(log X > z) e^z dz, from the survival curve of log X."""
        if curve.rows.shape[-1] == 1:
            return -np.diff(curve.rows[..., 0]) @ np.exp(np.minimum(curve.cuts, self.z[-1]))
        return self._weighted(curve) @ self._measure * np.exp(curve.offset)

    def shift(self, curve: Curve, law: Family, offset: float) -> Curve:
        """Return the survival curve of log(M X), for an increment M that is 0 or one constant.

        `curve` belongs to log X, and M is the increment of the edge `law`. The result's grid has
        the given `offset`, which must make the shift a whole number of grid steps.
        """
        distance = float(np.log(law._pivot()))
        rows = curve.rows
        if rows.shape[-1] > 1:
            cells = round((curve.offset + distance - offset) / self.step)
            source = np.arange(len(self.z)) - cells
            rows = np.where(source < len(self.z), rows.take(source, axis=-1, mode="clip"), 0)
        return Curve(curve.cuts + distance, law._atom_mass() * rows, offset)

    def kernel(self, law: Family, offset: float) -> Array:
        """Return the Fourier transform with which `convolve` multiplies by an edge's increment M.

        It is the transform of P(log M > z), corrected so that its differences are point values of
        the density. `offset` is the shift between the input's grid and the output's grid.
        """
        n = len(self.z)
        lags = offset + self.step * (np.arange(-n - 2, n + 3) - 0.5)
        survival = 1 - law.increment_cdf(np.exp(lags))
        return fft.rfft(np.convolve(survival, _TO_DENSITY, mode="valid"), self.length)

    def convolve(self, curve: Curve, kernel: Array, offset: float) -> Curve:
        """Return the survival curve of log(M X), for an independent, continuous increment M.

        `curve` belongs to log X, and `kernel` is the Fourier transform for M from `Lattice.kernel`.
        The result has no jumps, and its grid has the given `offset`.
        """
        n = len(self.z)
        masses = self._weighted(curve).copy()
        masses[..., :-1] -= masses[..., 1:].copy()
        values = fft.irfft(fft.rfft(masses, self.length) * kernel, self.length)
        return Curve(np.empty(0), values[..., None, n - 1 : 2 * n - 1], offset)

    def _weighted(self, curve: Curve) -> Array:
        """Return a curve's values on the grid, corrected near its jumps for use in quadrature.

        Summing the values times any smooth function, times the grid's step, gives the integral of
        the curve times that function to high order, although the jumps fall between grid points.
        """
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
