"""Kendall's τ as the paper defines it: the mean product of signs (τ-a; a tie counts as 0).

Each column is sorted once, and cut into strips of neighbouring values. Two rows then lie

1. in different strips of both columns, and a contingency table of the strips counts them;
2. in one strip of the first column, where they are compared directly; or
3. in one strip of the second column alone, where they are compared by their strips in the first.

The count is exact and takes about n^(4/3) steps for a pair of columns. That is more than a merge
sort takes, but they are plain comparisons of whole arrays, which any processor does quickly.
"""

from collections.abc import Sequence

import numpy as np

from tailtree._common import Array
from tailtree.models.graph import Pair

_CACHED = 2**16  # rows, over all pairs, that are worked on at once


def kendall_matrix(doubled_ranks: Array) -> Array:
    """τ for all pairs of rows of `doubled_ranks`, a (d, n) array of doubled mid-ranks."""
    tau, upper = np.eye(len(doubled_ranks)), np.triu_indices(len(doubled_ranks), 1)
    tau[upper] = tau.T[upper] = kendall_pairs(doubled_ranks, np.transpose(upper))
    return tau


def kendall_pairs(doubled_ranks: Array, pairs: Sequence[Pair] | Array) -> Array:
    n, ends = doubled_ranks.shape[1], np.array(pairs, int).reshape(-1, 2)
    if n < 2:
        return np.zeros(len(ends))
    # This width balances the table against the comparisons, and holds it to about 4n cells.
    width = int(max(3 * n ** (1 / 3), np.sqrt(n) / 2))
    columns = {a: _Strips(doubled_ranks[a], width) for a in np.unique(ends).tolist()}
    excess, step = np.zeros(len(ends), np.int64), max(1, _CACHED // n)
    for start in range(0, len(ends), step):
        batch = [(columns[a], columns[b]) for a, b in ends[start : start + step].tolist()]
        excess[start : start + step] = (
            _between_strips(batch)
            + _within_strips([(a, b.ranks) for a, b in batch])
            + _within_strips([(b, a.strips) for a, b in batch])
        )
    return excess / (n * (n - 1) // 2)


class _Strips:
    """A column, cut into strips. Each has whole ties, and at most `width` rows or a single tie.

    `rows` (width, 2 · strips) lists each strip that has several values: all in falling order, and
    then all in rising order. Tied rows have one order in both. An added row, above all the others,
    fills the empty places.
    """

    def __init__(self, doubled_ranks: Array, width: int) -> None:
        n, up = len(doubled_ranks), doubled_ranks.argsort()
        sizes = np.bincount(doubled_ranks)
        sizes = sizes[sizes > 0]
        stop = sizes.cumsum().repeat(sizes)  # of the tie at each place in the sorted column
        start = stop - sizes.repeat(sizes)
        cuts = [0]
        while (at := cuts[-1]) < n:
            cuts.append(n if at + width >= n else max(start.item(at + width), stop.item(at)))
        first, size = np.array(cuts[:-1]), np.diff(cuts)
        self.count, several = len(first), stop[first] < first + size
        self.ranks = _by_row(start, up)
        self.strips = _by_row(np.arange(self.count).repeat(size), up)
        down = np.empty_like(up)
        down[np.arange(n, 2 * n) - stop - start] = up
        first, size, places = first[several], size[several], np.arange(width)[:, None]
        rising = up.take(first + places, mode="clip")
        falling = down.take(n - first - size + places, mode="clip")
        both = np.hstack([falling, rising]).astype(np.min_scalar_type(n))
        self.rows = np.where(np.tile(places < size, 2), both, n)


def _by_row(ascending: Array, rows: Array) -> Array:
    """Put sorted values back in their rows, and a higher one after them."""
    top = ascending.item(-1) + 1
    values = np.full(len(rows) + 1, top, np.min_scalar_type(top))
    values[rows] = ascending
    return values


def _between_strips(pairs: Sequence[tuple[_Strips, _Strips]]) -> Array:
    """Concordant less discordant pairs of rows, in the table of each pair of columns."""
    rows, columns = (max(pair[end].count for pair in pairs) for end in (0, 1))
    cells = np.multiply([a.strips[:-1] for a, _ in pairs], columns, dtype=np.intp)
    cells += [b.strips[:-1] for _, b in pairs]
    cells += np.arange(len(pairs))[:, None] * (rows * columns)
    tables = np.bincount(cells.ravel(), minlength=len(pairs) * rows * columns)
    tables = tables.reshape(-1, rows, columns)
    below = tables[:, :-1].cumsum(axis=1)
    left = below.cumsum(axis=2)
    # Those to the left, less those to the right.
    below += left[..., -1:]
    left += left
    left -= below
    return np.einsum("pij,pij->p", tables[:, 1:], left)


def _within_strips(pairs: Sequence[tuple[_Strips, Array]]) -> Array:
    """The same among the rows that share a strip, of each column against some other values.

    The inversions of those values are the discordant pairs as the column rises, and the concordant
    ones as it falls. Rows that are tied in the column add the same to both.
    """
    runs = np.hstack([values.take(own.rows) for own, values in pairs])
    parts = np.array_split(runs, 1 + runs.size // (4 * _CACHED), axis=1)
    counts = np.concatenate([[0], *(_inversions(np.ascontiguousarray(part)) for part in parts)])
    halves = np.repeat([0, *(own.rows.shape[1] // 2 for own, _ in pairs)], 2)[1:]
    by_half = np.diff(counts.cumsum()[halves.cumsum()])
    return by_half[::2] - by_half[1::2]


def _inversions(runs: Array) -> Array:
    """Count, in each column, the pairs in which the earlier value is the larger."""
    larger = np.zeros(runs.shape, np.min_scalar_type(len(runs)))
    for distance in range(1, len(runs)):
        larger[distance:] += (runs[:-distance] > runs[distance:]).view(np.uint8)
    return larger.sum(axis=0, dtype=np.uint32)
