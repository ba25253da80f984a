"""For every pair of variables, a table of the rows by how high each of the two is.

The bins are cut at the top k, k/2, k/4, … values. The last holds all the rest, which is censored.

Two variables with negative dependence are seldom high together, so that table would be empty
whatever their ρ. They are counted with one of them reflected, which under a Student law only
changes the sign of ρ.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.data.ranks.overlaps import Overlaps
from tailtree.data.ranks.sample import RankedSample, depth_among
from tailtree.estimation.goodness_of_fit.joint_counts import LEAST_DEPTH

Block = tuple[Array, Array, Array]  # a column's high rows; against each other, its bin and theirs

_SIGNIFICANCE = 0.002  # the probability of taking any independent pair as opposed
_LEAST_RESOLVED = 0.8  # of its lowest values, those that ties must leave apart from the rest


def opposed_corners(shares: Array, level: float) -> Array:
    """Test which pairs to count with the first high and the second low, as (d, d).

    That is where such rows clearly outnumber those with both high. A variable whose lowest values
    are tied, as dry days are, is never the low one.
    """
    high, low = ((x < min(level, 0.5)).astype(np.float32) for x in (shares, 1 - shares))
    d = shares.shape[1]
    usable = np.tile(low.sum(axis=0) >= _LEAST_RESOLVED * high.sum(axis=0), (d, 1))
    corners = np.maximum(usable.astype(int) + usable.T, 1)
    across, together = usable * (high.T @ low), high.T @ high
    apart = (across + across.T) / corners
    z = (apart - together) / np.sqrt(apart / corners + together + 1)
    return usable & (z > -special.ndtri(_SIGNIFICANCE / max(d * (d - 1) / 2, 1)))


class Cells:
    """Binned ranks of all pairs. Arrays follow `a` and `b`, without the short overlaps."""

    def __init__(
        self, sample: RankedSample, columns: Sequence[int], k: int, corners: Array
    ) -> None:
        self.sample, self.columns, self.d = sample, list(columns), len(columns)
        halvings = max(int(np.log2(k / LEAST_DEPTH)), 0)
        self.levels = np.round(k / 2.0 ** np.arange(halvings, -1, -1)) / sample.n
        self.rest, self.rows = len(self.levels), sample.doubled_ranks.shape[1]
        self.shared = shared = (sample.counts * sample.usable)[np.ix_(columns, columns)]
        self.a, self.b = np.nonzero(np.triu(shared))
        self.n = shared[self.a, self.b]
        self.corners, self._opposed = corners, corners | corners.T  # from `opposed_corners`
        self.orientations = np.where(self._opposed, -1, 1)[self.a, self.b]
        self._tables = np.where(corners & corners.T, 2, 1)[self.a, self.b]  # it gets their mean

    @cached_property
    def counts(self) -> Array:
        """The contingency tables (pairs, bins, bins). The laws are symmetric in a and b."""
        size = self.rest + 2  # with a bin for a gap
        by_column = np.zeros((self.d, self.d, size, size), np.float32)
        for a, (_, own, other) in enumerate(self._blocks()):
            cells = (np.arange(self.d) * size + own) * size + other
            by_column[a].flat = np.bincount(cells.ravel(), minlength=by_column[a].size)
        found = by_column[self.a, self.b, :-1, :-1].astype(float)
        found[:, -1, :-1] = by_column[self.b, self.a, :-2, -2]
        found /= self._tables[:, None, None]
        found[:, -1, -1] = self.n - found.sum(axis=(1, 2))
        return found

    def square(self, values: Array) -> Array:
        """Arrange a value for each pair as a symmetric matrix."""
        matrix = np.zeros((self.d, self.d), values.dtype)
        matrix[self.a, self.b] = matrix[self.b, self.a] = values
        return matrix

    def terms(self, table: Array, at: Array, weights: Array) -> Iterator[tuple[Array, Array]]:
        """Yield `Local.influences` for the effect weights · table[at, the row's two bins]."""
        halved = np.pad(table, ((0, 0), (0, 1), (0, 1))).astype(np.float32)
        halved[:, : self.rest, : self.rest] /= 2  # such a row stands under both columns
        weights = self.square((weights / self._tables).astype(np.float32))
        at, size = self.square(at), self.rest + 2
        for a, (rows, own, other) in enumerate(self._blocks()):
            yield rows, weights[a] * halved.take((at[a] * size + own) * size + other)

    def effects(self, table: Array, at: Array, weights: Array) -> Array:
        """Sum each row's `terms` over all pairs."""
        total = np.zeros(self.rows)
        for rows, block in self.terms(table, at, weights):
            total[rows] += block.sum(axis=1)
        return total

    def _blocks(self) -> Iterator[Block]:
        if not self.sample.complete:
            yield from self._gappy_blocks
            return
        for a, column in enumerate(self._bins.T):
            rows = np.flatnonzero(column < self.rest)
            if not self._opposed[a].any():
                yield rows, column[rows, None], self._bins[rows]
                continue
            reflected, gap = self._reflected_bins, self.rest + 1
            low = np.flatnonzero(reflected[:, a] < self.rest)
            beside_high = np.where(self._opposed[a], gap, self._bins[rows])
            beside_high = np.where(self.corners[a], reflected[rows], beside_high)
            beside_low = np.where(self.corners[:, a], self._bins[low], gap)
            own = np.append(column[rows], reflected[low, a])[:, None]
            yield np.append(rows, low), own, np.vstack([beside_high, beside_low])

    @cached_property
    def _reflected_bins(self) -> Array:
        return self._bin(1 - self.sample.tail_shares(self.columns))

    @cached_property
    def _bins(self) -> Array:
        return np.ascontiguousarray(self._bin(self.sample.tail_shares(self.columns)))

    @cached_property
    def _gappy_blocks(self) -> list[Block]:
        """Bin each pair by its ranks on its own overlap."""
        assert isinstance(self.sample, Overlaps)
        sample, blocks = self.sample.among(self.columns), []
        high = self._cuts(sample, reflected=False)
        low = self._cuts(sample, reflected=True) if self.corners.any() else high
        for a, usable in enumerate(sample.usable):
            opposed = self._opposed[a]
            least = 1 if opposed.any() or not usable.any() else high[a, usable, -1].min()
            rows = np.flatnonzero(sample.doubled_ranks[a] >= least)
            values, others = sample.beside(a, rows)
            own, other = _below(values, high[a]), _below(others, high[:, a])
            if opposed.any():
                own_low, other_low = _below(-values, low[a]), _below(-others, low[:, a])
                reflected = self.corners[:, a] & (own_low < self.rest)
                other = np.where(self.corners[a] & ~reflected, other_low, other)
                own[:, opposed & ~self.corners[a]] = self.rest
                own = np.where(reflected, own_low, own)
            counted = usable & (values > 0) & (own < self.rest)
            own[~counted] = other[~counted] = self.rest + 1
            kept = counted.any(axis=1)
            blocks.append((rows[kept], own[kept], other[kept]))
        return blocks

    def _cuts(self, sample: Overlaps, reflected: bool) -> Array:
        """The least value of a, or of −a, within each level of its overlap with b: (d, d, levels).

        Only the tie that lies across a level is in doubt, and its mid-rank decides.
        """
        n = np.maximum(sample.counts, 1)[..., None]
        places = np.minimum(self.levels * n, n - 1).astype(int)
        values, above, tied = sample.order_statistics(n - 1 - places if reflected else places)
        shares = (depth_among(n, 2 * (n - above) - tied + 1, sample.ties) / n).astype(np.float32)
        if reflected:
            values, shares = -values, 1 - shares
        return (values + (shares >= self.levels.astype(np.float32))).astype(np.int32)

    def _bin(self, shares: Array) -> Array:
        return np.searchsorted(self.levels.astype(np.float32), shares, side="right").astype(np.int8)


def _below(values: Array, cuts: Array) -> Array:
    """Bin values (rows, d), by counting the cuts (d, levels) that each falls short of."""
    return (values < np.ascontiguousarray(cuts.T)[:, None]).sum(axis=0, dtype=np.int8)
