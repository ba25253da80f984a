"""The paper's procedure on a ranked sample: learn the tree, then fit its edges."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol, TypeAlias

from tailtree._choices import FamilyName, Method, Ties, Weights
from tailtree._common import Array, ByNode, Edge, check_choice, check_count, listing
from tailtree.data.ranks import PairTails, Ranks
from tailtree.estimation.edges import LEAST_K, EdgeFit, fit_edges, select_families
from tailtree.estimation.estimators import Estimator, Tuning, tuned
from tailtree.estimation.learning import WEIGHTS, LearnedTree, learn_tree
from tailtree.estimation.tied_trees import TreeRule
from tailtree.models.edge_law import Family, family_class
from tailtree.models.graph import as_edge, index_edges
from tailtree.models.tree import TreeModel

FamilyChoice: TypeAlias = FamilyName | str | type[Family]  # any other name is a family of your own
EstimatorChoice: TypeAlias = Method | Estimator
ByEdge = ByNode  # the keys are edges (a, b)


class HasEdges(Protocol):
    """A `TreeModel` or a networkx graph."""

    @property
    def edges(self) -> Iterable[Edge]: ...


Tree: TypeAlias = Iterable[Edge] | HasEdges


def edge_list(tree: Tree | None) -> list[Edge] | None:
    return None if tree is None else list(tree.edges if hasattr(tree, "edges") else tree)


@dataclass(frozen=True)
class Options:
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

    def for_a_resample(self) -> "Options":
        """A named tree belongs to its own sample."""
        rule = self.lambda_tree and replace(self.lambda_tree, named=None)
        return replace(self, lambda_tree=rule)

    def sizes(self, ranks: Ranks) -> tuple[int, int]:
        """k and k_λ, chosen if need be, and checked against the sample."""
        k = ranks.default_k() if self.k is None else check_count("k", self.k)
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
    tree: LearnedTree
    tails: PairTails
    fits: list[EdgeFit]
    model: TreeModel


def estimate_tree_model(
    ranks: Ranks, options: Options, k: int, k_lambda: int, lambda_hat: Array | None = None
) -> Estimate:
    check_choice("edge weight", options.weights, WEIGHTS)
    if options.tree is None and options.lambda_tree and options.weights == "lambda":
        tree = options.lambda_tree.tree(ranks)
    elif options.tree is None:
        tree = learn_tree(ranks, options.weights, k_lambda, lambda_hat)
    else:
        tree = LearnedTree(index_edges(options.tree, ranks.nodes), tied=False)
    edges = [(ranks.nodes[a], ranks.nodes[b]) for a, b in tree.pairs]
    methods = _by_edge("estimator", options.estimator, edges)
    names = _by_edge("family", options.family, edges)
    tails = ranks.pair_tails(tree.pairs, k)
    open_edges = [e for e, name in enumerate(names) if name == "auto"]
    if open_edges:
        for e, family in zip(open_edges, select_families(tails[open_edges], k), strict=True):
            names[e] = family
    chosen = list(map(family_class, names))
    estimators = [tuned(m, options.tuning, cls) for m, cls in zip(methods, chosen, strict=True)]
    fits = fit_edges(tails, k, chosen, estimators)
    laws = {edge: fit.law for edge, fit in zip(edges, fits, strict=True)}
    return Estimate(tree, tails, fits, TreeModel(laws, nodes=ranks.nodes))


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
