"""Fitting a tree model to the dependence of a sample."""

from collections.abc import Sequence
from dataclasses import replace

from tailtree._choices import DependenceName, Incomplete, Structure, Ties, Weights
from tailtree._common import Data, Node, checked_option
from tailtree._findings import announce
from tailtree.analysis.checks import run_checks
from tailtree.analysis.checks.dependence import check_fit
from tailtree.analysis.checks.model_checks import Fitted
from tailtree.analysis.checks.rows import ROW_CHECKS
from tailtree.analysis.fit import Fit
from tailtree.data.ranks.overlaps import ranked
from tailtree.data.ranks.sample import RankedSample
from tailtree.data.table import select
from tailtree.estimation.edges.annual_maxima import lambdas_of_maxima
from tailtree.estimation.estimate import Estimate
from tailtree.estimation.kinds import estimate_model
from tailtree.estimation.options import ByEdge, EstimatorChoice, FamilyChoice, Options, Tree
from tailtree.estimation.trees.with_gaps import empirical_lambdas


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
    structure: Structure | None = None,
    latent: Sequence[Node] = (),
    incomplete: Incomplete = "drop",
    dependence: DependenceName = "max-stable",
) -> Fit:
    """Learn a tree and fit a bivariate family to each edge (Hu, Peng and Segers 2024, Section 4).

    Parameters
    ----------
    data
        A DataFrame or array (n, d) of independent rows. Only ranks matter.
    k
        How many of the largest values of each column count as extreme; n^(2/3) by default.
        Of annual maxima (one row a year), all do.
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
        By default a max-stable tree has none, and the others have those that the data show.
    latent
        The nodes of ``tree`` that have no data, such as ungauged junctions.
    incomplete
        "drop" leaves out rows with a missing value, with a warning that counts them. "pairwise"
        fits each pair to its own overlap; k then refers to the longest.
    dependence
        "max-stable" is the paper's `TreeModel`, which ``weights``, ``family`` and ``estimator`` are
        for. "student" is a `StudentTree`, whose dependence fades as the level rises. "auto" chooses
        from the data, and the fit's ``choice`` says why.

    Examples
    --------
    >>> import tailtree as tt
    >>> data = tt.HuslerReiss([[0, 1, 3], [1, 0, 2], [3, 2, 0]]).sample(5000, rng=0)
    >>> list(fit(data, k=200).model.edges)
    [(0, 1), (1, 2)]
    """
    options = Options.of(locals())
    selection = select(data, checked_option("incomplete", incomplete))
    found = fit_ranks(ranked(selection.rows, options.ties), options)
    found = replace(found, checks=run_checks(ROW_CHECKS, selection) + found.checks)
    announce(found.checks.findings)
    return found


def fit_ranks(ranks: RankedSample, options: Options, *, checked: bool = True) -> Fit:
    k, k_lambda = options.sizes(ranks)
    lambda_hat = empirical_lambdas(ranks, k_lambda)
    found = estimate_model(ranks, options, k, k_lambda, lambda_hat)
    limits = lambdas_of_maxima(ranks) if options.takes_all(ranks) else lambda_hat
    stage = Fitted(
        sample=ranks,
        options=options,
        estimate=found,
        k=k,
        k_lambda=k_lambda,
        lambda_hat=limits if found.all_rows else lambda_hat,
    )

    def as_fit(estimate: Estimate, rival: Fit | None = None) -> Fit:
        return Fit(
            model=estimate.model,
            n=ranks.n,
            k=ranks.n if estimate.all_rows else k,
            all_rows=estimate.all_rows,
            k_lambda=k_lambda,
            weights=(estimate.weights or options.weights) if options.tree is None else "fixed",
            ties=ranks.ties,
            tree_tied=estimate.tied,
            estimators=estimate.methods,
            flags=estimate.flags,
            uncertainty=estimate.covariance(),
            lambda_hat=limits if estimate.all_rows else lambda_hat,
            shared_rows=ranks.shared_rows,
            choice=estimate.choice,
            rival=rival,
        )

    fitted = as_fit(found, as_fit(found.rival) if found.rival else None)
    if not checked:
        return fitted
    checks, misfit = check_fit(stage)
    return replace(fitted, checks=checks, misfit=misfit)
