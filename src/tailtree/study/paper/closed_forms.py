"""S and D by the formulas of the paper's Examples 1 and 2, without the library's models."""

from collections.abc import Sequence
from functools import cache
from itertools import pairwise
from math import erfc, prod, sqrt

import networkx as nx

from tailtree.study.settings.scenarios import ModelSpec

Tree = tuple[tuple[int, int], ...]  # on the nodes 1 to d


def path_lambda(spec: ModelSpec, path: Sequence[int]) -> float:
    """Compute λ of a path's ends under the tree approximation; for two nodes, the law's own."""
    if gamma := spec.variogram:
        return erfc(sqrt(sum(gamma[a - 1][b - 1] for a, b in pairwise(path)) / 8))
    assert spec.psi is not None
    first, *inner, last = (spec.psi[v - 1] for v in path)
    return min(first, last) * prod(inner)


def edge_sum(spec: ModelSpec, tree: Tree) -> float:
    return sum(path_lambda(spec, edge) for edge in tree)


def distance(spec: ModelSpec, tree: Tree) -> float:
    return sum(
        abs(path_lambda(spec, path) - path_lambda(spec, (path[0], path[-1])))
        for path in long_paths(tree)
    )


@cache
def long_paths(tree: Tree) -> list[list[int]]:
    """List the paths between the pairs that are no edge."""
    graph = nx.Graph(tree)
    return [nx.shortest_path(graph, a, b) for a, b in nx.non_edges(graph)]
