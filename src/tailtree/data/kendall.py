"""Kendall's τ as the paper defines it: the mean product of signs (τ-a; a tie counts as 0)."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tailtree._common import Array
from tailtree.models.graph import Pair

_MOST_ROWS_PACKED = 12_000  # above this, sorting beats comparing all pairs of rows
_MOST_TIED_ROWS_PACKED = 7_000  # ties double the work of comparing, but not of sorting
_BLOCK_BITS = 2**23  # signs handled at once, over all columns


def kendall_matrix(twice: Array, tied: bool) -> Array:
    """τ for all pairs of rows of `twice`, a (d, n) array of doubled mid-ranks."""
    d, n = twice.shape
    upper = np.triu_indices(d, 1)
    tau = np.zeros((d, d))
    if n > (_MOST_TIED_ROWS_PACKED if tied else _MOST_ROWS_PACKED):
        tau[upper] = kendall_pairs(twice, list(zip(*upper, strict=True)))
    else:
        tau[upper] = _packed_scores(twice.astype(np.int16), tied)[upper] / (n * (n - 1) // 2)
    return tau + tau.T + np.eye(d)


def kendall_pairs(twice: Array, pairs: Sequence[Pair]) -> Array:
    """τ for some pairs, by sorting."""
    from scipy.stats import kendalltau  # slow to import

    n = twice.shape[1]
    total = n * (n - 1) // 2
    untied = {}
    for j in np.unique(pairs):
        sizes = np.bincount(twice[j]).astype(np.int64)
        untied[j] = float(total - (sizes * (sizes - 1) // 2).sum())
    # SciPy gives τ-b. Rounding recovers the whole-number score, so equal scores stay equal.
    scores = [
        kendalltau(twice[a], twice[b], method="asymptotic").statistic
        * np.sqrt(untied[a] * untied[b])
        for a, b in pairs
    ]
    return np.rint(scores) / total


def _packed_scores(ranks: Array, tied: bool) -> Array:
    """Σ sign·sign over the pairs of observations (i, i + shift mod n), 64 pairs to a word."""
    d, n = ranks.shape
    shifted = sliding_window_view(np.hstack([ranks, ranks]), n, axis=1)
    last, size = (n - 1) // 2, max(1, _BLOCK_BITS // (d * n))
    blocks = [(shifted[:, s : min(s + size, last + 1)], n) for s in range(1, last + 1, size)]
    if n % 2 == 0:  # the opposite shift meets each pair twice
        blocks.append((shifted[:, n // 2 : n // 2 + 1], n // 2))
    score = np.zeros((d, d), np.int64)
    for block, width in blocks:
        left, right = ranks[:, None, :width], block[:, :, :width]
        greater = _pack(left > right)
        if tied:
            differs = _pack(left != right)
        for a in range(d - 1):
            discordant = greater[a + 1 :] ^ greater[a]
            if tied:
                counted = differs[a + 1 :] & differs[a]
                score[a, a + 1 :] += _count(counted) - 2 * _count(discordant & counted)
            else:
                score[a, a + 1 :] += right[0].size - 2 * _count(discordant)
    return score


def _pack(flags: Array) -> Array:
    packed = np.packbits(flags.reshape(len(flags), -1), axis=1)
    words = np.zeros((len(flags), -(-packed.shape[1] // 8)), np.uint64)
    words.view(np.uint8)[:, : packed.shape[1]] = packed
    return words


def _count(words: Array) -> Array:
    return np.bitwise_count(words).sum(axis=1, dtype=np.uint32).astype(np.int64)
