"""A Hüsler–Reiss tree with hidden nodes."""

from collections.abc import Sequence

import numpy as np

from tailtree._common import Edge, Node
from tailtree.estimation.latent.least_squares import Strengths
from tailtree.estimation.latent.named_tree import Shape, given_shape, hidden_names, learned_shape
from tailtree.models.families.built_in import HuslerReiss
from tailtree.models.graph import Pair
from tailtree.models.max_stable.tree import TreeModel
from tailtree.uncertainty.covariance import Covariance, semidefinite


class HiddenTree:
    def __init__(self, shape: Shape) -> None:
        self._shape, gamma = shape, shape.fit.lengths[shape.order]
        laws = dict(zip(shape.edges, map(HuslerReiss, gamma.tolist()), strict=True))
        self.model = TreeModel(laws, nodes=shape.nodes, latent=shape.latent)
        self._ended = (gamma == 0, gamma > Strengths.longest / 2)
        usual = "" if shape.fit.converged else "not converged"
        self.flags = tuple(np.select(self._ended, ["boundary", "independence"], usual).tolist())

    @classmethod
    def learned(cls, data: Strengths, observed: Sequence[Pair]) -> "HiddenTree":
        nodes = data.sample.nodes
        return cls(learned_shape(data, nodes, observed, hidden_names(nodes)))

    @classmethod
    def given(cls, data: Strengths, tree: Sequence[Edge], latent: Sequence[Node]) -> "HiddenTree":
        return cls(given_shape(data, data.sample.nodes, tree, latent))

    def covariance(self) -> Covariance:
        finite, order = ~self._ended[1], self._shape.order
        matrix = self._shape.fit.covariance()[np.ix_(order, order)]
        return Covariance(semidefinite((matrix + matrix.T) / 2 * np.outer(finite, finite)), ~finite)
