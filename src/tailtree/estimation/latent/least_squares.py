"""λ of every pair, free of the bias from a finite k, and each row's effect on it.

For max-stable data P(neither exceeds) = (1 − p)^θ at every level p, with θ = 2 − λ. Both sides are
averaged over p from k/2n to 3k/2n. So a value counts by the share of those levels that it passes.
"""

from collections.abc import Iterator
from functools import cached_property, partial

import numpy as np

from tailtree._common import Array
from tailtree.data.ranks.sample import RankedSample, Ranks
from tailtree.estimation.empirical import WIDEST_LEVEL
from tailtree.estimation.latent.criterion import Local
from tailtree.models.max_stable.husler_reiss_formulas import husler_reiss_gamma, husler_reiss_lambda

_WEAKEST = 0.02  # a smaller λ̂ is noise, whose γ would swamp the other distances
# Added to k times each variance, which the formula puts at 0 for λ = 1 and at most at about 0.2.
# So no pair weighs over five times another. The weights set the efficiency, and bias nothing.
_LEAST_SPREAD = 0.05

Block = tuple[Array, Array, Array]  # a column's high rows; against each other, its score and both's


class LambdaLeastSquares:
    """The `Criterion` of a Hüsler–Reiss tree: weighted least squares on λ, with γ as distance."""

    longest, centre = 100.0, False

    def __init__(self, sample: RankedSample, k: int) -> None:
        self.sample, self.k, self.d = sample, k, sample.d
        self.rows = sample.doubled_ranks.shape[1]
        self.counts = sample.counts * sample.usable
        own, both = np.zeros((2, self.d, self.d))
        for a, (_, one, two) in enumerate(self._blocks()):
            own[a], both[a] = one.sum(axis=0, dtype=float), two.sum(axis=0, dtype=float)
        n = np.maximum(self.counts, 1)
        self.level = p = np.where(self.counts > 0, (own + own.T) / 2 / n, 0.1).clip(
            1e-9, WIDEST_LEVEL
        )
        either = np.where(self.counts > 0, 2 * p - both / n, p).clip(p)
        theta = np.log1p(-either) / np.log1p(-p)
        # The levels have variance p²/12, and the power is curved.
        theta = np.log1p(-either - theta * (theta - 1) * p**2 / 24) / np.log1p(-p)
        self.estimate = 2 - theta  # may fall below 0
        scale = -n * np.log1p(-p)
        self._joint = 1 / ((1 - either) * scale)
        self._own = self._joint - theta / (2 * (1 - p) * scale)

    def distances(self) -> Array:
        return husler_reiss_gamma(self.estimate.clip(_WEAKEST, 1))

    def usual_length(self) -> float:
        nearest = np.where(self.counts > 0, self.estimate, 0).max(axis=1)
        return float(husler_reiss_gamma(np.median(nearest).clip(0.1, 0.99)) / 2)

    def near(self, distances: Array) -> Local:
        fitted, root = husler_reiss_lambda(distances), np.sqrt(np.maximum(distances, 1e-6))
        slope = -np.exp(-distances / 8) / (2 * root * np.sqrt(2 * np.pi))
        weights = self._precision(fitted)

        def cost(others: Array) -> float:
            return float(((self.estimate - husler_reiss_lambda(others)) ** 2 * weights).sum())

        return Local(
            score=weights * slope * (self.estimate - fitted),
            information=weights * slope**2,
            cost=cost,
            influences=partial(self._influences, weights * slope),
        )

    def wald_offset(self, lengths: Array) -> Array:
        return np.zeros(len(lengths))

    def _precision(self, strength: Array) -> Array:
        """Roughly one over the variance of each estimate, if these are the true λ."""
        spread = strength * (1 - strength) * (2 - strength) / 2 + self.level * (1 - strength)
        return self.counts * self.level / (spread + _LEAST_SPREAD)

    def _influences(self, weights: Array) -> Iterator[tuple[Array, Array]]:
        """The terms of the rows in weights · estimate."""
        joint, own = ((weights * x).astype(np.float32) for x in (self._joint / 2, self._own))
        for a, (rows, one, two) in enumerate(self._blocks()):
            yield rows, joint[a] * two - own[a] * one

    def _blocks(self) -> Iterator[Block]:
        if not self.sample.complete:
            yield from self._gappy_blocks
            return
        for column in self._scores.T:
            rows = np.flatnonzero(column)
            yield rows, column[rows, None], np.minimum(column[rows, None], self._scores[rows])

    @cached_property
    def _scores(self) -> Array:
        return _scores(self.sample.longest(), self.k)

    @cached_property
    def _gappy_blocks(self) -> list[Block]:
        blocks = []
        for a in range(self.d):
            one, two = np.zeros((2, self.sample.doubled_ranks.shape[1], self.d), np.float32)
            for b in np.flatnonzero(self.counts[a]).tolist():
                pair = self.sample.pair(a, b)
                scores = _scores(pair.ranks, pair.k(self.k))
                one[pair.rows, b], two[pair.rows, b] = scores[:, 0], scores.min(axis=1)
            rows = np.flatnonzero(one.any(axis=1))
            blocks.append((rows, one[rows], two[rows]))
        return blocks


def _scores(ranks: Ranks, k: int) -> Array:
    """Return the share of the levels that each value passes, as (n, d)."""
    middle = max(min(k, ranks.above_lowest.min() / 1.5, 0.4 * ranks.n), 1)
    return np.ascontiguousarray(
        (1.5 - ranks.depth(ranks.doubled_ranks.T) / middle).clip(0, 1), np.float32
    )
