"""A Student copula whose correlations multiply along a tree: dependence that fades."""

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

_MOST_QUICK = 6  # conditions, whose probability takes milliseconds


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
        self._nu = self._by_group(nu)

    def __repr__(self) -> str:
        hidden = f", latent={self.latent}" if self.latent else ""
        return f"StudentTree({self._edges}, nu={self.nu}{hidden})"

    @property
    def edges(self) -> Mapping[Edge, float]:
        return MappingProxyType(self._edges)

    @property
    def groups(self) -> list[tuple[Node, ...]]:
        """The observed nodes, in sets that are independent of each other."""
        found: dict[int, list[Node]] = {}
        for node, group in zip(self.nodes, self._group.tolist(), strict=False):
            found.setdefault(group, []).append(node)
        return list(map(tuple, found.values()))

    @property
    def nu(self) -> float | dict[Node, float]:
        """One number, or where groups differ a mapping by their first nodes."""
        names = self.nodes + self.latent
        found = {names[group]: float(self._nu[group]) for group in self._edges_of}
        return found if len(set(found.values())) > 1 else next(iter(found.values()), np.inf)

    @cached_property
    def correlation(self) -> Array:
        """The correlation matrix of Z, in the order of ``nodes``."""
        matrix = np.eye(len(self._group))
        for parent, child, e in self._steps:  # the nodes yet to come still have zeros
            matrix[child] = matrix[:, child] = matrix[parent] * self._rho[e]
            matrix[child, child] = 1
        matrix = self._observed(matrix)
        matrix.flags.writeable = False
        return matrix

    def lambda_matrix(self) -> Array:
        group = self._group[: len(self.nodes)]
        strength = student_lambda(self.correlation, self._nu[group])
        return np.where(group[:, None] == group, strength, 0)

    def lambda_at(self, p: Array | float, a: Array | int, b: Array | int) -> Array:
        levels, a, b = np.broadcast_arrays(p, a, b)
        result = np.array(levels, float)
        for group in self._edges_of:
            inside = (self._group[a] == group) & (self._group[b] == group)
            rho, nu = self.correlation[a[inside], b[inside]], self._nu[group]
            if np.ndim(p):
                result[inside] = both_pass(levels[inside], levels[inside], rho, nu) / levels[inside]
            else:  # a matrix holds each correlation twice
                rho, at = np.unique(rho, return_inverse=True)
                result[inside] = (both_pass(p, p, rho, nu) / p)[at]
        return np.where(a == b, 1.0, result)

    def pair(self, a: Node, b: Node) -> PairProbability:
        i, j = self.positions([a, b])
        if self._group[i] != self._group[j]:
            return np.multiply
        return partial(both_pass, rho=self.correlation[i, j], nu=self._nu[self._group[i]])

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        return self._to_frechet(self._normals(n, rng), {}, rng)

    def draw_given(self, site: int, p: float, n: int, rng: np.random.Generator) -> Array:
        """Draw exactly, since given Z / S = t, (ν + t²) S² is χ² on ν + 1 degrees of freedom."""
        group, z = int(self._group[site]), self._normals(n, rng)
        nu = self._nu[group]
        t = student_level(p * (1 - rng.random(n)), nu)
        scale = 1 if nu == np.inf else np.sqrt(rng.chisquare(nu + 1, n) / (nu + t * t))
        z += np.outer(self.correlation[site], t * scale - z[site])
        return self._to_frechet(z, {group: scale}, rng)

    def _normals(self, n: int, rng: np.random.Generator) -> Array:
        z = rng.standard_normal((len(self._group), n))
        for parent, child, e in self._steps:
            z[child] = self._rho[e] * z[parent] + np.sqrt(1 - self._rho[e] ** 2) * z[child]
        return z[: len(self.nodes)]

    def _to_frechet(self, z: Array, scales: Mapping[int, Any], rng: np.random.Generator) -> Array:
        """Transform Z / S to unit Fréchet margins. `scales` has any S already drawn."""
        tails = np.empty(z.shape)
        for members in map(self.positions, self.groups):
            group = int(self._group[members[0]])
            nu, scale = self._nu[group], scales.get(group, 1)
            if nu < np.inf and group not in scales:
                scale = np.sqrt(rng.chisquare(nu, z.shape[1]) / nu)
            tails[members] = special.stdtr(nu, -z[members] / scale)
        with np.errstate(divide="ignore"):
            return -1 / np.log1p(-tails.T)

    @cached_property
    def parameters(self) -> list[Parameter]:
        """The ρ of each edge, then the 1/ν of each group, which stays finite."""
        found = [Parameter("rho", rho, (-1, 1), (e,)) for e, rho in enumerate(self._rho)]
        return found + [
            Parameter("inverse_nu", 1 / self._nu[group], (0, 1 / LEAST_NU), edges, curved=True)
            for group, edges in self._edges_of.items()
        ]

    def with_parameters(self, values: Mapping[int, float]) -> Self:
        new = [values.get(i, parameter.value) for i, parameter in enumerate(self.parameters)]
        names, count = self.nodes + self.latent, len(self._rho)
        nu = {names[g]: _inverse(x) for g, x in zip(self._edges_of, new[count:], strict=True)}
        edges = dict(zip(self._edges, new[:count], strict=True))
        return self._as_rough(type(self)(edges, nu, nodes=self.nodes, latent=self.latent))

    def description(self) -> list[str]:
        found = [f"The copula is Student's, with ν = {self._nu_words(self.groups[0])}."]
        if len(self.groups) > 1:
            parts = [
                f"({listing(group, 4)}), with ν = {self._nu_words(group)}"
                if group[1:]
                else str(group[0])
                for group in self.groups
            ]
            found = [f"These are independent of each other: {'; '.join(parts)}."]
        return found

    def _nu_words(self, group: Sequence[Node]) -> str:
        nu = self._nu[self._group[self.nodes.index(group[0])]]
        return "∞ (Gaussian)" if nu == np.inf else f"{nu:.3g}"

    def edge_labels(self) -> tuple[str, list[float]]:
        return "ρ", list(self._rho)

    def is_slow(self, event: Event, given: Mapping[Node, float]) -> bool:
        return event.size > _MOST_QUICK

    def edge_lambdas(self) -> list[float]:
        return student_lambda(np.array(self._rho), self._edge_nu).tolist()

    def edge_records(self) -> list[EdgeRecord]:
        return [
            EdgeRecord(a, b, self.kind, {"rho": rho, "nu": nu})
            for ((a, b), rho), nu in zip(self._edges.items(), self._edge_nu.tolist(), strict=True)
        ]

    @classmethod
    def from_records(
        cls, records: Sequence[EdgeRecord], nodes: Sequence[Node], latent: Sequence[Node]
    ) -> Self:
        edges = {(r.a, r.b): r.parameters["rho"] for r in records}
        return cls(edges, {r.a: r.parameters["nu"] for r in records}, nodes=nodes, latent=latent)

    def off_the_ends(self, edges: Collection[int], by: float) -> Self:
        """Move edges off ρ = 1, near which 1 − λ is about √(1 − ρ) at the usual levels."""
        return self.with_parameters({e: self._rho[e] * (1 - by**2) for e in edges})

    @cached_property
    def _edges_of(self) -> dict[int, tuple[int, ...]]:
        """The edges of each group that has any, by the position of its first node."""
        found: dict[int, list[int]] = {}
        for e, (a, _) in enumerate(self.pairs):
            found.setdefault(int(self._group[a]), []).append(e)
        return {group: tuple(edges) for group, edges in found.items()}

    @property
    def _edge_nu(self) -> Array:
        return self._nu[self._group[[a for a, _ in self.pairs]]]

    def _by_group(self, nu: float | ByNode[float]) -> Array:
        names = self.nodes + self.latent
        given = nu if isinstance(nu, Mapping) else dict.fromkeys(names, nu)
        found: dict[int, float] = {}
        for node, value in given.items():
            check_choice("node in nu", node, names)
            if not isinstance(value, Real) or not float(value) >= LEAST_NU:
                raise ValueError(f"nu must be at least {LEAST_NU}, or math.inf; not {value!r}")
            if found.setdefault(int(self._group[names.index(node)]), float(value)) != value:
                raise ValueError(f"nu gives two values for the group of {node}")
        if lacking := [names[group] for group in self._edges_of if group not in found]:
            raise ValueError(f"nu gives no value for the group of {listing(lacking)}")
        return np.array([found[g] if g in self._edges_of else np.inf for g in range(len(names))])

    def _event_probability(self, event: Event, given: Mapping[Node, float]) -> float:
        every = event.least == event.size
        asked = [
            _Asked(at, p, sign, required)
            for part, sign, required in (
                (event.levels, 1, every),
                (event.below, -1, every),
                (given, 1, True),
            )
            for at, p in zip(self.positions(part), part.values(), strict=True)
        ]
        most = 0 if every else event.least
        counts = np.eye(most + 1)[0]
        for group in dict.fromkeys(self._group[one.at] for one in asked):
            own = [one for one in asked if self._group[one.at] == group]
            counts = add_counts(counts, self._counts(own, self._nu[group], most), most)
        return float(min(counts[-1], 1))

    def _counts(self, asked: list["_Asked"], nu: float, most: int) -> Array:
        """Return the distribution of the number of conditions that hold in one group."""
        if len(asked) == 1:
            p = asked[0].p
            return np.pad([p] if asked[0].required else [1 - p, p], (0, most))[: most + 1]
        branches: dict[int, Branch] = defaultdict(Branch)
        for at, p, sign, required in asked:
            level = float(student_level(p, nu)) if 0 < p < 1 else np.inf * (1 - 2 * p)
            branches[at].conditions.append(Condition(level, sign, required))
        root = asked[0].at
        for parent, child, e in reversed(spanning_walk(self.pairs, root, list(branches))):
            branches[child].rho = self._rho[e]
            branches[parent].absorb(branches[child])
        return scale_mixture(rerooted(branches[root]), nu, most, self.is_rough)


class _Asked(NamedTuple):
    at: int
    p: float
    sign: int
    required: bool


def _inverse(x: float) -> float:
    return 1 / x if x else np.inf
