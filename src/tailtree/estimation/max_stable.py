"""The paper's procedure on a ranked sample: learn the tree, then fit its edges."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Literal, Protocol, TypeAlias

from tailtree._choices import (
    Dependence,
    FamilyName,
    Fitted,
    Method,
    Structure,
    Ties,
    TreeOrigin,
    Weights,
)
from tailtree._common import Array, ByNode, Checked, Edge, Node, listing
from tailtree.data.ranks.sample import PairTails, RankedSample
from tailtree.estimation.edges.annual_maxima import MaximaPair, lambdas_of_maxima
from tailtree.estimation.edges.covariance import covariance_of, joint_covariance
from tailtree.estimation.edges.estimators import Estimator, Tuning, tuned
from tailtree.estimation.edges.fitting import LEAST_K, EdgeFit, fit_edges, select_families
from tailtree.estimation.latent.least_squares import Strengths
from tailtree.estimation.latent.model import HiddenTree
from tailtree.estimation.trees.spanning_tree import LearnedTree, learn_tree
from tailtree.estimation.trees.tied_trees import TreeRule
from tailtree.estimation.trees.with_gaps import check_overlaps, learn_gappy_tree
from tailtree.models.families.built_in import HuslerReiss
from tailtree.models.families.family import Family, family_class
from tailtree.models.graph import Pair, as_edge, index_edges
from tailtree.models.max_stable.tree import TreeModel
from tailtree.models.on_tree import OnTree
from tailtree.uncertainty.covariance import Covariance

FamilyChoice: TypeAlias = FamilyName | str | type[Family]  # any other name is a family of your own
EstimatorChoice: TypeAlias = Method | Estimator
ByEdge = ByNode  # the keys are edges (a, b)
_Next: TypeAlias = Callable[[type[Family]], Estimator]  # that of the next edge, for its family

MAX_STABLE_ONLY = ("weights", "family", "estimator")


class HasEdges(Protocol):
    """A `TreeModel` or a networkx graph."""

    @property
    def edges(self) -> Iterable[Edge]: ...


Tree: TypeAlias = Iterable[Edge] | HasEdges


@dataclass(frozen=True, kw_only=True)
class Options(Checked):
    """The arguments of `tailtree.fit`."""

    k: int | None = None
    weights: Weights = "lambda"
    family: FamilyChoice | ByEdge[FamilyChoice] = "husler-reiss"
    estimator: EstimatorChoice | ByEdge[EstimatorChoice] = "moments"
    tree: Sequence[Edge] | None = None
    k_lambda: int | None = None
    ties: Ties = "auto"
    tuning: Tuning = field(default_factory=dict)  # of named estimators, by family
    lambda_tree: TreeRule | None = None  # without it, the λ tree follows k_lambda
    dependence: Dependence = "max-stable"
    structure: Structure | None = None
    latent: Sequence[Node] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tree is not None:
            object.__setattr__(self, "tree", list(getattr(self.tree, "edges", self.tree)))
        if isinstance(self.latent, str):
            object.__setattr__(self, "latent", [self.latent])
        if len(self.latent) and self.tree is None:
            raise ValueError(
                "latent names nodes of a given tree; give the tree too, or learn hidden nodes "
                "with the structure 'latent'"
            )
        if self.dependence == "student":
            for name in MAX_STABLE_ONLY:
                if getattr(self, name) != getattr(Options, name):
                    raise ValueError(f"{name} applies to the max-stable dependence; leave it out")
        if self.has_hidden and self.family not in (HuslerReiss, HuslerReiss.name):
            raise ValueError("hidden nodes need the family husler-reiss, whose γ adds along paths")
        if self.has_hidden and self.estimator != "moments":
            raise ValueError(
                "a tree with hidden nodes has its own estimator; leave that option out"
            )

    @property
    def has_hidden(self) -> bool:
        return self.structure == "latent" or len(self.latent) > 0

    def for_a_resample(self, all_rows: bool) -> "Options":
        """A named tree belongs to its own sample, and so does a k that stands for all its rows."""
        rule = self.lambda_tree and replace(self.lambda_tree, named=None)
        return replace(self, lambda_tree=rule, k=None if all_rows else self.k)

    def as_fitted(self, kind: str, hidden: bool) -> "Options":
        """With the choices made that "auto" left to the data."""
        if self.dependence != "auto":
            return self
        if kind == "student":
            usual = {name: getattr(Options, name) for name in MAX_STABLE_ONLY}
            return replace(self, dependence="student", **usual)
        return replace(self, dependence="max-stable", structure="latent" if hidden else "observed")

    def takes_all(self, sample: RankedSample) -> bool:
        """Whether the edges are fitted to all rows, as those of maxima are unless k says less."""
        return sample.maxima and self.k in (None, sample.n)

    def sizes(self, sample: RankedSample) -> tuple[int, int]:
        """k and k_λ, chosen if need be, and checked against the sample or its longest overlap."""
        ranks = sample.longest()
        k = ranks.default_k() if self.k is None or self.takes_all(sample) else self.k
        if k < LEAST_K:
            scarce = ranks.nodes[ranks.above_lowest.argmin()]
            cause = (
                f"the {ranks.n} complete rows, where column {scarce!r} has "
                f"{ranks.above_lowest.min()} values above its lowest, support only k = {k}"
            )
            raise ValueError(
                f"too few exceedances: {cause if self.k is None else f'k = {k}'}, "
                f"and a fit needs at least {LEAST_K}"
            )
        k = ranks.check_k(k)
        if self.k_lambda is None:
            return k, ranks.default_k_lambda()
        return k, ranks.check_k(self.k_lambda, "k_lambda")


@dataclass(frozen=True)
class Estimate:
    model: OnTree
    tied: bool  # whether another tree had the same weight
    methods: tuple[Method | Fitted, ...]
    flags: tuple[str, ...]
    covariance: Callable[[], Covariance]  # a resample does not need it
    weights: TreeOrigin | None = None  # what its tree maximises, if not the option's weights
    details: Any = None  # of the estimation, for the checks of its kind
    choice: str = ""  # what "auto" chose, and why
    rival: "Estimate | None" = None  # of another kind, which the data do not rule out
    all_rows: bool = False  # whether it rests on them all, or on the top k


def estimate_max_stable(
    sample: RankedSample, options: Options, k: int, k_lambda: int, lambda_hat: Array | None = None
) -> Estimate:
    """The paper's kind of dependence, whatever the options name."""
    if options.takes_all(sample):
        lambda_hat = lambdas_of_maxima(sample)
    if not options.has_hidden:
        return _edge_by_edge(sample, options, _tree(sample, options, k_lambda, lambda_hat), k)
    data = Strengths(sample, k)
    if options.tree is None:
        found = HiddenTree.learned(data, _tree(sample, options, k_lambda, lambda_hat).pairs)
    else:
        found = HiddenTree.given(data, options.tree, options.latent)
    methods: tuple[Literal["latent"], ...] = tuple("latent" for _ in found.flags)
    return Estimate(found.model, False, methods, found.flags, found.covariance)


def _tree(
    sample: RankedSample, options: Options, k_lambda: int, lambda_hat: Array | None
) -> LearnedTree:
    if options.tree is not None:
        return LearnedTree(index_edges(options.tree, sample.nodes), tied=False)
    if not (ranks := sample.complete):
        return learn_gappy_tree(sample, options.weights, k_lambda, lambda_hat)
    if options.lambda_tree and options.weights == "lambda":
        return options.lambda_tree.tree(ranks)
    return learn_tree(ranks, options.weights, k_lambda, lambda_hat)


def _edge_by_edge(sample: RankedSample, options: Options, tree: LearnedTree, k: int) -> Estimate:
    edges = [(sample.nodes[a], sample.nodes[b]) for a, b in tree.pairs]
    methods = iter(_by_edge("estimator", options.estimator, edges))
    families = iter(_by_edge("family", options.family, edges))
    check_overlaps(sample, tree.pairs)

    def estimator(family: type[Family]) -> Estimator:
        return tuned(next(methods), options.tuning, family)

    all_rows = options.takes_all(sample)
    if all_rows:
        fits, covariance = _of_maxima(sample, tree.pairs, families, estimator)
    else:
        fits, covariance = _of_tails(sample.edge_tails(tree.pairs, k), families, estimator)
    laws = {edge: fit.law for edge, fit in zip(edges, fits, strict=True)}
    return Estimate(
        TreeModel(laws, nodes=sample.nodes),
        tree.tied,
        tuple(fit.estimator.method for fit in fits),
        tuple(fit.flag for fit in fits),
        covariance,
        all_rows=all_rows,
    )


def _of_tails(
    parts: list[tuple[PairTails, int]], families: Iterator[Any], estimator: _Next
) -> tuple[list[EdgeFit], Callable[[], Covariance]]:
    fits = []
    for tails, size in parts:
        names = [next(families) for _ in tails.rows]
        if open_edges := [e for e, name in enumerate(names) if name == "auto"]:
            for e, family in zip(open_edges, select_families(tails[open_edges], size), strict=True):
                names[e] = family
        chosen = list(map(family_class, names))
        fits += fit_edges(tails, size, chosen, list(map(estimator, chosen)))
    return fits, partial(joint_covariance, fits, parts)


def _of_maxima(
    sample: RankedSample, pairs: list[Pair], families: Iterator[Any], estimator: _Next
) -> tuple[list[EdgeFit], Callable[[], Covariance]]:
    edges, fits = [MaximaPair(sample.pair(a, b)) for a, b in pairs], []
    for edge, name in zip(edges, families, strict=True):
        family = edge.best_family() if name == "auto" else family_class(name)
        fits.append(edge.fit(family, estimator(family)))
    return fits, partial(covariance_of, fits, [edge.terms for edge in edges])


def _by_edge(key: str, choice: Any, edges: list[Edge]) -> list[Any]:
    """One choice for all edges, or a mapping in which edges left out get the default."""
    if not isinstance(choice, Mapping):
        return [choice] * len(edges)
    given = {frozenset(as_edge(edge)): value for edge, value in choice.items()}
    present = set(map(frozenset, edges))
    stray = [edge for edge in choice if frozenset(edge) not in present]
    if stray:
        raise ValueError(
            f"{key} names {listing(stray)}, not in the tree; fix the tree with tree=[...]"
        )
    return [given.get(frozenset(edge), getattr(Options, key)) for edge in edges]
