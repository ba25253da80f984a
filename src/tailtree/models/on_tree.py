"""A law of dependence with its parameters on a tree: what a fit holds, whatever its kind."""

from abc import abstractmethod
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from msgspec import Struct

from tailtree._common import Array, Edge, Node
from tailtree.models.dependence import Dependence
from tailtree.models.graph import Pair, spanning_walk

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True)
class Parameter:
    name: str
    value: float
    bounds: tuple[float, float]
    edges: tuple[int, ...]  # the numbers of those that it bears on


class EdgeRecord(Struct):
    """An edge as tables and saved fits show it."""

    a: Any
    b: Any
    family: str
    parameters: dict[str, float]


class OnTree(Dependence):
    kind: ClassVar[str]  # its name in a saved fit
    latent: tuple[Node, ...]
    pairs: tuple[Pair, ...]  # the edges, as positions in nodes + latent

    @property
    @abstractmethod
    def edges(self) -> Mapping[Edge, Any]: ...

    @property
    @abstractmethod
    def parameters(self) -> Sequence[Parameter]:
        """In the order of a fit's covariance."""

    @abstractmethod
    def with_parameters(self, values: Mapping[int, float]) -> Self:
        """The same tree with some parameters changed, each named by its place."""

    @abstractmethod
    def edge_lambdas(self) -> list[float]: ...

    @abstractmethod
    def edge_records(self) -> list[EdgeRecord]: ...

    @classmethod
    @abstractmethod
    def from_records(
        cls, records: Sequence[EdgeRecord], nodes: Sequence[Node], latent: Sequence[Node]
    ) -> Self: ...

    @abstractmethod
    def off_the_ends(self, edges: Collection[int], by: float) -> Self:
        """With those of the edges that are at an end of the scale moved inwards, by so much in λ.

        Such an estimate has no standard error, yet it is not exact.
        """

    def overshoot(self, covariance: Array, shares: Array) -> Array:
        """The bias of each parameter, if each edge is fitted to this top share of the rows."""
        return np.zeros(len(self.parameters))

    def edges_between(self, nodes: Iterable[Node]) -> list[int]:
        """The numbers of the edges that the law of these nodes depends on."""
        at = self.positions(nodes)
        return [e for _, _, e in spanning_walk(self.pairs, at[0], at)]

    def is_edge(self) -> Array:
        """(d, d): whether an edge joins two observed nodes."""
        joined = np.zeros((len(self.nodes) + len(self.latent),) * 2, bool)
        for a, b in self.pairs:
            joined[a, b] = joined[b, a] = True
        return self._observed(joined)

    def to_networkx(self) -> "nx.Graph":
        """The tree, each edge with its family, parameters, λ, and which ends are a and b."""
        import networkx as nx

        graph = nx.Graph()
        graph.add_nodes_from(self.nodes, latent=False)
        graph.add_nodes_from(self.latent, latent=True)
        for edge, strength in zip(self.edge_records(), self.edge_lambdas(), strict=True):
            about = {"a": edge.a, "b": edge.b, "family": edge.family, "tail_dependence": strength}
            graph.add_edge(edge.a, edge.b, **about, **edge.parameters)
        return graph

    def _observed(self, matrix: Array) -> Array:
        return matrix[: len(self.nodes), : len(self.nodes)]
