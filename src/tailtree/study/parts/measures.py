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
    """‖Γ̂ − Γ‖ / ‖Γ‖ in the Frobenius norm, if both models are Hüsler–Reiss."""
    estimate, gamma = _variogram(fitted), variogram_of(truth)
    if estimate is None or gamma is None:
        return None
    return np.linalg.norm(estimate - gamma, axis=(-2, -1)) / np.linalg.norm(gamma)


@registry.measure
def variogram_bias(fitted: Dependence | Stack, truth: Dependence) -> Any:
    """Σ Γ̂ / Σ Γ − 1, if both models are Hüsler–Reiss."""
    estimate, gamma = _variogram(fitted), variogram_of(truth)
    if estimate is None or gamma is None:
        return None
    return estimate.sum(axis=(-2, -1)) / gamma.sum() - 1


@registry.measure
def d_hat(fitted: Dependence | Stack, lambda_hat: Array, k_lambda: int, n: int) -> Any:
    """The mean gap between model and empirical λ over the pairs that are no edge."""
    pairs, empirical = getattr(fitted, "pairs", ()), np.asarray(lambda_hat)
    others = max(non_edges(pairs, len(empirical)).sum(), 1)
    return lambda_distance(fitted.lambda_beside(k_lambda / n), empirical, pairs) / others


def _variogram(fitted: Dependence | Stack) -> Any:
    """Return Γ̂, which is infinite across an edge that was fitted as independent."""
    return getattr(fitted, "variogram", None) if getattr(fitted, "all_husler_reiss", True) else None
