"""A law of dependence with its parameters on a tree: what a fit holds, whatever its kind."""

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
    name: str
    value: float
    bounds: tuple[float, float]
    edges: tuple[int, ...]  # the numbers of those that it bears on
    curved: bool = False  # whether answers are far from linear in it, within its error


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
        """The parameters, in the order of a fit's covariance."""

    @abstractmethod
    def with_parameters(self, values: Mapping[int, float]) -> Self:
        """The same tree with some parameters changed, each named by its place."""

    def moved_by(self, steps: Array) -> Self:
        """The same tree with a step added to each parameter, and that held within its bounds."""
        pairs = zip(self.parameters, steps, strict=True)
        values = [float(np.clip(own.value + step, *own.bounds)) for own, step in pairs]
        return self.with_parameters(dict(enumerate(values)))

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
        """Move edges off independence or complete dependence, by so much in λ.

        Such an estimate has no standard error, yet it is not exact.
        """

    def is_slow(self, event: Event, given: Mapping[Node, float]) -> bool:
        """Whether a probability costs too much to find again for every parameter."""
        return self.is_sampled(event, given)

    def rough(self) -> Self:
        """The same law, with probabilities that are quick and right to a few percent.

        The error hardly changes with the parameters, so ratios are far better than that.
        """
        other = self.with_parameters({})
        other.is_rough = True
        return other

    def among(self, nodes: Sequence[Node]) -> Self:
        """A smaller tree that holds the law of some nodes."""
        if len(nodes) < 2:
            return self
        records = self.edge_records()
        kept = [records[e] for e in self.edges_between(nodes)]
        ends = dict.fromkeys(node for edge in kept for node in (edge.a, edge.b))
        return self._as_rough(self.from_records(kept, nodes, [v for v in ends if v not in nodes]))

    def description(self) -> list[str]:
        """Sentences on what the edges do not show."""
        return []

    def edge_labels(self) -> tuple[str, list[float]]:
        """A symbol, and its value on each edge of a drawing."""
        return "λ", self.edge_lambdas()

    def finite_k_bias(self, covariance: Array, shares: Array) -> Array:
        """The bias of each parameter, if each edge is fitted to this top share of the rows."""
        return np.zeros(len(self.parameters))

    def edges_between(self, nodes: Iterable[Node]) -> list[int]:
        """The numbers of the edges that the law of these nodes depends on."""
        left, found = self.positions(nodes), []
        while left:  # a tree at a time, if there are several
            steps = spanning_walk(self.pairs, left[0], left)
            found += [e for _, _, e in steps]
            reached = {left[0], *(child for _, child, _ in steps)}
            left = [at for at in left if at not in reached]
        return found

    def spans(self) -> bool:
        """Whether its edges join all the variables, with no hidden node."""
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
            about = {"a": edge.a, "b": edge.b, "family": edge.family, "tail_dependence": strength}
            graph.add_edge(edge.a, edge.b, **about, **edge.parameters)
        return graph

    def _as_rough(self, other: Self) -> Self:
        other.is_rough = self.is_rough
        return other

    def _observed(self, matrix: Array) -> Array:
        return matrix[: len(self.nodes), : len(self.nodes)]


def observed_nodes(
    edges: Iterable[Edge], nodes: Sequence[Node] | None, latent: Collection[Node]
) -> tuple[Node, ...]:
    """The given names, or else the ends in their order of appearance, less the hidden ones."""
    if nodes is None:
        nodes = list(dict.fromkeys(node for edge in edges for node in as_edge(edge)))
    found = tuple(node for node in node_names(nodes, len(nodes)) if node not in latent)
    if not found:
        raise ValueError("every node is latent; a model needs an observed one")
    return found
