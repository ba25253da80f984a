"""Counts of joint extremes, at the highest level at which a sample still has enough of them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.data.ranks.sample import RankedSample
from tailtree.models.dependence import Dependence

# The numbers of rows with joint extremes that are needed. The first fixes a rate to within a third,
# and the second reveals a model that is off by a factor of two. Fewer rows are noise, and more
# would need lower levels than necessary.
ROWS_TO_FIT, ROWS_TO_TEST = 10, 20
_GROWTH = 1.1  # The number of extremes grows by this factor from one trial to the next.
LEAST_DEPTH = 4  # With fewer extremes in a column, ranks stand poorly for probabilities.


def highest_depth(shares: Array, n: int, k: int, needed: int, size: int = 2) -> int:
    """Return the smallest number of top values per variable that gives enough joint extremes.

    `shares` (rows, variables) has empirical tail probabilities from n values. The number grows, up
    to k, until the effective number of rows in which `size` variables are extreme together exceeds
    `needed`.
    """
    rows = shares[np.count_nonzero(shares < k / n, axis=1) >= size]
    tied = 2 * n * np.nanmin(shares, axis=0).max()  # The largest tie at the top of a column.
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

    share: float  # The fraction of each variable's values that count as extreme.
    counted: float
    expected: float
    error: float  # The standard error of the count, if the model is right.

    @property
    def factor(self) -> float:
        """The ratio of expected to observed joint extremes. A count of 0 is replaced by ½."""
        return self.expected / max(self.counted, 0.5)

    @property
    def z(self) -> float:
        """The z statistic of the joint extremes; it is positive if the model expects too many."""
        return (self.expected - self.counted) / self.error


def joint_count(
    model: Dependence, sample: RankedSample, sets: Sequence[Sequence[int]], k: int
) -> JointCount:
    """Compare the observed and the model's expected number of joint extremes in sets of variables.

    `sets` holds sets of column positions, all of one size, and the counts are summed over them. The
    threshold is the highest that leaves enough joint extremes, with at most k values above it.
    """
    columns, inside = np.unique(sets, return_inverse=True)
    shares = sample.tail_shares(columns.tolist())
    members = inside.reshape(len(sets), -1)
    p = highest_depth(shares, sample.n, k, ROWS_TO_TEST, members.shape[1]) / sample.n
    high = shares < p
    by_row = high[high.sum(axis=1) > 1][:, members].all(axis=2).sum(axis=1)
    if members.shape[1] == 2:
        probabilities = p * model.lambda_at(p, *np.transpose(sets))
    else:
        probabilities = model.all_pass(p, sets)
    counted = float(by_row.sum())
    expected = float((sample.rows_with(sets) * probabilities).sum())
    # One row may count in many sets, so the total is compound Poisson, and overdispersed.
    dispersion = (by_row**2).sum() / counted if counted else 1
    return JointCount(p, counted, expected, float(np.sqrt(dispersion * max(expected, counted, 1))))
