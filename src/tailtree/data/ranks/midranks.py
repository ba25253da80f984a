"""Mid-ranks, doubled so that they are whole numbers."""

import numpy as np

from tailtree._common import Array


def by_sorting(column: Array) -> tuple[Array, bool]:
    """Rank any numbers, and tell whether some are tied."""
    n, order, ordered = len(column), column.argsort(), np.sort(column)  # quicker than by `order`
    found, rises = np.empty(n, np.int32), ordered[1:] != ordered[:-1]
    if rises.all():
        found[order] = np.arange(2, 2 * n + 1, 2, dtype=np.int32)
        return found, False
    ends = np.append(np.flatnonzero(rises) + 1, n)
    sizes = np.diff(ends, prepend=0)
    found[order] = np.repeat(2 * ends - sizes + 1, sizes)
    return found, True


def with_gaps(values: Array) -> Array:
    """Rank each column of (n, d) values, as (d, n). A NaN gets 0."""
    found = np.zeros(values.shape[::-1], np.int32)
    for own, column in zip(found, values.T, strict=True):
        present = ~np.isnan(column)
        own[present] = by_sorting(column[present])[0]
    return found


def by_counting(ranks: Array) -> tuple[Array, bool]:
    """Rank some of the ranks of a larger sample anew, which needs no sort. A gap stays 0.

    It also takes several columns, as (columns, n).
    """
    shape = len(np.atleast_2d(ranks)), int(ranks.max(initial=0)) + 1
    cells = ranks + shape[1] * np.arange(shape[0]).reshape(*ranks.shape[:-1], 1)
    sizes = np.bincount(cells.ravel(), minlength=shape[0] * shape[1]).reshape(shape)
    sizes[:, 0] = 0
    doubled = (2 * sizes.cumsum(axis=1) - sizes + 1).astype(np.int32)
    doubled[:, 0] = 0
    return doubled.take(cells), bool(sizes.max(initial=0) > 1)
