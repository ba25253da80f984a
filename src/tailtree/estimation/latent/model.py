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
    """A fitted Hüsler–Reiss tree with hidden nodes, whose edge lengths are the parameters γ."""

    def __init__(self, tree: NamedTree) -> None:
        """Build the Hüsler–Reiss model whose γ are the fitted edge lengths, and flag its edges."""
        self._tree = tree
        gamma = tree.fit.lengths[tree.order]
        laws = dict(zip(tree.edges, map(HuslerReiss, gamma.tolist()), strict=True))
        self.model = TreeModel(laws, nodes=tree.nodes, latent=tree.latent)
        self._independent = gamma > LambdaLeastSquares.longest / 2
        default = "" if tree.fit.converged else "not converged"
        flags = np.select([gamma == 0, self._independent], ["boundary", "independence"], default)
        self.flags = tuple(flags.tolist())

    @classmethod
    def learned(cls, data: LambdaLeastSquares, observed: Sequence[Pair]) -> "HiddenTree":
        """Learn and fit a tree with hidden nodes, starting from the spanning tree `observed`."""
        nodes = data.sample.nodes
        return cls(learned_tree(data, nodes, observed, hidden_names(nodes)))

    @classmethod
    def given(
        cls, data: LambdaLeastSquares, tree: Sequence[Edge], latent: Sequence[Node]
    ) -> "HiddenTree":
        """Fit the edge lengths of a given `tree`, in which the nodes `latent` are not observed."""
        return cls(given_tree(data, data.sample.nodes, tree, latent))

    def covariance(self) -> Covariance:
        """Return the sandwich covariance of the edges' γ, in the order of the model's edges.

        An edge at independence is marked as unbounded, and its row and column are set to 0.
        """
        finite = ~self._independent
        order = self._tree.order
        matrix = self._tree.fit.covariance()[np.ix_(order, order)]
        return Covariance(semidefinite((matrix + matrix.T) / 2 * np.outer(finite, finite)), ~finite)
