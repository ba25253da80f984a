"""Estimates of every pair's λ without the bias of a finite k, and each row's influence on them.

For max-stable data P(neither exceeds) = (1 − p)^θ at every level p, with θ = 2 − λ. Both sides are
averaged over p from k/2n to 3k/2n. So each value gets a score, which is the fraction of those
levels that it exceeds.
"""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from tailtree._common import Array
from tailtree.data.ranks.sample import RankedSample, Ranks
from tailtree.estimation.empirical import WIDEST_LEVEL
from tailtree.estimation.latent.criterion import Local
from tailtree.models.max_stable.husler_reiss_formulas import husler_reiss_gamma, husler_reiss_lambda

_WEAKEST = 0.02  # A smaller λ̂ is noise, and its γ would swamp the other distances.
# Added to k times each variance, which the formula puts at 0 for λ = 1 and at most at about 0.2.
# So no pair weighs over five times another. The weights set the efficiency, and bias nothing.
_LEAST_SPREAD = 0.05

# A block has the rows in which one column is high, that column's scores in those rows, and the
# joint scores (the smaller of the two) with each other column.
Block = tuple[Array, Array, Array]


class LambdaLeastSquares:
    """The `Criterion` of a Hüsler–Reiss tree: weighted least squares on λ, with γ as distance."""

    longest = 100.0
    centre = False

    def __init__(self, sample: RankedSample, k: int) -> None:
        """Estimate every pair's tail dependence λ = 2 − θ from P(neither exceeds) = (1 − p)^θ.

        The exceedance probability p is averaged over levels around k/n. Also store the estimates'
        derivatives in the joint and the single exceedance counts, for the influence functions.
        """
        self.sample, self.k, self.d = sample, k, sample.d
        self.rows = sample.doubled_ranks.shape[1]
        self.counts = sample.counts * sample.usable
        single, both = np.zeros((2, self.d, self.d))
        for a, (_, scores, joint_scores) in enumerate(self._blocks()):
            single[a] = scores.sum(axis=0, dtype=float)
            both[a] = joint_scores.sum(axis=0, dtype=float)
        n = np.maximum(self.counts, 1)
        p = np.where(self.counts > 0, (single + single.T) / 2 / n, 0.1).clip(1e-9, WIDEST_LEVEL)
        self.level = p
        either = np.where(self.counts > 0, 2 * p - both / n, p).clip(p)
        theta = np.log1p(-either) / np.log1p(-p)
        # Correct for the curvature of (1 − p)^θ over the levels, whose variance is p²/12.
        theta = np.log1p(-either - theta * (theta - 1) * p**2 / 24) / np.log1p(-p)
        self.estimate = 2 - theta  # It may fall below 0.
        scale = -n * np.log1p(-p)
        self._joint = 1 / ((1 - either) * scale)
        self._single = self._joint - theta / (2 * (1 - p) * scale)

    def distances(self) -> Array:
        """Return each pair's Hüsler–Reiss γ, a tree distance, from its estimated λ.

        λ is kept away from 0, where γ would be infinite.
        """
        return husler_reiss_gamma(self.estimate.clip(_WEAKEST, 1))

    def usual_length(self) -> float:
        """Return a starting value for the edge lengths γ: half a typical nearest-neighbour γ.

        It comes from the median, over the variables, of the largest λ with any other variable.
        """
        nearest = np.where(self.counts > 0, self.estimate, 0).max(axis=1)
        return float(husler_reiss_gamma(np.median(nearest).clip(0.1, 0.99)) / 2)

    def near(self, distances: Array) -> Local:
        """Linearise the weighted least squares criterion on λ at these Hüsler–Reiss distances γ.

        Return each pair's score and information for a Gauss–Newton step, the weighted sum of
        squares as a function of the distances (with the weights held fixed), and the rows'
        influences.
        """
        fitted = husler_reiss_lambda(distances)
        root = np.sqrt(np.maximum(distances, 1e-6))
        slope = -np.exp(-distances / 8) / (2 * root * np.sqrt(2 * np.pi))
        weights = self._precision(fitted)

        def cost(others: Array) -> float:
            """Return the weighted sum of squared errors in λ, if the distances γ are `others`."""
            return float(((self.estimate - husler_reiss_lambda(others)) ** 2 * weights).sum())

        return Local(
            score=weights * slope * (self.estimate - fitted),
            information=weights * slope**2,
            cost=cost,
            influences=partial(self._influences, weights * slope),
        )

    def wald_offset(self, lengths: Array) -> Array:
        """Return zeros: the Wald test of a zero edge length γ needs no change of scale."""
        return np.zeros(len(lengths))

    def _precision(self, strength: Array) -> Array:
        """Return the approximate inverse variance of each pair's λ̂, if `strength` is the true λ.

        These are the least squares weights. A floor on the variance keeps any pair from dominating.
        """
        spread = strength * (1 - strength) * (2 - strength) / 2 + self.level * (1 - strength)
        return self.counts * self.level / (spread + _LEAST_SPREAD)

    def _influences(self, weights: Array) -> Iterator[tuple[Array, Array]]:
        """Yield, for each column a, its extreme rows and their influences on weights · λ̂[a].

        The influences are (rows, d). A row's influence on the pair (a, b) is the sum of its terms
        under a and under b, so each of the two gets half of the joint exceedance's effect.
        """
        joint, single = ((weights * x).astype(np.float32) for x in (self._joint / 2, self._single))
        for a, (rows, scores, joint_scores) in enumerate(self._blocks()):
            yield rows, joint[a] * joint_scores - single[a] * scores

    def _blocks(self) -> Iterator[Block]:
        """Yield (rows, scores, joint scores) for each column, in the rows where it is extreme.

        A score is an exceedance indicator averaged over several thresholds. The joint scores (rows,
        d) are the smaller of the column's score and each other column's score.
        """
        if not self.sample.complete:
            yield from self._gappy_blocks
            return
        for column in self._scores.T:
            rows = np.flatnonzero(column)
            yield rows, column[rows, None], np.minimum(column[rows, None], self._scores[rows])

    @cached_property
    def _scores(self) -> Array:
        """The sample's exceedance indicators (n, d), averaged over thresholds from k/2 to 3k/2."""
        return _scores(self.sample.longest(), self.k)

    @cached_property
    def _gappy_blocks(self) -> list[Block]:
        """The (rows, scores, joint scores) of each column's extreme rows, for data with gaps.

        A score is an exceedance indicator averaged over several thresholds, and a joint score is
        the smaller score of a pair. Each pair is ranked on its shared rows, so both arrays are
        (rows, d).
        """
        blocks = []
        for a in range(self.d):
            single, joint = np.zeros((2, self.sample.doubled_ranks.shape[1], self.d), np.float32)
            for b in np.flatnonzero(self.counts[a]).tolist():
                pair = self.sample.pair(a, b)
                scores = _scores(pair.ranks, pair.k(self.k))
                single[pair.rows, b] = scores[:, 0]
                joint[pair.rows, b] = scores.min(axis=1)
            rows = np.flatnonzero(single.any(axis=1))
            blocks.append((rows, single[rows], joint[rows]))
        return blocks


def _scores(ranks: Ranks, k: int) -> Array:
    """Return each value's exceedance indicator, averaged over several thresholds, as (n, d).

    The score falls linearly from 1 at the rank k/2 from the top to 0 at the rank 3k/2. k is lowered
    if the sample is short or its smallest values are tied.
    """
    middle = max(min(k, ranks.above_lowest.min() / 1.5, 0.4 * ranks.n), 1)
    return np.ascontiguousarray(
        (1.5 - ranks.depth(ranks.doubled_ranks.T) / middle).clip(0, 1), np.float32
    )
