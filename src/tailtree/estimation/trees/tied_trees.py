"""The λ tree by a stated rule, and the trees that tie with it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, islice, product

import numpy as np

from tailtree._choices import LambdaRule
from tailtree._common import Array, Edge, listing
from tailtree.data.ranks.sample import Ranks
from tailtree.estimation.empirical import lambda_matrix, top_k_matrix
from tailtree.estimation.trees.spanning_tree import LearnedTree, maximum_tree, possible_edges, prim
from tailtree.models.graph import Pair, index_edges

MOST_TREES = 50_000
_RULES = {"formula": lambda_matrix, "top-k": top_k_matrix}


@dataclass(frozen=True)
class TreeRule:
    """A rule for the λ tree, the maximum spanning tree of the empirical tail dependence λ̂."""

    rule: LambdaRule
    k: int | None = None  # None means 0.1 n.
    named: Sequence[Edge] | None = None  # The tree to choose, if several maximum trees tie.

    def weights(self, ranks: Ranks) -> Array:
        """Return the empirical tail dependence matrix λ̂, by this rule's formula and with its k."""
        k = ranks.check_k(self.k or ranks.default_k_lambda(), "the k of the λ tree")
        return _RULES[self.rule](ranks, k)

    def tree(self, ranks: Ranks) -> LearnedTree:
        """Return the maximum spanning tree of λ̂, or the `named` tree if the user chose among ties.

        Raise ValueError if the named tree's total weight is below the maximum.
        """
        weights = self.weights(ranks)
        learned = maximum_tree(ranks, weights)
        if self.named is None:
            return learned
        pairs = index_edges(self.named, ranks.nodes)
        total, maximum = (weights[tuple(np.transpose(p))].sum() for p in (pairs, learned.pairs))
        if total < maximum - 1e-9:
            differing = set(map(frozenset, pairs)) - set(map(frozenset, learned.pairs))
            names = sorted(
                "–".join(str(ranks.nodes[v]) for v in sorted(edge)) for edge in differing
            )
            raise ValueError(
                f"the named tree is no maximum tree of its λ̂: its weight is {total:.4f} and the "
                f"maximum {maximum:.4f} (look at {listing(names)}); correct it, or remove its "
                "edges from lambda_tree"
            )
        return LearnedTree(pairs, learned.tied)


def maximum_trees(weights: Array) -> Iterator[list[Pair]]:
    """Yield the edges of every maximum spanning tree of `weights`, up to `MOST_TREES` trees.

    In Kruskal's algorithm the edges of each weight join the same components, whichever of them are
    taken. So the choices at different weights combine freely.
    """
    from scipy.cluster.hierarchy import DisjointSet  # slow to import

    def is_forest(pairs: list[Pair]) -> bool:
        """Return whether these edges contain no cycle."""
        joined = DisjointSet({node for pair in pairs for node in pair})
        return all(joined.merge(*pair) for pair in pairs)

    a, b = possible_edges(weights, prim(weights))
    groups = DisjointSet(range(len(weights)))
    choices = []
    for weight in np.unique(weights[a, b])[::-1]:
        level = weights[a, b] == weight
        ends = {(i, j): (groups[i], groups[j]) for i, j in np.column_stack([a, b])[level].tolist()}
        needed = sum(groups.merge(*pair) for pair in ends)
        tried = islice(combinations(ends, needed), 20 * MOST_TREES)
        forests = (edges for edges in tried if is_forest([ends[edge] for edge in edges]))
        choices.append(list(islice(forests, MOST_TREES)))
    for parts in islice(product(*choices), MOST_TREES):
        yield [pair for part in parts for pair in part]
