"""The dependence of annual maxima, estimated from all years.

Maxima are max-stable as they stand. On the Gumbel scale, the mean of max(G_a + log x, G_b + log y)
therefore exceeds the mean of either G by log ℓ(x, y). That is the estimator of Capéraà, Fougères
and Genest (1997). The paper's estimators match a family to it, in place of the empirical ℓ̂ of the
tail.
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

_GROUPS = 100  # The jackknife leaves out each of so many groups of rows. More only add time.


def gumbel_scores(doubled_ranks: Array) -> Array:
    """Convert doubled ranks (2 · rank, along the last axis) to centred Gumbel scores.

    The scores are scaled so that the larger of two independent scores has the mean log 2, as for
    the Gumbel law. Independence then gives ℓ(1, 1) = 2. A rank of 0 is a gap, and gets the score 0.
    """
    present = doubled_ranks > 0
    n = np.maximum(present.sum(axis=-1, keepdims=True), 1)
    # These are Gringorten's plotting positions.
    positions = np.where(present, (doubled_ranks / 2 - 0.44) / (n + 0.12), 0.5)
    scores = np.where(present, -np.log(-np.log(positions)), 0.0)
    scores -= present * scores.sum(axis=-1, keepdims=True) / n
    mean_of_larger = (scores * (doubled_ranks - 1)).sum(axis=-1, keepdims=True) / n**2
    # If all values are tied, all scores are 0.
    return scores * np.log(2) / np.where(mean_of_larger > 1e-12, mean_of_larger, np.inf)


def lambdas_of_maxima(sample: RankedSample) -> Array:
    """Estimate the tail dependence λ of all pairs of annual maxima, from all years.

    The estimator of Capéraà, Fougères and Genest is λ = 2 − exp(mean of max(G_a, G_b)), for centred
    Gumbel scores G. With gaps, a pair uses its shared years, and gets NaN if they are too few.
    """
    if isinstance(sample, Overlaps):
        means = np.where(np.eye(sample.d, dtype=bool), 0.0, np.nan)
        for a, later in enumerate(np.triu(sample.usable)):
            values = sample.paired_with_all(a, np.flatnonzero(sample.doubled_ranks[a]))
            scores = (gumbel_scores(by_counting(ranks.T[later])[0]) for ranks in values)
            total = np.maximum(*scores).sum(axis=1)
            means[a, later] = means[later, a] = total / sample.counts[a, later]
    else:
        all_scores = gumbel_scores(sample.doubled_ranks)
        means = np.array([np.maximum(column, all_scores).mean(axis=1) for column in all_scores])
    return (2 - np.exp(means)).clip(0, 1)


class MaximaPair:
    """The annual maxima of two variables, to which the family of an edge is fitted."""

    def __init__(self, pair: PairSample) -> None:
        """Store the pair's doubled ranks (2 · rank), and assign each year to a jackknife group."""
        self.doubled_ranks = pair.ranks.doubled_ranks[list(pair.at)]
        self.groups = pair.rows % _GROUPS

    def fit(self, family: type[Family], estimator: Estimator) -> EdgeFit:
        """Fit a family by least squares on the estimator's functionals of the maxima's ℓ̂.

        If the two variables have identical ranks, the estimate is set to complete dependence.
        """
        statistics, root = estimator.design(family)
        (unit,), _, (converged,) = solve(family, statistics, self._observed(statistics)[None], root)
        if (self.doubled_ranks[0] == self.doubled_ranks[1]).all():
            unit = extreme_corners(family)[1]  # type: ignore[arg-type]
        return EdgeFit(family, estimator, unit, bool(converged))

    def best_family(self) -> type[Family]:
        """Select the pair's family by a BIC-type criterion: χ² + (parameters) · log n.

        χ² is the distance from the empirical stable tail dependence function to the family at nine
        points. Its metric is the jackknife covariance, plus a ridge that is worth one observation.
        """
        n = len(self.groups)
        terms = self.terms.of(SELECTION)
        root = np.linalg.inv(np.linalg.cholesky(terms @ terms.T + np.eye(len(terms)) / n**2))
        return best_families(self._observed(SELECTION)[None], root[None], n)[0]

    @property
    def terms(self) -> Terms:
        """The influence of each group of years on the pair's statistics, by a grouped jackknife.

        The terms' sum of products is the jackknife covariance, which allows for the use of ranks.
        """

        def of(statistics: Statistics) -> Array:
            """Return the centred and scaled leave-one-group-out values, as (statistics, groups)."""
            replicates = np.array(
                [_statistics(statistics, scores) for scores in self._jackknife_scores]
            )
            return np.sqrt(1 - 1 / len(replicates)) * (replicates.mean(axis=0) - replicates).T

        return Terms(np.unique(self.groups), of)

    def _observed(self, statistics: Statistics) -> Array:
        """Return the functionals `statistics` of the pair's estimated ℓ, from all its years."""
        return _statistics(statistics, gumbel_scores(self.doubled_ranks))

    @cached_property
    def _jackknife_scores(self) -> list[Array]:
        """The pair's Gumbel scores, ranked anew with each jackknife group of years left out."""
        subsamples = (
            self.doubled_ranks[:, self.groups != group] for group in np.unique(self.groups)
        )
        return [gumbel_scores(by_counting(subsample)[0]) for subsample in subsamples]


def _statistics(statistics: Statistics, scores: Array) -> Array:
    """Apply the functionals `statistics` to the Capéraà–Fougères–Genest estimate of ℓ.

    That estimate of the stable tail dependence function is ℓ(x, y) = exp(mean of max(G_a + log x,
    G_b + log y)), where `scores` (2, n) holds the centred Gumbel scores G of two series of maxima.
    """
    a, b = scores[:, :, None]
    return statistics.of(lambda x, y: np.exp(np.maximum(a + np.log(x), b + np.log(y)).mean(axis=0)))
