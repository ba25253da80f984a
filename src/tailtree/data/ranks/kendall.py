"""Kendall's τ as the paper defines it: the mean product of signs (τ-a; a tie counts as 0).

It follows from the numbers of tied and of discordant pairs of rows. With the rows sorted by one
column and then by the other, the discordant pairs are the inversions of the other. The count is
exact, costs a merge sort for a pair of columns, and serves many pairs at once.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from tailtree._common import Array
from tailtree.models.graph import Pair

_WORD = 64  # bits
_CACHED = 2**16  # values that are worked on at once


def kendall_matrix(doubled_ranks: Array) -> Array:
    """τ for all pairs of rows of `doubled_ranks`, a (d, n) array of doubled mid-ranks."""
    tau, upper = np.eye(len(doubled_ranks)), np.triu_indices(len(doubled_ranks), 1)
    tau[upper] = tau.T[upper] = kendall_pairs(doubled_ranks, np.transpose(upper))
    return tau


def kendall_pairs(doubled_ranks: Array, pairs: Sequence[Pair] | Array) -> Array:
    used, ends = np.unique(np.array(pairs, int), return_inverse=True)
    n, ends = doubled_ranks.shape[1], ends.reshape(-1, 2)
    ranks = np.empty((len(used), n), np.min_scalar_type(n))  # 0, 1, 2, ... without gaps
    tied = np.empty(len(used), np.int64)
    for a, column in enumerate(doubled_ranks[a] for a in used):
        counts = np.bincount(column)
        ranks[a], tied[a] = ((counts > 0).cumsum() - 1)[column], _pairs_among(counts).sum()
    coarse = (ranks.max(axis=1, initial=0) < np.sqrt(n))[ends].all(axis=1)
    tied_in_both, discordant = found = np.zeros((2, len(ends)), np.int64)
    step = max(1, _CACHED // max(n, 1))
    for count, chosen in ((_by_table, coarse), (_by_sorting, ~coarse)):
        at = np.flatnonzero(chosen)
        for part in (at[start : start + step] for start in range(0, len(at), step)):
            found[:, part] = count(*ranks[ends[part].T])
    untied = _pairs_among(n) - tied[ends].sum(axis=1) + tied_in_both
    return (untied - 2 * discordant) / max(_pairs_among(n), 1)


def _pairs_among(count: Any) -> Any:
    return count * (count - 1) // 2


def _by_table(first: Array, second: Array) -> tuple[Array, Array]:
    """The pairs tied in both and the discordant ones, for columns with few distinct values."""
    shape = len(first), int(first.max()) + 1, int(second.max()) + 1
    cells = np.multiply(first, shape[2], dtype=np.intp)
    cells += second
    cells += np.arange(shape[0])[:, None] * (shape[1] * shape[2])
    tables = np.bincount(cells.ravel(), minlength=np.prod(shape)).reshape(shape)
    above_right = tables[:, :-1, :0:-1].cumsum(axis=1).cumsum(axis=2)[..., ::-1]
    return _pairs_among(tables).sum((1, 2)), (above_right * tables[:, 1:, :-1]).sum((1, 2))


def _by_sorting(first: Array, second: Array) -> tuple[Array, Array]:
    """The same for any columns."""
    m, n = first.shape
    bits = 16 if n <= 2**16 else 32  # half a key
    keys = np.left_shift(first, bits, dtype=f"uint{2 * bits}")
    keys |= second
    keys.sort(axis=1)
    repeats = np.zeros(keys.size + 1, bool)
    np.equal(keys[:, 1:], keys[:, :-1], out=repeats[:-1].reshape(m, n)[:, 1:])
    starts, stops = np.flatnonzero(repeats[1:] != repeats[:-1]).reshape(-1, 2).T
    keys <<= bits  # the first column has done its work
    keys |= np.arange(n, dtype=keys.dtype)
    return np.bincount(starts // n, _pairs_among(stops - starts + 1), m), _inversions(keys)


def _inversions(keys: Array) -> Array:
    """Count each row's inversions by a merge sort. A key's low bits hold its place."""
    m, n = keys.shape
    places = np.arange(n, dtype=np.int64)
    found = np.full(m, -n)  # each key counts its own bit
    # Within a word, each key in rising order sets the bit of its place and counts those beyond.
    for runs in _sort_runs(keys, _WORD):
        place = (runs & (_WORD - 1)).astype(np.uint64)
        seen = np.left_shift(1, place)
        np.cumsum(seen, axis=2, out=seen)
        seen >>= place
        found += np.bitwise_count(seen).reshape(m, -1).sum(axis=1, dtype=np.uint32)
    # When two runs merge, a key of the second moves forward once for each inversion between them.
    left, taken = np.zeros(n, np.int8), np.zeros((m, n), np.int8)  # by such keys, at each place
    half = _WORD
    while half < n:
        _sort_runs(keys, 2 * half)
        left += (places & half).astype(bool)
        taken += (keys & half).astype(bool).view(np.int8)
        half *= 2
    return found + (left - taken) @ places


def _sort_runs(keys: Array, size: int) -> tuple[Array, Array]:
    """Sort each row in runs of `size`, in place. Returns the whole runs, and what is left."""
    m, n = keys.shape
    runs = keys[:, : n - n % size].reshape(m, -1, size), keys[:, None, n - n % size :]
    for part in runs:
        part.sort()
    return runs
