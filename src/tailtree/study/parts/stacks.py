"""Stacks: many max-stable fits on one tree, which the built-in measures evaluate all at once."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from tailtree._common import Array, Node
from tailtree.models.graph import Pair, path_sums
from tailtree.models.max_stable.husler_reiss_formulas import husler_reiss_lambda, small_stdf
from tailtree.models.max_stable.tree import TreeModel
from tailtree.study.parts.entries import as_entry

MOST_AT_ONCE = 3  # the most nodes for which a Hüsler–Reiss ℓ has a closed form


class Stack(ABC):
    """Many fitted models on the same tree. Each array has the fits along its first axis."""

    pairs: Sequence[Pair]
    flagged_edges: Array
    variogram: Array | None = None

    def __len__(self) -> int:
        """Return the number of fitted models in the stack."""
        return len(self.flagged_edges)

    @abstractmethod
    def lambda_matrix_at(self, p: float) -> Array:
        """Return each fit's matrix of tail dependence coefficients λ, as an array (fits, d, d).

        `p` is the tail fraction of the empirical λ to compare with. Max-stable models ignore it.
        """

    @abstractmethod
    def stdf(self, y: Array) -> Array:
        """Return each fit's stable tail dependence function ℓ(y); at most 3 y_j are nonzero."""

    @abstractmethod
    def entries(self) -> list[dict[str, Any]]:
        """Return each fit as a plain dict of its nodes, edges and parameters, for storage."""


class HuslerReissStack(Stack):
    """Hüsler–Reiss trees, held as one array of edge parameters with no object for each fit."""

    variogram: Array

    def __init__(
        self, nodes: Sequence[Node], pairs: Sequence[Pair], gammas: Array, flagged_edges: Array
    ) -> None:
        """Hold many Hüsler–Reiss fits on the tree `pairs`, whose γ are an array (fits, edges).

        Each fit's variogram is the sum of γ along the path between two nodes. `flagged_edges`
        counts each fit's edges at independence or complete dependence.
        """
        self.nodes, self.pairs, self.gammas = nodes, pairs, gammas
        self.flagged_edges = flagged_edges
        self.variogram = path_sums(pairs, gammas)

    def lambda_matrix_at(self, p: float) -> Array:
        """Return each fit's matrix of tail dependence coefficients λ = 2 − 2Φ(√Γ / 2).

        The tail fraction `p` is ignored, since a max-stable model's λ is a limit.
        """
        return husler_reiss_lambda(self.variogram)

    def stdf(self, y: Array) -> Array:
        """Return each fit's stable tail dependence function ℓ(y); at most 3 y_j are nonzero."""
        nonzero = np.flatnonzero(y)
        return small_stdf(self.variogram[:, nonzero][:, :, nonzero], y[nonzero])

    def entries(self) -> list[dict[str, Any]]:
        """Return each fit as a plain dict of its nodes and its edges with their γ, for storage."""
        ends = [{"a": self.nodes[a], "b": self.nodes[b]} for a, b in self.pairs]
        entries = []
        for gammas in self.gammas.tolist():
            edges = [end | {"gamma": gamma} for end, gamma in zip(ends, gammas, strict=True)]
            entries.append({"tree": edges, "nodes": self.nodes})
        return entries


class ModelStack(Stack):
    """Fitted trees with edges of any family, held as a list of models."""

    def __init__(
        self, pairs: Sequence[Pair], models: Sequence[TreeModel], flagged_edges: Array
    ) -> None:
        """Hold fitted `models` on the tree `pairs`, and each one's count of doubtful edges."""
        self.pairs, self.models, self.flagged_edges = pairs, models, flagged_edges

    @cached_property
    def _lambdas(self) -> Array:
        """Each model's matrix of tail dependence coefficients, as an array (fits, d, d)."""
        return np.array([model.lambda_matrix() for model in self.models])

    def lambda_matrix_at(self, p: float) -> Array:
        """Return each model's matrix of tail dependence coefficients λ, as an array (fits, d, d).

        The tail fraction `p` is ignored, since a max-stable model's λ is a limit.
        """
        return self._lambdas

    def stdf(self, y: Array) -> Array:
        """Return each model's stable tail dependence function ℓ at the point y."""
        return np.array([model.stdf(y) for model in self.models])

    def entries(self) -> list[dict[str, Any]]:
        """Return each model as a plain dict of its nodes, edges and parameters, for storage."""
        return list(map(as_entry, self.models))
