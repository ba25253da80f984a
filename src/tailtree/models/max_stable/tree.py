"""The tree-structured max-stable model."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from types import MappingProxyType
from typing import Self

import numpy as np
import pandas as pd

from tailtree._common import Array, ByNode, Edge, Node, Seed, check_count
from tailtree.models.derivatives import slope
from tailtree.models.families import built_in
from tailtree.models.families.family import Family, make_family
from tailtree.models.graph import index_edges, latent_names, path_sums
from tailtree.models.max_stable.husler_reiss_formulas import (
    husler_reiss_gamma,
    husler_reiss_lambda,
    small_stdf,
)
from tailtree.models.max_stable.joint_exceedances import Exceedances, Profiles
from tailtree.models.max_stable.law import MaxStable
from tailtree.models.max_stable.markov_tree import draw_markov_tree
from tailtree.models.max_stable.recursion import (
    tree_count,
    tree_stdf,
    tree_subset_stdf,
    tree_tail_dependence,
)
from tailtree.models.max_stable.sampling import sample_max_stable, sample_pareto
from tailtree.models.max_stable.tail_tree import TailTree
from tailtree.models.on_tree import EdgeRecord, OnTree, Parameter, observed_nodes

# The estimators average over levels up to k/n, with most weight near it. Their mean level is 2/3
# of k/n for the moments, 3/4 for the points of least squares, and between those for M.
_MEAN_LEVEL = 0.7


class TreeModel(MaxStable, OnTree):
    """The max-stable attractor of a Markov tree, with any bivariate family on each edge.

    Its ℓ is computed without simulation, in time linear in the number of nodes.

    Parameters
    ----------
    edges : mapping
        The family of each edge (a, b).
    nodes : sequence, optional
        The order of the nodes. By default it is that of their first appearance.
    latent : iterable, optional
        Nodes that are not observed. They appear in ``edges`` alone: ``nodes``, points, samples and
        tables leave them out.

    Attributes
    ----------
    edges, nodes, latent
        As given.
    variogram : ndarray
        The sums of γ along the paths, if every edge is Hüsler–Reiss.

    References
    ----------
    Hu, Peng and Segers (2024), Proposition 1. Asenova, Mazo and Segers (2021) for latent nodes.

    Examples
    --------
    >>> from tailtree import families
    >>> model = TreeModel({("a", "b"): families.HuslerReiss(gamma=1.5),
    ...                    ("b", "c"): families.Logistic(alpha=0.4)})
    >>> round(model.stdf({"b": 1, "c": 1}), 4)  # 2**0.4
    1.3195
    """

    kind = "max-stable"

    def __init__(
        self,
        edges: ByNode[Family],
        *,
        nodes: Sequence[Node] | None = None,
        latent: Iterable[Node] = (),
    ) -> None:
        """Check that `edges` maps the edges of a tree to bivariate families, and index the tree."""
        if not isinstance(edges, Mapping) or not edges:
            raise ValueError("a tree model needs a mapping from edges (a, b) to families")
        for edge, law in edges.items():
            if not isinstance(law, Family):
                raise ValueError(
                    f"the edge {edge} needs a family such as families.Logistic(0.5), not {law!r}"
                )
        self.latent = latent_names(latent, edges)
        self.nodes = observed_nodes(edges, nodes, self.latent)
        self._edges: dict[Edge, Family] = dict(edges)
        self.pairs = tuple(index_edges(edges, self.nodes + self.latent))
        self.laws = tuple(edges.values())  # The edges' families, in the order of `pairs`.
        self.all_husler_reiss = all(type(law) is built_in.HuslerReiss for law in self.laws)

    def __repr__(self) -> str:
        hidden = f", latent={self.latent}" if self.latent else ""
        return f"TreeModel({self._edges}{hidden})"

    @property
    def edges(self) -> Mapping[Edge, Family]:
        """A read-only mapping from each edge (a, b) to its bivariate family."""
        return MappingProxyType(self._edges)

    @cached_property
    def variogram(self) -> Array:
        """The Hüsler–Reiss variogram matrix Γ: the sums of the edges' γ along the paths.

        Its order is that of ``nodes``. Raise ValueError unless every edge is Hüsler–Reiss.
        """
        if not self.all_husler_reiss:
            raise ValueError("only a tree of Hüsler–Reiss edges has a variogram")
        gamma = path_sums(self.pairs, np.array([law.parameters["gamma"] for law in self.laws]))
        gamma = self._observed(gamma)
        gamma.flags.writeable = False
        return gamma

    def sample_pareto(self, n: int, *, rng: Seed = None) -> pd.DataFrame:
        """Draw an exact sample of the multivariate Pareto law, by rejection sampling.

        Parameters
        ----------
        n : int
            The number of draws.
        rng : int or numpy.random.Generator, optional
            The seed, or the source of random numbers.

        Returns
        -------
        DataFrame
            In each row, some value exceeds 1.

        Examples
        --------
        >>> import tailtree as tt
        >>> model = tt.TreeModel({("a", "b"): tt.families.Logistic(0.5)})
        >>> bool((model.sample_pareto(100, rng=0).max(axis=1) > 1).all())
        True
        """
        tree = TailTree(self.pairs, self.laws, np.random.default_rng(rng))
        observed = np.flatnonzero(tree.order < len(self.nodes))

        def log_profiles(site: int, m: int) -> Array:
            """Draw m log spectral vectors (d, m) of the observed nodes, given a large `site`."""
            return tree.log_profiles(observed[site], m)[observed]

        draws = sample_pareto(check_count("n", n, 0), len(observed), log_profiles, tree.rng)
        return pd.DataFrame(draws[:, np.argsort(tree.order[observed])], columns=list(self.nodes))

    def sample_markov_tree(self, n: int, *, rng: Seed = None) -> pd.DataFrame:
        """Draw the Markov tree Y that has this model's law on every edge.

        Y is not max-stable itself. The maxima of many draws, divided by their number, approach
        this model, which `sample` draws.

        Parameters
        ----------
        n : int
            The number of draws.
        rng : int or numpy.random.Generator, optional
            The seed, or the source of random numbers.

        Returns
        -------
        DataFrame
            Rows with unit Fréchet margins.

        References
        ----------
        Hu, Peng and Segers (2024), Definition 2 and Corollary 1.

        Examples
        --------
        >>> import tailtree as tt
        >>> model = tt.TreeModel({("a", "b"): tt.families.Logistic(0.5)})
        >>> draws = model.sample_markov_tree(20_000, rng=0)
        >>> round(float((draws <= 1).all(axis=1).mean()), 2)  # exp(−√2)
        0.24
        """
        n = check_count("n", n, 0)
        draws = draw_markov_tree(self.pairs, self.laws, n, np.random.default_rng(rng))
        return pd.DataFrame(draws[:, : len(self.nodes)], columns=list(self.nodes))

    @cached_property
    def parameters(self) -> list[Parameter]:
        """The scalar parameters of all the edges' families, edge by edge."""
        return [
            Parameter(name, value, law.bounds[name], (e,))
            for e, law in enumerate(self.laws)
            for name, value in law.parameters.items()
        ]

    def with_parameters(self, values: Mapping[int, float]) -> Self:
        """Return a copy with new parameter `values`, keyed by their index in `parameters`."""
        laws = list(self.laws)
        for i, value in values.items():
            parameter = self.parameters[i]
            (e,) = parameter.edges
            laws[e] = replace(laws[e], **{parameter.name: value})
        return self._with_laws(laws)

    def edge_lambdas(self) -> list[float]:
        """Return the tail dependence coefficient λ of each edge."""
        return [law.tail_dependence() for law in self.laws]

    def edge_records(self) -> list[EdgeRecord]:
        """Return each edge's ends, family name and parameters, for tables and saved fits."""
        return [EdgeRecord(a, b, law.name, law.parameters) for (a, b), law in self._edges.items()]

    @classmethod
    def from_records(
        cls, records: Sequence[EdgeRecord], nodes: Sequence[Node], latent: Sequence[Node]
    ) -> Self:
        """Rebuild a model from its `edge_records` and its observed and latent nodes."""
        laws = {(r.a, r.b): make_family(r.family, r.parameters) for r in records}
        return cls(laws, nodes=nodes, latent=latent)

    def off_the_ends(self, edges: Collection[int], by: float) -> Self:
        """Return a copy in which `edges` at λ = 0 get λ = `by`, and those at λ = 1 get 1 − `by`.

        Intervals are widened to cover this model, because such estimates have no standard error.
        All families agree at those extremes, so the moved edges can be Hüsler–Reiss.
        """
        laws = list(self.laws)
        for e in edges:
            new_lambda = by if laws[e].tail_dependence() < 0.5 else 1 - by
            laws[e] = built_in.HuslerReiss(husler_reiss_gamma(new_lambda))
        return self._with_laws(laws)

    def finite_k_bias(self, covariance: Array, shares: Array) -> Array:
        """Return the approximate bias of each parameter that is due to a finite threshold.

        At the exceedance probability t, the empirical λ estimates λ + t (1 − λ)(2 − λ)/2. `shares`
        has each edge's k/n, and t is a fixed fraction of it. The bias in λ is carried over to the
        edge's parameters by their regression on λ, which follows from their `covariance`.
        """
        bias = np.zeros(len(covariance))
        start = 0
        for law, share in zip(self.laws, shares, strict=True):
            rows = slice(start, start + len(law.bounds))
            block = covariance[rows, rows]
            start = rows.stop
            slopes = np.array(
                [_lambda_slope(law, name, block[i, i]) for i, name in enumerate(law.parameters)]
            )
            variance = slopes @ block @ slopes
            lam = law.tail_dependence()
            if variance > 0:
                lambda_bias = _MEAN_LEVEL * share * (1 - lam) * (2 - lam) / 2
                bias[rows] = block @ slopes * lambda_bias / variance
        return bias

    def _with_laws(self, laws: Iterable[Family]) -> Self:
        """Return a model on the same tree with these bivariate families, in the edges' order."""
        edges = dict(zip(self._edges, laws, strict=True))
        return self._as_rough(type(self)(edges, nodes=self.nodes, latent=self.latent))

    def all_pass(self, p: float, sets: Sequence[Sequence[int]]) -> Array:
        """Return, for each set of node positions, P(all its nodes exceed their 1 − p quantiles).

        Triples in a Hüsler–Reiss tree are computed all at once, by inclusion and exclusion.
        """
        triples = np.array(sets)
        if not self.all_husler_reiss or triples.shape[1] != 3:
            return super().all_pass(p, sets)
        gamma = self.variogram[triples[:, :, None], triples[:, None, :]]
        any_of_three = -np.expm1(np.log1p(-p) * small_stdf(gamma, np.ones(3)))
        sum_over_pairs = p * self.lambda_at(p, triples, np.roll(triples, 1, axis=1)).sum(axis=1)
        return np.maximum(any_of_three - 3 * p + sum_over_pairs, 0)

    def _has_closed_form(self, size: int) -> bool:
        """Return whether ℓ on `size` nodes is taken from the Hüsler–Reiss formula.

        The formula needs the whole variogram matrix, which is too costly for a large tree.
        """
        return self.all_husler_reiss and size <= 3 and len(self.nodes) <= 200

    def _accuracy(self, size: int) -> float:
        """Return the relative numerical error of ℓ, evaluated on `size` nodes."""
        return 1e-15 if self._has_closed_form(size) else 2e-9

    def _stdf(self, y: Array) -> Array:
        """Return the stable tail dependence function ℓ at each row of y (m, d).

        Without a closed form, each row takes a recursion along the tree, with 0 at latent nodes.
        """
        used = np.flatnonzero(y.any(axis=0))
        if self._has_closed_form(len(used)):
            return small_stdf(self.variogram[np.ix_(used, used)], y[:, used])
        y = np.pad(y, ((0, 0), (0, len(self.latent))))
        return np.array([tree_stdf(self.pairs, self.laws, row, int(row.argmax())) for row in y])

    def _subset_stdf(self, asked: Exceedances) -> Array:
        """Return ℓ on every subset of an event's levels, for inclusion and exclusion.

        One pass along the tree gives all subsets. The general method is used instead if ℓ has a
        closed form, or if all levels are barred (must not be exceeded), which leaves one subset.
        """
        if asked.barred.all() or self._has_closed_form(len(set(asked.at))):
            return super()._subset_stdf(asked)
        return tree_subset_stdf(self.pairs, self.laws, asked.at, asked.y, asked.barred)

    def _single_point_rate(self, asked: Exceedances) -> float | None:
        """Return the mean number of Poisson points that each cause the event on their own.

        Importance sampling uses this mean as a control variate. Return None if the event has a
        "stays below" condition (sign −1). A last sign of 0 marks the conditioning exceedance.
        """
        if (asked.sign < 0).any():
            return None
        given = asked.sign[-1] == 0
        return tree_count(self.pairs, self.laws, asked.at, asked.y, asked.least, given)

    def _profiles(self, rng: np.random.Generator) -> Profiles:
        """Return a sampler (site, m) ↦ m draws (d, m) of log Θ at the observed nodes.

        The spectral vector Θ is the limit of Y / Y_site, given that Y_site is large.
        """
        tree = TailTree(self.pairs, self.laws, rng)
        place = np.argsort(tree.order)[: len(self.nodes)]
        return lambda site, m: tree.log_profiles(place[site], m)[place]

    def lambda_matrix(self) -> Array:
        """Return the matrix of tail dependence coefficients λ of the observed nodes."""
        if self.all_husler_reiss:
            return husler_reiss_lambda(self.variogram)
        return self._observed(tree_tail_dependence(self.pairs, self.laws))

    def draw(self, n: int, rng: np.random.Generator) -> Array:
        """Draw an exact sample (n, d) of the observed nodes, by extremal functions."""
        tree = TailTree(self.pairs, self.laws, rng)
        draws = sample_max_stable(n, len(tree.order), tree.propose, rng)
        return draws[:, np.argsort(tree.order)[: len(self.nodes)]]


def _lambda_slope(law: Family, name: str, variance: float) -> float:
    """Return the derivative of a family's tail dependence λ in the parameter called `name`.

    The parameter's sampling `variance` sets the step of the finite difference.
    """

    def lambda_for(value: float) -> float:
        return replace(law, **{name: value}).tail_dependence()

    return slope(lambda_for, law.parameters[name], law.bounds[name], variance)
