"""The lengths of a tree's edges, fitted to all observed pairs by Gauss and Newton's method.

A pair's distance is the sum over the edges that part it. So every sum over pairs is a sum over
the two sides of an edge, and no matrix with a row for each pair is ever made.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from tailtree._common import Array
from tailtree.estimation.latent.criterion import Criterion
from tailtree.models.graph import Pair, descendants, path_sums, walk

_MOST_STEPS = 60
_LEAST_GAIN = 1e-4  # in χ²; the lengths are then within a hundredth of a standard error
_LEAST_START = 1e-4  # at 0 the slopes are infinite


class Lengths:
    """Edge lengths by non-negative Gauss–Newton. The nodes from `data.d` on are hidden."""

    def __init__(self, data: Criterion, pairs: Sequence[Pair], start: Array | None = None) -> None:
        self.data, self.pairs = data, pairs
        self._below, self._ends = descendants(pairs)
        self._splits = self._below[:, : data.d].astype(float)
        if start is None:
            start = np.full(len(pairs), data.usual_length())
        self.lengths, self.converged = start.clip(_LEAST_START, data.longest), False
        for _ in range(_MOST_STEPS):
            if self._step() < _LEAST_GAIN:
                self.converged = True
                break
        self._linearise()

    def gram(self, weights: Array) -> Array:
        """Form the normal equations' matrix: the weight of the pairs that two edges part."""
        inner = self._splits @ weights
        shared, whole = inner @ self._splits.T, inner.sum(axis=1)
        within = self._below[:, self._ends]  # the second edge is below the first, or is the first
        return np.where(within, whole - shared, np.where(within.T, whole[:, None] - shared, shared))

    @cached_property
    def inverse(self) -> Array:
        return linalg.cho_solve((self._root, False), np.eye(len(self.pairs)))

    def unconstrained(self) -> Array:
        """One more step, in which a length may turn negative."""
        return self.lengths + self.inverse @ self._score

    def covariance(self) -> Array:
        """Return the sandwich covariance of the lengths."""
        return self.inverse @ self.score_covariance() @ self.inverse

    def score_covariance(self, others: Array | None = None) -> Array:
        """Estimate the covariance of the edges' scores and of `others` (rows, m).

        A path is the ways from its ends to the root, less twice that from where they meet.
        """
        d, rows, size = self.data.d, self.data.rows, len(self.pairs) + 1
        meeting = np.zeros((size, d), int)
        for parent, child, e in walk(self.pairs):
            meeting[child] = np.where(self._below[e, :d], child, meeting[parent])
        terms = np.zeros((rows, size), np.float32)
        signs, every = np.repeat(np.array([1, 1, -2], np.float32), d), np.arange(d)
        for a, (high, block) in enumerate(self.local.influences()):
            nodes = np.concatenate([np.full(d, a), every, meeting[a]])
            terms[high] += block @ sparse.csr_array((signs, (np.tile(every, 3), nodes)), (d, size))
        others = np.empty((rows, 0)) if others is None else others
        used = np.flatnonzero(terms.any(axis=1) | others.any(axis=1))
        width = size - 1 + others.shape[1]
        products, total, sums = (
            np.zeros((width, width)),
            np.zeros(width),
            self._below.T.astype(float),
        )
        for part in np.array_split(used, 1 + terms.size // 4_000_000):
            scores = np.hstack([terms[part] @ sums, others[part]])
            products += scores.T @ scores
            total += scores.sum(axis=0)
        return products - np.outer(total, total) / rows if self.data.centre else products

    def by_edge(self, values: Array) -> Array:
        """Sum a symmetric matrix over the pairs that each edge parts."""
        return ((self._splits @ values) * (1 - self._splits)).sum(axis=1)

    def distances(self, lengths: Array) -> Array:
        return path_sums(self.pairs, lengths)[: self.data.d, : self.data.d]

    def _linearise(self) -> float:
        """Set up the normal equations at the present lengths, and return the cost there."""
        distances = self.distances(self.lengths)
        self.local = self.data.near(distances)
        self._score, gram = self.by_edge(self.local.score), self.gram(self.local.information)
        self._root = linalg.cholesky(gram + np.diag(1e-9 * np.diag(gram) + 1e-6))
        return self.local.cost(distances)

    def _step(self) -> float:
        """Gauss–Newton, with no length below 0. Returns how far the cost fell."""
        cost = self._linearise()
        aim = self.lengths + linalg.cho_solve((self._root, False), self._score)
        if aim.min() < 0:
            from scipy.optimize import nnls  # slow to import

            aim = nnls(self._root, self._root @ aim, maxiter=30 * len(aim))[0]
        aim = np.minimum(aim, np.minimum(4 * self.lengths + 4, self.data.longest))
        for share in 0.5 ** np.arange(12):
            trial = self.lengths + share * (aim - self.lengths)
            if (gain := cost - self.local.cost(self.distances(trial))) > 0:
                self.lengths = trial
                return gain
        return 0.0
