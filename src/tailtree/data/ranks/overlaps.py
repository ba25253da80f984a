"""A sample with gaps, in which each pair of variables is ranked on the rows that it shares."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tailtree._choices import Ties
from tailtree._common import Array, Node, listing
from tailtree.data.ranks.sample import PairSample, PairTails, RankedSample, Ranks
from tailtree.data.ranks.ties import spread_ties, ties_matter
from tailtree.data.time.annual_maxima import annual_start
from tailtree.models.graph import Pair

LEAST_OVERLAP = 50  # rows; a pair with fewer is never used
_LEAST_YEARS = 15  # the same for maxima: as many extremes as those rows have


class Overlaps(RankedSample):
    """Pairwise-complete ranks: each pair is ranked on the rows that it shares.

    `days` (d, rows, days) has each column's own doubled ranks, and 0 where it has no value.

    A row is one observation, or an event with several days. A pair's event is its maximum over the
    days that both observed, so that a gap on the day of the peak cannot part them.
    """

    def __init__(
        self, doubled_ranks: Array, nodes: Sequence[Node], ties: Ties, maxima: bool = False
    ) -> None:
        self.maxima, self.least = maxima, _LEAST_YEARS if maxima else LEAST_OVERLAP
        self.days, self.nodes, self.ties, self.d = doubled_ranks, tuple(nodes), ties, len(nodes)
        self.doubled_ranks = doubled_ranks.max(axis=2)
        present = doubled_ranks > 0
        self.counts = np.array([(present & one).any(axis=2).sum(axis=1) for one in present])
        self.n = int((self.counts * self.usable).max())  # the longest overlap

    @classmethod
    def of(
        cls, table: pd.DataFrame, ties: Ties, windows: Array | None = None, maxima: bool = False
    ) -> "Overlaps":
        """Rank a table with gaps. `windows` (events, days) holds the rows of each event."""
        doubled_ranks = (2 * table.rank().fillna(0)).to_numpy(np.int32).T
        if ties == "auto":
            ties = (
                "spread" if any(ties_matter(c[None, c > 0]) for c in doubled_ranks) else "average"
            )
        if ties == "spread":
            doubled_ranks = spread_ties(doubled_ranks, list(table.columns))
        days = doubled_ranks[:, :, None] if windows is None else doubled_ranks[:, windows]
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
        doubled_ranks = self.doubled_ranks[list(columns)].T
        table = pd.DataFrame(doubled_ranks).where(doubled_ranks > 0)
        return ((table.rank(ascending=False) - 0.5) / table.count()).to_numpy(np.float32)

    def rows_with(self, sets: Sequence[Sequence[int]]) -> Array:
        return np.array([self.doubled_ranks[list(own)].all(axis=0).sum() for own in sets])

    def pair(self, a: int, b: int) -> PairSample:
        both = self.days[[a, b]]
        values = (both * both.all(axis=0)).max(axis=2)
        rows = np.flatnonzero(values[0])
        rule: Ties = "floor" if self.ties == "floor" else "average"
        ranks = Ranks(values[:, rows].T, (self.nodes[a], self.nodes[b]), rule, self.maxima)
        return PairSample(ranks, (0, 1), rows, len(rows) / self.n)

    def longest(self) -> Ranks:
        self.check_connected()
        return self.pair(*np.argwhere(self.usable & (self.counts == self.n))[0]).ranks

    def take(self, rows: Array) -> "Overlaps":
        return Overlaps(self.days[:, rows], self.nodes, self.ties, self.maxima)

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
