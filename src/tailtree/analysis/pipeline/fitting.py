"""Fitting a tree model to the dependence of a sample."""

from collections.abc import Sequence
from dataclasses import replace

from tailtree._choices import DependenceName, Incomplete, Structure, Ties, TreeOrigin
from tailtree._common import Data, Node, checked_option
from tailtree._findings import announce
from tailtree._progress import step
from tailtree.analysis.checks import run_checks
from tailtree.analysis.checks.dependence import check_fit
from tailtree.analysis.checks.model_checks import Fitted
from tailtree.analysis.checks.rows import ROW_CHECKS
from tailtree.analysis.fit import Fit
from tailtree.data.ranks.overlaps import ranked
from tailtree.data.ranks.sample import RankedSample
from tailtree.data.table import select
from tailtree.estimation.edges.annual_maxima import lambdas_of_maxima
from tailtree.estimation.empirical import empirical_lambdas
from tailtree.estimation.estimate import Estimate
from tailtree.estimation.kinds import estimate_model
from tailtree.estimation.methods import Weights
from tailtree.estimation.options import ByEdge, EstimatorChoice, FamilyChoice, Options, Tree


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
    """Fit a tree model to the extremal dependence of a sample, from its ranks alone.

    The tree is a maximum spanning tree, and a bivariate family is fitted to each of its edges. To
    fit the margins too, and ask questions in the data's units, use `analyse`.

    Parameters
    ----------
    data : DataFrame or array_like
        Independent rows (n, d), from pandas, polars, Arrow, xarray or NumPy.
    k : int, optional
        How many of the largest values of each column count as extreme. The default is n^(2/3).
        If there is one row a year, the rows are taken as annual maxima and all of them count.
    weights : {"lambda", "tau", "variogram"}, default "lambda"
        What the tree maximises: the empirical λ, Kendall's τ, or minus the extremal variogram.
    family : str, Family subclass or mapping, default "husler-reiss"
        The family of the edges, or "auto" to choose one for each. A mapping from edges to those
        gives each edge its own.
    estimator : {"moments", "m", "wls"}, Estimator or mapping, default "moments"
        The estimator of the edges. A mapping from edges to those gives each edge its own.
    tree : iterable of pairs, optional
        Edges (a, b) to use instead of learning a tree.
    k_lambda : int, optional
        The k of the empirical λ and variogram. The default is 0.1 n.
    ties : {"auto", "average", "floor", "spread"}, default "auto"
        The ranks of tied values: mid-ranks; those rounded down, as in R's tailDepFun; or an order
        drawn to fit the other variables. "auto" spreads ties that are large enough to matter.
    structure : {"observed", "latent"}, optional
        "latent" also learns hidden nodes, such as a common cause. By default a max-stable tree has
        none, and a Student tree has those that the data show.
    latent : sequence, optional
        The nodes of ``tree`` that have no data, such as ungauged junctions.
    incomplete : {"drop", "pairwise"}, default "drop"
        "drop" leaves out rows with a missing value, with a warning that counts them. "pairwise"
        fits each pair to its own overlap, and k then refers to the longest overlap.
    dependence : {"max-stable", "student", "auto"}, default "max-stable"
        "max-stable" fits a `TreeModel`, which ``weights``, ``family`` and ``estimator`` are for.
        "student" fits a `StudentTree`, whose dependence fades as the level rises. "auto" chooses
        from the data, and the fit's ``choice`` says why.

    Returns
    -------
    Fit
        The model, with the covariance of its parameters and the findings of its checks.

    References
    ----------
    Hu, Peng and Segers (2024), Section 4.

    Examples
    --------
    >>> import tailtree as tt
    >>> law = tt.HuslerReiss([[0, 1, 3], [1, 0, 2], [3, 2, 0]], nodes="abc")
    >>> fit = tt.fit(law.sample(5000, rng=0), k=200)
    >>> fit.edges[["a", "b", "gamma", "gamma_se"]].round(2)
       a  b  gamma  gamma_se
    0  a  b   0.87      0.14
    1  b  c   2.00      0.30
    """
    options = Options.of(locals())
    selection = select(data, checked_option("incomplete", incomplete))
    fitted = fit_ranks(ranked(selection.rows, options.ties), options)
    fitted = replace(fitted, checks=run_checks(ROW_CHECKS, selection) + fitted.checks)
    announce(fitted.checks.findings)
    return fitted


@step("fitting the dependence")
def fit_ranks(ranks: RankedSample, options: Options, *, checked: bool = True) -> Fit:
    """Fit a tree model of the extremal dependence to a ranked sample, as the options ask.

    The result also has a rival model if an automatic choice could not rule that out. The
    goodness-of-fit checks run only if `checked` is set.
    """
    k, k_lambda = options.sizes(ranks)
    lambda_hat = empirical_lambdas(ranks, k_lambda)
    chosen = estimate_model(ranks, options, k, k_lambda, lambda_hat)
    limiting_lambdas = lambdas_of_maxima(ranks) if options.takes_all(ranks) else lambda_hat
    stage = Fitted(
        sample=ranks,
        options=options,
        estimate=chosen,
        k=k,
        k_lambda=k_lambda,
        lambda_hat=limiting_lambdas if chosen.all_rows else lambda_hat,
    )

    weights: Weights | TreeOrigin = "fixed" if options.learned_tree else options.weights

    def as_fit(estimate: Estimate, rival: Fit | None = None) -> Fit:
        """Wrap an estimate as a `Fit`, with its covariance, settings and empirical λ."""
        tree_origin: Weights | TreeOrigin = (
            (estimate.weights or weights) if options.tree is None else "fixed"
        )
        return Fit(
            model=estimate.model,
            n=ranks.n,
            k=ranks.n if estimate.all_rows else k,
            all_rows=estimate.all_rows,
            k_lambda=k_lambda,
            weights=tree_origin,
            ties=ranks.ties,
            tree_tied=estimate.tied,
            estimators=estimate.methods,
            flags=estimate.flags,
            uncertainty=estimate.covariance(),
            lambda_hat=limiting_lambdas if estimate.all_rows else lambda_hat,
            shared_rows=ranks.shared_rows,
            choice=estimate.choice,
            rival=rival,
        )

    fitted = as_fit(chosen, as_fit(chosen.rival) if chosen.rival else None)
    if not checked:
        return fitted
    checks, misfit = check_fit(stage)
    return replace(fitted, checks=checks, misfit=misfit)
