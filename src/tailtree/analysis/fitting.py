"""Fitting a tree model to the dependence of a sample."""

from collections.abc import Sequence

from tailtree._choices import Incomplete, Structure, Ties, Weights
from tailtree._common import Data, Node
from tailtree.analysis.fit import Fit
from tailtree.data.overlaps import Overlaps, Sample, ranked
from tailtree.estimation.diagnostics import closest_pairs, warn_if_asymptotically_independent
from tailtree.estimation.gappy import empirical_lambdas, warn_of_thin_edges
from tailtree.estimation.misfit import Evidence, warn_if_tree_misfits
from tailtree.estimation.procedure import (
    ByEdge,
    EstimatorChoice,
    FamilyChoice,
    Options,
    Tree,
    estimate_tree_model,
)


def fit(
    data: Data,
    k: int | None = None,
    *,
    weights: Weights = "lambda",
    family: FamilyChoice | ByEdge[FamilyChoice] = "husler-reiss",
    estimator: EstimatorChoice | ByEdge[EstimatorChoice] = "moments",
    tree: Tree | None = None,
    k_lambda: int | None = None,
    ties: Ties = "auto",
    structure: Structure = "observed",
    latent: Sequence[Node] = (),
    incomplete: Incomplete = "drop",
) -> Fit:
    """Learn a tree and fit a bivariate family to each edge (Hu, Peng and Segers 2024, Section 4).

    Parameters
    ----------
    data
        A DataFrame or array (n, d) of independent rows. Only ranks matter.
    k
        How many of the largest values of each column count as extreme; n^(2/3) by default.
    weights
        What the tree maximises: "lambda", "tau" or "variogram".
    family
        A family's name or class, or "auto"; or a mapping from edges to those.
    estimator
        "moments", "m", "wls" or an `Estimator`; or a mapping from edges to those.
    tree
        Edges [(a, b), ...] to use instead of learning a tree.
    k_lambda
        The k of the empirical λ and variogram; 0.1 n by default.
    ties
        Ranks of tied values: "average"; "floor", as in R's tailDepFun; or "spread", in an order
        drawn to fit the other variables. "auto" spreads ties that are large enough to matter.
    structure
        "observed" is the paper's tree. "latent" also learns hidden nodes, such as a common cause.
    latent
        The nodes of ``tree`` that have no data, such as ungauged junctions.
    incomplete
        "drop" leaves out rows with a missing value, with a warning that counts them. "pairwise"
        fits each pair to its own overlap; k then refers to the longest.

    Examples
    --------
    >>> import tailtree as tt
    >>> data = tt.HuslerReiss([[0, 1, 3], [1, 0, 2], [3, 2, 0]]).sample(5000, rng=0)
    >>> list(fit(data, k=200).model.edges)
    [(0, 1), (1, 2)]
    """
    options = Options.of(locals())
    return fit_ranks(ranked(data, options.ties, incomplete), options)


def fit_ranks(ranks: Sample, options: Options, *, checked: bool = True) -> Fit:
    """`checked` looks for the faults that draw a warning."""
    k, k_lambda = options.sizes(ranks)
    lambda_hat = empirical_lambdas(ranks, k_lambda)
    found = estimate_tree_model(ranks, options, k, k_lambda, lambda_hat)
    shared, misfit = ranks.counts if isinstance(ranks, Overlaps) else None, False
    if checked:
        pairs = closest_pairs(found.model, lambda_hat)
        if isinstance(ranks, Overlaps):
            warn_of_thin_edges(ranks, pairs)
        warn_if_asymptotically_independent(ranks, pairs, k)
        evidence = Evidence.of(lambda_hat, shared, k_lambda, ranks.n)
        misfit = warn_if_tree_misfits(found.model, evidence, ranks)
    return Fit(
        model=found.model,
        n=ranks.n,
        k=k,
        k_lambda=k_lambda,
        weights=options.weights if options.tree is None else "fixed",
        ties=ranks.ties,
        tree_tied=found.tied,
        estimators=found.methods,
        flags=found.flags,
        uncertainty=found.covariance(),
        lambda_hat=lambda_hat,
        shared_rows=shared,
        misfit=misfit,
    )
