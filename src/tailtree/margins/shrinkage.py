"""Shrinkage of the stations' shapes, by a hierarchical normal (random effects) model.

The true shapes are normal around a common mean, with a spread τ. Each estimate adds an error, and
the errors are correlated, since the stations see the same storms. Given τ the posterior is normal,
and it is then averaged over τ. What the errors share cannot be averaged away, and stays in it.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.margins.margin_fit import MarginFit, ShapeEstimate

# The scale of a half-normal prior on τ. Regional studies find less, and many stations overrule it.
_SPREAD = 0.1
_SPREADS = np.linspace(0.005, 0.6, 120)
_POSSIBLE = (-0.999, 1.999)  # shapes at which both laws have a likelihood
_USUAL = (-0.4, 0.5)  # shapes at which the scores of a likelihood are well behaved


@dataclass(frozen=True)
class PooledShapes:
    shapes: Array
    variances: Array  # as if each station's rows were independent, like its own variance
    mean: float
    spread: float
    correlation: float  # of two stations' errors


def shrink_shapes(fits: Sequence[MarginFit]) -> PooledShapes:
    """Shrink each station's shape towards the common mean, allowing for correlated errors."""
    own = [fit.own_shape() for fit in fits]
    estimates = np.array([shape.estimate for shape in own])
    counts = np.array([shape.share * len(shape.dates) for shape in own])
    # A station's own variance shrinks with its estimate, and weights from it would bias the mean.
    variances = np.median([shape.variance for shape in own] * counts) / counts
    if not np.isfinite(variances).all():
        raise ValueError("most tails end at their largest value, so their shapes cannot be pooled")
    correlation, inflation = _shared_errors(fits, own, float(np.median(estimates).clip(*_USUAL)))
    errors = np.sqrt(inflation * variances)
    covariance = np.outer(errors, errors) * np.where(np.eye(len(own)), 1, correlation)
    shapes, posterior, mean, spread = _posterior(estimates, covariance)
    return PooledShapes(shapes.clip(*_POSSIBLE), posterior / inflation, mean, spread, correlation)


def _shared_errors(
    fits: Sequence[MarginFit], own: list[ShapeEstimate], shape: float
) -> tuple[float, float]:
    """The mean correlation of two stations' errors, and by how much floods in one year add up."""
    blocks = [fit.station.blocks(each.dates) for fit, each in zip(fits, own, strict=True)]
    total, inflations = np.zeros(max(map(np.max, blocks)) + 1), []
    for each, at in zip(own, blocks, strict=True):
        effects = each.likelihood.shape_effects(shape)
        sums = np.bincount(at, effects, len(total))
        total += sums / np.linalg.norm(sums)
        inflations.append(sums @ sums / (effects @ effects))
    d = len(own)
    correlation = (total @ total - d) / (d * (d - 1))
    return float(np.clip(correlation, 0, 0.99)), max(1.0, float(np.mean(inflations)))


def _posterior(estimates: Array, covariance: Array) -> tuple[Array, Array, float, float]:
    """Return each shape's posterior mean and variance, and the posterior means of μ and τ."""
    sizes, axes = np.linalg.eigh(covariance)  # along these, adding τ² is elementwise
    y, one, tau = estimates @ axes, axes.sum(axis=0), _SPREADS[:, None]
    precisions = 1 / (sizes + tau**2)
    information = (precisions @ one**2)[:, None]
    means = (precisions @ (one * y))[:, None] / information
    residuals, kept = y - means * one, tau**2 * precisions
    fit = (np.log(precisions) - precisions * residuals**2).sum(axis=1, keepdims=True)
    weights = special.softmax((fit - np.log(information) - (tau / _SPREAD) ** 2)[:, 0] / 2)
    shapes = means + (kept * residuals) @ axes.T
    variances = (kept * sizes) @ (axes**2).T + (((1 - kept) * one) @ axes.T) ** 2 / information
    shape = weights @ shapes
    variance = weights @ (variances + (shapes - shape) ** 2)
    return shape, variance, float(weights @ means[:, 0]), float(weights @ _SPREADS)
