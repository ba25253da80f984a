"""The censored pairwise (composite) likelihood, with a ρ for each pair and one ν for all."""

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

_MOST_INVERSE_NU = 1.0  # Under Cauchy's law, λ is already almost constant over the levels.
_NU_STEP = 1e-3  # The accuracy of the search in 1/ν, and the step of a derivative in 1/ν.
_WEAKEST = 0.05  # A smaller correlation is noise, and its log would swamp the other distances.
SHORTEST = float(-np.log(np.tanh(GRID[-1])))  # No table distinguishes this distance from 0.


@dataclass(frozen=True, kw_only=True)
class NuErrors:
    """The errors of the estimate of 1/ν."""

    effects: Array  # Each row's influence on the estimate.
    beyond: float  # The negative value that the estimate would take if it could pass 0, or else 0.
    between_pairs: float  # The variance of 1/ν between the pairs, beyond their sampling noise.

    @property
    def beyond_gaussian(self) -> float:
        """The z statistic of the score test that dependence fades faster than a Gaussian copula's.

        It is how far the estimate of 1/ν would fall below its bound 0, in standard errors.
        """
        return -self.beyond / max(spread_of_sum(self.effects), 1e-9)


@dataclass(frozen=True, kw_only=True)
class NonNestedTests:
    """Vuong's and Cox's tests of max-stable against Student pairs, as z statistics."""

    lead: float  # The max-stable log-likelihood minus the Student log-likelihood (Vuong 1989).
    against_max_stable: float  # How far the lead is below its max-stable mean (Cox 1962).
    against_student: float  # How far the lead is above its mean under the Student law.


class StudentCells:
    """The Student copula's probabilities for the pairs' contingency tables, at one value of ν."""

    def __init__(self, cells: Cells, inverse_nu: float) -> None:
        """Tabulate the Student copula's probabilities for the rank bins of `cells`, at this 1/ν."""
        self.cells, self.inverse_nu = cells, inverse_nu
        self.table = CellProbabilities.student(cells.levels, inverse_nu)

    @cached_property
    def nu_scores(self) -> Array:
        """The scores of 1/ν: the derivative of each table cell's log probability, for each ρ."""
        further = CellProbabilities.student(self.cells.levels, self.inverse_nu + _NU_STEP)
        return (further.logs - self.table.logs) / _NU_STEP

    def information(self, strengths: Array) -> tuple[Array, Array]:
        """Return two entries of each pair's Fisher information, at `strengths` = atanh ρ.

        The first is the information of atanh ρ, and the second is its cross term with 1/ν.
        """
        slopes, n = self.table.slopes, self.cells.n
        of_strength, cross = (
            self.table.expected(slopes, x, strengths) for x in (slopes, self.nu_scores)
        )
        return n * of_strength, n * cross

    def effects(self, scores: Array, strengths: Array, weights: Array) -> Array:
        """Return each row's influence on a weighted sum of the pairs' scores, allowing for ranks.

        `scores` has a score for each cell of a contingency table, over the grid of atanh ρ.
        `strengths` has each pair's atanh ρ, and `weights` its weight in the sum.
        """
        return self.cells.effects(self.table.by_rank(scores), nearest(strengths), weights)


class PairwiseLikelihood:
    """The `Criterion` of a Student tree: the pairwise likelihood, with −log |ρ| as distance.

    On a tree the sign of a correlation is the product of a sign for each of its two variables.
    """

    longest = 7.0  # This distance is ρ = 0.001.
    centre = True

    def __init__(self, cells: Cells) -> None:
        """Fit a common ν and a separate ρ for each pair to the contingency tables `cells`.

        Also find the maximum spanning tree of |ρ|, and give each variable a sign, such that on that
        tree the sign of ρ is the product of the signs of its two variables.
        """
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
        """Return each pair's distance −log |ρ|, from its separate estimate of ρ; 0 if it is unused.

        A correlation that is tiny, or that contradicts the variables' signs, counts as `_WEAKEST`.
        """
        distances = -np.log((self.rho * np.outer(self.signs, self.signs)).clip(_WEAKEST, 1))
        return distances * (self.counts > 0)

    def usual_length(self) -> float:
        """Return a starting edge length: half the median −log |ρ| on the maximum spanning tree."""
        return float(np.median(self.distances()[tuple(np.transpose(self.closest))]) / 2)

    def near(self, distances: Array) -> Local:
        """Linearise the pairwise log-likelihood at these `distances` −log |ρ|, for Fisher scoring.

        Return each pair's score and information, the cost function, and the rows' influences.
        """
        table, square = self.law.table, self.cells.square
        strengths, slopes = self.at(distances)

        def influences() -> Iterator[tuple[Array, Array]]:
            """Yield each variable's extreme rows, and their influences on its pairs' scores."""
            return self.cells.terms(table.by_rank(table.slopes), nearest(strengths), slopes)

        return Local(
            score=square(slopes * table.loglik(self._counts, strengths, derivative=1)),
            information=square(slopes**2 * self.law.information(strengths)[0]),
            cost=self._cost,
            influences=influences,
        )

    def wald_offset(self, lengths: Array) -> Array:
        """Return what to add to edge lengths −log |ρ|, to put their Wald test on the scale of ρ.

        The sum divided by the length's standard error is (1 − |ρ|) / se(ρ). Without the offset, a
        long edge could seem insignificant, since it has a large error although it is far from 0.
        """
        return np.expm1(lengths) - lengths

    def at(self, distances: Array) -> tuple[Array, Array]:
        """Return each pair's atanh ρ at `distances` −log |ρ|, and its derivative in the distance.

        The sign of ρ comes from the two variables' signs, and from any reflection of the pair.
        """
        a, b = self.cells.a, self.cells.b
        signs = self.cells.orientations * self.signs[a] * self.signs[b]
        rho = signs * np.exp(-np.maximum(distances[a, b], SHORTEST))
        return np.arctanh(rho), -rho / (1 - rho**2)

    @cached_property
    def nu_errors(self) -> NuErrors:
        """The errors of the estimate of 1/ν, from its efficient score given each pair's ρ.

        They are each row's influence, the step by which the estimate would pass its bound 0, and
        the variance of 1/ν between the pairs.
        """
        law, table, n = self.law, self.law.table, self.cells.n
        # The efficient score of 1/ν is its score minus its regression on the score of ρ.
        of_strength, cross = (
            table.expected(table.slopes, x, GRID) for x in (table.slopes, law.nu_scores)
        )
        scores = (
            law.nu_scores - (cross / np.maximum(of_strength, 1e-300))[:, None, None] * table.slopes
        )
        by_pair = np.einsum("pij,pij->p", self._counts, scores[nearest(self.strengths)])
        information = n * table.expected(scores, scores, self.strengths)
        total = max(information.sum(), 1e-300)
        step = by_pair.sum() / total
        effects = law.effects(scores, self.strengths, np.ones(len(n)))
        # DerSimonian and Laird's (1986) estimate of the variance between the pairs.
        excess = ((by_pair - information * step) ** 2 / information.clip(1e-9)).sum() - (len(n) - 1)
        spread = max(excess, 0) / max(total - information @ information / total, 1e-9)
        return NuErrors(
            effects=effects / total,
            beyond=float(min(step, 0)) if law.inverse_nu == 0 else 0.0,
            between_pairs=float(spread) if len(n) > 1 else 0.0,
        )

    def nonnested_tests(self) -> NonNestedTests:
        """Compare max-stable and Student pairs by Vuong's and Cox's tests, as z statistics.

        The best-fitting max-stable family is used. Vuong's statistic is its lead in pairwise
        log-likelihood, and Cox's statistics compare that lead with its expectation under each law.
        """
        student = self.law.table
        tables = (CellProbabilities.max_stable(self.cells.levels, law) for law in MAX_STABLE)
        fits = ((table, *table.best(self._counts)) for table in tables)
        stable, strengths, logliks = max(fits, key=lambda fit: fit[2].sum())
        ones = np.ones(len(strengths))
        lead = (logliks - self._logliks).sum()
        effects = self.cells.effects(stable.by_rank(stable.logs), nearest(strengths), ones)
        effects -= self.law.effects(student.logs, self.strengths, ones)
        error = max(spread_of_sum(effects), 1e-9)
        logs = stable.logs_at(strengths), student.logs_at(self.strengths)
        if_stable, if_student = (
            np.einsum("p,pij,pij", self.cells.n, np.exp(true_logs), logs[0] - logs[1])
            for true_logs in logs
        )
        return NonNestedTests(
            lead=float(lead / error),
            against_max_stable=float((if_stable - lead) / error),
            against_student=float((lead - if_student) / error),
        )

    def _cost(self, distances: Array) -> float:
        """Return twice the deviance of the `distances` −log |ρ|, against a free ρ for each pair.

        The last result is cached, since each step of the search starts where the previous step
        ended.
        """
        if not np.array_equal(distances, self._last_cost[0]):
            logliks = self.law.table.loglik(self._counts, self.at(distances)[0])
            self._last_cost = distances.copy(), float(4 * (self._logliks - logliks).sum())
        return self._last_cost[1]

    def _best_inverse_nu(self) -> float:
        """Return the 1/ν that maximises the pairwise likelihood, with each pair's ρ profiled out.

        The bounded search never tries 1/ν = 0, the Gaussian copula, so that is compared separately.
        """

        def cost(inverse_nu: float) -> float:
            """Return minus the pairwise log-likelihood at this 1/ν, maximised over each ρ."""
            table = CellProbabilities.student(self.cells.levels, inverse_nu)
            return -table.best(self._counts)[1].sum()

        optimum = minimize_scalar(cost, bounds=(0, _MOST_INVERSE_NU), options={"xatol": _NU_STEP})
        return 0.0 if cost(0) <= optimum.fun else float(optimum.x)


def spread_of_sum(effects: Array) -> float:
    """Return the standard error of the sum of `effects`, which are independent rows' terms."""
    return float(effects.std() * np.sqrt(len(effects)))
