"""A sample reduced to its ranks, which is all that the dependence estimators see."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, assert_never

import numpy as np

from tailtree._choices import Ties
from tailtree._common import Array, Node, check_count, checked_option
from tailtree.data.ranks.kendall import kendall_matrix
from tailtree.data.ranks.midranks import by_counting, by_sorting
from tailtree.data.ranks.ties import spread_ties, ties_matter
from tailtree.models.graph import Pair

_LARGEST_PILE = 0.15  # of the rows; a larger block of ties at the top is no tail
_OF_MAXIMA = 1 / 3  # the share behind their empirical λ, where a tenth would be a few rows


@dataclass(frozen=True)
class PairTails:
    """The m rows that lie furthest in either tail, for each of E pairs.

    A depth is n + ½ − rank, so ½ for the largest value; ℓ̂ counts depths below k·x.
    """

    rows: Array  # (E, m)
    a: Array  # (E, m) depths
    b: Array

    def __getitem__(self, edges: Any) -> "PairTails":
        return PairTails(self.rows[edges], self.a[edges], self.b[edges])


def depth_among(n: Any, doubled_ranks: Array, ties: Ties) -> Array:
    match ties:
        case "floor":
            return n + 0.5 - doubled_ranks // 2
        case "auto" | "average" | "spread":
            return n + 0.5 - doubled_ranks / 2
        case _:
            assert_never(ties)


def scaled_k(k: int, factor: Any, most: Any) -> Any:
    """Shrink k for a shorter overlap, but not to under a few values, nor beyond what it has."""
    return np.maximum(np.minimum(np.maximum(np.rint(k * factor), min(k, 5)), most), 1).astype(int)


class RankedSample(ABC):
    """What the estimators may ask of a sample, whether its rows are complete or have gaps."""

    nodes: tuple[Node, ...]
    d: int
    n: int  # the rows of the longest overlap
    ties: Ties
    maxima: bool  # whether the rows are annual maxima, so that each is an extreme
    doubled_ranks: Array  # (d, rows): each column's doubled ranks, and 0 where it has no value
    least: int  # the rows that a pair must share to be used
    counts: Array  # (d, d): the rows that each pair shares

    @cached_property
    def usable(self) -> Array:
        """Whether each pair of different variables shares enough rows, as (d, d)."""
        return (self.counts >= self.least) & ~np.eye(self.d, dtype=bool)

    @property
    @abstractmethod
    def complete(self) -> "Ranks | None":
        """The ranks that all pairs share, if there are no gaps. They serve all pairs at once."""

    @property
    def shared_rows(self) -> Array | None:
        """The sizes of the overlaps, or None if all pairs share all rows."""
        return None if self.complete else self.counts

    @abstractmethod
    def longest(self) -> "Ranks":
        """The ranks of the longest overlap, which k refers to."""

    @abstractmethod
    def check_connected(self) -> None:
        """Refuse variables that no chain of usable pairs joins."""

    @abstractmethod
    def pair(self, a: int, b: int) -> "PairSample":
        """The rows that the variables at two positions share."""

    @abstractmethod
    def take(self, rows: Array) -> "RankedSample":
        """A resample or a part. Spread ties stay as they were spread."""

    @abstractmethod
    def by_pair(self, statistic: Callable[["Ranks", int], Array], k: int = 1) -> Array:
        """A (d, d) statistic of ranks and k_λ, each pair on its overlap; NaN if that is short."""

    @abstractmethod
    def edge_tails(self, pairs: Sequence[Pair], k: int) -> list[tuple[PairTails, int]]:
        """The tails of the pairs in order, in groups that each have their own k."""

    @abstractmethod
    def tail_shares(self, columns: Sequence[int]) -> Array:
        """Return empirical tail probabilities (rows, columns), with NaN for a gap."""

    @abstractmethod
    def rows_with(self, sets: Sequence[Sequence[int]]) -> Array | int:
        """Count the rows that are complete in each set of positions."""

    def reranked(self, part: Array, nodes: Sequence[Node]) -> "Ranks":
        """Rank some of the doubled ranks (columns, rows) among themselves."""
        rule: Ties = "floor" if self.ties == "floor" else "average"
        return Ranks(part.T, nodes, rule, self.maxima, rank=by_counting)


class Ranks(RankedSample):
    """The ranks of complete rows (n, d), doubled so that mid-ranks are whole numbers.

    The estimators use `doubled_ranks`, which equal `doubled_midranks` unless the tie rule is
    "spread". If the rows are annual `maxima`, every one is an extreme.
    """

    def __init__(
        self,
        values: Array,
        nodes: Sequence[Node],
        ties: Ties = "average",
        maxima: bool = False,
        *,
        rank: Callable[[Array], tuple[Array, bool]] = by_sorting,
    ) -> None:
        self.maxima = maxima
        ties = checked_option("ties", ties)
        self.n, self.d = values.shape
        self.nodes = tuple(nodes)
        self.least, self.counts = self.n, np.broadcast_to(self.n, (self.d, self.d))
        self.doubled_ranks, self.tied = np.empty((self.d, self.n), np.int32), False
        for start in range(0, self.d, 16):  # a few columns at a time stay in the cache
            for j, column in enumerate(
                np.ascontiguousarray(values[:, start : start + 16].T), start
            ):
                self.doubled_ranks[j], tied = rank(column)
                self.tied |= tied
        # How many values exceed a column's minimum. A lowest tie of s has the doubled rank s + 1.
        self.above_lowest = self.n + 1 - self.doubled_ranks.min(1, initial=self.n + 2).astype(int)
        self.doubled_midranks = self.doubled_ranks
        if ties == "auto":
            ties = "spread" if self.tied and ties_matter(self.doubled_midranks) else "average"
        if ties == "spread" and self.tied:
            self.doubled_ranks = spread_ties(self.doubled_midranks, self.nodes)
        self.ties: Ties = ties

    @cached_property
    def tau(self) -> Array:
        return kendall_matrix(self.doubled_ranks)

    @cached_property
    def _rows(self) -> Array:
        return np.arange(self.n)

    @property
    def complete(self) -> "Ranks":
        return self

    def longest(self) -> "Ranks":
        return self

    def check_connected(self) -> None:
        """Complete rows join all the variables."""

    def by_pair(self, statistic: Callable[["Ranks", int], Array], k: int = 1) -> Array:
        return statistic(self, k)

    def edge_tails(self, pairs: Sequence[Pair], k: int) -> list[tuple[PairTails, int]]:
        return [(self.pair_tails(pairs, k), k)]

    def tail_shares(self, columns: Sequence[int]) -> Array:
        return (self.depth(self.doubled_ranks[list(columns)].T) / self.n).astype(np.float32)

    def rows_with(self, sets: Sequence[Sequence[int]]) -> int:
        return self.n

    def pair(self, a: int, b: int) -> "PairSample":
        return PairSample(self, (a, b), self._rows, 1.0)

    def take(self, rows: Array) -> "Ranks":
        return self.reranked(self.doubled_ranks[:, rows], self.nodes)

    def depth(self, doubled_ranks: Array) -> Array:
        return depth_among(self.n, doubled_ranks, self.ties)

    def pair_tails(self, pairs: Sequence[Pair], k: int) -> PairTails:
        cut = 2 * (self.n - k)
        inside = [
            np.flatnonzero(np.maximum(self.doubled_ranks[a], self.doubled_ranks[b]) > cut)
            for a, b in pairs
        ]
        rows = np.full((len(pairs), max(map(len, inside))), -1)
        for padded, found in zip(rows, inside, strict=True):
            padded[: len(found)] = found
        a, b = (
            np.where(rows < 0, self.n, self.depth(self.doubled_ranks[end[:, None], rows]))
            for end in np.transpose(pairs)
        )
        return PairTails(rows, a, b)

    def check_k(self, k: Any, name: str = "k") -> int:
        """Refuse a k that the sample cannot support."""
        k = check_count(name, k)
        if k >= self.n:
            raise ValueError(f"{name} = {k} must be below the number of complete rows, {self.n}")
        if not self.tied:
            return k
        j = int(self.above_lowest.argmin())
        if self.above_lowest[j] < k:
            raise ValueError(
                f"too few exceedances for {name} = {k}: column {self.nodes[j]!r} has only "
                f"{self.above_lowest[j]} values above its lowest; lower {name} or leave it out"
            )
        for node, doubled_ranks in zip(self.nodes, self.doubled_midranks, strict=True):
            if not (self.depth(doubled_ranks.max()) < k):
                raise ValueError(
                    f"too few exceedances for {name} = {k}: the {self.tie_at(k)[node]} largest "
                    f"values of column {node!r} are all equal; raise {name} or leave it out"
                )
        return k

    def tie_at(self, k: int) -> dict[Node, int]:
        """Count the values of each column that equal its k-th largest."""
        return {
            node: int(
                np.count_nonzero(
                    doubled_ranks == np.partition(doubled_ranks, self.n - k)[self.n - k]
                )
            )
            for node, doubled_ranks in zip(self.nodes, self.doubled_midranks, strict=True)
        }

    def default_k(self) -> int:
        """n^(2/3), kept clear of a block of ties at the bottom, and past one at the top."""
        k = self.n // 2 if self.maxima else round(self.n ** (2 / 3))
        top = 2 * self.depth(self.doubled_midranks.max(axis=1)).max() if self.tied else 0
        k = top if 2 * k <= top <= _LARGEST_PILE * self.n else k
        return int(max(1, min(k, self.above_lowest.min())))

    def default_k_lambda(self) -> int:
        """The paper's 0.1 n, kept clear of such a block too. λ̂ counts k + 1 values."""
        share = _OF_MAXIMA if self.maxima else 0.1
        return int(max(1, min(round(share * self.n), self.above_lowest.min() - 1)))


@dataclass(frozen=True)
class PairSample:
    """The rows that two variables share."""

    ranks: Ranks
    at: Pair  # its columns in those ranks
    rows: Array  # their numbers in the whole sample
    part: float  # of the longest overlap, which a fit's k and k_λ refer to

    def k(self, k: int) -> int:
        return self._supported(k, self.part ** (2 / 3), 0)

    def k_lambda(self, k: int) -> int:
        return self._supported(k, self.part, 1)

    def _supported(self, k: int, factor: float, spare: int) -> int:
        most = self.ranks.above_lowest[list(self.at)].min() - spare
        return int(scaled_k(k, factor, most))
