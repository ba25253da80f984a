"""The interface of a dependence model whose parameters lie on a tree. Every fit holds one."""

from abc import abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from msgspec import Struct

from tailtree._common import Array, Edge, Node
from tailtree.models.dependence import Dependence, node_names
from tailtree.models.event import Event
from tailtree.models.graph import Pair, as_edge, spanning_walk

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True)
class Parameter:
    """One scalar parameter of a tree model."""

    name: str
    value: float
    bounds: tuple[float, float]
    edges: tuple[int, ...]  # The indices of the edges whose law depends on the parameter.
    curved: bool = False  # True if answers are far from linear in it, within its standard error.


class EdgeRecord(Struct):
    """An edge as tables and saved fits show it."""

    a: Any
    b: Any
    family: str
    parameters: dict[str, float]


class OnTree(Dependence):
    """A dependence model on a tree or forest, whose nodes are observed or latent (unobserved)."""

    kind: ClassVar[str]  # The name of the model's class in a saved fit.
    latent: tuple[Node, ...]
    pairs: tuple[Pair, ...]  # The edges, as positions in nodes + latent.

    @property
    @abstractmethod
    def edges(self) -> Mapping[Edge, Any]:
        """A mapping from each edge (a, b) to its bivariate family or its correlation."""

    @property
    @abstractmethod
    def parameters(self) -> Sequence[Parameter]:
        """The model's scalar parameters, in the order of the rows of a fit's covariance matrix."""

    @abstractmethod
    def with_parameters(self, values: Mapping[int, float]) -> Self:
        """Return a copy with new parameter `values`, keyed by their index in `parameters`."""

    def moved_by(self, steps: Array) -> Self:
        """Return a copy with `steps[i]` added to parameter i, clipped to the parameter's bounds."""
        values = [
            float(np.clip(parameter.value + step, *parameter.bounds))
            for parameter, step in zip(self.parameters, steps, strict=True)
        ]
        return self.with_parameters(dict(enumerate(values)))

    @abstractmethod
    def edge_lambdas(self) -> list[float]:
        """Return the tail dependence coefficient λ of each edge."""

    @abstractmethod
    def edge_records(self) -> list[EdgeRecord]:
        """Return each edge's ends, family and parameters, for tables and saved fits."""

    @classmethod
    @abstractmethod
    def from_records(
        cls, records: Sequence[EdgeRecord], nodes: Sequence[Node], latent: Sequence[Node]
    ) -> Self:
        """Rebuild a model from its `edge_records` and its observed and latent nodes."""

    @abstractmethod
    def off_the_ends(self, edges: Collection[int], by: float) -> Self:
        """Return a copy whose `edges` are moved away from independence or complete dependence.

        Each edge's λ moves by about `by`. An estimate at either extreme has no standard error, yet
        it is not exact, so confidence intervals are widened to cover the moved model.
        """

    def is_slow(self, event: Event, given: Mapping[Node, float]) -> bool:
        """Return whether the event's probability is too slow to recompute for every parameter.

        The delta method then takes its derivatives from the faster, less accurate `rough` model.
        """
        return self.is_sampled(event, given)

    def rough(self) -> Self:
        """Return a copy that computes probabilities quickly, with an error of a few percent.

        The error hardly changes with the parameters, so ratios of probabilities are far more
        accurate.
        """
        other = self.with_parameters({})
        other.is_rough = True
        return other

    def among(self, nodes: Sequence[Node]) -> Self:
        """Return the marginal model of `nodes`, on the smallest subtree that connects them.

        The other nodes of the subtree become latent. For fewer than two nodes, return the whole
        model.
        """
        if len(nodes) < 2:
            return self
        records = self.edge_records()
        kept = [records[e] for e in self.edges_between(nodes)]
        ends = dict.fromkeys(node for edge in kept for node in (edge.a, edge.b))
        return self._as_rough(self.from_records(kept, nodes, [v for v in ends if v not in nodes]))

    def description(self) -> list[str]:
        """Return sentences for a fit's summary on facts that its table of edges omits."""
        return []

    def edge_labels(self) -> tuple[str, list[float]]:
        """Return the symbol that labels the edges of a drawing, and its value on each edge."""
        return "λ", self.edge_lambdas()

    def finite_k_bias(self, covariance: Array, shares: Array) -> Array:
        """Return the bias of each parameter that is due to a finite threshold; 0 by default.

        `covariance` is the parameters' covariance matrix. `shares` has k/n for each edge, the top
        fraction of the sample that the edge was fitted to.
        """
        return np.zeros(len(self.parameters))

    def edges_between(self, nodes: Iterable[Node]) -> list[int]:
        """Return the indices of the edges on the paths between `nodes`.

        The joint law of the nodes depends on these edges only.
        """
        remaining = self.positions(nodes)
        edges = []
        while remaining:  # Each round handles one tree of a forest.
            steps = spanning_walk(self.pairs, remaining[0], remaining)
            edges += [e for _, _, e in steps]
            reached = {remaining[0], *(child for _, child, _ in steps)}
            remaining = [position for position in remaining if position not in reached]
        return edges

    def spans(self) -> bool:
        """Return whether the edges form a spanning tree of the observed nodes, with none latent."""
        return not self.latent and len(self.pairs) == len(self.nodes) - 1

    def is_edge(self) -> Array:
        """Return the adjacency matrix (d, d) of the observed nodes."""
        joined = np.zeros((len(self.nodes) + len(self.latent),) * 2, bool)
        for a, b in self.pairs:
            joined[a, b] = joined[b, a] = True
        return self._observed(joined)

    def to_networkx(self) -> "nx.Graph":
        """Convert the tree to a NetworkX graph.

        Returns
        -------
        networkx.Graph
            Each edge has its family, its parameters, its λ, and which of its ends are a and b. Each
            node says whether it is ``latent``.

        Examples
        --------
        >>> import tailtree as tt
        >>> tt.StudentTree({("a", "b"): 0.8}, nu=4).to_networkx().edges["a", "b"]["rho"]
        0.8
        """
        import networkx as nx

        graph = nx.Graph()
        graph.add_nodes_from(self.nodes, latent=False)
        graph.add_nodes_from(self.latent, latent=True)
        for edge, strength in zip(self.edge_records(), self.edge_lambdas(), strict=True):
            attributes = {
                "a": edge.a,
                "b": edge.b,
                "family": edge.family,
                "tail_dependence": strength,
            }
            graph.add_edge(edge.a, edge.b, **attributes, **edge.parameters)
        return graph

    def _as_rough(self, other: Self) -> Self:
        """Give `other` this model's `is_rough` setting (quick, approximate probabilities)."""
        other.is_rough = self.is_rough
        return other

    def _observed(self, matrix: Array) -> Array:
        """Return the block of a node-by-node matrix for the observed nodes, which come first."""
        return matrix[: len(self.nodes), : len(self.nodes)]


def observed_nodes(
    edges: Iterable[Edge], nodes: Sequence[Node] | None, latent: Collection[Node]
) -> tuple[Node, ...]:
    """Return the names of the nodes that are not latent.

    Their order is that of `nodes` or, if `nodes` is None, that of their first appearance in
    `edges`.
    """
    if nodes is None:
        nodes = list(dict.fromkeys(node for edge in edges for node in as_edge(edge)))
    observed = tuple(node for node in node_names(nodes, len(nodes)) if node not in latent)
    if not observed:
        raise ValueError("every node is latent; a model needs an observed one")
    return observed
