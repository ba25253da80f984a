"""A toy model: along each edge a variable copies its neighbour, or else is independent of it."""

from collections.abc import Collection, Mapping, Sequence
from itertools import product
from typing import Self

import numpy as np

from tailtree._common import Array, Edge, Node
from tailtree.data.ranks.sample import RankedSample
from tailtree.estimation.empirical import lambda_matrix
from tailtree.estimation.estimate import Estimate
from tailtree.estimation.max_stable import choose_tree
from tailtree.estimation.options import Options
from tailtree.models.dependence import PairProbability
from tailtree.models.event import Event
from tailtree.models.graph import forest_walk, index_edges, path_sums, walk
from tailtree.models.on_tree import EdgeRecord, OnTree, Parameter
from tailtree.uncertainty.covariance import Covariance


class CopyingTree(OnTree):
    kind = "copying"

    def __init__(
        self, edges: Mapping[Edge, float], nodes: Sequence[Node], latent: Sequence[Node] = ()
    ) -> None:
        self._edges, self.nodes, self.latent = dict(edges), tuple(nodes), tuple(latent)
        self.pairs = tuple(index_edges(edges, self.nodes + self.latent))
        self._theta = np.array(list(edges.values()))

    @property
    def edges(self) -> Mapping[Edge, float]:
        return self._edges

    @property
    def parameters(self) -> list[Parameter]:
        return [Parameter("theta", x, (0, 1), (e,)) for e, x in enumerate(self._theta)]

    def with_parameters(self, values: Mapping[int, float]) -> Self:
        edges = {edge: values.get(e, x) for e, (edge, x) in enumerate(self._edges.items())}
        return type(self)(edges, self.nodes, self.latent)

    def off_the_ends(self, edges: Collection[int], by: float) -> Self:
        return self.with_parameters({e: np.clip(self._theta[e], by, 1 - by) for e in edges})

    def edge_lambdas(self) -> list[float]:
        return self._theta.tolist()

    def edge_records(self) -> list[EdgeRecord]:
        return [EdgeRecord(a, b, self.kind, {"theta": x}) for (a, b), x in self._edges.items()]

    @classmethod
    def from_records(
        cls, records: Sequence[EdgeRecord], nodes: Sequence[Node], latent: Sequence[Node]
    ) -> Self:
        return cls({(r.a, r.b): r.parameters["theta"] for r in records}, nodes, latent)

    def lambda_matrix(self) -> Array:
        return self._observed(np.exp(path_sums(self.pairs, np.log(self._theta.clip(1e-300)))))

    def lambda_at(self, p: Array | float, a: Array | int, b: Array | int) -> Array:
        return p + (1 - p) * self.lambda_matrix()[a, b]

    def pair(self, a: Node, b: Node) -> PairProbability:
        same = self.pair_lambda(a, b)
        return lambda p, q: same * np.minimum(p, q) + (1 - same) * p * q

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        return self.draw_given(0, 1.0, n, rng)

    def draw_given(self, site: int, p: float, n: int, rng: np.random.Generator) -> Array:
        tails = rng.random((len(self.pairs) + 1, n))
        tails[site] *= p
        for parent, child, e in walk(self.pairs, site):
            tails[child] = np.where(rng.random(n) < self._theta[e], tails[parent], tails[child])
        return -1 / np.log1p(-tails[: len(self.nodes)].T)

    def _event_probability(self, event: Event, given: Mapping[Node, float]) -> float:
        """Sum over which edges copy. Each group of copies has one uniform tail probability."""
        # For each condition: its node, the tail probabilities where it holds, and what it counts.
        heavy = event.size + 1
        asked = [(v, 0, p, 1) for v, p in event.levels.items()]
        asked += [(v, 1 - p, 1, 1) for v, p in event.below.items()]
        asked += [(v, 0, p, heavy) for v, p in given.items()]
        names, low, high, weight = zip(*asked, strict=True)
        cuts = np.unique([0, 1, *low, *high])
        middles = (cuts[1:, None] + cuts[:-1, None]) / 2
        counts = ((middles > low) & (middles < high)) * weight
        total = 0.0
        for copies in product([False, True], repeat=len(self.pairs)):
            kept = [pair for pair, copy in zip(self.pairs, copies, strict=True) if copy]
            groups = forest_walk(kept, len(self.pairs) + 1)[1][self.positions(names)]
            law = np.ones(1)
            for group in np.unique(groups):
                own = np.bincount(counts[:, groups == group].sum(axis=1), np.diff(cuts))
                law = np.convolve(law, own)
            occurs = law[event.least + heavy * len(given) :].sum()
            total += np.where(copies, self._theta, 1 - self._theta).prod() * occurs
        return min(total, 1.0)


def estimate_copying(
    sample: RankedSample, options: Options, k: int, k_lambda: int, lambda_hat: Array | None
) -> Estimate:
    if options.has_hidden:
        raise ValueError("the copying model has no hidden nodes")
    tree, p = choose_tree(sample, options, k_lambda, lambda_hat), k / sample.n
    seen = sample.by_pair(lambda_matrix, k)[tuple(np.transpose(tree.pairs))]
    theta, errors = ((seen - p) / (1 - p)).clip(0, 1), seen * (1 - seen) / k / (1 - p) ** 2
    edges = [(sample.nodes[a], sample.nodes[b]) for a, b in tree.pairs]
    return Estimate(
        model=CopyingTree(dict(zip(edges, theta.tolist(), strict=True)), sample.nodes),
        tied=tree.tied,
        methods=(options.dependence,) * len(edges),
        flags=("",) * len(edges),
        covariance=lambda: Covariance(np.diag(errors), np.zeros(len(edges), bool)),
    )
