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

_LARGEST_PILE = 0.15  # A tie at the top with a larger share of the rows is not a tail.
_OF_MAXIMA = 1 / 3  # This is k_λ/n for annual maxima, of which a tenth would be too few.


@dataclass(frozen=True)
class PairTails:
    """The m rows that lie furthest in either tail, for each of E pairs.

    A depth is n + ½ − rank, so ½ for the largest value; ℓ̂ counts depths below k·x.
    """

    rows: Array  # (E, m)
    a: Array  # (E, m) depths
    b: Array

    def __getitem__(self, edges: Any) -> "PairTails":
        """Return the tails of the pairs that the index `edges` selects."""
        return PairTails(self.rows[edges], self.a[edges], self.b[edges])


def depth_among(n: Any, doubled_ranks: Array, ties: Ties) -> Array:
    """Return n + ½ − rank, the distance of each value from the top of a sample of n.

    The largest value has the depth ½. The tie rule "floor" first rounds mid-ranks down.
    """
    match ties:
        case "floor":
            return n + 0.5 - doubled_ranks // 2
        case "auto" | "average" | "spread":
            return n + 0.5 - doubled_ranks / 2
        case _:
            assert_never(ties)


def scaled_k(k: int, factor: Any, most: Any) -> Any:
    """Return round(k · factor), the number of top values to use in a shorter sample.

    The result is raised to min(k, 5), then capped at `most`, and is always at least 1.
    """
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
        """The ranks that serve all pairs at once, or None if the sample has missing values."""

    @property
    def shared_rows(self) -> Array | None:
        """The (d, d) numbers of rows that each pair shares, or None if no value is missing."""
        return None if self.complete else self.counts

    @abstractmethod
    def longest(self) -> "Ranks":
        """Return the ranks of the pair that shares the most rows. A fit's k refers to that size."""

    @abstractmethod
    def check_connected(self) -> None:
        """Raise ValueError unless the pairs that share enough rows connect all the variables."""

    @abstractmethod
    def pair(self, a: int, b: int) -> "PairSample":
        """Return the ranked rows in which the variables at positions a and b both have values."""

    @abstractmethod
    def take(self, rows: Array) -> "RankedSample":
        """Return the sample of the given rows, such as a bootstrap resample or a training set.

        Ties that were broken by the rule "spread" keep the order that they were given.
        """

    @abstractmethod
    def by_pair(self, statistic: Callable[["Ranks", int], Array], k: int = 1) -> Array:
        """Return the (d, d) matrix `statistic(ranks, k)`, with each pair on the rows it shares.

        k is k_λ, the number of top values. A pair that shares too few rows gets NaN.
        """

    @abstractmethod
    def edge_tails(self, pairs: Sequence[Pair], k: int) -> list[tuple[PairTails, int]]:
        """Return the most extreme rows of each pair, as a list of groups (tails, k).

        The pairs keep their order. Those in a group use the same number k of top values.
        """

    @abstractmethod
    def tail_shares(self, columns: Sequence[int]) -> Array:
        """Return empirical tail probabilities (rows, columns), with NaN for a gap."""

    @abstractmethod
    def rows_with(self, sets: Sequence[Sequence[int]]) -> Array | int:
        """Count, for each set of column positions, the rows where all of them have a value."""

    def reranked(self, part: Array, nodes: Sequence[Node]) -> "Ranks":
        """Rank a subset of the doubled ranks, of shape (columns, rows), anew within itself.

        Ties are not broken again: they get mid-ranks, which the rule "floor" rounds down.
        """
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
        """Rank each column of the (n, d) `values`, whose names are `nodes`.

        The tie rule "spread" breaks ties by sampling, and "auto" does so only if they are large
        enough to matter. `maxima` says that the rows are annual maxima. `rank` returns a column's
        doubled mid-ranks and whether it has ties.
        """
        self.maxima = maxima
        ties = checked_option("ties", ties)
        self.n, self.d = values.shape
        self.nodes = tuple(nodes)
        self.least = self.n
        self.counts = np.broadcast_to(self.n, (self.d, self.d))
        self.doubled_ranks = np.empty((self.d, self.n), np.int32)
        self.tied = False
        for start in range(0, self.d, 16):  # a few columns at a time stay in the cache
            for j, column in enumerate(
                np.ascontiguousarray(values[:, start : start + 16].T), start
            ):
                self.doubled_ranks[j], tied = rank(column)
                self.tied |= tied
        # Count the values above each column's minimum. A lowest tie of s has the rank (s + 1)/2.
        self.above_lowest = self.n + 1 - self.doubled_ranks.min(1, initial=self.n + 2).astype(int)
        self.doubled_midranks = self.doubled_ranks
        if ties == "auto":
            ties = "spread" if self.tied and ties_matter(self.doubled_midranks) else "average"
        if ties == "spread" and self.tied:
            self.doubled_ranks = spread_ties(self.doubled_midranks, self.nodes)
        self.ties: Ties = ties

    @cached_property
    def tau(self) -> Array:
        """The (d, d) matrix of Kendall's τ-a."""
        return kendall_matrix(self.doubled_ranks)

    @cached_property
    def _rows(self) -> Array:
        """The row numbers 0 to n − 1, which every pair of a complete sample shares."""
        return np.arange(self.n)

    @property
    def complete(self) -> "Ranks":
        """Return this sample, since no value is missing and its ranks serve all pairs."""
        return self

    def longest(self) -> "Ranks":
        """Return this sample as the longest overlap of any pair, since all pairs share all rows."""
        return self

    def check_connected(self) -> None:
        """Do nothing: without missing values, every pair of variables shares enough rows."""

    def by_pair(self, statistic: Callable[["Ranks", int], Array], k: int = 1) -> Array:
        """Return the (d, d) matrix `statistic(ranks, k)`, where k is a number of top values.

        Ranks with gaps compute each pair on the rows that it shares. These ranks have no gaps, so
        one call serves all pairs.
        """
        return statistic(self, k)

    def edge_tails(self, pairs: Sequence[Pair], k: int) -> list[tuple[PairTails, int]]:
        """Return the most extreme rows of each pair, as one group (tails, k) with a common k."""
        return [(self.pair_tails(pairs, k), k)]

    def tail_shares(self, columns: Sequence[int]) -> Array:
        """Return the empirical exceedance probabilities (n + ½ − rank)/n, as (rows, columns)."""
        return (self.depth(self.doubled_ranks[list(columns)].T) / self.n).astype(np.float32)

    def rows_with(self, sets: Sequence[Sequence[int]]) -> int:
        """Return the number of complete rows for any set of columns, which is n without gaps."""
        return self.n

    def pair(self, a: int, b: int) -> "PairSample":
        """Return the sample of the variables a and b, which has all rows since none has a gap."""
        return PairSample(self, (a, b), self._rows, 1.0)

    def take(self, rows: Array) -> "Ranks":
        """Return the given rows, such as a bootstrap resample, ranked anew among themselves."""
        return self.reranked(self.doubled_ranks[:, rows], self.nodes)

    def depth(self, doubled_ranks: Array) -> Array:
        """Return n + ½ − rank, the distance from the top of the sample (½ for the largest)."""
        return depth_among(self.n, doubled_ranks, self.ties)

    def pair_tails(self, pairs: Sequence[Pair], k: int) -> PairTails:
        """Return, for each pair, the rows where either variable is among its k largest values.

        The result holds the row numbers and both depths, n + ½ − rank. Shorter lists are padded
        with the row −1 and the depth n, which never counts as extreme.
        """
        cut = 2 * (self.n - k)
        rows_by_pair = [
            np.flatnonzero(np.maximum(self.doubled_ranks[a], self.doubled_ranks[b]) > cut)
            for a, b in pairs
        ]
        rows = np.full((len(pairs), max(map(len, rows_by_pair))), -1)
        for padded, extreme_rows in zip(rows, rows_by_pair, strict=True):
            padded[: len(extreme_rows)] = extreme_rows
        a, b = (
            np.where(rows < 0, self.n, self.depth(self.doubled_ranks[end[:, None], rows]))
            for end in np.transpose(pairs)
        )
        return PairTails(rows, a, b)

    def check_k(self, k: Any, name: str = "k") -> int:
        """Return k, the number of top values, or raise ValueError if the sample cannot support it.

        k must be below n. With ties, each column also needs k values above its minimum, and the
        tie at its maximum must lie within the top k. `name` is the option to name in the message.
        """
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
        """Return the default number of top values: n^(2/3), or n/2 for annual maxima.

        If a tie at a column's maximum has 2k values or more, but at most 15% of the rows, k rises
        to the size of that tie. k never exceeds the number of values above a column's minimum.
        """
        k = self.n // 2 if self.maxima else round(self.n ** (2 / 3))
        top_tie_size = 2 * self.depth(self.doubled_midranks.max(axis=1)).max() if self.tied else 0
        k = top_tie_size if 2 * k <= top_tie_size <= _LARGEST_PILE * self.n else k
        return int(max(1, min(k, self.above_lowest.min())))

    def default_k_lambda(self) -> int:
        """Return the default k of the empirical tail dependence λ̂: 0.1 n, as in the paper.

        Annual maxima use n/3. λ̂ counts k + 1 values, which must exceed each column's minimum.
        """
        share = _OF_MAXIMA if self.maxima else 0.1
        return int(max(1, min(round(share * self.n), self.above_lowest.min() - 1)))


@dataclass(frozen=True)
class PairSample:
    """The rows that two variables share."""

    ranks: Ranks
    at: Pair  # the columns of the two variables in `ranks`
    rows: Array  # the numbers of the shared rows in the whole sample
    part: float  # their count divided by the longest overlap, to which a fit's k and k_λ refer

    def k(self, k: int) -> int:
        """Scale the fit's number k of top values to this pair, as the default n^(2/3) scales.

        `part` is the size of this pair's overlap, relative to the longest overlap of any pair.
        """
        return self._supported(k, self.part ** (2 / 3), 0)

    def k_lambda(self, k: int) -> int:
        """Scale the k of the empirical tail dependence in proportion to this pair's overlap.

        One value is held in reserve, because that estimator counts k + 1 values.
        """
        return self._supported(k, self.part, 1)

    def _supported(self, k: int, factor: float, spare: int) -> int:
        """Return k · factor as a whole number of top values that both variables can supply.

        The limit is the number of values above a variable's minimum, less `spare`.
        """
        most = self.ranks.above_lowest[list(self.at)].min() - spare
        return int(scaled_k(k, factor, most))
