"""A Student copula on a tree, for dependence that weakens as the level rises."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from functools import cached_property, partial
from numbers import Real
from types import MappingProxyType
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import special

from tailtree._common import Array, ByNode, Edge, Node, check_choice, listing
from tailtree.models.dependence import PairProbability
from tailtree.models.event import Event
from tailtree.models.graph import as_edge, forest_walk, index_edges, latent_names, spanning_walk
from tailtree.models.on_tree import EdgeRecord, OnTree, Parameter, observed_nodes
from tailtree.models.student.gaussian_tree import Branch, Condition, add_counts, rerooted
from tailtree.models.student.pair import both_pass, student_lambda, student_level
from tailtree.models.student.scale_mixture import LEAST_NU, scale_mixture

_MOST_QUICK = 6  # An event with at most this many conditions takes only milliseconds.


class StudentTree(OnTree):
    """A Student copula whose correlations multiply along a tree.

    It is the copula of Z / S, for a Gaussian Markov tree Z and an independent νS² ~ χ²(ν). The
    smaller ν is, the more of the dependence lasts as the level rises. With ν = ∞ the copula is
    Gaussian, and asymptotically independent. A probability takes time linear in the number of
    nodes, and keeps about six digits however small it is.

    Parameters
    ----------
    edges : mapping
        The correlation of each edge (a, b), of either sign. Nodes that no path joins fall into
        groups, which are independent. Within a group even uncorrelated nodes are extreme together,
        through S.
    nu : float or mapping, default ``math.inf``
        The degrees of freedom, from 0.5 on. A mapping gives them for one node of each group that
        has an edge.
    nodes : sequence, optional
        The order of the nodes. By default it is that of their first appearance. A node that is on
        no edge is independent of the rest.
    latent : iterable, optional
        Nodes that are not observed. They appear in ``edges`` alone.

    Attributes
    ----------
    edges, nu, nodes, latent
        As given.
    groups : list of tuple
        The observed nodes, in sets that are independent of each other.
    correlation : ndarray
        The correlation matrix of Z, in the order of ``nodes``.

    Examples
    --------
    >>> model = StudentTree({("a", "b"): 0.8, ("b", "c"): -0.5}, nu=6)
    >>> float(model.correlation[0, 2])
    -0.4
    >>> round(model.exceedance_probability({"a": 0.5, "b": 0.5}, how="all"), 4)  # ¼ + asin(ρ)/2π
    0.3976
    """

    kind = "student"

    def __init__(
        self,
        edges: ByNode[float],
        nu: float | ByNode[float] = np.inf,
        *,
        nodes: Sequence[Node] | None = None,
        latent: Iterable[Node] = (),
    ) -> None:
        """Check the edges' correlations and ν, and split the nodes into connected groups."""
        if not isinstance(edges, Mapping) or not (edges or nodes):
            raise ValueError("a Student tree needs a mapping from edges (a, b) to correlations")
        for edge, rho in edges.items():
            if not isinstance(rho, Real) or not -1 <= float(rho) <= 1:
                raise ValueError(f"the edge {edge} needs a correlation in [-1, 1], not {rho!r}")
        self._edges: dict[Edge, float] = {as_edge(edge): float(rho) for edge, rho in edges.items()}
        self.latent = latent_names(latent, edges)
        self.nodes = observed_nodes(edges, nodes, self.latent)
        self.pairs = tuple(index_edges(edges, self.nodes + self.latent, spanning=False))
        self._steps, self._group = forest_walk(self.pairs, len(self.nodes) + len(self.latent))
        self._rho = list(self._edges.values())
        self._nu = self._nu_by_group(nu)

    def __repr__(self) -> str:
        hidden = f", latent={self.latent}" if self.latent else ""
        return f"StudentTree({self._edges}, nu={self.nu}{hidden})"

    @property
    def edges(self) -> Mapping[Edge, float]:
        """A read-only mapping from each edge (a, b) to its correlation."""
        return MappingProxyType(self._edges)

    @property
    def groups(self) -> list[tuple[Node, ...]]:
        """The observed nodes of each connected component. Components are mutually independent."""
        members: dict[int, list[Node]] = {}
        for node, group in zip(self.nodes, self._group.tolist(), strict=False):
            members.setdefault(group, []).append(node)
        return list(map(tuple, members.values()))

    @property
    def nu(self) -> float | dict[Node, float]:
        """The degrees of freedom ν, as one number if all connected groups of nodes agree.

        Otherwise it is a dict from each group's first node to its ν. With no edges, ν is ∞.
        """
        names = self.nodes + self.latent
        by_first_node = {names[group]: float(self._nu[group]) for group in self._edges_of}
        if len(set(by_first_node.values())) > 1:
            return by_first_node
        return next(iter(by_first_node.values()), np.inf)

    @cached_property
    def correlation(self) -> Array:
        """The correlation matrix of the underlying Gaussian tree Z, in the order of ``nodes``.

        Each entry is the product of the edges' correlations along the path between two nodes.
        """
        matrix = np.eye(len(self._group))
        for parent, child, e in self._steps:  # Nodes that are not yet visited still have zeros.
            matrix[child] = matrix[:, child] = matrix[parent] * self._rho[e]
            matrix[child, child] = 1
        matrix = self._observed(matrix)
        matrix.flags.writeable = False
        return matrix

    def lambda_matrix(self) -> Array:
        """Return the matrix of tail dependence coefficients λ; 0 between unconnected nodes."""
        group = self._group[: len(self.nodes)]
        lambdas = student_lambda(self.correlation, self._nu[group])
        return np.where(group[:, None] == group, lambdas, 0)

    def lambda_at(self, p: Array | float, a: Array | int, b: Array | int) -> Array:
        """Return λ(p) = P(both nodes exceed their 1 − p quantiles) / p, for positions a and b.

        The arguments broadcast. Nodes in different groups are independent, so their λ(p) is p.
        """
        levels, a, b = np.broadcast_arrays(p, a, b)
        result = np.array(levels, float)
        for group in self._edges_of:
            inside = (self._group[a] == group) & (self._group[b] == group)
            rho = self.correlation[a[inside], b[inside]]
            nu = self._nu[group]
            if np.ndim(p):
                result[inside] = both_pass(levels[inside], levels[inside], rho, nu) / levels[inside]
            else:  # A symmetric matrix repeats its correlations, so compute each only once.
                rho, inverse = np.unique(rho, return_inverse=True)
                result[inside] = (both_pass(p, p, rho, nu) / p)[inverse]
        return np.where(a == b, 1.0, result)

    def pair(self, a: Node, b: Node) -> PairProbability:
        """Return the function (p, q) ↦ P(a exceeds its 1 − p and b its 1 − q quantile).

        Nodes in different groups are independent, so their probabilities multiply.
        """
        i, j = self.positions([a, b])
        if self._group[i] != self._group[j]:
            return np.multiply
        return partial(both_pass, rho=self.correlation[i, j], nu=self._nu[self._group[i]])

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        """Draw an array (n, d) from the copula, with unit Fréchet margins."""
        return self._to_frechet(self._normals(n, rng), {}, rng)

    def draw_given(self, site: int, p: float, n: int, rng: np.random.Generator) -> Array:
        """Draw n rows with unit Fréchet margins, given that node `site` exceeds its 1 − p quantile.

        The draw is exact. The site's Student value t = Z / S comes first, then the scale S from (ν
        + t²) S² ~ χ²(ν + 1), and then the other normal variables given the site's Z = t S.
        """
        group = int(self._group[site])
        z = self._normals(n, rng)
        nu = self._nu[group]
        t = student_level(p * (1 - rng.random(n)), nu)
        scale = 1 if nu == np.inf else np.sqrt(rng.chisquare(nu + 1, n) / (nu + t * t))
        z += np.outer(self.correlation[site], t * scale - z[site])
        return self._to_frechet(z, {group: scale}, rng)

    def _normals(self, n: int, rng: np.random.Generator) -> Array:
        """Draw the Gaussian Markov tree Z n times, and return its observed nodes as (d, n)."""
        z = rng.standard_normal((len(self._group), n))
        for parent, child, e in self._steps:
            z[child] = self._rho[e] * z[parent] + np.sqrt(1 - self._rho[e] ** 2) * z[child]
        return z[: len(self.nodes)]

    def _to_frechet(self, z: Array, scales: Mapping[int, Any], rng: np.random.Generator) -> Array:
        """Convert Gaussian draws z (d, n) to Student draws Z / S with Fréchet margins, as (n, d).

        Each connected group of nodes shares a scale S, with νS² ~ χ²(ν). `scales` has the S of the
        groups for which it is already drawn, and the other scales are drawn here.
        """
        tails = np.empty(z.shape)
        for members in map(self.positions, self.groups):
            group = int(self._group[members[0]])
            nu = self._nu[group]
            scale = scales.get(group, 1)
            if nu < np.inf and group not in scales:
                scale = np.sqrt(rng.chisquare(nu, z.shape[1]) / nu)
            tails[members] = special.stdtr(nu, -z[members] / scale)
        with np.errstate(divide="ignore"):
            return -1 / np.log1p(-tails.T)

    @cached_property
    def parameters(self) -> list[Parameter]:
        """The ρ of each edge, followed by 1/ν for each connected group. Unlike ν, 1/ν is finite."""
        correlations = [Parameter("rho", rho, (-1, 1), (e,)) for e, rho in enumerate(self._rho)]
        return correlations + [
            Parameter("inverse_nu", 1 / self._nu[group], (0, 1 / LEAST_NU), edges, curved=True)
            for group, edges in self._edges_of.items()
        ]

    def with_parameters(self, values: Mapping[int, float]) -> Self:
        """Return a copy with some parameters changed; `values` is keyed by index in `parameters`.

        The parameters are the ρ of each edge, followed by 1/ν for each connected group.
        """
        updated = [values.get(i, parameter.value) for i, parameter in enumerate(self.parameters)]
        names = self.nodes + self.latent
        n_edges = len(self._rho)
        nu = {
            names[group]: _inverse(inverse_nu)
            for group, inverse_nu in zip(self._edges_of, updated[n_edges:], strict=True)
        }
        edges = dict(zip(self._edges, updated[:n_edges], strict=True))
        return self._as_rough(type(self)(edges, nu, nodes=self.nodes, latent=self.latent))

    def description(self) -> list[str]:
        """Return a sentence for a fit's summary, which gives ν and any independent groups."""
        if len(self.groups) == 1:
            return [f"The copula is Student's, with ν = {self._nu_words(self.groups[0])}."]
        phrases = [
            f"({listing(group, 4)}), with ν = {self._nu_words(group)}"
            if len(group) > 1
            else str(group[0])
            for group in self.groups
        ]
        return [f"These are independent of each other: {'; '.join(phrases)}."]

    def _nu_words(self, group: Sequence[Node]) -> str:
        """Format the degrees of freedom ν of a connected group of nodes, for display."""
        nu = self._nu[self._group[self.nodes.index(group[0])]]
        return "∞ (Gaussian)" if nu == np.inf else f"{nu:.3g}"

    def edge_labels(self) -> tuple[str, list[float]]:
        """Return the symbol "ρ" and each edge's correlation, to label a drawing of the tree."""
        return "ρ", list(self._rho)

    def is_slow(self, event: Event, given: Mapping[Node, float]) -> bool:
        """Return whether the event has too many conditions to recompute for every parameter."""
        return event.size > _MOST_QUICK

    def edge_lambdas(self) -> list[float]:
        """Return the tail dependence coefficient λ of each edge."""
        return student_lambda(np.array(self._rho), self._edge_nu).tolist()

    def edge_records(self) -> list[EdgeRecord]:
        """Return each edge's ends, its ρ and its group's ν, for tables and saved fits."""
        return [
            EdgeRecord(a, b, self.kind, {"rho": rho, "nu": nu})
            for ((a, b), rho), nu in zip(self._edges.items(), self._edge_nu.tolist(), strict=True)
        ]

    @classmethod
    def from_records(
        cls, records: Sequence[EdgeRecord], nodes: Sequence[Node], latent: Sequence[Node]
    ) -> Self:
        """Rebuild a model from its `edge_records` and its observed and latent nodes."""
        edges = {(r.a, r.b): r.parameters["rho"] for r in records}
        return cls(edges, {r.a: r.parameters["nu"] for r in records}, nodes=nodes, latent=latent)

    def off_the_ends(self, edges: Collection[int], by: float) -> Self:
        """Return a copy whose `edges` are moved away from ρ = 1, so that λ falls by about `by`.

        Near ρ = 1, and at the usual levels, 1 − λ is about √(1 − ρ). Intervals are widened to cover
        this model, because an estimate of complete dependence has no standard error.
        """
        return self.with_parameters({e: self._rho[e] * (1 - by**2) for e in edges})

    @cached_property
    def _edges_of(self) -> dict[int, tuple[int, ...]]:
        """The edge indices of each connected group that has edges, by its first node's position."""
        by_group: dict[int, list[int]] = {}
        for e, (a, _) in enumerate(self.pairs):
            by_group.setdefault(int(self._group[a]), []).append(e)
        return {group: tuple(edges) for group, edges in by_group.items()}

    @property
    def _edge_nu(self) -> Array:
        """The degrees of freedom ν of each edge, which are those of the edge's connected group."""
        return self._nu[self._group[[a for a, _ in self.pairs]]]

    def _nu_by_group(self, nu: float | ByNode[float]) -> Array:
        """Check the argument `nu`, and return an array with the ν of each connected group.

        The array is indexed by the position of a group's first node, and is ∞ elsewhere and for
        isolated nodes. A mapping `nu` must give exactly one value for each group that has an edge.
        """
        names = self.nodes + self.latent
        given = nu if isinstance(nu, Mapping) else dict.fromkeys(names, nu)
        nu_of_group: dict[int, float] = {}
        for node, value in given.items():
            check_choice("node in nu", node, names)
            if not isinstance(value, Real) or not float(value) >= LEAST_NU:
                raise ValueError(f"nu must be at least {LEAST_NU}, or math.inf; not {value!r}")
            if nu_of_group.setdefault(int(self._group[names.index(node)]), float(value)) != value:
                raise ValueError(f"nu gives two values for the group of {node}")
        lacking = [names[group] for group in self._edges_of if group not in nu_of_group]
        if lacking:
            raise ValueError(f"nu gives no value for the group of {listing(lacking)}")
        return np.array(
            [nu_of_group[g] if g in self._edges_of else np.inf for g in range(len(names))]
        )

    def _event_probability(self, event: Event, given: Mapping[Node, float]) -> float:
        """Return P(the event occurs and the node in `given`, if any, exceeds its level).

        Connected groups of nodes are independent, so the distributions of the number of conditions
        that hold in each group are convolved.
        """
        needs_all = event.least == event.size
        conditions = [
            _NodeCondition(position, p, sign, required)
            for probabilities, sign, required in (
                (event.levels, 1, needs_all),
                (event.below, -1, needs_all),
                (given, 1, True),
            )
            for position, p in zip(
                self.positions(probabilities), probabilities.values(), strict=True
            )
        ]
        most = 0 if needs_all else event.least  # Required conditions are not counted.
        counts = np.eye(most + 1)[0]
        for group in dict.fromkeys(self._group[condition.at] for condition in conditions):
            in_group = [condition for condition in conditions if self._group[condition.at] == group]
            counts = add_counts(
                counts, self._count_distribution(in_group, self._nu[group], most), most
            )
        return float(min(counts[-1], 1))

    def _count_distribution(
        self, conditions: list["_NodeCondition"], nu: float, most: int
    ) -> Array:
        """Return the distribution of the number of conditions that hold in one connected group.

        Entry j is P(exactly j optional conditions hold, and all the required conditions hold), and
        the last entry is for `most` or more. `nu` is the group's degrees of freedom.
        """
        if len(conditions) == 1:
            p = conditions[0].p
            return np.pad([p] if conditions[0].required else [1 - p, p], (0, most))[: most + 1]
        branches: dict[int, Branch] = defaultdict(Branch)
        for position, p, sign, required in conditions:
            level = float(student_level(p, nu)) if 0 < p < 1 else np.inf * (1 - 2 * p)
            branches[position].conditions.append(Condition(level, sign, required))
        root = conditions[0].at
        for parent, child, e in reversed(spanning_walk(self.pairs, root, list(branches))):
            branches[child].rho = self._rho[e]
            branches[parent].absorb(branches[child])
        return scale_mixture(rerooted(branches[root]), nu, most, self.is_rough)


class _NodeCondition(NamedTuple):
    """One condition of an event, with its level specified by a probability."""

    at: int  # The position of the node.
    p: float  # The marginal probability that the condition holds.
    sign: int  # 1 for exceeding the level, and −1 for staying below it.
    required: bool  # True if the condition must hold, and False if it is counted.


def _inverse(x: float) -> float:
    """Return 1/x, or ∞ if x is 0. This converts the parameter 1/ν back to ν."""
    return 1 / x if x else np.inf
