"""Tests that find which sets of variables are independent of each other.

Variables start in separate groups, which any sign of dependence joins: a correlation of their
ranks, a correlation of the ranks' distances from the middle (as a shared scale gives), or too many
shared extremes. The tests are repeated on the groups, where a dependence that is too weak to show
in any single pair adds up.
"""

import numpy as np
from scipy import special
from scipy.sparse.csgraph import connected_components

from tailtree._common import Array
from tailtree.data.ranks.midranks import with_gaps
from tailtree.data.ranks.overlaps import LEAST_OVERLAP

FALSE_JOINS = 0.02  # The probability of joining any two independent groups, in each round.


def independent_groups(shares: Array, level: float, least: int = LEAST_OVERLAP) -> list[list[int]]:
    """Partition the variables into independent groups, and return each group's column indices.

    `shares` (rows, variables) has empirical tail probabilities p, with NaN for gaps. A p below
    `level` counts as extreme. A group's score in a row is the mean of −log p over its variables.
    Groups are merged as long as Bonferroni-corrected tests on these scores reject independence. A
    pair with fewer than `least` rows in common is not tested.
    """
    labels = np.arange(shares.shape[1])
    scores = -np.log(shares)
    count = shares.shape[1]
    while count > 1:
        pooled = np.transpose([_row_means(scores[:, labels == group]) for group in range(count)])
        p_values = _p_values(pooled, level, least)
        tests = 3 * count * (count - 1) / 2  # Each pair of groups gets three tests.
        merged_count, joined = connected_components(p_values < FALSE_JOINS / tests)
        if merged_count == count:
            break
        labels = joined[labels]
        count = merged_count
    return [np.flatnonzero(labels == group).tolist() for group in range(count)]


def _row_means(scores: Array) -> Array:
    """Return the mean of each row's non-NaN values, or NaN without a warning if it has none."""
    present = np.count_nonzero(~np.isnan(scores), axis=1)
    return np.nansum(scores, axis=1) / np.where(present, present, np.nan)


def _p_values(scores: Array, level: float, least: int) -> Array:
    """Return, for each pair of columns, the smallest p-value of three tests of independence.

    The tests are for a correlation of the ranks, a correlation of their squared distances from the
    middle, and too many joint extremes in the top fraction `level`. Each pair uses the rows where
    neither is NaN, and gets p = 1 if there are fewer than `least`.
    """
    present = (~np.isnan(scores)).astype(np.float32)
    ranks = (with_gaps(scores) / 2 / present.sum(axis=0, dtype=int).clip(1)[:, None]).T
    ranks = ranks.astype(np.float32)
    shared = np.maximum(present.T @ present, 2).astype(float)

    def correlated(values: Array) -> Array:
        """Return two-sided p-values for zero correlation of all pairs, on their shared rows."""
        x = values * present
        sums = x.T @ present
        variances = (x * x).T @ present - sums**2 / shared
        scale = np.sqrt(np.maximum(variances * variances.T, 1e-9) / (shared - 1))
        return 2 * special.ndtr(-np.abs(x.T @ x - sums * sums.T / shared) / scale)

    high = (ranks > 1 - level).astype(np.float32)
    both, each = (high.T @ high).astype(float), (high.T @ present).astype(float)
    # The binomial law stands in for the hypergeometric, whose tail is a little shorter.
    together = special.betainc(both.clip(1e-9), each - both + 1, (each.T / shared).clip(0, 1))
    tests = [correlated(ranks - 0.5), correlated((ranks - 0.5) ** 2), together]
    return np.where(shared >= min(least, len(scores)), np.min(tests, axis=0), 1)
