"""A contingency table for every pair of variables, which counts the rows by their binned ranks.

The bins are cut at the top k, k/2, k/4, … values. The last bin holds all the other values, which
are censored.

Two variables with negative dependence are seldom high together, so their table would be empty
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

# A block has the rows in which one column is extreme, that column's bins in those rows, and the
# bins of every other column.
Block = tuple[Array, Array, Array]

_SIGNIFICANCE = 0.002  # The probability of taking any independent pair as negatively dependent.
_LEAST_RESOLVED = 0.8  # Ties must leave this fraction of a lower tail apart from the other values.


def opposed_corners(shares: Array, level: float) -> Array:
    """Return a mask (d, d) of negatively dependent pairs, to be counted with a high and b low.

    Entry (a, b) is true if rows with one variable high and the other low significantly outnumber
    rows with both high. `shares` has empirical upper tail probabilities, and `level` is the
    fraction that counts as a tail. A variable whose lowest values are tied, as dry days are, is
    never b.
    """
    high, low = ((x < min(level, 0.5)).astype(np.float32) for x in (shares, 1 - shares))
    d = shares.shape[1]
    usable = np.tile(low.sum(axis=0) >= _LEAST_RESOLVED * high.sum(axis=0), (d, 1))
    corners = np.maximum(usable.astype(int) + usable.T, 1)
    across = usable * (high.T @ low)
    together = high.T @ high
    apart = (across + across.T) / corners
    z = (apart - together) / np.sqrt(apart / corners + together + 1)
    return usable & (z > -special.ndtri(_SIGNIFICANCE / max(d * (d - 1) / 2, 1)))


class Cells:
    """The contingency tables of the binned ranks of all pairs of variables.

    Arrays over the pairs follow the index arrays `a` and `b`, which omit pairs with too few rows.
    """

    def __init__(
        self, sample: RankedSample, columns: Sequence[int], k: int, corners: Array
    ) -> None:
        """Set up rank bins for all pairs of `columns`, cut at the top k, k/2, k/4, … values.

        Bin 0 is the most extreme, and bin `rest` holds the censored values below the top k.
        `corners` marks the negatively dependent pairs (a, b), which are counted with b reflected.
        """
        self.sample, self.columns, self.d = sample, list(columns), len(columns)
        halvings = max(int(np.log2(k / LEAST_DEPTH)), 0)
        self.levels = np.round(k / 2.0 ** np.arange(halvings, -1, -1)) / sample.n
        self.rest = len(self.levels)
        self.rows = sample.doubled_ranks.shape[1]
        self.shared = shared = (sample.counts * sample.usable)[np.ix_(columns, columns)]
        self.a, self.b = np.nonzero(np.triu(shared))
        self.n = shared[self.a, self.b]
        self.corners = corners
        self._opposed = corners | corners.T
        self.orientations = np.where(self._opposed, -1, 1)[self.a, self.b]
        # A pair that is counted in both opposite corners gets the mean of the two tables.
        self._tables = np.where(corners & corners.T, 2, 1)[self.a, self.b]

    @cached_property
    def counts(self) -> Array:
        """The contingency tables (pairs, bins, bins) of each pair's binned ranks.

        The last bin holds the values that are not extreme. The fitted laws are symmetric, so it
        does not matter which variable is on which axis.
        """
        size = self.rest + 2  # The extra bin is for missing values.
        by_column = np.zeros((self.d, self.d, size, size), np.float32)
        for a, (_, bins_of_a, partner_bins) in enumerate(self._blocks()):
            cells = (np.arange(self.d) * size + bins_of_a) * size + partner_bins
            by_column[a].flat = np.bincount(cells.ravel(), minlength=by_column[a].size)
        tables = by_column[self.a, self.b, :-1, :-1].astype(float)
        tables[:, -1, :-1] = by_column[self.b, self.a, :-2, -2]
        tables /= self._tables[:, None, None]
        tables[:, -1, -1] = self.n - tables.sum(axis=(1, 2))
        return tables

    def square(self, values: Array) -> Array:
        """Arrange a value for each pair as a symmetric matrix."""
        matrix = np.zeros((self.d, self.d), values.dtype)
        matrix[self.a, self.b] = matrix[self.b, self.a] = values
        return matrix

    def terms(self, table: Array, at: Array, weights: Array) -> Iterator[tuple[Array, Array]]:
        """Yield each variable's extreme rows, and their contributions (rows, d) to its pairs.

        A row contributes weights[p] · table[at[p], i, j] to pair p, where i and j are its two rank
        bins, and `at` selects the table for the pair's fitted dependence. A row in which both
        variables are extreme is yielded under both, with half of the contribution each time.
        """
        halved = np.pad(table, ((0, 0), (0, 1), (0, 1))).astype(np.float32)
        halved[:, : self.rest, : self.rest] /= 2  # Such a row appears under both columns.
        weights = self.square((weights / self._tables).astype(np.float32))
        at = self.square(at)
        size = self.rest + 2
        for a, (rows, bins_of_a, partner_bins) in enumerate(self._blocks()):
            yield rows, weights[a] * halved.take((at[a] * size + bins_of_a) * size + partner_bins)

    def effects(self, table: Array, at: Array, weights: Array) -> Array:
        """Return each row's total contribution to a weighted sum over all pairs of variables.

        A row contributes weights[p] · table[at[p], i, j] to pair p, where i and j are its rank
        bins.
        """
        total = np.zeros(self.rows)
        for rows, block in self.terms(table, at, weights):
            total[rows] += block.sum(axis=1)
        return total

    def _blocks(self) -> Iterator[Block]:
        """Yield (rows, bins of a, bins of all variables) for the extreme rows of each variable a.

        The bins below `rest` are the extreme ones. Most pairs (a, b) are counted in the rows where
        a is high. A negatively dependent pair is counted in an opposite corner instead, and the
        bins of its low variable count from the bottom:

        - If `corners[a, b]` is true, it is counted with a high and b low.
        - If `corners[b, a]` is true, it is counted with a low and b high. For these pairs, the
          rows where a is low are appended.

        An entry that belongs to none of these cases gets the bin for missing values, `rest` + 1.
        """
        if not self.sample.complete:
            yield from self._gappy_blocks
            return
        for a, column in enumerate(self._bins.T):
            rows = np.flatnonzero(column < self.rest)
            if not self._opposed[a].any():
                yield rows, column[rows, None], self._bins[rows]
                continue
            reflected = self._reflected_bins
            gap = self.rest + 1
            low = np.flatnonzero(reflected[:, a] < self.rest)
            beside_high = np.where(self._opposed[a], gap, self._bins[rows])
            beside_high = np.where(self.corners[a], reflected[rows], beside_high)
            beside_low = np.where(self.corners[:, a], self._bins[low], gap)
            bins_of_a = np.append(column[rows], reflected[low, a])[:, None]
            yield np.append(rows, low), bins_of_a, np.vstack([beside_high, beside_low])

    @cached_property
    def _reflected_bins(self) -> Array:
        """The rank bin (rows, d) of each value in the lower tail; bin 0 has the smallest values."""
        return self._bin(1 - self.sample.tail_shares(self.columns))

    @cached_property
    def _bins(self) -> Array:
        """The rank bin (rows, d) of each value in the upper tail; bin 0 has the largest values."""
        return np.ascontiguousarray(self._bin(self.sample.tail_shares(self.columns)))

    @cached_property
    def _gappy_blocks(self) -> list[Block]:
        """The (extreme rows, its bins, partners' bins) of each variable, for data with gaps.

        Each pair is binned by its ranks among the rows that it shares, so both arrays of bins are
        (rows, d). In a negatively dependent pair one variable is reflected. An entry that is not to
        be counted gets the bin for missing values, `rest` + 1.
        """
        assert isinstance(self.sample, Overlaps)
        sample = self.sample.restricted_to(self.columns)
        blocks = []
        high = self._cuts(sample, reflected=False)
        low = self._cuts(sample, reflected=True) if self.corners.any() else high
        for a, usable in enumerate(sample.usable):
            opposed = self._opposed[a]
            least = 1 if opposed.any() or not usable.any() else high[a, usable, -1].min()
            rows = np.flatnonzero(sample.doubled_ranks[a] >= least)
            values, others = sample.paired_with_all(a, rows)
            bins_of_a, partner_bins = (
                _bin_by_cuts(values, high[a]),
                _bin_by_cuts(others, high[:, a]),
            )
            if opposed.any():
                low_bins_of_a, partner_low_bins = (
                    _bin_by_cuts(-values, low[a]),
                    _bin_by_cuts(-others, low[:, a]),
                )
                reflected = self.corners[:, a] & (low_bins_of_a < self.rest)
                partner_bins = np.where(
                    self.corners[a] & ~reflected, partner_low_bins, partner_bins
                )
                bins_of_a[:, opposed & ~self.corners[a]] = self.rest
                bins_of_a = np.where(reflected, low_bins_of_a, bins_of_a)
            counted = usable & (values > 0) & (bins_of_a < self.rest)
            bins_of_a[~counted] = partner_bins[~counted] = self.rest + 1
            kept = counted.any(axis=1)
            blocks.append((rows[kept], bins_of_a[kept], partner_bins[kept]))
        return blocks

    def _cuts(self, sample: Overlaps, reflected: bool) -> Array:
        """Return the bins' thresholds (d, d, levels) for data with gaps, as doubled ranks.

        Entry (a, b, j) is the least value of a that is in the top fraction levels[j] of the rows
        that a shares with b. If `reflected`, the same is done for −a. A tie that straddles a level
        goes to the side of its mid-rank.
        """
        n = np.maximum(sample.counts, 1)[..., None]
        places = np.minimum(self.levels * n, n - 1).astype(int)
        values, above, tied = sample.order_statistics(n - 1 - places if reflected else places)
        shares = (depth_among(n, 2 * (n - above) - tied + 1, sample.ties) / n).astype(np.float32)
        if reflected:
            values, shares = -values, 1 - shares
        return (values + (shares >= self.levels.astype(np.float32))).astype(np.int32)

    def _bin(self, shares: Array) -> Array:
        """Return the bin of each tail probability: 0 if most extreme, `rest` if not extreme."""
        return np.searchsorted(self.levels.astype(np.float32), shares, side="right").astype(np.int8)


def _bin_by_cuts(values: Array, cuts: Array) -> Array:
    """Return the bin of each value in (rows, d): how many `cuts` (d, levels) lie above it."""
    return (values < np.ascontiguousarray(cuts.T)[:, None]).sum(axis=0, dtype=np.int8)
