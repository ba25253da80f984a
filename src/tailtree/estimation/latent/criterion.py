"""What a fit of edge lengths needs from the data. A pair's distance is the sum along its path."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Protocol

from tailtree._common import Array


@dataclass(frozen=True, kw_only=True)
class Local:
    """A fitting criterion, linearised at some distances. Matrices (d, d) have an entry per pair."""

    score: Array  # The derivative of the pair's log-likelihood in its distance.
    information: Array  # The Fisher information of the pair's distance.
    cost: Callable[[Array], float]  # Like a χ² of the distances, with each pair counted twice.
    # For each column a, this yields m rows and their terms (m, d) in the scores of its pairs. A
    # row's influence on the pair (a, b) is the sum of its terms under a and under b.
    influences: Callable[[], Iterator[tuple[Array, Array]]]


class Criterion(Protocol):
    """A criterion that measures how well tree distances fit all pairs of observed variables."""

    d: int
    rows: int  # The number of rows in the sample.
    counts: Array  # The number of rows that each pair shares; 0 for a pair that is not used.
    longest: float  # No sample can distinguish an edge of this length from independence.
    centre: bool  # True if the influences have a mean that must be subtracted.

    def distances(self) -> Array:
        """Return the matrix (d, d) of tree distances, each estimated from its pair alone."""

    def usual_length(self) -> float:
        """Return a typical edge length, from which to start the search."""

    def near(self, distances: Array) -> Local:
        """Return each pair's score and information, and the cost function, at these distances."""

    def wald_offset(self, lengths: Array) -> Array:
        """Return what to add to edge lengths before dividing them by their standard errors.

        The ratio is then the Wald statistic for a length of 0, on a scale that suits the model.
        """
