"""S and D by the formulas of the paper's Examples 1 and 2, without the library's models."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from math import erfc, prod, sqrt

import networkx as nx

from tailtree.study.settings.scenarios import ModelSpec

Tree = tuple[tuple[int, int], ...]  # on the nodes 1 to d


def path_lambda(spec: ModelSpec, path: Sequence[int]) -> float:
    """Return λ of the two ends of a path, under the tree approximation of the law `spec`.

    For a Hüsler–Reiss law, λ = 2 − 2Φ(√γ / 2), where γ is summed along the path (Example 1). For an
    asymmetric logistic law, λ is the smaller ψ of the two ends times the ψ of all inner nodes
    (Example 2). A path of two nodes gives the λ of the law itself.
    """
    if gamma := spec.variogram:
        return erfc(sqrt(sum(gamma[a - 1][b - 1] for a, b in pairwise(path)) / 8))
    assert spec.psi is not None
    first, *inner, last = (spec.psi[v - 1] for v in path)
    return min(first, last) * prod(inner)


def edge_sum(spec: ModelSpec, tree: Tree) -> float:
    """Return the paper's S, the sum of λ over the edges of the tree."""
    return sum(path_lambda(spec, edge) for edge in tree)


def distance(spec: ModelSpec, tree: Tree) -> float:
    """Return the paper's D = Σ |λ of the tree approximation − true λ| over the non-edge pairs."""
    return sum(
        abs(path_lambda(spec, path) - path_lambda(spec, (path[0], path[-1])))
        for path in long_paths(tree)
    )


@cache
def long_paths(tree: Tree) -> list[list[int]]:
    """List the path through the tree between each pair of nodes that no edge joins."""
    graph = nx.Graph(tree)
    return [nx.shortest_path(graph, a, b) for a, b in nx.non_edges(graph)]
