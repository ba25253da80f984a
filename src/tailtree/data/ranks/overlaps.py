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
from tailtree.data.time.annual_maxima import annual_start
from tailtree.models.graph import Pair

LEAST_OVERLAP = 50  # rows; a pair with fewer is never used
_LEAST_YEARS = 15  # the same for maxima: as many extremes as those rows have
_SPARE = 1.25  # a first guess at the rows that a search needs, over their expected number


class Overlaps(RankedSample):
    """Pairwise-complete ranks: each pair is ranked on the rows that it shares.

    `days` (days, d, rows) has each column's own doubled ranks, and 0 where it has no value.

    A row is one observation, or an event with several days. A pair's event is its maximum over the
    days that both observed, so that a gap on the day of the peak cannot part them.
    """

    def __init__(
        self, doubled_ranks: Array, nodes: Sequence[Node], ties: Ties, maxima: bool = False
    ) -> None:
        self.maxima, self.least = maxima, _LEAST_YEARS if maxima else LEAST_OVERLAP
        self.days, self.nodes, self.ties, self.d = doubled_ranks, tuple(nodes), ties, len(nodes)
        self.doubled_ranks = doubled_ranks.max(axis=0)
        present = np.packbits(doubled_ranks > 0, axis=2)
        shared = (np.bitwise_or.reduce(present & present[:, [a]]) for a in range(self.d))
        self.counts = np.array([np.bitwise_count(bits).sum(axis=1, dtype=int) for bits in shared])
        self.n = int((self.counts * self.usable).max())  # the longest overlap

    @classmethod
    def of(
        cls, table: pd.DataFrame, ties: Ties, windows: Array | None = None, maxima: bool = False
    ) -> "Overlaps":
        """Rank a table with gaps. `windows` (events, days) holds the rows of each event."""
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
        return None

    def by_pair(self, statistic: Callable[[Ranks, int], Array], k: int = 1) -> Array:
        matrix = np.where(np.eye(self.d, dtype=bool), 1.0, np.nan)
        for a, b in np.argwhere(np.triu(self.usable)):
            pair = self.pair(a, b)
            matrix[a, b] = matrix[b, a] = statistic(pair.ranks, pair.k_lambda(k))[0, 1]
        return matrix

    def edge_tails(self, pairs: Sequence[Pair], k: int) -> list[tuple[PairTails, int]]:
        parts = []
        for pair in (self.pair(a, b) for a, b in pairs):
            tails = pair.ranks.pair_tails([pair.at], pair.k(k))
            parts.append((replace(tails, rows=pair.rows[tails.rows]), pair.k(k)))
        return parts

    def tail_shares(self, columns: Sequence[int]) -> Array:
        return self._tail_shares[list(columns)].T

    def rows_with(self, sets: Sequence[Sequence[int]]) -> Array:
        return np.array([self.doubled_ranks[list(own)].all(axis=0).sum() for own in sets])

    def pair(self, a: int, b: int) -> PairSample:
        both = self.days[:, [a, b]]
        values = (both * both.all(axis=1, keepdims=True)).max(axis=0)
        rows = np.flatnonzero(values[0])
        ranks = self.reranked(values.take(rows, axis=1), (self.nodes[a], self.nodes[b]))
        return PairSample(ranks, (0, 1), rows, len(rows) / self.n)

    def beside(self, a: int, rows: Array) -> tuple[Array, Array]:
        """Pair one variable with all at once, in some rows.

        Returns its own values and theirs, each (rows, d), and 0 where the two share nothing.
        """
        days = self._by_row.take(rows, axis=1)
        own = days[:, :, [a]]
        return reduce(np.maximum, own * (days > 0)), reduce(np.maximum, days * (own > 0))

    def order_statistics(self, places: Array) -> tuple[Array, Array, Array]:
        """Find the values of a at `places[a, b]`, from the top of its overlap with b.

        The largest has the place 0. Also counts the values above each, and those that equal it.
        All are (d, d, places), and mean nothing for a pair that is not usable.
        """
        found = np.zeros((3, *places.shape), int)
        for a, usable in enumerate(self.usable):
            if usable.any():
                wanted = places[a, usable]
                top = self._top_values(a, wanted.max(axis=1) + 1)
                partner, width = np.arange(len(top))[:, None], top.shape[1]
                values = top[partner, width - 1 - wanted]
                apart = partner * (int(top.max()) + 1)  # so that one search serves all partners
                keys = (top + apart).ravel()
                start, stop = (keys.searchsorted(values + apart + past) for past in (0, 1))
                found[:, a, usable] = values, (partner + 1) * width - stop, stop - start
        return found[0], found[1], found[2]

    def _top_values(self, a: int, needed: Array) -> Array:
        """Sort the largest values of a in each usable overlap, as (partners, values).

        Only its own highest rows are looked at, but enough to give each partner the `needed`
        values with all their ties.
        """
        usable, own = self.usable[a], self.doubled_ranks[a]
        depth = _SPARE * (needed * self.counts[a, a] / self.counts[a, usable]).max()
        while True:
            floor = self._ascending[a, -int(depth) - 1] if depth < len(own) else 0
            top = self.beside(a, np.flatnonzero(own > floor))[0].T[usable]
            top.sort()
            place = top.shape[1] - needed
            if place.min() >= 0 and top[np.arange(len(top)), place].min() > floor:
                return top
            depth *= 2

    @cached_property
    def _by_row(self) -> Array:
        return np.ascontiguousarray(self.days.transpose(0, 2, 1))

    @cached_property
    def _ascending(self) -> Array:
        return np.sort(self.doubled_ranks)

    @cached_property
    def _tail_shares(self) -> Array:
        shares = np.full(self.doubled_ranks.shape, np.nan, np.float32)
        for own, column, n in zip(shares, self.doubled_ranks, np.diag(self.counts), strict=True):
            np.divide(
                depth_among(n, by_counting(column)[0], "average"), n, out=own, where=column > 0
            )
        return shares

    def among(self, columns: Sequence[int]) -> "Overlaps":
        nodes = [self.nodes[j] for j in columns]
        return Overlaps(self.days[:, list(columns)], nodes, self.ties, self.maxima)

    def longest(self) -> Ranks:
        self.check_connected()
        return self.pair(*np.argwhere(self.usable & (self.counts == self.n))[0]).ranks

    def take(self, rows: Array) -> "Overlaps":
        return Overlaps(self.days.take(rows, axis=2), self.nodes, self.ties, self.maxima)

    def check_connected(self) -> None:
        from scipy.sparse.csgraph import connected_components  # slow to import

        count, labels = connected_components(self.usable)
        if count > 1:
            groups = [
                f"({listing(v for v, own in zip(self.nodes, labels, strict=True) if own == i)})"
                for i in range(count)
            ]
            raise ValueError(
                f"the variables fall apart into the groups {listing(groups)}, between which no "
                f"pair shares {self.least} rows or events; fit each group alone"
            )


def ranked(rows: pd.DataFrame, ties: Ties) -> RankedSample:
    maxima = annual_start(rows) is not None
    if np.isnan(rows.to_numpy()).any():
        return Overlaps.of(rows, ties, maxima=maxima)
    return Ranks(rows.to_numpy(), list(rows.columns), ties, maxima)
