"""A tree with hidden nodes, learned or given, as a model with names."""

from collections import Counter
from collections.abc import Sequence
from itertools import count, islice

import numpy as np

from tailtree._common import Edge, Node, listing
from tailtree.estimation.latent.lengths import LONGEST, Lengths
from tailtree.estimation.latent.strengths import Strengths
from tailtree.estimation.latent.topology import learn_hidden_tree
from tailtree.estimation.learning import named_order
from tailtree.estimation.uncertainty import Covariance
from tailtree.models.graph import Pair, index_edges, latent_names, walk
from tailtree.models.parametric_laws import HuslerReiss
from tailtree.models.tree import TreeModel


class HiddenTree:
    def __init__(self, fit: Lengths, latent: Sequence[Node], order: Sequence[int]) -> None:
        """`order` lists the edges as the model is to have them."""
        self._fit, self._order = fit, list(order)
        nodes = fit.data.sample.nodes
        names = [*nodes, *latent]
        laws = {
            (names[fit.pairs[e][0]], names[fit.pairs[e][1]]): HuslerReiss(float(fit.gamma[e]))
            for e in order
        }
        self.model = TreeModel(laws, nodes=nodes, latent=latent)
        self._ended = (fit.gamma[self._order] == 0, fit.gamma[self._order] > 0.5 * LONGEST)
        usual = "" if fit.converged else "not converged"
        self.flags = tuple(np.select(self._ended, ["boundary", "independence"], usual).tolist())

    @classmethod
    def learned(cls, data: Strengths, observed: Sequence[Pair]) -> "HiddenTree":
        """The hidden nodes are H1, H2, … in the order of a walk from the first name."""
        nodes, place = data.sample.nodes, named_order(data.sample.nodes)
        fit = learn_hidden_tree(data, observed, place)
        met = [v for _, v, _ in walk(fit.pairs, int(place.argmin())) if v >= data.d]
        number = dict(zip(met, count(data.d)))
        rank = [*place, *range(data.d, data.d + len(met))]
        pairs = [sorted((number.get(v, v) for v in p), key=rank.__getitem__) for p in fit.pairs]
        order = sorted(range(len(pairs)), key=lambda e: [rank[v] for v in pairs[e]])
        names = (name for i in count(1) if (name := f"H{i}") not in nodes)
        renamed = Lengths(data, [(a, b) for a, b in pairs], fit.gamma)
        return cls(renamed, list(islice(names, len(met))), order)

    @classmethod
    def given(cls, data: Strengths, tree: Sequence[Edge], latent: Sequence[Node]) -> "HiddenTree":
        nodes, latent = data.sample.nodes, latent_names(latent, tree)
        if measured := [name for name in latent if name in nodes]:
            raise ValueError(
                f"the latent node {listing(measured)} is a column; leave one of them out"
            )
        pairs = index_edges(tree, nodes + latent)
        degree = Counter(v for pair in pairs for v in pair)
        if few := [name for v, name in enumerate(latent, data.d) if degree[v] < 3]:
            raise ValueError(
                f"the latent node {listing(few)} cannot be identified, as it has fewer than three "
                "neighbours; remove it, and join its neighbours directly if it has two"
            )
        fit = Lengths(data, pairs)
        values, vectors = np.linalg.eigh(fit.gram((data.counts > 0).astype(float)))
        loose = np.flatnonzero((np.abs(vectors[:, values < 1e-6]) > 1e-6).any(axis=1))
        if len(loose):
            ends = dict.fromkeys(
                name for e in loose.tolist() for name in tree[e] if name in latent or not latent
            )
            raise ValueError(
                f"the edges at {listing(ends)} cannot be identified, as too few records around "
                "them overlap; simplify the tree there"
            )
        return cls(fit, latent, range(len(pairs)))

    def covariance(self) -> Covariance:
        finite = ~self._ended[1]
        matrix = self._fit.covariance()[np.ix_(self._order, self._order)]
        return Covariance((matrix + matrix.T) / 2 * np.outer(finite, finite), ~finite)
