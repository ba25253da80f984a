"""Trees as lists of edges."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from tailtree._common import Array, Edge, Node, listing, unknown

Pair = tuple[int, int]
Step = tuple[int, int, int]  # parent, child, number of the edge between them


def index_edges(edges: Iterable[Any], nodes: Sequence[Node], spanning: bool = True) -> list[Pair]:
    """Turn named edges into positions, after checking that they form a tree, or else a forest."""
    from scipy.cluster.hierarchy import DisjointSet  # slow to import

    position, groups = {node: i for i, node in enumerate(nodes)}, DisjointSet(range(len(nodes)))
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
    apart = [node for i, node in enumerate(nodes) if not groups.connected(i, 0)]
    if apart and spanning:
        raise ValueError(f"the tree is not connected: no path joins {nodes[0]} to {listing(apart)}")
    return pairs


def latent_names(latent: Iterable[Node], edges: Iterable[Any]) -> tuple[Node, ...]:
    """The hidden nodes, after checking that each is in the tree."""
    names = tuple(dict.fromkeys([latent] if isinstance(latent, str) else latent))
    known = dict.fromkeys(node for edge in edges for node in as_edge(edge))
    for name in names:
        if name not in known:
            raise unknown("latent node", name, known)
    return names


def as_edge(edge: Any) -> Edge:
    if isinstance(edge, str) or not hasattr(edge, "__len__") or len(edge) != 2:
        raise ValueError(f"an edge is a pair of nodes (a, b), not {edge!r}")
    return edge[0], edge[1]


def walk(pairs: Sequence[Pair], root: int = 0) -> list[Step]:
    """Every edge pointing away from the root, parents before children."""
    neighbours: dict[int, list[Pair]] = defaultdict(list)
    for e, (a, b) in enumerate(pairs):
        neighbours[a].append((b, e))
        neighbours[b].append((a, e))
    steps = [(root, child, e) for child, e in neighbours[root]]
    for parent, node, _ in steps:  # grows as it goes
        steps.extend((node, child, e) for child, e in neighbours[node] if child != parent)
    return steps


def forest_walk(pairs: Sequence[Pair], size: int) -> tuple[list[Step], Array]:
    """Walk through each tree from its first node; also return each node's root."""
    steps, roots = [], np.arange(size)
    for root in sorted({node for pair in pairs for node in pair}):
        if roots[root] == root:
            own = walk(pairs, root)
            roots[[child for _, child, _ in own]] = root
            steps += own
    return steps, roots


def spanning_walk(pairs: Sequence[Pair], root: int, wanted: Iterable[int]) -> list[Step]:
    """The part of `walk` that leads to the wanted nodes."""
    needed, steps = set(wanted), []
    for step in reversed(walk(pairs, root)):
        if step[1] in needed:
            needed.add(step[0])
            steps.append(step)
    return steps[::-1]


def path_sums(pairs: Sequence[Pair], lengths: Array) -> Array:
    """Sum edge lengths (..., d − 1) along every path, giving (..., d, d)."""
    d = len(pairs) + 1
    total = np.zeros((*lengths.shape[:-1], d, d))
    steps = walk(pairs)
    seen = np.array([0] + [child for _, child, _ in steps])
    place = seen.argsort()  # of each node in the walk, the order in which the sums are made
    for count, (parent, _, e) in enumerate(steps, 1):
        row = total[..., place[parent], :count] + lengths[..., e, None]
        total[..., count, :count] = total[..., :count, count] = row
    return total.take(place, axis=-2).take(place, axis=-1)


def non_edges(pairs: Sequence[Pair], d: int) -> Array:
    """A mask with each unordered pair of the first d nodes that is no edge marked once."""
    mask = ~np.tri(d, dtype=bool)
    for a, b in pairs:
        if max(a, b) < d:
            mask[a, b] = mask[b, a] = False
    return mask


def descendants(pairs: Sequence[Pair]) -> tuple[Array, Array]:
    """Root the tree at node 0; return the nodes below each edge, and its lower end."""
    below, ends = np.eye(len(pairs) + 1, dtype=bool), np.zeros(len(pairs), int)
    for parent, child, e in reversed(walk(pairs)):
        below[parent] |= below[child]
        ends[e] = child
    return below[ends], ends
