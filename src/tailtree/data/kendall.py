"""Kendall's τ as the paper defines it: the mean product of signs (τ-a; a tie counts as 0).

Each column's ranks are cut into blocks. Pairs of rows that differ in the blocks of both columns are
counted from the two-way table of blocks. Only rows inside one block are compared directly, for all
other columns at once. The count is exact, and costs n^(4/3) for a pair of columns.
"""

from collections.abc import Sequence

import numpy as np

from tailtree._common import Array
from tailtree.models.graph import Pair

_BLOCK = 3.8  # times n^(1/3) rows, where the tables and the comparisons cost least together
_CACHED = 2**21  # bytes that are worked on at once


def kendall_matrix(twice: Array) -> Array:
    """τ for all pairs of rows of `twice`, a (d, n) array of doubled mid-ranks."""
    d, n = twice.shape
    size = max(round(_BLOCK * n ** (1 / 3)), n // 1500)
    ranks = ((twice - 1) // 2).astype(np.min_scalar_type(-n))  # signed ones compare faster
    blocks = np.array([_blocks(column, size) for column in ranks])
    numbers, scores = (
        blocks.astype(np.min_scalar_type(-1 - blocks.max())),
        np.zeros((d, d), np.int64),
    )
    untied = [np.bincount(column).max() == 1 for column in ranks]
    for a in range(d):
        pairs = _PairsInBlocks(ranks[a], blocks[a])
        # The earlier columns have had their own blocks' pairs, so only their block numbers count.
        scores[a, :a] = pairs.scores(numbers[:a], untied=False)
        scores[a, a + 1 :] = pairs.scores(ranks[a + 1 :], untied=all(untied[a + 1 :]))
        scores[a, a + 1 :] += _between_blocks(blocks[a], blocks[a + 1 :])
    tau = (scores + scores.T) / max(n * (n - 1) // 2, 1)
    np.fill_diagonal(tau, 1)
    return tau


def kendall_pairs(twice: Array, pairs: Sequence[Pair]) -> Array:
    return np.array([kendall_matrix(twice[list(pair)])[0, 1] for pair in pairs])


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
        real = place < sizes[block]
        once = np.packbits(cells[: self.length] < ring * self.width).view(np.uint64)
        counted = self._bits(np.logical_and, real) & once
        self.falls = self._bits(np.less, ranks[self.rows]) & counted
        self.differ = self._bits(np.not_equal, ranks[self.rows]) & counted

    def scores(self, columns: Array, *, untied: bool) -> Array:
        """For each of some columns: Σ sign · sign. Without ties in them, that is half the work."""
        found = np.zeros(len(columns), np.int64)
        step = max(1, _CACHED // 2 // (self.half * self.length)) if self.width else 0
        for start in range(0, len(columns), step) if step else ():
            values, differ = (
                columns[start : start + step].take(self.rows, axis=1, mode="clip"),
                self.differ,
            )
            if not untied:
                differ = differ & self._bits(np.not_equal, values)
            agree = (self._bits(np.greater, values) ^ self.falls) & differ
            found[start : start + step] = 2 * _count(agree) - _count(differ)
        return found

    def _bits(self, compare: np.ufunc, values: Array) -> Array:
        """(..., shifts, words)."""
        step = values.itemsize
        shape = (*values.shape[:-1], self.half + 1, self.length)
        strides = (*values.strides[:-1], self.width * step, step)
        shifted = np.ndarray(shape, values.dtype, values, 0, strides)
        flags = compare(shifted[..., 1:, :], shifted[..., :1, :], order="C")
        return np.packbits(flags).view(np.uint64).reshape(*shape[:-2], self.half, -1)


def _count(bits: Array) -> Array:
    return np.bitwise_count(bits).sum(axis=(-2, -1), dtype=np.uint32).astype(np.int64)


def _between_blocks(blocks: Array, others: Array) -> Array:
    """For each row of `others`: the same sum over the pairs that differ in both blocks."""
    height, width = int(blocks.max()) + 1, int(others.max(initial=0)) + 1
    scores = np.zeros(len(others), np.int64)
    step = max(1, _CACHED // 8 // (height * width + len(blocks)))
    exact = np.float32 if len(blocks) * np.bincount(blocks).max() < 2**24 else np.float64
    signs = np.sign(np.arange(width) - np.arange(width)[:, None]).astype(exact)
    for start in range(0, len(others), step):
        part = others[start : start + step]
        cells = blocks.astype(np.intp) * (len(part) * width) + part
        cells += np.arange(len(part))[:, None] * width
        table = np.bincount(cells.ravel(), minlength=height * len(part) * width).astype(exact)
        table = table.reshape(height, -1)
        before = np.zeros_like(table)
        for i, row in enumerate(table[:-1]):  # far quicker than cumsum
            np.add(before[i], row, out=before[i + 1])
        # For a row in each cell: of the rows in earlier blocks, those below it less those above.
        balance = before.reshape(-1, width) @ signs
        by_block = np.vecdot(balance, table.reshape(-1, width)).reshape(height, -1)
        scores[start : start + step] = by_block.sum(axis=0, dtype=float)
    return scores
