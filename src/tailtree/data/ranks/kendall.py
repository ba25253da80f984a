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

_CACHED = 2**16  # A batch of pairs has about this many rows in all, so that it fits in the cache.


def kendall_matrix(doubled_ranks: Array) -> Array:
    """Return the (d, d) matrix of Kendall's τ-a, given the (d, n) doubled mid-ranks."""
    tau, upper = np.eye(len(doubled_ranks)), np.triu_indices(len(doubled_ranks), 1)
    tau[upper] = tau.T[upper] = kendall_pairs(doubled_ranks, np.transpose(upper))
    return tau


def kendall_pairs(doubled_ranks: Array, pairs: Sequence[Pair] | Array) -> Array:
    """Return Kendall's τ-a for each pair (a, b) of variables, given the (d, n) doubled mid-ranks.

    τ-a = (concordant − discordant pairs of rows) / (n(n − 1)/2), where a tied pair is neither.
    Each variable is cut into strips of neighbouring values. Pairs of rows in different strips are
    counted from a contingency table, and pairs that share a strip are compared directly.
    """
    n, ends = doubled_ranks.shape[1], np.array(pairs, int).reshape(-1, 2)
    if n < 2:
        return np.zeros(len(ends))
    # This width balances the table against the comparisons, and holds it to about 4n cells.
    width = int(max(3 * n ** (1 / 3), np.sqrt(n) / 2))
    columns = {a: _Strips(doubled_ranks[a], width) for a in np.unique(ends).tolist()}
    net_concordant, batch_size = np.zeros(len(ends), np.int64), max(1, _CACHED // n)
    for start in range(0, len(ends), batch_size):
        batch = [(columns[a], columns[b]) for a, b in ends[start : start + batch_size].tolist()]
        net_concordant[start : start + batch_size] = (
            _between_strips(batch)
            + _within_strips([(a, b.ranks) for a, b in batch])
            + _within_strips([(b, a.strips) for a, b in batch])
        )
    return net_concordant / (n * (n - 1) // 2)


class _Strips:
    """One variable, sorted and cut into strips of neighbouring values, for counting Kendall's τ.

    A strip never splits a group of tied values. It has at most `width` rows, or is a single tie.
    `count` is the number of strips. `ranks` and `strips` give the rank and the strip of each row.

    `rows`, of shape (width, 2 · strips), lists the row numbers of each strip that has several
    distinct values: first all such strips in falling order, then all in rising order. Tied rows
    have the same order in both. A dummy row n, which ranks above all others, pads short strips.
    """

    def __init__(self, doubled_ranks: Array, width: int) -> None:
        """Sort one variable, and cut it into the strips that the class describes.

        `doubled_ranks` are twice its mid-ranks, which makes them whole numbers.
        """
        n = len(doubled_ranks)
        rising_order = doubled_ranks.argsort()
        tie_sizes = np.bincount(doubled_ranks)
        tie_sizes = tie_sizes[tie_sizes > 0]
        # Each place in the sorted column belongs to the tie that spans tie_start to tie_stop.
        tie_stop = tie_sizes.cumsum().repeat(tie_sizes)
        tie_start = tie_stop - tie_sizes.repeat(tie_sizes)
        cuts = [0]
        while (cut := cuts[-1]) < n:
            if cut + width >= n:
                cuts.append(n)
            else:
                # Cut before the tie that would be split, or after it if it fills the whole strip.
                cuts.append(max(tie_start.item(cut + width), tie_stop.item(cut)))
        first, size = np.array(cuts[:-1]), np.diff(cuts)
        self.count = len(first)
        self.ranks = _by_row(tie_start, rising_order)
        self.strips = _by_row(np.arange(self.count).repeat(size), rising_order)

        # Reverse the order of the ties, but keep the order of the rows within each tie.
        falling_order = np.empty_like(rising_order)
        falling_order[np.arange(n, 2 * n) - tie_stop - tie_start] = rising_order
        has_distinct_values = tie_stop[first] < first + size
        first, size = first[has_distinct_values], size[has_distinct_values]
        places = np.arange(width)[:, None]
        rising = rising_order.take(first + places, mode="clip")
        falling = falling_order.take(n - first - size + places, mode="clip")
        both = np.hstack([falling, rising]).astype(np.min_scalar_type(n))
        self.rows = np.where(np.tile(places < size, 2), both, n)


def _by_row(ascending: Array, rows: Array) -> Array:
    """Undo a sort: return an array that holds `ascending[i]` at position `rows[i]`.

    One larger value is appended, for the dummy row that pads short strips.
    """
    top = ascending.item(-1) + 1
    values = np.full(len(rows) + 1, top, np.min_scalar_type(top))
    values[rows] = ascending
    return values


def _between_strips(pairs: Sequence[tuple[_Strips, _Strips]]) -> Array:
    """Count concordant minus discordant pairs of rows, for each pair of variables.

    This part of Kendall's τ covers the rows that lie in different strips (ranges of values) of
    both variables. It comes from cumulative sums of the contingency table of the strips.
    """
    rows, columns = (max(pair[end].count for pair in pairs) for end in (0, 1))
    cells = np.multiply([a.strips[:-1] for a, _ in pairs], columns, dtype=np.intp)
    cells += [b.strips[:-1] for _, b in pairs]
    cells += np.arange(len(pairs))[:, None] * (rows * columns)
    tables = np.bincount(cells.ravel(), minlength=len(pairs) * rows * columns)
    tables = tables.reshape(-1, rows, columns)
    below = tables[:, :-1].cumsum(axis=1)
    left = below.cumsum(axis=2)
    # Among the lower rows of the table, count those left of each cell minus those right of it.
    below += left[..., -1:]
    left += left
    left -= below
    return np.einsum("pij,pij->p", tables[:, 1:], left)


def _within_strips(pairs: Sequence[tuple[_Strips, Array]]) -> Array:
    """Count concordant minus discordant pairs among rows that share a strip, for Kendall's τ.

    Each pair holds one variable's strips (ranges of values) and another variable's values by row.
    Inversions of those values are discordant pairs when a strip is read in rising order, and
    concordant pairs when it is read in falling order. Ties in the strip cancel in the difference.
    """
    runs = np.hstack([values.take(strips.rows) for strips, values in pairs])
    parts = np.array_split(runs, 1 + runs.size // (4 * _CACHED), axis=1)
    counts = np.concatenate([[0], *(_inversions(np.ascontiguousarray(part)) for part in parts)])
    halves = np.repeat([0, *(strips.rows.shape[1] // 2 for strips, _ in pairs)], 2)[1:]
    by_half = np.diff(counts.cumsum()[halves.cumsum()])
    return by_half[::2] - by_half[1::2]


def _inversions(runs: Array) -> Array:
    """Count, in each column, the pairs in which the earlier value is the larger."""
    larger = np.zeros(runs.shape, np.min_scalar_type(len(runs)))
    for distance in range(1, len(runs)):
        larger[distance:] += (runs[:-distance] > runs[distance:]).view(np.uint8)
    return larger.sum(axis=0, dtype=np.uint32)
