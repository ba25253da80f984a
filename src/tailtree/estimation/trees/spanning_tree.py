"""The maximum dependence tree."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailtree._common import Array, Node, name_order
from tailtree.data.ranks.kendall import kendall_pairs
from tailtree.data.ranks.sample import Ranks
from tailtree.estimation.methods import TREE_WEIGHTS
from tailtree.models.graph import Pair


@dataclass(frozen=True)
class LearnedTree:
    """A spanning tree of the variables, and whether it is the only maximum spanning tree."""

    pairs: list[Pair]  # The edges are sorted and oriented by name, whatever the column order.
    tied: bool  # True if other trees have the same total weight.


def named_order(nodes: Sequence[Node]) -> Array:
    """Return each node's rank, from 0, when the nodes are sorted by name."""
    return np.argsort(sorted(range(len(nodes)), key=lambda j: name_order(nodes[j])))


def prim(weights: Array) -> list[Pair]:
    """Return a maximum spanning tree of the `weights` (d, d), by Prim's algorithm from node 0.

    The edges are listed as they are added, each as (node already in the tree, new node).
    """
    outside = np.ones(len(weights), bool)
    best = np.full(len(weights), -np.inf)
    source = np.zeros(len(weights), int)
    pairs = []
    new = 0
    for _ in range(len(weights) - 1):
        outside[new] = False
        best[new] = -np.inf
        better = outside & (weights[new] > best)
        best[better] = weights[new, better]
        source[better] = new
        new = int(best.argmax())
        pairs.append((int(source[new]), new))
    return pairs


def learn_tree(
    ranks: Ranks, weights: str, k_lambda: int, lambda_hat: Array | None = None
) -> LearnedTree:
    """Learn the maximum spanning tree of the pairwise measure named `weights`, such as "tau".

    Measures of tail dependence use the `k_lambda` largest values. `lambda_hat` is the empirical
    tail dependence matrix, if it is already computed.
    """
    return maximum_tree(ranks, TREE_WEIGHTS[weights].matrix(ranks, k_lambda, lambda_hat))


def maximum_tree(ranks: Ranks, matrix: Array) -> LearnedTree:
    """Return the maximum spanning tree of the weights `matrix`, and whether other trees tie.

    Ties are broken by Kendall's τ from `ranks`, and then by the nodes' names.
    """
    pairs = prim(matrix)
    a, b = possible_edges(matrix, pairs)
    tied = len(a) > len(pairs)
    if tied:
        weight = matrix[a, b]
        if "tau" in vars(ranks) or ranks.d * ranks.n <= 100_000:
            tau = ranks.tau[a, b]
        else:  # The whole matrix of τ is too costly, and only edges that have a rival need it.
            rival = np.isin(weight, _rival_weights(weight, matrix[tuple(np.transpose(pairs))]))
            tau = np.zeros(len(a))
            tau[rival] = kendall_pairs(
                ranks.doubled_ranks, list(zip(a[rival], b[rival], strict=True))
            )
        place = named_order(ranks.nodes)
        first, second = np.sort([place[a], place[b]], axis=0)
        standing = np.full(matrix.shape, -1.0)
        standing[a, b] = standing[b, a] = np.lexsort((-second, -first, tau, weight)).argsort()
        pairs = prim(standing)
    return LearnedTree(oriented(pairs, ranks.nodes), tied)


def oriented(pairs: Sequence[Pair], nodes: Sequence[Node]) -> list[Pair]:
    """Sort a tree's edges, and the two ends of each, by name."""
    place = named_order(nodes)
    ordered = [(a, b) if place[a] < place[b] else (b, a) for a, b in pairs]
    return sorted(ordered, key=lambda e: (place[e[0]], place[e[1]]))


def possible_edges(matrix: Array, grown: list[Pair]) -> tuple[Array, ...]:
    """Return the ends (a, b), as two arrays, of all edges that are in some maximum spanning tree.

    `grown` is one such tree of the weights `matrix`, in the order of Prim's algorithm. An edge
    qualifies if it is as heavy as the lightest edge on the tree's path between its ends.
    """
    lightest = np.full(matrix.shape, np.inf)
    seen = np.array([0] + [new for _, new in grown])
    for count, (inside, new) in enumerate(grown, 1):
        row = np.minimum(lightest[inside, seen[:count]], matrix[inside, new])
        lightest[new, seen[:count]] = lightest[seen[:count], new] = row
    return np.nonzero(np.triu(matrix == lightest))


def _rival_weights(possible: Array, chosen: Array) -> Array:
    """Return the weights at which edges compete for a place in the maximum spanning tree.

    `possible` has the weights of all edges in any maximum tree, and `chosen` those of one such
    tree. A weight is contested if it occurs more often in `possible` than in `chosen`.
    """
    values, counts = np.unique(possible, return_counts=True)
    return values[counts > np.unique(chosen, return_counts=True)[1]]
