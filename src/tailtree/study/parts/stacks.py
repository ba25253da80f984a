"""Many max-stable fits on one tree, which the built-in measures take all at once."""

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

MOST_AT_ONCE = 3  # nodes for which a Hüsler–Reiss ℓ has a closed form


class Stack(ABC):
    """Each array has the fits along its first axis."""

    pairs: Sequence[Pair]
    flagged_edges: Array
    variogram: Array | None = None

    def __len__(self) -> int:
        return len(self.flagged_edges)

    @abstractmethod
    def lambda_beside(self, p: float) -> Array:
        """Return the λ of all pairs, which for a max-stable law does not depend on the level p."""

    @abstractmethod
    def stdf(self, y: Array) -> Array:
        """Evaluate ℓ at one point, which is 0 in all but `MOST_AT_ONCE` coordinates."""

    @abstractmethod
    def entries(self) -> list[dict[str, Any]]:
        """Describe each fit as `as_entry` does."""


class HuslerReissStack(Stack):
    """Closed forms in the γ of the edges, an array (fits, edges), with no object for each fit."""

    variogram: Array

    def __init__(
        self, nodes: Sequence[Node], pairs: Sequence[Pair], gammas: Array, flagged_edges: Array
    ) -> None:
        self.nodes, self.pairs, self.gammas = nodes, pairs, gammas
        self.flagged_edges, self.variogram = flagged_edges, path_sums(pairs, gammas)

    def lambda_beside(self, p: float) -> Array:
        return husler_reiss_lambda(self.variogram)

    def stdf(self, y: Array) -> Array:
        at = np.flatnonzero(y)
        return small_stdf(self.variogram[:, at][:, :, at], y[at])

    def entries(self) -> list[dict[str, Any]]:
        ends = [{"a": self.nodes[a], "b": self.nodes[b]} for a, b in self.pairs]
        entries = []
        for gammas in self.gammas.tolist():
            edges = [end | {"gamma": gamma} for end, gamma in zip(ends, gammas, strict=True)]
            entries.append({"tree": edges, "nodes": self.nodes})
        return entries


class ModelStack(Stack):
    """Trees with edges of any family."""

    def __init__(
        self, pairs: Sequence[Pair], models: Sequence[TreeModel], flagged_edges: Array
    ) -> None:
        self.pairs, self.models, self.flagged_edges = pairs, models, flagged_edges

    @cached_property
    def _lambdas(self) -> Array:
        return np.array([model.lambda_matrix() for model in self.models])

    def lambda_beside(self, p: float) -> Array:
        return self._lambdas

    def stdf(self, y: Array) -> Array:
        return np.array([model.stdf(y) for model in self.models])

    def entries(self) -> list[dict[str, Any]]:
        return list(map(as_entry, self.models))
