"""Theorem 1 and Corollary 2: the estimators are normal with the stated covariance, at rate √k.

To first order, each quantity is an integral of the process α = W − Σ ℓ̇_j W_j. Quadrature turns it
into a sum of W at finitely many points, whose variance follows from the covariance that the paper
states: E W(x) W(y) = ℓ(x) + ℓ(y) − ℓ(x ∨ y). The standard errors that a fit reports are computed
independently, from the sample's influence functions, and the table has them too.
"""

from typing import NamedTuple, get_args

import numpy as np
import pandas as pd

from tailtree._common import Array
from tailtree.data.ranks.sample import Ranks
from tailtree.estimation.edges.covariance import joint_covariance
from tailtree.estimation.edges.estimators import Estimator
from tailtree.estimation.edges.fitting import fit_edges
from tailtree.estimation.methods import Method
from tailtree.estimation.statistics import Integrals, PointValues
from tailtree.models.families.built_in import HuslerReiss
from tailtree.models.max_stable.tree import TreeModel
from tailtree.study.settings.study import Theory

GAMMAS = (1.0, 2.0)
CHAIN = TreeModel({(0, 1): HuslerReiss(GAMMAS[0]), (1, 2): HuslerReiss(GAMMAS[1])})
PROBABILITIES = (0.01, 0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975, 0.99)
_KS = (25, 50, 100, 200, 400)
_SIDE = 24  # midpoints on each side of the square: twice as many move a deviation by under 0.5%
_STEP = 1e-5  # the step of the numerical derivatives
_NAMES = {"moments": "moments", "m": "M", "wls": "WLS"}


class Measure(NamedTuple):
    """A signed measure on finitely many points of the unit cube."""

    points: Array  # (m, 3)
    weights: Array


def sample_size(k: int) -> int:
    """Return the sample size n = 4 k^1.6 for a given number k of extremes.

    This meets Assumption 1, which asks for k = o(n^(2/3)) if the law is max-stable (ζ = 1).
    """
    return round(4 * k**1.6)


def normality(settings: Theory, rng: np.random.Generator) -> pd.DataFrame:
    """Compare each estimator's simulated standard deviation with the asymptotic one, for each k.

    The columns z_p are quantiles of the errors divided by the asymptotic standard deviation. If the
    estimator is normal, they equal the standard normal quantiles.
    """
    stated = stated_deviations()
    rows = []
    for k in _KS:
        n = sample_size(k)
        by_sample = [_errors(CHAIN.draw(n, rng), k) for _ in range(settings.replications)]
        for name, deviation in stated.items():
            errors, reported_se = np.array([sample[name] for sample in by_sample]).T
            stated_sd = deviation / np.sqrt(k)
            sd = errors.std(ddof=1)
            row = {
                "quantity": name,
                "k": k,
                "n": n,
                "replications": len(errors),
                "bias": errors.mean(),
                "sd": sd,
                "sd_se": sd / np.sqrt(2 * len(errors) - 2),
                "stated_sd": stated_sd,
                "median_reported_se": np.median(reported_se),
            }
            quantiles = np.quantile(errors / stated_sd, PROBABILITIES)
            for p, quantile in zip(PROBABILITIES, quantiles, strict=True):
                row[f"z_{p}"] = quantile
            rows.append(row)
    return pd.DataFrame(rows)


def stated_deviations() -> dict[str, float]:
    """Return the asymptotic standard deviation of √k (estimate − truth), for each quantity by name.

    The values follow from Theorem 1 and Corollary 2, for the Hüsler–Reiss chain `CHAIN`.
    """
    grid = _midpoints()
    measures = {
        "empirical ℓ(1, 1, 1)": Measure(np.ones((1, 3)), np.ones(1)),
        "∫∫ empirical ℓ₁₂": Measure(_on_edge(grid, 0), np.full(len(grid), 1 / len(grid))),
    }
    for method in get_args(Method):
        measures[f"γ̂₁₂, {_NAMES[method]}"] = _expansion(Estimator(method), 0)
    first, second = (_expansion(Estimator("m"), edge) for edge in (0, 1))
    measures["γ̂₁₂ − γ̂₂₃, M"] = Measure(
        np.vstack([first.points, second.points]), np.append(first.weights, -second.weights)
    )
    return {name: float(np.sqrt(variance(measure))) for name, measure in measures.items()}


def variance(measure: Measure) -> float:
    """Return the variance of ∫ α dμ for the discrete signed measure μ.

    The process α = W − Σ_j ℓ̇_j W_j is the limit of √k (ℓ̂ − ℓ) in Theorem 1. W is Gaussian with
    E W(x) W(y) = ℓ(x) + ℓ(y) − ℓ(x ∨ y), and W_j(x) is W at x with all but coordinate j set to 0.
    """
    points, weights = [measure.points], [measure.weights]
    for unit in np.eye(3):
        slope = (CHAIN.stdf(measure.points + _STEP * unit) - CHAIN.stdf(measure.points)) / _STEP
        points.append(measure.points * unit)
        weights.append(-slope * measure.weights)
    distinct, place = np.unique(np.vstack(points), axis=0, return_inverse=True)
    mass = np.bincount(place, np.concatenate(weights))
    stdf_of_maxima = np.asarray(CHAIN.stdf(np.maximum(distinct[:, None], distinct)))
    stdf_of_points = stdf_of_maxima.diagonal()
    return float(mass @ (stdf_of_points[:, None] + stdf_of_points - stdf_of_maxima) @ mass)


def _expansion(estimator: Estimator, edge: int) -> Measure:
    """Return the measure ψ dν that linearises the estimator of one edge's γ (Assumption 2).

    To first order, γ̂ − γ = ∫ (ℓ̂ − ℓ) ψ dν. If the estimator matches the linear statistics G ℓ̂ by
    least squares, then ψ = (DᵀD)⁻¹ Dᵀ G, where D is the derivative of G ℓ in γ.
    """
    statistics, _ = estimator.design(HuslerReiss)
    if isinstance(statistics, PointValues):
        grid, matched = np.array(statistics.points), np.eye(len(statistics.points))
    else:
        grid = _midpoints()
        matched = np.array([(grid**powers).prod(axis=1) for powers in statistics.powers])
    ends = [HuslerReiss(GAMMAS[edge] + step).stdf(*grid.T) for step in (_STEP, -_STEP)]
    slope = matched @ (ends[0] - ends[1]) / (2 * _STEP)
    return Measure(_on_edge(grid, edge), slope @ matched / (slope @ slope))


def _midpoints() -> Array:
    """Return the midpoints of a regular grid on the unit square, as rows (x, y)."""
    side = (np.arange(_SIDE) + 0.5) / _SIDE
    return np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)


def _on_edge(grid: Array, edge: int) -> Array:
    """Embed points (x, y) in three dimensions: (x, y, 0) for edge 0, and (0, x, y) for edge 1."""
    return np.pad(grid, ((0, 0), (edge, 1 - edge)))


def _errors(sample: Array, k: int) -> dict[str, tuple[float, float]]:
    """Return (estimate − truth, reported standard error) for each quantity, from one sample.

    The empirical ℓ and its integral report no standard error, so theirs is NaN.
    """
    ranks, area = Ranks(sample, CHAIN.nodes), Integrals(((0, 0),))
    tails = ranks.pair_tails(CHAIN.pairs, k)
    stdf_at_ones = (ranks.depth(ranks.doubled_ranks.max(axis=0)) < k).sum() / k
    integral = area.empirical(tails.a[0] / k, tails.b[0] / k).sum() / k
    by_quantity = {
        "empirical ℓ(1, 1, 1)": (stdf_at_ones - CHAIN.stdf(np.ones(3)), np.nan),
        "∫∫ empirical ℓ₁₂": (integral - area.of(CHAIN.laws[0].stdf)[0], np.nan),
    }
    for method in get_args(Method):
        fits = fit_edges(tails, k, [HuslerReiss] * 2, [Estimator(method)] * 2)
        errors = np.array([fit.law.parameters["gamma"] for fit in fits]) - GAMMAS
        matrix = joint_covariance(fits, [(tails, k)]).matrix
        by_quantity[f"γ̂₁₂, {_NAMES[method]}"] = (errors[0], np.sqrt(matrix[0, 0]))
        if method == "m":
            contrast = np.array([1, -1])
            by_quantity["γ̂₁₂ − γ̂₂₃, M"] = (errors @ contrast, np.sqrt(contrast @ matrix @ contrast))
    return by_quantity
