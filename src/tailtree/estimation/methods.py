"""One record for each tree weight and each edge estimator: what it computes, and how it is shown.

The choices of Python, the command line and the config all come from the two tables here, and so do
the labels and styles of tables and figures. A new method needs only its record.

The command line reads this module at its start, so the functions import NumPy when they are called.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, Literal, TypeAlias

if TYPE_CHECKING:
    from tailtree._common import Array
    from tailtree.data.ranks.sample import RankedSample, Ranks
    from tailtree.estimation.statistics import Statistics
    from tailtree.models.families.family import Family

Pairs: TypeAlias = tuple[tuple[float, ...], ...]  # These are powers (p, q), or points (x, y).

_VARIOGRAM_SHARE = 0.5  # The variogram's λ has about this fraction of the standard error of λ̂.
_LINEAR = ((0, 0), (1, 0), (0, 1))  # The powers of the weight functions 1, x and y.


@dataclass(frozen=True)
class Labels:
    """The three display names of a tree weight or an estimator."""

    figure: str  # The name in a legend or in the title of a panel.
    table: str  # The name in a narrow column.
    prose: str  # The name in a sentence.


@dataclass(frozen=True)
class TreeStyle:
    """The look that identifies a tree in a figure, where colours stand for the estimators."""

    dash: str | tuple[int, tuple[float, ...]] = "-"
    marker_fill: str = "full"
    box_tint: float = 0.5  # The strength of a box's colour, from 0 for white to 1.
    box_hatch: str | None = None


@dataclass(frozen=True, kw_only=True)
class TreeWeight:
    """The weights of a maximum spanning tree.

    Both functions get the sample, k_λ, and the empirical λ if that is at hand.
    """

    labels: Labels
    matrix: Callable[[Ranks, int, Array | None], Array]  # A larger weight is a stronger link.
    # For a sample with gaps, this gives weights within [−1, 1] and their standard errors.
    with_gaps: Callable[[RankedSample, int, Array | None], tuple[Array, Array]]
    uses_k_lambda: bool = True
    style: TreeStyle = TreeStyle()


@dataclass(frozen=True, kw_only=True)
class EdgeEstimator:
    """An estimator that matches some linear functionals of ℓ̂ with those of the family."""

    labels: Labels
    # It gives the functionals, for the family and for the user's powers or points if there are any.
    statistics: Callable[[type[Family], Pairs | None], Statistics]
    tuned_by: Literal["powers", "points"]
    # Whether it has one equation for each parameter, and so takes no weight matrix Ω.
    is_exactly_identified: bool = False
    style: int | None = None  # The index of its colour and marker; None takes any free index.


def _lambda_weights(ranks: Ranks, k: int, lambda_hat: Array | None) -> Array:
    """Return the empirical tail dependence λ̂ as tree weights, reusing `lambda_hat` if given."""
    from tailtree.estimation.empirical import lambda_matrix

    return lambda_matrix(ranks, k) if lambda_hat is None else lambda_hat


def _lambda_with_gaps(
    sample: RankedSample, k: int, lambda_hat: Array | None
) -> tuple[Array, Array]:
    """Return the empirical tail dependence λ̂ of all pairs and its standard errors, with gaps.

    `lambda_hat` is reused if it is already computed.
    """
    from tailtree.estimation.empirical import empirical_lambdas

    lambdas = empirical_lambdas(sample, k) if lambda_hat is None else lambda_hat
    return lambdas, _lambda_error(sample, k, lambdas)


def _lambda_error(sample: RankedSample, k: int, lambdas: Array) -> Array:
    """Return the approximate standard errors of empirical tail dependence coefficients.

    The error is √(λ (1 − λ) (2 − λ) / 2m), where m is k times the fraction of the rows that the
    pair shares.
    """
    import numpy as np

    counts = np.maximum(sample.counts, 1)
    variance = lambdas * (1 - lambdas) * (2 - lambdas) / (2 * k * counts / sample.n)
    return np.sqrt(variance.clip(0))


def _tau_weights(ranks: Ranks, k: int, lambda_hat: Array | None) -> Array:
    """Return Kendall's τ of all pairs as tree weights; all weights share this signature."""
    return ranks.tau


def _tau_with_gaps(sample: RankedSample, k: int, lambda_hat: Array | None) -> tuple[Array, Array]:
    """Return Kendall's τ of each pair on the n rows that it shares, and the standard errors.

    The variance is that of a Gaussian pair, 4 (1/9 − (2/π · arcsin(ρ/2))²) / n with ρ = sin(πτ/2).
    """
    import numpy as np

    tau = sample.by_pair(lambda ranks, _: ranks.tau)
    term = 2 / np.pi * np.arcsin(np.sin(np.pi / 2 * tau) / 2)
    return tau, 2 * np.sqrt((1 / 9 - term**2).clip(0) / np.maximum(sample.counts, 1))


def _variogram_weights(ranks: Ranks, k: int, lambda_hat: Array | None) -> Array:
    """Return minus the empirical extremal variogram, so that strong dependence weighs most."""
    from tailtree.estimation.empirical import variogram_matrix

    return -variogram_matrix(ranks, k).round(10)  # Equal values then tie despite rounding errors.


def _variogram_with_gaps(
    sample: RankedSample, k: int, lambda_hat: Array | None
) -> tuple[Array, Array]:
    """Return variogram weights for a sample with gaps, and their approximate standard errors.

    Each pair's extremal variogram is converted to the Hüsler–Reiss tail dependence coefficient λ.
    """
    from tailtree.estimation.empirical import variogram_matrix
    from tailtree.models.max_stable.husler_reiss_formulas import husler_reiss_lambda

    lambdas = husler_reiss_lambda(sample.by_pair(variogram_matrix, k))
    return lambdas, _lambda_error(sample, k, lambdas) * _VARIOGRAM_SHARE


def _moment_statistics(family: type[Family], powers: Pairs | None) -> Statistics:
    """Return the integrals ∫∫ ℓ(x, y) x^p y^q that the method of moments matches for a family.

    Unless `powers` gives the pairs (p, q), there is one integral for each parameter. The set of
    pairs is symmetric in x and y, so the estimate does not depend on the edge's direction.
    """
    from tailtree.estimation.statistics import Integrals
    from tailtree.models.families.family import Family

    size = len(family.bounds)
    if powers:
        return Integrals(powers)
    if family.reversed is Family.reversed:  # For a symmetric ℓ, x^p and y^p give equal integrals.
        return Integrals(tuple((p, p) for p in range(size)))
    mirrored = [pair for p in range(1, size // 2 + 1) for pair in ((p, 0), (0, p))]
    return Integrals((*_LINEAR[: size % 2], *mirrored))


def _m_statistics(family: type[Family], powers: Pairs | None) -> Statistics:
    """Return the integrals ∫∫ ℓ(x, y) x^p y^q that the M-estimator matches for a family.

    Unless `powers` gives the pairs (p, q), the weight functions are 1, and x^p and y^p for each p
    up to the number of parameters.
    """
    from tailtree.estimation.statistics import Integrals

    higher = [pair for p in range(2, len(family.bounds) + 1) for pair in ((p, 0), (0, p))]
    return Integrals(powers or (*_LINEAR, *higher))


def _wls_statistics(family: type[Family], points: Pairs | None) -> Statistics:
    """Return the values ℓ(x, y) that weighted least squares matches for a family.

    Unless `points` is given, the points form a grid, which is finer if there are several
    parameters.
    """
    from tailtree.estimation.statistics import PointValues

    grid = (0.5, 1.0) if len(family.bounds) == 1 else (0.1, 0.25, 0.5, 0.75, 1.0)
    return PointValues(points or tuple(product(grid, grid)))


TREE_WEIGHTS: dict[str, TreeWeight] = {
    "lambda": TreeWeight(
        labels=Labels("λ tree", "λ", "λ"), matrix=_lambda_weights, with_gaps=_lambda_with_gaps
    ),
    "tau": TreeWeight(
        labels=Labels("τ tree", "τ", "τ"),
        matrix=_tau_weights,
        with_gaps=_tau_with_gaps,
        uses_k_lambda=False,
        style=TreeStyle(dash="--", marker_fill="none", box_tint=0),
    ),
    "variogram": TreeWeight(
        labels=Labels("Variogram tree", "variogram", "variogram"),
        matrix=_variogram_weights,
        with_gaps=_variogram_with_gaps,
        style=TreeStyle(dash="-.", marker_fill="left", box_tint=0, box_hatch="//////"),
    ),
}

EDGE_ESTIMATORS: dict[str, EdgeEstimator] = {
    "moments": EdgeEstimator(
        labels=Labels("Moments", "MM", "moments"),
        statistics=_moment_statistics,
        tuned_by="powers",
        is_exactly_identified=True,
        style=0,
    ),
    "m": EdgeEstimator(
        labels=Labels("M", "M", "M"), statistics=_m_statistics, tuned_by="powers", style=1
    ),
    "wls": EdgeEstimator(
        labels=Labels("WLS", "WLS", "weighted least squares"),
        statistics=_wls_statistics,
        tuned_by="points",
        style=2,
    ),
}

if TYPE_CHECKING:  # A type checker cannot read the tables. A test checks that the names agree.
    Weights: TypeAlias = Literal["lambda", "tau", "variogram"]
    Method: TypeAlias = Literal["moments", "m", "wls"]
else:
    Weights = Literal[tuple(TREE_WEIGHTS)]
    Method = Literal[tuple(EDGE_ESTIMATORS)]

# The other names that the columns for trees and estimators can hold.
_OTHER_LABELS = {
    "latent": Labels("Hidden nodes", "hidden nodes", "hidden-node"),
    "student": Labels("Student", "Student", "a Student tree"),
    "auto": Labels("Auto", "auto", "the dependence that was chosen from the data"),
    "fixed": Labels("Given tree", "given", "given"),
    "true-tree": Labels("true tree", "true", "true"),
    "none": Labels("no tree", "", "no"),
}
_OTHER_PLACES = {"latent": 3, "student": 4, "auto": 5}
_TRUE_TREE_STYLE = TreeStyle(dash=":", marker_fill="top", box_tint=1)


def labels_of(name: str) -> Labels:
    """Return the display names of a tree or an estimator. A plugin's is shown by its `name`."""
    if name in TREE_WEIGHTS:
        return TREE_WEIGHTS[name].labels
    if name in EDGE_ESTIMATORS:
        return EDGE_ESTIMATORS[name].labels
    return _OTHER_LABELS.get(name, Labels(name, name, name))


def tree_style(name: str) -> TreeStyle:
    """Return the dash and fill that identify the tree weight called `name` in figures."""
    if name in TREE_WEIGHTS:
        return TREE_WEIGHTS[name].style
    return _TRUE_TREE_STYLE if name == "true-tree" else TreeStyle()


def style_place(estimator: str) -> int | None:
    """Return the index of an estimator's fixed colour and marker, or None if it has none."""
    if estimator in EDGE_ESTIMATORS:
        return EDGE_ESTIMATORS[estimator].style
    return _OTHER_PLACES.get(estimator)
