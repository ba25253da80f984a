"""Kendall's τ as the paper defines it: the mean product of signs (τ-a; a tie counts as 0).

It follows from the numbers of tied and of discordant pairs of rows. For the latter, each column's
ranks are cut into blocks. Pairs of rows that differ in the blocks of both columns are counted from
the two-way table of blocks. Only rows inside one block are compared directly, for all other columns
at once. The count is exact, and costs n^(4/3) for a pair of columns.
"""

from collections.abc import Sequence

import numpy as np

from tailtree._common import Array
from tailtree.models.graph import Pair

_BLOCK = 5  # times n^(1/3) rows, where the tables and the comparisons cost least together
_CACHED = 2**21  # bytes that are worked on at once


def kendall_matrix(twice: Array) -> Array:
    """τ for all pairs of rows of `twice`, a (d, n) array of doubled mid-ranks."""
    d, n = twice.shape
    size = max(round(_BLOCK * n ** (1 / 3)), n // 1500)
    ranks = ((twice - 1) // 2).astype(np.min_scalar_type(-n))  # signed ones compare faster
    blocks = np.array([_blocks(column, size) for column in ranks])
    numbers = blocks.astype(np.min_scalar_type(-1 - blocks.max()))
    discordant = np.zeros((d, d), np.int64)
    for a in range(d):
        pairs = _PairsInBlocks(ranks[a], blocks[a])
        # The earlier columns have had their own blocks' pairs, so only their block numbers count.
        discordant[a, :a] = pairs.discordant(numbers[:a])
        discordant[a, a + 1 :] = pairs.discordant(ranks[a + 1 :])
        discordant[a, a + 1 :] += _between_blocks(blocks[a], numbers[a + 1 :])
    count, tied = n * (n - 1) // 2, _tied_in_both(ranks)
    untied = count - tied.diagonal() - tied.diagonal()[:, None] + tied
    tau = (untied - 2 * (discordant + discordant.T)) / max(count, 1)
    np.fill_diagonal(tau, 1)
    return tau


def kendall_pairs(twice: Array, pairs: Sequence[Pair]) -> Array:
    return np.array([kendall_matrix(twice[list(pair)])[0, 1] for pair in pairs])


def _tied_in_both(ranks: Array) -> Array:
    """For each two columns, and for each with itself: the number of pairs of rows."""
    d, n = ranks.shape
    tied, step = np.zeros((d, d), np.int64), max(1, _CACHED // 16 // n)
    with_ties = np.flatnonzero([np.bincount(column).max() > 1 for column in ranks])
    for i, a in enumerate(with_ties):
        first = ranks[a].astype(np.result_type(np.int32, np.min_scalar_type(-n * n))) * n
        for start in range(i, len(with_ties), step):
            others = with_ties[start : start + step]
            keys = first + ranks[others]
            keys.sort(axis=1)
            repeats = np.zeros(keys.size + 1, bool)
            np.equal(keys[:, 1:], keys[:, :-1], out=repeats[:-1].reshape(-1, n)[:, 1:])
            starts, ends = np.flatnonzero(repeats[1:] != repeats[:-1]).reshape(-1, 2).T
            pairs = (ends - starts) * (ends - starts + 1) // 2
            tied[a, others] = tied[others, a] = np.bincount(starts // n, pairs, len(others))
    return tied


def _blocks(ranks: Array, size: int) -> Array:
    """The block of each row. A block has at most `size` rows, or else is one tie."""
    ends = np.bincount(ranks).cumsum()
    if len(ends) == len(ranks) and np.array_equal(ends, np.arange(1, len(ranks) + 1)):
        return ranks // np.intp(size)
    cuts = [0]
    while cuts[-1] < len(ranks):
        fitting, following = np.searchsorted(ends, [cuts[-1] + size, cuts[-1]], side="right")
        cuts.append(ends[max(fitting - 1, following)])
    return (np.searchsorted(cuts, ends) - 1)[ranks]


class _PairsInBlocks:
    """The pairs of rows that share a block of one column, with a bit for each pair.

    The rows of a block stand in a ring, and each meets the half of the ring that follows it. All
    blocks lie side by side, so one comparison of shifted copies serves every pair.
    """

    def __init__(self, ranks: Array, blocks: Array) -> None:
        order, sizes = np.argsort(ranks, kind="stable"), np.bincount(blocks)
        first = sizes.cumsum() - sizes
        mixed = ranks[order[first]] < ranks[order[first + sizes - 1]]
        first, sizes = first[mixed], sizes[mixed]
        self.half, self.width = int(sizes.max(initial=0)) // 2, len(sizes)
        if not self.width:
            return
        ring = 2 * self.half + 1
        self.length = -(-ring * self.width // 64) * 64  # whole words
        cells = np.arange(self.length + self.half * self.width)
        place, block = cells // self.width % ring, cells % self.width
        self.rows = order[first[block] + np.minimum(place, sizes[block] - 1)]
        self.again = ring * self.width  # the cell where the rings come round
        real = place < sizes[block]
        once = np.packbits(cells[: self.length] < self.again).view(np.uint64)
        counted = self._bits(np.logical_and, real) & once
        self.falls = self._bits(np.less, ranks[self.rows]) & counted
        self.differ = self._bits(np.not_equal, ranks[self.rows]) & counted

    def discordant(self, columns: Array) -> Array:
        """How many of the pairs each of some columns has in the opposite order."""
        found = np.zeros(len(columns), np.int64)
        step = max(1, _CACHED // 2 // (self.half * self.length)) if self.width else 0
        for start in range(0, len(columns), step) if step else ():
            values = columns[start : start + step].take(self.rows, axis=1, mode="clip")
            values[:, self.again :] -= 1  # there the first column falls, and so must a tie
            opposite = (self._bits(np.less, values) ^ self.falls) & self.differ
            found[start : start + step] = np.bitwise_count(opposite).sum((1, 2), np.uint32)
        return found

    def _bits(self, compare: np.ufunc, values: Array) -> Array:
        """(..., shifts, words)."""
        step = values.itemsize
        shape = (*values.shape[:-1], self.half + 1, self.length)
        strides = (*values.strides[:-1], self.width * step, step)
        shifted = np.ndarray(shape, values.dtype, values, 0, strides)
        flags = compare(shifted[..., 1:, :], shifted[..., :1, :], order="C")
        return np.packbits(flags).view(np.uint64).reshape(*shape[:-2], self.half, -1)


def _between_blocks(blocks: Array, others: Array) -> Array:
    """For each row of `others`: the discordant pairs among those that differ in both blocks."""
    height, width = int(blocks.max()) + 1, int(others.max(initial=0)) + 1
    found = np.zeros(len(others), np.int64)
    step = max(1, _CACHED // 8 // (height * width + len(blocks)))
    exact = np.float32 if len(blocks) * np.bincount(blocks).max() < 2**24 else np.float64
    later = np.tri(width, k=-1, dtype=exact)
    for start in range(0, len(others), step):
        part = others[start : start + step]
        cells = blocks.astype(np.intp) * (len(part) * width) + part
        cells += np.arange(len(part))[:, None] * width
        table = np.bincount(cells.ravel(), minlength=height * len(part) * width).astype(exact)
        table = table.reshape(height, -1)
        before = np.zeros_like(table)
        for i, row in enumerate(table[:-1]):  # far quicker than cumsum
            np.add(before[i], row, out=before[i + 1])
        # For a row in each cell: of the rows in earlier blocks, those above it.
        above = before.reshape(-1, width) @ later
        by_block = np.vecdot(above, table.reshape(-1, width)).reshape(height, -1)
        found[start : start + step] = by_block.sum(axis=0, dtype=float)
    return found
