"""The max-stable estimator of Hu, Peng and Segers: learn the tree, then fit its edges."""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, Literal, TypeAlias

from tailtree._common import Array, Edge, listing
from tailtree.data.ranks.sample import PairTails, RankedSample
from tailtree.estimation.edges.annual_maxima import MaximaPair, lambdas_of_maxima
from tailtree.estimation.edges.covariance import covariance_of, joint_covariance
from tailtree.estimation.edges.estimators import Estimator, tuned
from tailtree.estimation.edges.fitting import EdgeFit, fit_edges, select_families
from tailtree.estimation.estimate import Estimate
from tailtree.estimation.latent.least_squares import LambdaLeastSquares
from tailtree.estimation.latent.model import HiddenTree
from tailtree.estimation.options import Options
from tailtree.estimation.trees.spanning_tree import LearnedTree, learn_tree
from tailtree.estimation.trees.with_gaps import check_overlaps, learn_gappy_tree
from tailtree.models.families.family import Family, family_class
from tailtree.models.graph import Pair, as_edge, index_edges
from tailtree.models.max_stable.tree import TreeModel
from tailtree.uncertainty.covariance import Covariance

# Each call returns the estimator of the next edge, tuned for the family that is passed.
_NextEstimator: TypeAlias = Callable[[type[Family]], Estimator]


def estimate_max_stable(
    sample: RankedSample, options: Options, k: int, k_lambda: int, lambda_hat: Array | None = None
) -> Estimate:
    """Fit a max-stable tree model, edge by edge or, with hidden nodes, to all pairs at once.

    k extremes fit the parameters, and `k_lambda` extremes give the empirical tail dependence that
    selects the tree. `lambda_hat` is that matrix, if it is already computed.
    """
    if options.takes_all(sample):
        lambda_hat = lambdas_of_maxima(sample)
    if not options.has_hidden:
        return _edge_by_edge(sample, options, choose_tree(sample, options, k_lambda, lambda_hat), k)
    criterion = LambdaLeastSquares(sample, k)
    if options.tree is None:
        hidden_tree = HiddenTree.learned(
            criterion, choose_tree(sample, options, k_lambda, lambda_hat).pairs
        )
    else:
        hidden_tree = HiddenTree.given(criterion, options.tree, options.latent)
    methods: tuple[Literal["latent"], ...] = tuple("latent" for _ in hidden_tree.flags)
    return Estimate(hidden_tree.model, False, methods, hidden_tree.flags, hidden_tree.covariance)


def choose_tree(
    sample: RankedSample, options: Options, k_lambda: int, lambda_hat: Array | None
) -> LearnedTree:
    """Return the tree that the options give, or else learn the maximum spanning tree.

    The edge weights are named by `options.weights`, and use the `k_lambda` largest values.
    `lambda_hat` is the empirical tail dependence matrix, if it is already computed.
    """
    if options.tree is not None:
        return LearnedTree(index_edges(options.tree, sample.nodes), tied=False)
    if options.learned_tree:
        return options.learned_tree
    ranks = sample.complete
    if ranks is None:
        return learn_gappy_tree(sample, options.weights, k_lambda, lambda_hat)
    if options.lambda_tree and options.weights == "lambda":
        return options.lambda_tree.tree(ranks)
    return learn_tree(ranks, options.weights, k_lambda, lambda_hat)


def _edge_by_edge(sample: RankedSample, options: Options, tree: LearnedTree, k: int) -> Estimate:
    """Fit a bivariate family to each edge of `tree` separately, and assemble the tree model.

    Each edge uses the k largest values of its two variables, or all rows for annual maxima.
    """
    edges = [(sample.nodes[a], sample.nodes[b]) for a, b in tree.pairs]
    methods = iter(_by_edge("estimator", options.estimator, edges))
    families = iter(_by_edge("family", options.family, edges))
    check_overlaps(sample, tree.pairs)

    def estimator(family: type[Family]) -> Estimator:
        """Return the next edge's estimator, with the options' tuning for this family."""
        return tuned(next(methods), options.tuning, family)

    all_rows = options.takes_all(sample)
    if all_rows:
        fits, covariance = _fit_to_maxima(sample, tree.pairs, families, estimator)
    else:
        fits, covariance = _fit_to_tails(sample.edge_tails(tree.pairs, k), families, estimator)
    laws = {edge: fit.law for edge, fit in zip(edges, fits, strict=True)}
    return Estimate(
        TreeModel(laws, nodes=sample.nodes),
        tree.tied,
        tuple(fit.estimator.method for fit in fits),
        tuple(fit.flag for fit in fits),
        covariance,
        all_rows=all_rows,
    )


def _fit_to_tails(
    parts: list[tuple[PairTails, int]], families: Iterator[Any], estimator: _NextEstimator
) -> tuple[list[EdgeFit], Callable[[], Covariance]]:
    """Fit each edge to its pair's extremes; return the fits and a function for their covariance.

    `parts` holds the edges in order, as groups (tail ranks, k). `families` yields each edge's
    family, or "auto" to select it from the data. `estimator(family)` gives the next edge's
    estimator.
    """
    fits = []
    for tails, k in parts:
        names = [next(families) for _ in tails.rows]
        auto_edges = [e for e, name in enumerate(names) if name == "auto"]
        if auto_edges:
            for e, family in zip(auto_edges, select_families(tails[auto_edges], k), strict=True):
                names[e] = family
        chosen = list(map(family_class, names))
        fits += fit_edges(tails, k, chosen, list(map(estimator, chosen)))
    return fits, partial(joint_covariance, fits, parts)


def _fit_to_maxima(
    sample: RankedSample, pairs: list[Pair], families: Iterator[Any], estimator: _NextEstimator
) -> tuple[list[EdgeFit], Callable[[], Covariance]]:
    """Fit each edge to all annual maxima; return the fits and a function for their covariance.

    `families` yields the family of each edge in `pairs`, or "auto" to select it from the data.
    `estimator(family)` gives the next edge's estimator.
    """
    edges = [MaximaPair(sample.pair(a, b)) for a, b in pairs]
    fits = []
    for edge, name in zip(edges, families, strict=True):
        family = edge.best_family() if name == "auto" else family_class(name)
        fits.append(edge.fit(family, estimator(family)))
    return fits, partial(covariance_of, fits, [edge.terms for edge in edges])


def _by_edge(key: str, choice: Any, edges: list[Edge]) -> list[Any]:
    """Expand the option called `key` ("family" or "estimator") to a value for each edge.

    `choice` is one value for all edges, or a mapping by edge in either direction. Edges that the
    mapping omits get the default. Raise ValueError if it names an edge that is not in the tree.
    """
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
