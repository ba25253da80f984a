"""Kendall's τ as the paper defines it: the mean product of signs (τ-a; a tie counts as 0).

Each column's ranks are cut into blocks. Pairs of rows that differ in the blocks of both columns are
counted from the two-way table of blocks. Only rows inside one block are compared directly, for all
other columns at once. The count is exact, and costs n^(4/3) for a pair of columns.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from tailtree._common import Array
from tailtree.models.graph import Pair

_CACHED = 2**21  # bytes that are worked on at once


def kendall_matrix(twice: Array) -> Array:
    """τ for all pairs of rows of `twice`, a (d, n) array of doubled mid-ranks."""
    d, n = twice.shape
    factor = 4.2 if d * n > 100_000 else 1.8  # in small work the number of steps counts most
    size = max(round(factor * n ** (1 / 3)), n // 1500)
    ranks = ((twice - 1) // 2).astype(np.min_scalar_type(n))
    blocks = np.array([_blocks(column, size) for column in ranks])
    by_rank, by_block = ranks.T.copy(), blocks.T.astype(np.min_scalar_type(blocks.max()), order="C")
    scores, untied = np.zeros((d, d), np.int64), [np.bincount(r).max() == 1 for r in ranks]
    for a in range(d):
        # The earlier columns have had their own blocks' pairs, so only their block numbers count.
        parts = ((by_block[:, :a], False), (by_rank[:, a + 1 :], all(untied[a + 1 :])))
        scores[a, :a], scores[a, a + 1 :] = _within_blocks(ranks[a], blocks[a], parts)
        scores[a, a + 1 :] += _between_blocks(blocks[a], blocks[a + 1 :])
    tau = (scores + scores.T) / max(n * (n - 1) // 2, 1)
    np.fill_diagonal(tau, 1)
    return tau


def kendall_pairs(twice: Array, pairs: Sequence[Pair]) -> Array:
    return np.array([kendall_matrix(twice[list(pair)])[0, 1] for pair in pairs])


def _blocks(ranks: Array, size: int) -> Array:
    """The block of each row. A block has at most `size` rows, or else is one tie."""
    ends = np.bincount(ranks).cumsum()
    cuts = [0]
    while cuts[-1] < len(ranks):
        fitting, following = np.searchsorted(ends, [cuts[-1] + size, cuts[-1]], side="right")
        cuts.append(ends[max(fitting - 1, following)])
    return (np.searchsorted(cuts, ends) - 1)[ranks]


def _within_blocks(
    ranks: Array, blocks: Array, parts: Sequence[tuple[Array, bool]]
) -> Iterator[Array]:
    """For each column of each part: Σ sign · sign over the pairs of rows that share a block.

    A part says whether its columns are free of ties, which halves the work.
    """
    order, sizes, ties = np.argsort(ranks, kind="stable"), np.bincount(blocks), np.bincount(ranks)
    tied = np.arange(len(ranks)) - (ties.cumsum() - ties).repeat(ties)  # equal rows before each
    first = sizes.cumsum() - sizes
    mixed = np.flatnonzero(tied[first + sizes - 1] < sizes - 1)
    mixed = mixed[np.argsort(sizes[mixed])]
    for values, untied in parts:
        total = np.zeros(values.shape[1], np.int64)
        pieces = min(-(-values.size * (values.itemsize + 2) // _CACHED), len(mixed))
        for some in np.array_split(mixed, pieces) if pieces else ():
            place = np.arange(sizes[some].max())[:, None]
            inside = first[some] + np.minimum(place, sizes[some] - 1)
            counts = _signs_before(values[order[inside]], tied[inside], untied)
            total += counts[place < sizes[some]].sum(axis=0, dtype=np.int64)
        met = (sizes * (sizes - 1) // 2).sum() - tied.sum()
        yield 2 * total - met if untied else total


def _signs_before(values: Array, skipped: Array, untied: bool) -> Array:
    """For each value, Σ sign against those before it on the first axis, but for the last few.

    Without ties it counts only the smaller ones.
    """
    counts = np.zeros(values.shape, np.int8 if len(values) <= 128 else np.int16)
    flags, most = np.empty(values.shape, bool), skipped.max()
    for lag in range(1, len(values)):
        later, earlier, count, flag = values[lag:], values[:-lag], counts[lag:], flags[lag:]
        count += np.greater(later, earlier, out=flag).view(np.int8)
        if not untied:
            count -= np.less(later, earlier, out=flag).view(np.int8)
        if lag <= most:
            counts[skipped == lag] = 0
    return counts


def _between_blocks(blocks: Array, others: Array) -> Array:
    """For each row of `others`: the same sum over the pairs that differ in both blocks."""
    height, width = int(blocks.max()) + 1, int(others.max(initial=0)) + 1
    scores = np.zeros(len(others), np.int64)
    step = max(1, _CACHED // 8 // (height * width + len(blocks)))
    exact = np.float32 if len(blocks) < 2**24 else np.float64
    signs = np.sign(np.arange(width) - np.arange(width)[:, None]).astype(exact)
    for start in range(0, len(others), step):
        part = others[start : start + step]
        cells = blocks.astype(np.intp) * (len(part) * width) + part
        cells += np.arange(len(part))[:, None] * width
        table = np.bincount(cells.ravel(), minlength=height * len(part) * width).astype(exact)
        before = np.zeros((height, len(part) * width), exact)
        for i, row in enumerate(table.reshape(height, -1)[:-1]):  # far quicker than cumsum
            np.add(before[i], row, out=before[i + 1])
        # For a row in each cell: of the rows in earlier blocks, those below it less those above.
        balance = before.reshape(-1, width) @ signs
        scores[start : start + step] = balance.take(cells).sum(axis=1, dtype=float)
    return scores
