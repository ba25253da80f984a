"""Algorithms for trees that are given as lists of edges."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from tailtree._common import Array, Edge, Node, listing, unknown

Pair = tuple[int, int]  # An edge, as the positions of its two nodes.
Step = tuple[int, int, int]  # The parent, the child, and the index of the edge between them.


def index_edges(edges: Iterable[Any], nodes: Sequence[Node], spanning: bool = True) -> list[Pair]:
    """Convert edges between named nodes to pairs of positions in `nodes`.

    Raise ValueError if the edges have a cycle or, if `spanning`, do not connect all the nodes.
    """
    from scipy.cluster.hierarchy import DisjointSet  # slow to import

    position = {node: i for i, node in enumerate(nodes)}
    groups = DisjointSet(range(len(nodes)))
    pairs = []
    for edge in edges:
        a, b = as_edge(edge)
        for node in (a, b):
            if node not in position:
                raise unknown("node in the tree", node, nodes)
        i, j = position[a], position[b]
        if not groups.merge(i, j):
            raise ValueError(f"the edge ({a}, {b}) closes a cycle, and a tree has none")
        pairs.append((i, j))
    unconnected = [node for i, node in enumerate(nodes) if not groups.connected(i, 0)]
    if unconnected and spanning:
        raise ValueError(
            f"the tree is not connected: no path joins {nodes[0]} to {listing(unconnected)}"
        )
    return pairs


def latent_names(latent: Iterable[Node], edges: Iterable[Any]) -> tuple[Node, ...]:
    """Return the distinct names of the latent (unobserved) nodes; each must be on some edge."""
    names = tuple(dict.fromkeys([latent] if isinstance(latent, str) else latent))
    known = dict.fromkeys(node for edge in edges for node in as_edge(edge))
    for name in names:
        if name not in known:
            raise unknown("latent node", name, known)
    return names


def as_edge(edge: Any) -> Edge:
    """Return `edge` as a tuple (a, b), or raise ValueError if it is not a pair."""
    if isinstance(edge, str) or not hasattr(edge, "__len__") or len(edge) != 2:
        raise ValueError(f"an edge is a pair of nodes (a, b), not {edge!r}")
    return edge[0], edge[1]


def walk(pairs: Sequence[Pair], root: int = 0) -> list[Step]:
    """List the edges of a tree breadth first from `root`, as (parent, child, edge index)."""
    neighbours: dict[int, list[Pair]] = defaultdict(list)
    for e, (a, b) in enumerate(pairs):
        neighbours[a].append((b, e))
        neighbours[b].append((a, e))
    steps = [(root, child, e) for child, e in neighbours[root]]
    for parent, node, _ in steps:  # The list is also the queue, so it grows during the loop.
        steps.extend((node, child, e) for child, e in neighbours[node] if child != parent)
    return steps


def forest_walk(pairs: Sequence[Pair], size: int) -> tuple[list[Step], Array]:
    """Traverse each tree of a forest on `size` nodes, from its lowest-numbered node.

    Return the steps (parent, child, edge index), parents first, and the root of each node's tree.
    """
    steps = []
    roots = np.arange(size)
    for root in sorted({node for pair in pairs for node in pair}):
        if roots[root] == root:
            tree_steps = walk(pairs, root)
            roots[[child for _, child, _ in tree_steps]] = root
            steps += tree_steps
    return steps, roots


def spanning_walk(pairs: Sequence[Pair], root: int, wanted: Iterable[int]) -> list[Step]:
    """List the edges on the paths from `root` to the `wanted` nodes, parents first.

    Each step is (parent, child, edge index), where the index refers to the tree's edges `pairs`.
    """
    needed = set(wanted)
    steps = []
    for parent, child, e in reversed(walk(pairs, root)):
        if child in needed:
            needed.add(parent)
            steps.append((parent, child, e))
    return steps[::-1]


def path_sums(pairs: Sequence[Pair], lengths: Array) -> Array:
    """Return the tree distances (..., d, d): the sum of the edge lengths between every two nodes.

    `pairs` lists the d − 1 edges, and `lengths` (..., d − 1) has their lengths in the same order.
    """
    d = len(pairs) + 1
    total = np.zeros((*lengths.shape[:-1], d, d))
    steps = walk(pairs)
    walk_order = np.array([0] + [child for _, child, _ in steps])
    place = (
        walk_order.argsort()
    )  # The matrix is filled in the order of the walk, and then reordered.
    for count, (parent, _, e) in enumerate(steps, 1):
        row = total[..., place[parent], :count] + lengths[..., e, None]
        total[..., count, :count] = total[..., :count, count] = row
    return total.take(place, axis=-2).take(place, axis=-1)


def non_edges(pairs: Sequence[Pair], d: int) -> Array:
    """Return an upper triangular mask (d, d) of the pairs of nodes that are not edges.

    Edges at nodes numbered d or higher, which are latent, are ignored.
    """
    mask = ~np.tri(d, dtype=bool)
    for a, b in pairs:
        if max(a, b) < d:
            mask[a, b] = mask[b, a] = False
    return mask


def descendants(pairs: Sequence[Pair]) -> tuple[Array, Array]:
    """Root the tree at node 0, and return the subtree below each edge.

    The first array is a mask (edges, nodes) of the nodes that each edge separates from the root.
    The second array has each edge's child, the end that is further from the root.
    """
    in_subtree = np.eye(len(pairs) + 1, dtype=bool)
    children = np.zeros(len(pairs), int)
    for parent, child, e in reversed(walk(pairs)):
        in_subtree[parent] |= in_subtree[child]
        children[e] = child
    return in_subtree[children], children
