"""What a fit of edge lengths needs of the data. A pair's distance is the sum along its path."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

from tailtree._common import Array


@dataclass(frozen=True, kw_only=True)
class Local:
    """A criterion near some distances. Its matrices (d, d) have an entry for each pair."""

    score: Array  # the slope of a log-likelihood in the distance
    information: Array
    cost: Callable[[Array], float]  # of distances: like a χ², but with each pair counted twice
    # For each column a: some rows, and their terms (m, d) in the scores of its pairs. A row's
    # effect on the pair (a, b) is the sum of its terms under a and under b.
    influences: Callable[[], Iterator[tuple[Array, Array]]]


class Criterion(Protocol):
    d: int
    rows: int  # of the sample
    counts: Array  # the rows of each pair; 0 for one that is not used
    longest: float  # a length that no sample tells from independence
    centre: bool  # whether the influences have a mean that must be taken out

    def distances(self) -> Array:
        """Estimate the distance of each pair on its own."""

    def usual_length(self) -> float:
        """Return a typical edge length, from which to start the search."""

    def near(self, distances: Array) -> Local: ...

    def wald_offset(self, lengths: Array) -> Array:
        """What to add to lengths, so that their ratios to their standard errors test for 0."""
