"""Mid-ranks, doubled so that they are whole numbers."""

import numpy as np

from tailtree._common import Array


def by_sorting(column: Array) -> tuple[Array, bool]:
    """Return twice the mid-rank of each value (2 for the smallest), and whether any are tied."""
    n = len(column)
    order = column.argsort()
    ordered = np.sort(column)  # This is quicker than column[order].
    doubled_ranks = np.empty(n, np.int32)
    rises = ordered[1:] != ordered[:-1]
    if rises.all():
        doubled_ranks[order] = np.arange(2, 2 * n + 1, 2, dtype=np.int32)
        return doubled_ranks, False
    ends = np.append(np.flatnonzero(rises) + 1, n)
    sizes = np.diff(ends, prepend=0)
    doubled_ranks[order] = np.repeat(2 * ends - sizes + 1, sizes)
    return doubled_ranks, True


def with_gaps(values: Array) -> Array:
    """Return the (d, n) doubled mid-ranks of each column of (n, d) values, with 0 for a NaN."""
    doubled_ranks = np.zeros(values.shape[::-1], np.int32)
    for column_ranks, column in zip(doubled_ranks, values.T, strict=True):
        present = ~np.isnan(column)
        column_ranks[present] = by_sorting(column[present])[0]
    return doubled_ranks


def by_counting(ranks: Array) -> tuple[Array, bool]:
    """Rerank a subset of a sample's whole-number ranks, by counting instead of sorting.

    Return the doubled mid-ranks within the subset, and whether any values are tied. A rank of 0
    marks a missing value and stays 0. `ranks` is one variable (n,) or several (variables, n).
    """
    shape = len(np.atleast_2d(ranks)), int(ranks.max(initial=0)) + 1
    cells = ranks + shape[1] * np.arange(shape[0]).reshape(*ranks.shape[:-1], 1)
    sizes = np.bincount(cells.ravel(), minlength=shape[0] * shape[1]).reshape(shape)
    sizes[:, 0] = 0
    doubled = (2 * sizes.cumsum(axis=1) - sizes + 1).astype(np.int32)
    doubled[:, 0] = 0
    return doubled.take(cells), bool(sizes.max(initial=0) > 1)
