"""A sample with gaps, in which each pair of variables is ranked on the rows that it shares."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, reduce

import numpy as np
import pandas as pd

from tailtree._choices import Ties
from tailtree._common import Array, Node, listing
from tailtree.data.ranks.midranks import by_counting, with_gaps
from tailtree.data.ranks.sample import PairSample, PairTails, RankedSample, Ranks, depth_among
from tailtree.data.ranks.ties import spread_ties, ties_matter
from tailtree.data.time.annual_maxima import first_month_of_maxima
from tailtree.models.graph import Pair

LEAST_OVERLAP = 50  # A pair that shares fewer rows is never used.
_LEAST_YEARS = 15  # This is the limit for annual maxima: 50 rows hold about 15 extremes.
_SPARE = 1.25  # A search for top values starts with this multiple of the rows it expects to need.


class Overlaps(RankedSample):
    """Pairwise-complete ranks: each pair is ranked on its overlap, the rows where both have values.

    `days`, of shape (days, d, rows), holds each variable's doubled ranks, with 0 for a gap.

    A row is one observation, or an event with several days. A pair's values for an event are the
    maxima over the days that both observed, so a gap on the day of the peak cannot separate them.
    """

    def __init__(
        self, doubled_ranks: Array, nodes: Sequence[Node], ties: Ties, maxima: bool = False
    ) -> None:
        """Store the ranks, and count the rows in which each pair of variables both have a value.

        `doubled_ranks` has the shape (days of an event, variables, rows), with 0 for a missing
        value. `maxima` says that the rows are annual maxima, for which a shorter overlap suffices.
        """
        self.maxima = maxima
        self.least = _LEAST_YEARS if maxima else LEAST_OVERLAP
        self.days = doubled_ranks
        self.nodes = tuple(nodes)
        self.ties = ties
        self.d = len(nodes)
        self.doubled_ranks = doubled_ranks.max(axis=0)
        present = np.packbits(doubled_ranks > 0, axis=2)
        shared = (np.bitwise_or.reduce(present & present[:, [a]]) for a in range(self.d))
        self.counts = np.array([np.bitwise_count(bits).sum(axis=1, dtype=int) for bits in shared])
        self.n = int((self.counts * self.usable).max())  # the longest overlap

    @classmethod
    def of(
        cls, table: pd.DataFrame, ties: Ties, windows: Array | None = None, maxima: bool = False
    ) -> "Overlaps":
        """Rank each column of a table that has missing values, under the tie rule `ties`.

        `windows`, of shape (events, days), holds the row numbers that make up each declustered
        event; with None, each row stands alone. `maxima` says that the rows are annual maxima.
        """
        doubled_ranks = with_gaps(table.to_numpy(float))
        if ties == "auto":
            ties = (
                "spread" if any(ties_matter(c[None, c > 0]) for c in doubled_ranks) else "average"
            )
        if ties == "spread":
            doubled_ranks = spread_ties(doubled_ranks, list(table.columns))
        rows = [slice(None)] if windows is None else windows.T
        days = np.array([doubled_ranks[:, day] for day in rows])
        return cls(days, list(table.columns), ties, maxima)

    @property
    def complete(self) -> None:
        """Return None, because a sample with gaps has no one set of ranks for all pairs."""
        return None

    def by_pair(self, statistic: Callable[[Ranks, int], Array], k: int = 1) -> Array:
        """Return the (d, d) matrix of a statistic, computed for each pair on the rows it shares.

        `statistic(ranks, k)` returns a matrix, and k is scaled down to the size of each overlap.
        The diagonal is 1, and a pair that shares too few rows gets NaN.
        """
        matrix = np.where(np.eye(self.d, dtype=bool), 1.0, np.nan)
        for a, b in np.argwhere(np.triu(self.usable)):
            pair = self.pair(a, b)
            matrix[a, b] = matrix[b, a] = statistic(pair.ranks, pair.k_lambda(k))[0, 1]
        return matrix

    def edge_tails(self, pairs: Sequence[Pair], k: int) -> list[tuple[PairTails, int]]:
        """Return, for each pair, its most extreme shared rows and the k that selected them.

        k, the number of top values, is scaled down to the size of each pair's overlap.
        """
        parts = []
        for pair in (self.pair(a, b) for a, b in pairs):
            tails = pair.ranks.pair_tails([pair.at], pair.k(k))
            parts.append((replace(tails, rows=pair.rows[tails.rows]), pair.k(k)))
        return parts

    def tail_shares(self, columns: Sequence[int]) -> Array:
        """Return empirical exceedance probabilities as (rows, columns), with NaN for a gap."""
        return self._tail_shares[list(columns)].T

    def rows_with(self, sets: Sequence[Sequence[int]]) -> Array:
        """Count, for each set of column positions, the rows where all of them have a value."""
        return np.array([self.doubled_ranks[list(columns)].all(axis=0).sum() for columns in sets])

    def pair(self, a: int, b: int) -> PairSample:
        """Return the rows that variables a and b share, ranked anew among themselves.

        An event of several days takes each variable's maximum over the days that both observed.
        """
        both = self.days[:, [a, b]]
        values = (both * both.all(axis=1, keepdims=True)).max(axis=0)
        rows = np.flatnonzero(values[0])
        ranks = self.reranked(values.take(rows, axis=1), (self.nodes[a], self.nodes[b]))
        return PairSample(ranks, (0, 1), rows, len(rows) / self.n)

    def paired_with_all(self, a: int, rows: Array) -> tuple[Array, Array]:
        """Pair variable a with every variable at once, in the given rows.

        Return two (rows, d) arrays of doubled ranks, whose column b belongs to the pair (a, b): the
        first holds a's rank and the second b's. An event of several days takes the maximum over the
        days that both observed, and the rank is 0 if there is no such day.
        """
        days = self._by_row.take(rows, axis=1)
        days_of_a = days[:, :, [a]]
        return reduce(np.maximum, days_of_a * (days > 0)), reduce(
            np.maximum, days * (days_of_a > 0)
        )

    def order_statistics(self, places: Array) -> tuple[Array, Array, Array]:
        """Return upper order statistics of each variable a, within its overlap with each b.

        `places[a, b]` lists the positions wanted, where 0 is the largest value. The three results
        are the doubled rank at each position, the number of values above it, and the number equal
        to it. Each has the shape (d, d, places), and is 0 for a pair that shares too few rows.
        """
        results = np.zeros((3, *places.shape), int)
        for a, usable in enumerate(self.usable):
            if usable.any():
                wanted = places[a, usable]
                top = self._top_values(a, wanted.max(axis=1) + 1)
                partner, width = np.arange(len(top))[:, None], top.shape[1]
                values = top[partner, width - 1 - wanted]
                # These offsets keep the partners apart, so that one search serves them all.
                offsets = partner * (int(top.max()) + 1)
                keys = (top + offsets).ravel()
                start, stop = (keys.searchsorted(values + offsets + past) for past in (0, 1))
                results[:, a, usable] = values, (partner + 1) * width - stop, stop - start
        return results[0], results[1], results[2]

    def _top_values(self, a: int, needed: Array) -> Array:
        """Return the largest ranks of variable a in its overlap with each usable partner.

        The result is (partners, values), in rising order. For speed only a's highest rows are
        sorted, and their number doubles until each partner has its `needed` values and their ties.
        """
        usable, ranks_of_a = self.usable[a], self.doubled_ranks[a]
        depth = _SPARE * (needed * self.counts[a, a] / self.counts[a, usable]).max()
        while True:
            floor = self._ascending[a, -int(depth) - 1] if depth < len(ranks_of_a) else 0
            top = self.paired_with_all(a, np.flatnonzero(ranks_of_a > floor))[0].T[usable]
            top.sort()
            place = top.shape[1] - needed
            if place.min() >= 0 and top[np.arange(len(top)), place].min() > floor:
                return top
            depth *= 2

    @cached_property
    def _by_row(self) -> Array:
        """The doubled ranks as (days, rows, d), a layout in which taking rows is fast."""
        return np.ascontiguousarray(self.days.transpose(0, 2, 1))

    @cached_property
    def _ascending(self) -> Array:
        """Each variable's doubled ranks in rising order, as (d, rows)."""
        return np.sort(self.doubled_ranks)

    @cached_property
    def _tail_shares(self) -> Array:
        """The empirical exceedance probabilities (n + ½ − rank)/n, as (d, rows).

        Each variable is ranked among the n values that it has. A missing value gets NaN.
        """
        shares = np.full(self.doubled_ranks.shape, np.nan, np.float32)
        for column_shares, column, n in zip(
            shares, self.doubled_ranks, np.diag(self.counts), strict=True
        ):
            np.divide(
                depth_among(n, by_counting(column)[0], "average"),
                n,
                out=column_shares,
                where=column > 0,
            )
        return shares

    def restricted_to(self, columns: Sequence[int]) -> "Overlaps":
        """Return the same sample, restricted to the variables at these column positions."""
        nodes = [self.nodes[j] for j in columns]
        return Overlaps(self.days[:, list(columns)], nodes, self.ties, self.maxima)

    def longest(self) -> Ranks:
        """Return the ranks of the pair of variables that shares the most rows."""
        self.check_connected()
        return self.pair(*np.argwhere(self.usable & (self.counts == self.n))[0]).ranks

    def take(self, rows: Array) -> "Overlaps":
        """Return the sample of the given rows, such as a bootstrap resample."""
        return Overlaps(self.days.take(rows, axis=2), self.nodes, self.ties, self.maxima)

    def check_connected(self) -> None:
        """Raise ValueError unless the pairs that share enough rows connect all the variables.

        Otherwise no spanning tree can be fitted.
        """
        from scipy.sparse.csgraph import connected_components  # slow to import

        count, labels = connected_components(self.usable)
        if count > 1:
            groups = [
                f"({listing(v for v, label in zip(self.nodes, labels, strict=True) if label == i)})"
                for i in range(count)
            ]
            raise ValueError(
                f"the variables fall apart into the groups {listing(groups)}, between which no "
                f"pair shares {self.least} rows or events; fit each group alone"
            )


def ranked(rows: pd.DataFrame, ties: Ties) -> RankedSample:
    """Rank a table: pair by pair (`Overlaps`) if it has missing values, and otherwise as a whole.

    The result also records whether the dates show the rows to be annual maxima.
    """
    maxima = first_month_of_maxima(rows) is not None
    if np.isnan(rows.to_numpy()).any():
        return Overlaps.of(rows, ties, maxima=maxima)
    return Ranks(rows.to_numpy(), list(rows.columns), ties, maxima)
