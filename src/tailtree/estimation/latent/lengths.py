"""The γ of a tree's edges, by weighted least squares on the λ of all observed pairs.

A pair's γ is the sum over the edges that part it. So every sum over pairs is a sum over the two
sides of an edge, and no matrix with a row for each pair is ever made.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from tailtree._common import Array
from tailtree.estimation.latent.strengths import Strengths
from tailtree.models.graph import Pair, descendants, path_sums, walk
from tailtree.models.normal import husler_reiss_gamma, husler_reiss_lambda

LONGEST = 100.0  # a γ that no sample tells from independence
_MOST_STEPS = 60


class Lengths:
    """The nodes from `data.d` on are hidden."""

    def __init__(self, data: Strengths, pairs: Sequence[Pair], start: Array | None = None) -> None:
        self.data, self.pairs = data, pairs
        self._below, self._ends = descendants(pairs)
        self._sides = self._below[:, : data.d].astype(float)
        if start is None:
            nearest = np.where(data.counts > 0, data.estimate, 0).max(axis=1)
            start = np.full(len(pairs), husler_reiss_gamma(np.median(nearest).clip(0.1, 0.99)) / 2)
        self.gamma, self.converged = start.clip(1e-4, LONGEST), False
        for _ in range(_MOST_STEPS):
            if self._step() < 1e-4:
                self.converged = True
                break
        self._linearise()

    def gram(self, weights: Array) -> Array:
        """(E, E): the sum of the weights of the pairs that both edges part."""
        inner = self._sides @ weights
        shared, whole = inner @ self._sides.T, inner.sum(axis=1)
        within = self._below[:, self._ends]  # the second edge is below the first, or is the first
        return np.where(within, whole - shared, np.where(within.T, whole[:, None] - shared, shared))

    @cached_property
    def inverse(self) -> Array:
        return linalg.cho_solve((self._root, False), np.eye(len(self.pairs)))

    def unconstrained(self) -> Array:
        """One more step, in which a length may turn negative."""
        return self.gamma + self.inverse @ self._score

    def covariance(self) -> Array:
        """The sandwich, from each row's effect on all pairs.

        A path is the ways from its ends to the root, less twice that from where they meet.
        """
        d, size = self.data.d, len(self.pairs) + 1
        meeting = np.zeros((size, d), int)
        for parent, child, e in walk(self.pairs):
            meeting[child] = np.where(self._below[e, :d], child, meeting[parent])
        terms = np.zeros((self.data.sample.twice.shape[1], size), np.float32)
        signs, others = np.repeat(np.array([1, 1, -2], np.float32), d), np.arange(d)
        for a, (rows, block) in enumerate(self.data.influences(self._weights * self._slope)):
            nodes = np.concatenate([np.full(d, a), others, meeting[a]])
            terms[rows] += block @ sparse.csr_array((signs, (np.tile(others, 3), nodes)), (d, size))
        scores, sums = np.zeros((size - 1, size - 1)), self._below.T.astype(float)
        for part in np.array_split(terms, 1 + terms.size // 4_000_000):
            by_edge = part[part.any(axis=1)] @ sums
            scores += by_edge.T @ by_edge
        return self.inverse @ scores @ self.inverse

    def _distances(self, gamma: Array) -> Array:
        return path_sums(self.pairs, gamma)[: self.data.d, : self.data.d]

    def _linearise(self) -> Array:
        """Set up the normal equations at the present lengths, and return the residuals."""
        distances = self._distances(self.gamma)
        fitted, root = husler_reiss_lambda(distances), np.sqrt(np.maximum(distances, 1e-6))
        self._slope = -np.exp(-distances / 8) / (2 * root * np.sqrt(2 * np.pi))
        self._weights, residuals = self.data.precision(fitted), self.data.estimate - fitted
        pull = self._sides @ (self._weights * self._slope * residuals)
        self._score = (pull * (1 - self._sides)).sum(axis=1)
        gram = self.gram(self._weights * self._slope**2)
        self._root = linalg.cholesky(gram + np.diag(1e-9 * np.diag(gram) + 1e-6))
        return residuals

    def _step(self) -> float:
        """Gauss–Newton within γ ≥ 0. Returns how far the χ² fell."""
        cost = (self._linearise() ** 2 * self._weights).sum()
        aim = self.gamma + linalg.cho_solve((self._root, False), self._score)
        if aim.min() < 0:
            from scipy.optimize import nnls  # slow to import

            aim = nnls(self._root, self._root @ aim, maxiter=30 * len(aim))[0]
        aim = np.minimum(aim, np.minimum(4 * self.gamma + 4, LONGEST))
        for length in 0.5 ** np.arange(12):
            trial = self.gamma + length * (aim - self.gamma)
            residuals = self.data.estimate - husler_reiss_lambda(self._distances(trial))
            if (gain := cost - (residuals**2 * self._weights).sum()) > 0:
                self.gamma = trial
                return float(gain)
        return 0.0
