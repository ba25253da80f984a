"""The censored pairwise (composite) likelihood: each pair has its own ρ, and all have one ν."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar

from tailtree._common import Array
from tailtree.estimation.latent.criterion import Local
from tailtree.estimation.student.cell_counts import Cells
from tailtree.estimation.student.cell_probabilities import (
    GRID,
    MAX_STABLE,
    CellProbabilities,
    nearest,
)
from tailtree.estimation.trees.spanning_tree import prim
from tailtree.models.graph import Pair

_MOST_INVERSE_NU = 1.0  # with Cauchy's law λ is already all but constant over the levels
_NU_STEP = 1e-3  # in 1/ν: the accuracy of the search, and the step of a slope
_WEAKEST = 0.05  # a smaller correlation is noise, whose log would swamp the other distances
SHORTEST = float(-np.log(np.tanh(GRID[-1])))  # a distance that no table tells from 0


@dataclass(frozen=True, kw_only=True)
class NuErrors:
    """The errors of the estimate of 1/ν."""

    effects: Array  # of each row
    beyond: float  # how far the estimate would go on, if it could pass 0
    between_pairs: float  # the variance of the pairs' own values, beyond their noise

    @property
    def beyond_gaussian(self) -> float:
        """The score test's z for a dependence that fades faster than a Gaussian one."""
        return -self.beyond / max(spread_of_sum(self.effects), 1e-9)


@dataclass(frozen=True, kw_only=True)
class NonNestedTests:
    """Vuong's and Cox's tests of max-stable against Student pairs, as z statistics."""

    lead: float  # of the first (Vuong 1989)
    against_max_stable: float  # how far that falls short of its mean under that law (Cox 1962)
    against_student: float  # and how far it passes its mean under the other


class StudentCells:
    """The Student law of some cells, at one ν."""

    def __init__(self, cells: Cells, inverse_nu: float) -> None:
        self.cells, self.inverse_nu = cells, inverse_nu
        self.table = CellProbabilities.student(cells.levels, inverse_nu)

    @cached_property
    def nu_scores(self) -> Array:
        """The slope of each cell's log probability in 1/ν."""
        further = CellProbabilities.student(self.cells.levels, self.inverse_nu + _NU_STEP)
        return (further.logs - self.table.logs) / _NU_STEP

    def information(self, strengths: Array) -> tuple[Array, Array]:
        """Return each pair's Fisher information: of its strength, and between that and 1/ν."""
        slopes, n = self.table.slopes, self.cells.n
        own, cross = (self.table.expected(slopes, x, strengths) for x in (slopes, self.nu_scores))
        return n * own, n * cross

    def effects(self, scores: Array, strengths: Array, weights: Array) -> Array:
        """Return each row's influence on a weighted sum of the pairs' scores."""
        return self.cells.effects(self.table.by_rank(scores), nearest(strengths), weights)


class PairwiseLikelihood:
    """The `Criterion` of a Student tree: the pairwise likelihood, with −log |ρ| as distance.

    On a tree the sign of a correlation is the product of a sign for each of its two variables.
    """

    longest, centre = 7.0, True  # ρ = 0.001

    def __init__(self, cells: Cells) -> None:
        self.cells, self.d, self.rows, self.counts = cells, cells.d, cells.rows, cells.shared
        # A pair that is never high together would have ρ = −1. It gets half such a row.
        self._counts = cells.counts.copy()
        self._counts[:, -2, -2] += 0.5 * (self._counts[:, :-1, :-1].sum(axis=(1, 2)) == 0)
        self.law = StudentCells(cells, self._best_inverse_nu())
        self.strengths, self._logliks = self.law.table.best(self._counts)
        self.rho = cells.square(cells.orientations * np.tanh(self.strengths))
        self.closest: list[Pair] = prim(np.where(cells.shared > 0, np.abs(self.rho), -1))
        signs = np.ones(self.d)
        for inside, new in self.closest:
            signs[new] = signs[inside] * (-1 if self.rho[inside, new] < 0 else 1)
        self.signs = signs if signs.sum() >= 0 else -signs
        self._last_cost = np.empty(0), 0.0

    def distances(self) -> Array:
        found = -np.log((self.rho * np.outer(self.signs, self.signs)).clip(_WEAKEST, 1))
        return found * (self.counts > 0)

    def usual_length(self) -> float:
        return float(np.median(self.distances()[tuple(np.transpose(self.closest))]) / 2)

    def near(self, distances: Array) -> Local:
        table, square = self.law.table, self.cells.square
        strengths, slopes = self.at(distances)

        def influences() -> Iterator[tuple[Array, Array]]:
            return self.cells.terms(table.by_rank(table.slopes), nearest(strengths), slopes)

        return Local(
            score=square(slopes * table.loglik(self._counts, strengths, derivative=1)),
            information=square(slopes**2 * self.law.information(strengths)[0]),
            cost=self._cost,
            influences=influences,
        )

    def wald_offset(self, lengths: Array) -> Array:
        """Make the Wald test one of ρ = 1: a long edge has a large error, yet is far from 0."""
        return np.expm1(lengths) - lengths

    def at(self, distances: Array) -> tuple[Array, Array]:
        """Return each pair's strength at these distances, and its slope in the distance."""
        a, b = self.cells.a, self.cells.b
        signs = self.cells.orientations * self.signs[a] * self.signs[b]
        rho = signs * np.exp(-np.maximum(distances[a, b], SHORTEST))
        return np.arctanh(rho), -rho / (1 - rho**2)

    @cached_property
    def nu_errors(self) -> NuErrors:
        law, table, n = self.law, self.law.table, self.cells.n
        # What is left of the scores of 1/ν once each pair's own ρ has taken its part.
        own, cross = (table.expected(table.slopes, x, GRID) for x in (table.slopes, law.nu_scores))
        scores = law.nu_scores - (cross / np.maximum(own, 1e-300))[:, None, None] * table.slopes
        by_pair = np.einsum("pij,pij->p", self._counts, scores[nearest(self.strengths)])
        information = n * table.expected(scores, scores, self.strengths)
        total = max(information.sum(), 1e-300)
        step, effects = by_pair.sum() / total, law.effects(scores, self.strengths, np.ones(len(n)))
        # DerSimonian and Laird's (1986) estimate of the variance between the pairs.
        excess = ((by_pair - information * step) ** 2 / information.clip(1e-9)).sum() - (len(n) - 1)
        spread = max(excess, 0) / max(total - information @ information / total, 1e-9)
        return NuErrors(
            effects=effects / total,
            beyond=float(min(step, 0)) if law.inverse_nu == 0 else 0.0,
            between_pairs=float(spread) if len(n) > 1 else 0.0,
        )

    def nonnested_tests(self) -> NonNestedTests:
        student, tables = (
            self.law.table,
            (CellProbabilities.max_stable(self.cells.levels, x) for x in MAX_STABLE),
        )
        fits = ((table, *table.best(self._counts)) for table in tables)
        stable, strengths, logliks = max(fits, key=lambda fit: fit[2].sum())
        ones, lead = np.ones(len(strengths)), (logliks - self._logliks).sum()
        effects = self.cells.effects(stable.by_rank(stable.logs), nearest(strengths), ones)
        effects -= self.law.effects(student.logs, self.strengths, ones)
        error = max(spread_of_sum(effects), 1e-9)
        logs = stable.logs_at(strengths), student.logs_at(self.strengths)
        if_stable, if_student = (
            np.einsum("p,pij,pij", self.cells.n, np.exp(own), logs[0] - logs[1]) for own in logs
        )
        return NonNestedTests(
            lead=float(lead / error),
            against_max_stable=float((if_stable - lead) / error),
            against_student=float((lead - if_student) / error),
        )

    def _cost(self, distances: Array) -> float:
        """The deviance. The last one is kept, since a step starts where the one before ended."""
        if not np.array_equal(distances, self._last_cost[0]):
            logliks = self.law.table.loglik(self._counts, self.at(distances)[0])
            self._last_cost = distances.copy(), float(4 * (self._logliks - logliks).sum())
        return self._last_cost[1]

    def _best_inverse_nu(self) -> float:
        def cost(inverse_nu: float) -> float:
            return (
                -CellProbabilities.student(self.cells.levels, inverse_nu)
                .best(self._counts)[1]
                .sum()
            )

        found = minimize_scalar(cost, bounds=(0, _MOST_INVERSE_NU), options={"xatol": _NU_STEP})
        return 0.0 if cost(0) <= found.fun else float(found.x)


def spread_of_sum(effects: Array) -> float:
    """The standard error of a sum over independent rows."""
    return float(effects.std() * np.sqrt(len(effects)))
