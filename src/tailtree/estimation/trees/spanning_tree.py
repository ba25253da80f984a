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
    pairs: list[Pair]  # sorted and oriented by name, whatever the column order
    tied: bool  # whether other trees have the same total weight


def named_order(nodes: Sequence[Node]) -> Array:
    """The place of each node when they are sorted by name."""
    return np.argsort(sorted(range(len(nodes)), key=lambda j: name_order(nodes[j])))


def prim(weights: Array) -> list[Pair]:
    """A maximum spanning tree of a (d, d) matrix, as (inside, new) in the order of growth."""
    outside = np.ones(len(weights), bool)
    best, source = np.full(len(weights), -np.inf), np.zeros(len(weights), int)
    pairs, new = [], 0
    for _ in range(len(weights) - 1):
        outside[new], best[new] = False, -np.inf
        better = outside & (weights[new] > best)
        best[better], source[better] = weights[new, better], new
        new = int(best.argmax())
        pairs.append((int(source[new]), new))
    return pairs


def learn_tree(
    ranks: Ranks, weights: str, k_lambda: int, lambda_hat: Array | None = None
) -> LearnedTree:
    """Learn the maximum spanning tree of one of the `TREE_WEIGHTS`."""
    return maximum_tree(ranks, TREE_WEIGHTS[weights].matrix(ranks, k_lambda, lambda_hat))


def maximum_tree(ranks: Ranks, matrix: Array) -> LearnedTree:
    """Run Prim's algorithm on a matrix of weights. Ties go by τ, and then by name."""
    pairs = prim(matrix)
    a, b = possible_edges(matrix, pairs)
    tied = len(a) > len(pairs)
    if tied:
        weight = matrix[a, b]
        if "tau" in vars(ranks) or ranks.d * ranks.n <= 100_000:
            tau = ranks.tau[a, b]
        else:  # too large for the whole matrix: only edges that have a rival need τ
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
    """The edges of all maximum spanning trees: as heavy as the lightest link they would replace."""
    lightest = np.full(matrix.shape, np.inf)
    seen = np.array([0] + [new for _, new in grown])
    for count, (inside, new) in enumerate(grown, 1):
        row = np.minimum(lightest[inside, seen[:count]], matrix[inside, new])
        lightest[new, seen[:count]] = lightest[seen[:count], new] = row
    return np.nonzero(np.triu(matrix == lightest))


def _rival_weights(possible: Array, chosen: Array) -> Array:
    values, counts = np.unique(possible, return_counts=True)
    return values[counts > np.unique(chosen, return_counts=True)[1]]
