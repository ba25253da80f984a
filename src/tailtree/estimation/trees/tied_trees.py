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
    rule: LambdaRule
    k: int | None = None  # 0.1 n by default
    named: Sequence[Edge] | None = None  # the one to take among the maximum trees

    def weights(self, ranks: Ranks) -> Array:
        k = ranks.check_k(self.k or ranks.default_k_lambda(), "the k of the λ tree")
        return _RULES[self.rule](ranks, k)

    def tree(self, ranks: Ranks) -> LearnedTree:
        weights = self.weights(ranks)
        learned = maximum_tree(ranks, weights)
        if self.named is None:
            return learned
        pairs = index_edges(self.named, ranks.nodes)
        total, most = (weights[tuple(np.transpose(p))].sum() for p in (pairs, learned.pairs))
        if total < most - 1e-9:
            odd = set(map(frozenset, pairs)) - set(map(frozenset, learned.pairs))
            names = sorted("–".join(str(ranks.nodes[v]) for v in sorted(edge)) for edge in odd)
            raise ValueError(
                f"the named tree is no maximum tree of its λ̂: its weight is {total:.4f} and the "
                f"maximum {most:.4f} (look at {listing(names)}); correct it, or remove its edges "
                "from lambda_tree"
            )
        return LearnedTree(pairs, learned.tied)


def maximum_trees(weights: Array) -> Iterator[list[Pair]]:
    """Every maximum spanning tree, or `MOST_TREES` of them.

    In Kruskal's algorithm the edges of each weight join the same groups, whichever are taken. So
    the choices at different weights combine freely.
    """
    from scipy.cluster.hierarchy import DisjointSet  # slow to import

    def is_forest(pairs: list[Pair]) -> bool:
        joined = DisjointSet({node for pair in pairs for node in pair})
        return all(joined.merge(*pair) for pair in pairs)

    a, b = possible_edges(weights, prim(weights))
    groups, choices = DisjointSet(range(len(weights))), []
    for weight in np.unique(weights[a, b])[::-1]:
        level = weights[a, b] == weight
        ends = {(i, j): (groups[i], groups[j]) for i, j in np.column_stack([a, b])[level].tolist()}
        needed = sum(groups.merge(*pair) for pair in ends)
        tried = islice(combinations(ends, needed), 20 * MOST_TREES)
        forests = (edges for edges in tried if is_forest([ends[edge] for edge in edges]))
        choices.append(list(islice(forests, MOST_TREES)))
    for parts in islice(product(*choices), MOST_TREES):
        yield [pair for part in parts for pair in part]
