"""Shrinkage of the stations' shapes, by a hierarchical normal (random effects) model.

The true shapes are normal around a common mean μ, with standard deviation τ. Each estimate adds an
error, and the errors are correlated, since the stations see the same storms. Given τ the posterior
is normal, and it is then averaged over τ. The error that the stations share cannot be averaged
away, so it stays in the posterior variance.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.margins.margin_fit import MarginFit, ShapeEstimate

# The scale of a half-normal prior on τ. Regional studies find a smaller τ, and the data of many
# stations outweigh the prior.
_SPREAD = 0.1
_SPREADS = np.linspace(0.005, 0.6, 120)
_POSSIBLE = (-0.999, 1.999)  # shapes at which both the GPD and the GEV have a likelihood
_USUAL = (-0.4, 0.5)  # shapes at which the scores of a likelihood are well behaved


@dataclass(frozen=True)
class PooledShapes:
    """The posterior of the stations' shapes."""

    shapes: Array  # the posterior mean of each station's shape
    variances: Array  # for independent rows within a station, as an unpooled variance assumes
    mean: float  # the posterior mean of the common mean μ
    spread: float  # the posterior mean of τ, the standard deviation of the true shapes
    correlation: float  # the mean correlation between two stations' estimation errors


def shrink_shapes(fits: Sequence[MarginFit]) -> PooledShapes:
    """Shrink each station's shape towards the common mean, by a normal random effects model.

    The estimation errors of all pairs of stations have one common correlation.
    """
    unpooled = [fit.unpooled_shape() for fit in fits]
    estimates = np.array([shape.estimate for shape in unpooled])
    counts = np.array([shape.share * len(shape.dates) for shape in unpooled])
    # A station's estimated variance depends on its estimated shape, so weighting by it would bias
    # the mean. Every station therefore gets the median variance per value.
    variances = np.median([shape.variance for shape in unpooled] * counts) / counts
    if not np.isfinite(variances).all():
        raise ValueError("most tails end at their largest value, so their shapes cannot be pooled")
    correlation, inflation = _shared_errors(
        fits, unpooled, float(np.median(estimates).clip(*_USUAL))
    )
    errors = np.sqrt(inflation * variances)
    covariance = np.outer(errors, errors) * np.where(np.eye(len(unpooled)), 1, correlation)
    shapes, posterior, mean, spread = _posterior(estimates, covariance)
    return PooledShapes(shapes.clip(*_POSSIBLE), posterior / inflation, mean, spread, correlation)


def _shared_errors(
    fits: Sequence[MarginFit], unpooled: list[ShapeEstimate], shape: float
) -> tuple[float, float]:
    """Return the mean correlation of two stations' shape errors, and a variance inflation factor.

    Both come from the efficient scores at a common `shape`, summed within each bootstrap block (a
    year). The factor is at least 1, and measures the dependence between a station's peaks in the
    same block.
    """
    blocks = [
        fit.station.blocks(estimate.dates) for fit, estimate in zip(fits, unpooled, strict=True)
    ]
    total, inflations = np.zeros(max(map(np.max, blocks)) + 1), []
    for estimate, block_numbers in zip(unpooled, blocks, strict=True):
        effects = estimate.likelihood.shape_effects(shape)
        sums = np.bincount(block_numbers, effects, len(total))
        total += sums / np.linalg.norm(sums)
        inflations.append(sums @ sums / (effects @ effects))
    d = len(unpooled)
    correlation = (total @ total - d) / (d * (d - 1))
    return float(np.clip(correlation, 0, 0.99)), max(1.0, float(np.mean(inflations)))


def _posterior(estimates: Array, covariance: Array) -> tuple[Array, Array, float, float]:
    """Return each shape's posterior mean and variance, and the posterior means of μ and τ.

    The model is estimates ~ N(shapes, covariance), with independent shapes ~ N(μ, τ²). The prior is
    flat for μ and half-normal for τ, which is integrated out on a grid.
    """
    # In the basis of the eigenvectors, covariance + τ² I is diagonal.
    eigenvalues, axes = np.linalg.eigh(covariance)
    y = estimates @ axes
    ones = axes.sum(axis=0)  # the vector (1, …, 1) in that basis
    tau = _SPREADS[:, None]
    precisions = 1 / (eigenvalues + tau**2)
    information = (precisions @ ones**2)[:, None]
    means = (precisions @ (ones * y))[:, None] / information
    residuals = y - means * ones
    kept = tau**2 * precisions  # the share of each residual that survives the shrinkage
    fit = (np.log(precisions) - precisions * residuals**2).sum(axis=1, keepdims=True)
    weights = special.softmax((fit - np.log(information) - (tau / _SPREAD) ** 2)[:, 0] / 2)
    shapes = means + (kept * residuals) @ axes.T
    variances = (kept * eigenvalues) @ (axes**2).T + (
        ((1 - kept) * ones) @ axes.T
    ) ** 2 / information
    shape = weights @ shapes
    variance = weights @ (variances + (shapes - shape) ** 2)
    return shape, variance, float(weights @ means[:, 0]), float(weights @ _SPREADS)
