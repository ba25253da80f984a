"""The paper's measures of a fit (Section 5). Each takes one model, or a `Stack` of them."""

from typing import Any

import numpy as np

from tailtree._common import Array
from tailtree.models.dependence import Dependence
from tailtree.models.graph import non_edges
from tailtree.models.max_stable.approximation import lambda_distance
from tailtree.models.max_stable.husler_reiss import variogram_of
from tailtree.study.parts import registry
from tailtree.study.parts.stacks import Stack

BUILT_IN_MEASURES = ("variogram_distance", "variogram_bias", "d_hat")


@registry.measure
def variogram_distance(fitted: Dependence | Stack, truth: Dependence) -> Any:
    """Return the relative error ‖Γ̂ − Γ‖ / ‖Γ‖ of the fitted variogram, in the Frobenius norm.

    Return None unless both models are Hüsler–Reiss. A stack of fits gives one value for each.
    """
    estimate, gamma = _variogram(fitted), variogram_of(truth)
    if estimate is None or gamma is None:
        return None
    return np.linalg.norm(estimate - gamma, axis=(-2, -1)) / np.linalg.norm(gamma)


@registry.measure
def variogram_bias(fitted: Dependence | Stack, truth: Dependence) -> Any:
    """Return the relative bias Σ Γ̂ / Σ Γ − 1 of the fitted variogram, summed over all pairs.

    Return None unless both models are Hüsler–Reiss. A stack of fits gives one value for each.
    """
    estimate, gamma = _variogram(fitted), variogram_of(truth)
    if estimate is None or gamma is None:
        return None
    return estimate.sum(axis=(-2, -1)) / gamma.sum() - 1


@registry.measure
def d_hat(fitted: Dependence | Stack, lambda_hat: Array, k_lambda: int, n: int) -> Any:
    """Return the mean of |model λ − empirical λ| over the pairs of nodes that are not tree edges.

    λ is the tail dependence coefficient, and `lambda_hat` is its estimate from the top `k_lambda`
    of n ranks. For a tree this is the goodness-of-fit measure 2 D̂ / ((d − 1)(d − 2)) of Section 5.
    """
    edges = getattr(fitted, "pairs", ())
    empirical = np.asarray(lambda_hat)
    non_edge_count = max(non_edges(edges, len(empirical)).sum(), 1)
    return lambda_distance(fitted.lambda_matrix_at(k_lambda / n), empirical, edges) / non_edge_count


def _variogram(fitted: Dependence | Stack) -> Any:
    """Return the fitted variogram Γ̂, or None if the fit is not wholly Hüsler–Reiss.

    Γ̂ is infinite across an edge that was fitted as independent.
    """
    return getattr(fitted, "variogram", None) if getattr(fitted, "all_husler_reiss", True) else None
