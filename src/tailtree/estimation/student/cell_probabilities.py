"""The cell probabilities of a pair's contingency table, for Student and max-stable laws.

They are tabulated over a grid of a dependence parameter, which is called the strength.
"""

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

GRID = np.linspace(-3, 6, 181)  # The strengths. For the Student law, a strength is atanh ρ.
_STEP = GRID[1] - GRID[0]
# These two symmetric families represent most max-stable laws. They cover as wide a range of
# dependence as the Student law does.
MAX_STABLE = (
    HuslerReiss._batch([16 * np.exp(-2 * GRID)[:, None, None]]),
    Logistic._batch([special.expit(-GRID - np.minimum(GRID, 0))[:, None, None]]),
)
_STRAYS = 1e-4  # This share of independence is mixed in, so that no single row rules a law out.
_CACHED = 500  # So many pairs are processed at once.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


class CellProbabilities:
    """The multinomial probabilities of a contingency table's cells, over the grid of strengths."""

    def __init__(self, levels: Array, both: Array, given: Callable[[], Array]) -> None:
        """Tabulate a pair's cell probabilities, for bins cut at the tail probabilities `levels`.

        `both` (grid, levels, levels) is P(both exceed their levels), for each value on the grid of
        the dependence parameter. `given()` returns P(the second exceeds | the first is at its
        level). A trace of independence is mixed in, so that no cell has probability 0.
        """
        edges = np.concatenate([[0], levels, [1]])
        whole = np.tile(np.minimum.outer(edges, edges), (len(GRID), 1, 1))
        whole[:, 1:-1, 1:-1] = both
        cells = np.diff(np.diff(whole, axis=1), axis=2).clip(0)
        marginal = np.diff(edges)
        self.probabilities = (1 - _STRAYS) * cells + _STRAYS * np.outer(marginal, marginal)
        self.logs = np.log(self.probabilities)
        self._given = cache(given)  # It is slow, and a search over ν does not need it.

    @classmethod
    def student(cls, levels: Array, inverse_nu: float) -> Self:
        """Tabulate a Student copula's cell probabilities at this 1/ν, over a grid of atanh ρ.

        The bins are cut at the tail probabilities `levels`. The joint exceedance probabilities are
        computed at the first ρ, and then by integrating their derivative along the grid.
        """
        nu = 1 / inverse_nu if inverse_nu else np.inf
        h = student_level(levels, nu)[:, None]
        rho = np.tanh(GRID)[:, None, None]
        within = GRID[:-1, None, None, None] + _STEP * (_NODES + 1) / 2
        slopes = slope_in_angle(h[..., None], h, np.arcsin(np.tanh(within)), nu) / np.cosh(within)
        first = both_pass(levels[:, None], levels, rho[0], nu)
        both = np.concatenate([first[None], slopes @ _WEIGHTS * _STEP / 2]).cumsum(axis=0)
        spread = np.sqrt((1 - rho**2) * (1 + inverse_nu * h**2) / (1 + inverse_nu))
        return cls(levels, both, lambda: special.stdtr(nu + 1, (rho * h - h.T) / spread))

    @classmethod
    def max_stable(cls, levels: Array, law: Family) -> Self:
        """Tabulate the cell probabilities of a bivariate max-stable family, over the grid.

        `law` holds a parameter for each point of the grid, and the bins are cut at the tail
        probabilities `levels`.
        """
        x = -np.log1p(-levels)[:, None]
        with np.errstate(over="ignore"):
            stdf = law._stdf(x, x.T)
            slope = law._increment_cdf(x / x.T)
        both = levels[:, None] + levels + np.expm1(-stdf)
        return cls(levels, both, lambda: 1 - slope * np.exp(x - stdf))

    @cached_property
    def slopes(self) -> Array:
        """The scores: each cell's derivative of log probability in the dependence parameter."""
        return self._spline(GRID, 1)

    def logs_at(self, strengths: Array, derivative: int = 0) -> Array:
        """Return the cells' log probabilities, or a derivative, as (pairs, bins, bins).

        They are interpolated at `strengths`, which has each pair's dependence parameter.
        """
        return self._spline(on_grid(strengths), derivative)

    def loglik(self, counts: Array, strengths: Array, derivative: int = 0) -> Array:
        """Return each pair's multinomial log-likelihood, or a derivative of it in the strength.

        `counts` has the pairs' contingency tables, and `strengths` their dependence parameters.
        """
        return np.einsum("pij,pij->p", counts, self.logs_at(strengths, derivative))

    def best(self, counts: Array) -> tuple[Array, Array]:
        """Return each pair's maximum likelihood dependence parameter, and the log-likelihood there.

        `counts` has the pairs' contingency tables. The best grid point is refined by a parabola.
        """
        blocks = np.array_split(counts, 1 + len(counts) // _CACHED)
        top, low, middle, high = map(np.concatenate, zip(*map(self._top, blocks), strict=True))
        slope = (high - low) / 2
        curvature = np.maximum(2 * middle - low - high, 1e-12)
        move = (slope / curvature).clip(-1, 1)
        return GRID[top] + _STEP * move, middle + slope * move - curvature * move**2 / 2

    def expected(self, first: Array, second: Array, strengths: Array) -> Array:
        """Return E[first · second] for one observation, at the dependence parameters `strengths`.

        `first` and `second` (grid, bins, bins) have a score for each cell, so the result is an
        entry of the Fisher information.
        """
        return np.interp(strengths, GRID, (self.probabilities * first * second).sum(axis=(1, 2)))

    def by_rank(self, scores: Array) -> Array:
        """Convert cell `scores` (grid, bins, bins) to a row's influence on their sample total.

        The bins are cut at ranks, so a high value also pushes another observation across each lower
        cut, and the expected change in that observation's score is included. Influences are
        relative to a row in which neither variable is extreme.
        """
        given = np.diff(self._given(), axis=2, prepend=0, append=1)
        at_cuts = (-np.diff(scores, axis=1) * given).sum(axis=2)
        pushed = np.pad(at_cuts[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))
        return scores - scores[:, -1:, -1:] - pushed[:, :, None] - pushed[:, None, :]

    def _top(self, counts: Array) -> tuple[Array, ...]:
        """Return each table's best grid index, and its log-likelihood before, at and after it.

        `counts` has a contingency table for each pair. The index is kept off the grid's two ends.
        """
        curves = counts.reshape(len(counts), -1) @ self.logs.reshape(len(GRID), -1).T
        top = curves.argmax(axis=1).clip(1, len(GRID) - 2)
        return top, *(curves[np.arange(len(top)), top + i] for i in (-1, 0, 1))

    @cached_property
    def _spline(self) -> CubicSpline:
        """A cubic spline of the cells' log probabilities in the dependence parameter."""
        return CubicSpline(GRID, self.logs)


def on_grid(strengths: Array) -> Array:
    """Clip dependence parameters to the range over which the cell probabilities are tabulated."""
    return strengths.clip(GRID[0], GRID[-1])


def nearest(strengths: Array) -> Array:
    """Return the index of the point of `GRID` that is nearest to each dependence parameter."""
    return np.rint((on_grid(strengths) - GRID[0]) / _STEP).astype(int)
