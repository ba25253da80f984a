"""The dependence of annual maxima, from all their rows.

Maxima are max-stable as they stand. On the Gumbel scale, the larger of G_a + log x and G_b + log y
then has the mean log ℓ(x, y) more than either G. That is the estimator of Capéraà, Fougères and
Genest (1997). The paper's estimators match a family to it, in place of the empirical ℓ̂ of the tail.
"""

from functools import cached_property

import numpy as np

from tailtree._common import Array
from tailtree.data.ranks.midranks import by_counting
from tailtree.data.ranks.overlaps import Overlaps
from tailtree.data.ranks.sample import PairSample, RankedSample
from tailtree.estimation.edges.covariance import Terms
from tailtree.estimation.edges.estimators import Estimator
from tailtree.estimation.edges.fitting import SELECTION, EdgeFit, best_families
from tailtree.estimation.edges.solver import extreme_corners, solve
from tailtree.estimation.statistics import Statistics
from tailtree.models.families.family import Family

_GROUPS = 100  # of rows, which the jackknife leaves out in turn; more would add only time


def gumbel_scores(doubled_ranks: Array) -> Array:
    """Turn doubled ranks (..., n) into Gumbel scores, scaled so independence gives ℓ = 2.

    A rank of 0 is a gap, and gets the score 0.
    """
    present = doubled_ranks > 0
    n = np.maximum(present.sum(axis=-1, keepdims=True), 1)
    positions = np.where(present, (doubled_ranks / 2 - 0.44) / (n + 0.12), 0.5)  # Gringorten's
    scores = np.where(present, -np.log(-np.log(positions)), 0.0)
    scores -= present * scores.sum(axis=-1, keepdims=True) / n
    larger = (scores * (doubled_ranks - 1)).sum(axis=-1, keepdims=True) / n**2  # of two at random
    return scores * np.log(2) / np.where(larger > 1e-12, larger, np.inf)  # all 0 if all are tied


def lambdas_of_maxima(sample: RankedSample) -> Array:
    """Estimate all λ by Capéraà, Fougères and Genest; NaN where the overlap is too short."""
    if isinstance(sample, Overlaps):
        means = np.where(np.eye(sample.d, dtype=bool), 0.0, np.nan)
        for a, later in enumerate(np.triu(sample.usable)):
            values = sample.beside(a, np.flatnonzero(sample.doubled_ranks[a]))
            scores = (gumbel_scores(by_counting(own.T[later])[0]) for own in values)
            total = np.maximum(*scores).sum(axis=1)
            means[a, later] = means[later, a] = total / sample.counts[a, later]
    else:
        every = gumbel_scores(sample.doubled_ranks)
        means = np.array([np.maximum(own, every).mean(axis=1) for own in every])
    return (2 - np.exp(means)).clip(0, 1)


class MaximaPair:
    def __init__(self, pair: PairSample) -> None:
        self.doubled_ranks, self.groups = (
            pair.ranks.doubled_ranks[list(pair.at)],
            pair.rows % _GROUPS,
        )

    def fit(self, family: type[Family], estimator: Estimator) -> EdgeFit:
        statistics, root = estimator.design(family)
        (unit,), _, (converged,) = solve(family, statistics, self._observed(statistics)[None], root)
        if (self.doubled_ranks[0] == self.doubled_ranks[1]).all():
            unit = extreme_corners(family)[1]  # type: ignore[arg-type]
        return EdgeFit(family, estimator, unit, bool(converged))

    def best_family(self) -> type[Family]:
        """Choose the family by penalised χ², with a ridge worth one row as for the tails."""
        n, terms = len(self.groups), self.terms.of(SELECTION)
        root = np.linalg.inv(np.linalg.cholesky(terms @ terms.T + np.eye(len(terms)) / n**2))
        return best_families(self._observed(SELECTION)[None], root[None], n)[0]

    @property
    def terms(self) -> Terms:
        """The influence terms by a grouped jackknife, which allows for the ranks."""

        def of(statistics: Statistics) -> Array:
            found = np.array([_statistics(statistics, scores) for scores in self._without_each])
            return np.sqrt(1 - 1 / len(found)) * (found.mean(axis=0) - found).T

        return Terms(np.unique(self.groups), of)

    def _observed(self, statistics: Statistics) -> Array:
        return _statistics(statistics, gumbel_scores(self.doubled_ranks))

    @cached_property
    def _without_each(self) -> list[Array]:
        rests = (self.doubled_ranks[:, self.groups != group] for group in np.unique(self.groups))
        return [gumbel_scores(by_counting(rest)[0]) for rest in rests]


def _statistics(statistics: Statistics, scores: Array) -> Array:
    a, b = scores[:, :, None]
    return statistics.of(lambda x, y: np.exp(np.maximum(a + np.log(x), b + np.log(y)).mean(axis=0)))
