"""A tree with hidden nodes, learned or given, with names on its nodes."""

from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import count, islice

import numpy as np

from tailtree._common import Edge, Node, listing
from tailtree.estimation.latent.criterion import Criterion
from tailtree.estimation.latent.lengths import Lengths
from tailtree.estimation.latent.neighbour_joining import learn_hidden_tree
from tailtree.estimation.trees.spanning_tree import named_order
from tailtree.models.graph import Pair, index_edges, latent_names, walk


@dataclass(frozen=True)
class NamedTree:
    """Fitted edge lengths, with the names of the observed and the latent nodes."""

    fit: Lengths
    nodes: Sequence[Node]
    latent: Sequence[Node]
    order: list[int]  # The indices of the fit's edges, in the order that the model lists them.

    @property
    def edges(self) -> list[Edge]:
        """The edges as pairs of node names, in the order that the model lists them."""
        names = [*self.nodes, *self.latent]
        return [(names[a], names[b]) for a, b in (self.fit.pairs[e] for e in self.order)]


def hidden_names(taken: Collection[Node]) -> Iterator[Node]:
    """Yield the names H1, H2, … for hidden nodes, skipping those that are already `taken`."""
    for i in count(1):
        if f"H{i}" not in taken:
            yield f"H{i}"


def learned_tree(
    data: Criterion, nodes: Sequence[Node], observed: Sequence[Pair], names: Iterator[Node]
) -> NamedTree:
    """Learn a tree with hidden nodes from the spanning tree `observed`, and name its nodes.

    The hidden nodes take the next `names`, in the order of a walk from the variable whose name
    sorts first. The edges are sorted likewise, so the result does not depend on the column order.
    """
    place = named_order(nodes)
    fit = learn_hidden_tree(data, observed, place)
    hidden = [v for _, v, _ in walk(fit.pairs, int(place.argmin())) if v >= data.d]
    new_number = dict(zip(hidden, count(data.d)))
    rank = [*place, *range(data.d, data.d + len(hidden))]
    pairs = [sorted((new_number.get(v, v) for v in p), key=rank.__getitem__) for p in fit.pairs]
    order = sorted(range(len(pairs)), key=lambda e: [rank[v] for v in pairs[e]])
    renamed = Lengths(data, [(a, b) for a, b in pairs], fit.lengths)
    return NamedTree(renamed, nodes, list(islice(names, len(hidden))), order)


def given_tree(
    data: Criterion, nodes: Sequence[Node], tree: Sequence[Edge], latent: Sequence[Node]
) -> NamedTree:
    """Fit the edge lengths of a given `tree` on the observed `nodes` and the `latent` nodes.

    Raise ValueError if a latent node is also a column or has fewer than three neighbours, or if the
    pairs that share enough rows do not identify every edge length.
    """
    latent = latent_names(latent, tree)
    measured = [name for name in latent if name in nodes]
    if measured:
        raise ValueError(f"the latent node {listing(measured)} is a column; leave one of them out")
    pairs = index_edges(tree, [*nodes, *latent])
    degree = Counter(v for pair in pairs for v in pair)
    low_degree = [name for v, name in enumerate(latent, data.d) if degree[v] < 3]
    if low_degree:
        raise ValueError(
            f"the latent node {listing(low_degree)} cannot be identified, as it has fewer than "
            "three neighbours; remove it, and join its neighbours directly if it has two"
        )
    fit = Lengths(data, pairs)
    values, vectors = np.linalg.eigh(fit.gram((data.counts > 0).astype(float)))
    unidentified = np.flatnonzero((np.abs(vectors[:, values < 1e-6]) > 1e-6).any(axis=1))
    if len(unidentified):
        ends = dict.fromkeys(
            name for e in unidentified.tolist() for name in tree[e] if name in latent or not latent
        )
        raise ValueError(
            f"the edges at {listing(ends)} cannot be identified, as too few records around "
            "them overlap; simplify the tree there"
        )
    return NamedTree(fit, nodes, latent, list(range(len(pairs))))
