"""The highest level at which a sample still says something about joint extremes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.data.ranks.sample import RankedSample
from tailtree.models.dependence import Dependence

# Rows with joint extremes. The first fixes a rate to within a third, and the second shows a model
# that is off by a factor of two. Fewer are noise, and more would look at lower levels than need be.
ROWS_TO_FIT, ROWS_TO_TEST = 10, 20
_GROWTH = 1.1  # from one level that is tried to the next
LEAST_DEPTH = 4  # of a column's values; above that, ranks stand poorly for probabilities


def highest_depth(shares: Array, n: int, k: int, needed: int, size: int = 2) -> int:
    """The fewest of n values, k at most, that give the `needed` rows with `size` extremes."""
    rows = shares[np.count_nonzero(shares < k / n, axis=1) >= size]
    tied = 2 * n * np.nanmin(shares, axis=0).max()  # at the top of a column, as at a cap
    depth = min(max(LEAST_DEPTH, round(tied)), k)
    while depth < k:
        sets = special.comb(np.count_nonzero(rows < depth / n, axis=1), size)
        # A row with many extremes outweighs the others, and the sum is then worth fewer rows.
        if sets.sum() ** 2 > needed * (sets @ sets):
            break
        depth = min(int(np.ceil(_GROWTH * depth)), k)
    return depth


@dataclass(frozen=True)
class JointCount:
    """How often some sets of variables were extreme together, and how often a model expects it."""

    share: float  # of each variable's values, those that count as extreme
    counted: float
    expected: float
    error: float  # of the count, if the model is right

    @property
    def factor(self) -> float:
        """Model over counted. Where nothing was counted, half a row stands in."""
        return self.expected / max(self.counted, 0.5)

    @property
    def z(self) -> float:
        return (self.expected - self.counted) / self.error


def joint_count(
    model: Dependence, sample: RankedSample, sets: Sequence[Sequence[int]], k: int
) -> JointCount:
    """Compare counted and expected joint extremes in sets of one size, at the highest level."""
    columns, inside = np.unique(sets, return_inverse=True)
    shares, members = sample.tail_shares(columns.tolist()), inside.reshape(len(sets), -1)
    p = highest_depth(shares, sample.n, k, ROWS_TO_TEST, members.shape[1]) / sample.n
    high = shares < p
    by_row = high[high.sum(axis=1) > 1][:, members].all(axis=2).sum(axis=1)
    if members.shape[1] == 2:
        probabilities = p * model.lambda_at(p, *np.transpose(sets))
    else:
        probabilities = model.all_pass(p, sets)
    counted, expected = float(by_row.sum()), float((sample.rows_with(sets) * probabilities).sum())
    # One row may count in many sets. The count is then compound Poisson, with that many a row.
    at_once = (by_row**2).sum() / counted if counted else 1
    return JointCount(p, counted, expected, float(np.sqrt(at_once * max(expected, counted, 1))))
