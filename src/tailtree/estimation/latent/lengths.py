"""The lengths of a tree's edges, fitted to all observed pairs by the Gauss–Newton method.

A pair's distance is the sum of the lengths of the edges that separate it. So every sum over pairs
is a sum over the two sides of an edge, and no matrix with a row for each pair is ever formed.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from tailtree._common import Array
from tailtree.estimation.latent.criterion import Criterion
from tailtree.models.graph import Pair, descendants, path_sums, walk

_MOST_STEPS = 60
_LEAST_GAIN = 1e-4  # Below this gain in χ², the lengths are within 1% of a standard error.
_LEAST_START = 1e-4  # At a length of 0 the derivatives are infinite.


class Lengths:
    """Edge lengths by non-negative Gauss–Newton. The nodes from `data.d` on are hidden."""

    def __init__(self, data: Criterion, pairs: Sequence[Pair], start: Array | None = None) -> None:
        """Fit the lengths of the edges `pairs`, so that their path sums suit the criterion `data`.

        Gauss–Newton steps begin at the lengths `start`, or at a typical length if it is None.
        """
        self.data, self.pairs = data, pairs
        self._below, self._ends = descendants(pairs)
        self._splits = self._below[:, : data.d].astype(float)  # 1 for variables below an edge.
        if start is None:
            start = np.full(len(pairs), data.usual_length())
        self.lengths = start.clip(_LEAST_START, data.longest)
        self.converged = False
        for _ in range(_MOST_STEPS):
            if self._step() < _LEAST_GAIN:
                self.converged = True
                break
        self._linearise()

    def gram(self, weights: Array) -> Array:
        """Return the matrix XᵀWX of the normal equations for a tree's edge lengths.

        Entry (e, f) is the sum of `weights` (d, d) over the pairs of variables whose path contains
        both edge e and edge f.
        """
        inner = self._splits @ weights
        shared = inner @ self._splits.T
        whole = inner.sum(axis=1)
        within = self._below[:, self._ends]  # True where edge f is edge e or lies below it.
        return np.where(within, whole - shared, np.where(within.T, whole[:, None] - shared, shared))

    @cached_property
    def inverse(self) -> Array:
        """The inverse of the edge lengths' information matrix, from its Cholesky factor."""
        return linalg.cho_solve((self._root, False), np.eye(len(self.pairs)))

    def unconstrained(self) -> Array:
        """Return the edge lengths after one more Gauss–Newton step that allows negative values."""
        return self.lengths + self.inverse @ self._score

    def covariance(self) -> Array:
        """Return the sandwich covariance of the lengths."""
        return self.inverse @ self.score_covariance() @ self.inverse

    def score_covariance(self, others: Array | None = None) -> Array:
        """Return the empirical covariance of the edges' scores, the middle of the sandwich.

        It sums the products of each row's influences on the scores. `others` (rows, m) has the
        rows' influences on m further statistics, which are appended to the edges' scores.

        The path between two variables is the sum of their paths to the root, minus twice the path
        from their common ancestor. So influences are gathered by node, and summed below each edge.
        """
        d, rows = self.data.d, self.data.rows
        n_nodes = len(self.pairs) + 1
        common_ancestor = np.zeros((n_nodes, d), int)
        for parent, child, e in walk(self.pairs):
            common_ancestor[child] = np.where(self._below[e, :d], child, common_ancestor[parent])
        terms = np.zeros((rows, n_nodes), np.float32)
        signs = np.repeat(np.array([1, 1, -2], np.float32), d)
        variables = np.arange(d)
        for a, (high, block) in enumerate(self.local.influences()):
            nodes = np.concatenate([np.full(d, a), variables, common_ancestor[a]])
            terms[high] += block @ sparse.csr_array(
                (signs, (np.tile(variables, 3), nodes)), (d, n_nodes)
            )
        others = np.empty((rows, 0)) if others is None else others
        used = np.flatnonzero(terms.any(axis=1) | others.any(axis=1))
        width = n_nodes - 1 + others.shape[1]
        products = np.zeros((width, width))
        total = np.zeros(width)
        below_edge = self._below.T.astype(float)
        for part in np.array_split(used, 1 + terms.size // 4_000_000):
            scores = np.hstack([terms[part] @ below_edge, others[part]])
            products += scores.T @ scores
            total += scores.sum(axis=0)
        return products - np.outer(total, total) / rows if self.data.centre else products

    def by_edge(self, values: Array) -> Array:
        """Return for each edge the sum of `values` (d, d) over the pairs that it separates."""
        return ((self._splits @ values) * (1 - self._splits)).sum(axis=1)

    def distances(self, lengths: Array) -> Array:
        """Return the distances (d, d) of the observed nodes: path sums of the edge `lengths`."""
        return path_sums(self.pairs, lengths)[: self.data.d, : self.data.d]

    def _linearise(self) -> float:
        """Set up the Gauss–Newton normal equations at the present lengths, and return the cost.

        This stores the edges' scores, and the Cholesky factor of their information plus a tiny
        ridge.
        """
        distances = self.distances(self.lengths)
        self.local = self.data.near(distances)
        self._score = self.by_edge(self.local.score)
        gram = self.gram(self.local.information)
        self._root = linalg.cholesky(gram + np.diag(1e-9 * np.diag(gram) + 1e-6))
        return self.local.cost(distances)

    def _step(self) -> float:
        """Update the edge lengths by one Gauss–Newton step, and return the decrease in the cost.

        Lengths stay non-negative and cannot grow too fast. The step is halved until the cost falls,
        and the result is 0 if it never does.
        """
        cost = self._linearise()
        aim = self.lengths + linalg.cho_solve((self._root, False), self._score)
        if aim.min() < 0:
            from scipy.optimize import nnls  # slow to import

            aim = nnls(self._root, self._root @ aim, maxiter=30 * len(aim))[0]
        aim = np.minimum(aim, np.minimum(4 * self.lengths + 4, self.data.longest))
        for share in 0.5 ** np.arange(12):
            trial = self.lengths + share * (aim - self.lengths)
            gain = cost - self.local.cost(self.distances(trial))
            if gain > 0:
                self.lengths = trial
                return gain
        return 0.0
