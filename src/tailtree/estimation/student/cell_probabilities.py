"""The cell probabilities of a pair's table, over a grid of strengths, for two kinds of law."""

from collections.abc import Callable
from functools import cache, cached_property
from typing import Self

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from tailtree._common import Array
from tailtree.models.families.built_in import HuslerReiss, Logistic
from tailtree.models.families.family import Family
from tailtree.models.student.pair import both_pass, slope_in_angle, student_level

GRID = np.linspace(-3, 6, 181)  # of a strength, which for the Student law is atanh ρ
_STEP = GRID[1] - GRID[0]
# Two symmetric max-stable families that between them stand for most, over as wide a range.
MAX_STABLE = (
    HuslerReiss._batch([16 * np.exp(-2 * GRID)[:, None, None]]),
    Logistic._batch([special.expit(-GRID - np.minimum(GRID, 0))[:, None, None]]),
)
_STRAYS = 1e-4  # a share of independent rows, so that no single row can rule a law out
_CACHED = 500  # pairs that are worked on at once
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


class CellProbabilities:
    """The multinomial probabilities of a table's cells, over the grid.

    `both` (grid, levels, levels) is P(both pass). `given()` is the probability that the second
    does, if the first is at its level.
    """

    def __init__(self, levels: Array, both: Array, given: Callable[[], Array]) -> None:
        edges = np.concatenate([[0], levels, [1]])
        whole = np.tile(np.minimum.outer(edges, edges), (len(GRID), 1, 1))
        whole[:, 1:-1, 1:-1] = both
        cells, alone = np.diff(np.diff(whole, axis=1), axis=2).clip(0), np.diff(edges)
        self.probabilities = (1 - _STRAYS) * cells + _STRAYS * np.outer(alone, alone)
        self.logs = np.log(self.probabilities)
        self._given = cache(given)  # slow, and a search over ν does not need it

    @classmethod
    def student(cls, levels: Array, inverse_nu: float) -> Self:
        nu = 1 / inverse_nu if inverse_nu else np.inf
        h, rho = student_level(levels, nu)[:, None], np.tanh(GRID)[:, None, None]
        within = GRID[:-1, None, None, None] + _STEP * (_NODES + 1) / 2
        slopes = slope_in_angle(h[..., None], h, np.arcsin(np.tanh(within)), nu) / np.cosh(within)
        first = both_pass(levels[:, None], levels, rho[0], nu)
        both = np.concatenate([first[None], slopes @ _WEIGHTS * _STEP / 2]).cumsum(axis=0)
        spread = np.sqrt((1 - rho**2) * (1 + inverse_nu * h**2) / (1 + inverse_nu))
        return cls(levels, both, lambda: special.stdtr(nu + 1, (rho * h - h.T) / spread))

    @classmethod
    def max_stable(cls, levels: Array, law: Family) -> Self:
        """Tabulate a max-stable family that has a parameter for each point of the grid."""
        x = -np.log1p(-levels)[:, None]
        with np.errstate(over="ignore"):
            stdf, slope = law._stdf(x, x.T), law._increment_cdf(x / x.T)
        both = levels[:, None] + levels + np.expm1(-stdf)
        return cls(levels, both, lambda: 1 - slope * np.exp(x - stdf))

    @cached_property
    def slopes(self) -> Array:
        """The scores: derivatives of the log probabilities in the strength."""
        return self._spline(GRID, 1)

    def logs_at(self, strengths: Array, derivative: int = 0) -> Array:
        return self._spline(on_grid(strengths), derivative)

    def loglik(self, counts: Array, strengths: Array, derivative: int = 0) -> Array:
        """Return each pair's multinomial log-likelihood, or a derivative of it."""
        return np.einsum("pij,pij->p", counts, self.logs_at(strengths, derivative))

    def best(self, counts: Array) -> tuple[Array, Array]:
        """Maximise each pair's likelihood, by a parabola through the grid's top."""
        blocks = np.array_split(counts, 1 + len(counts) // _CACHED)
        top, low, middle, high = map(np.concatenate, zip(*map(self._top, blocks), strict=True))
        slope, curvature = (high - low) / 2, np.maximum(2 * middle - low - high, 1e-12)
        move = (slope / curvature).clip(-1, 1)
        return GRID[top] + _STEP * move, middle + slope * move - curvature * move**2 / 2

    def expected(self, first: Array, second: Array, strengths: Array) -> Array:
        """The mean product, in one row, of two tables of scores."""
        return np.interp(strengths, GRID, (self.probabilities * first * second).sum(axis=(1, 2)))

    def by_rank(self, scores: Array) -> Array:
        """A row's effect on the sum of a table, less that of a row that is high in neither.

        The bins are cut at ranks. So a high value also pushes one at each lower cut across it.
        """
        given = np.diff(self._given(), axis=2, prepend=0, append=1)
        at_cuts = (-np.diff(scores, axis=1) * given).sum(axis=2)
        pushed = np.pad(at_cuts[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))
        return scores - scores[:, -1:, -1:] - pushed[:, :, None] - pushed[:, None, :]

    def _top(self, counts: Array) -> tuple[Array, ...]:
        """Each pair's best place in the grid, and its log-likelihood below, at and above it."""
        curves = counts.reshape(len(counts), -1) @ self.logs.reshape(len(GRID), -1).T
        top = curves.argmax(axis=1).clip(1, len(GRID) - 2)
        return top, *(curves[np.arange(len(top)), top + i] for i in (-1, 0, 1))

    @cached_property
    def _spline(self) -> CubicSpline:
        return CubicSpline(GRID, self.logs)


def on_grid(strengths: Array) -> Array:
    return strengths.clip(GRID[0], GRID[-1])


def nearest(strengths: Array) -> Array:
    """The places in the grid."""
    return np.rint((on_grid(strengths) - GRID[0]) / _STEP).astype(int)
