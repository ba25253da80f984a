"""A Hüsler–Reiss tree with hidden nodes."""

from collections.abc import Sequence

import numpy as np

from tailtree._common import Edge, Node
from tailtree.estimation.latent.least_squares import LambdaLeastSquares
from tailtree.estimation.latent.named_tree import NamedTree, given_tree, hidden_names, learned_tree
from tailtree.models.families.built_in import HuslerReiss
from tailtree.models.graph import Pair
from tailtree.models.max_stable.tree import TreeModel
from tailtree.uncertainty.covariance import Covariance, semidefinite


class HiddenTree:
    def __init__(self, tree: NamedTree) -> None:
        self._tree, gamma = tree, tree.fit.lengths[tree.order]
        laws = dict(zip(tree.edges, map(HuslerReiss, gamma.tolist()), strict=True))
        self.model = TreeModel(laws, nodes=tree.nodes, latent=tree.latent)
        self._ended = (gamma == 0, gamma > LambdaLeastSquares.longest / 2)
        usual = "" if tree.fit.converged else "not converged"
        self.flags = tuple(np.select(self._ended, ["boundary", "independence"], usual).tolist())

    @classmethod
    def learned(cls, data: LambdaLeastSquares, observed: Sequence[Pair]) -> "HiddenTree":
        nodes = data.sample.nodes
        return cls(learned_tree(data, nodes, observed, hidden_names(nodes)))

    @classmethod
    def given(
        cls, data: LambdaLeastSquares, tree: Sequence[Edge], latent: Sequence[Node]
    ) -> "HiddenTree":
        return cls(given_tree(data, data.sample.nodes, tree, latent))

    def covariance(self) -> Covariance:
        finite, order = ~self._ended[1], self._tree.order
        matrix = self._tree.fit.covariance()[np.ix_(order, order)]
        return Covariance(semidefinite((matrix + matrix.T) / 2 * np.outer(finite, finite)), ~finite)
