"""Theorem 1 and Corollary 2: the estimators are normal with the stated covariance, at rate √k.

To first order, each quantity is an integral of the process α = W − Σ ℓ̇_j W_j. Quadrature turns
it into a sum of W at finitely many points, whose variance follows from the covariance that the
paper states: E W(x) W(y) = ℓ(x) + ℓ(y) − ℓ(x ∨ y). A fit's own standard errors come by another
road, from the sample's influence functions, and the table has those too.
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
_STEP = 1e-5
_NAMES = {"moments": "moments", "m": "M", "wls": "WLS"}


class Measure(NamedTuple):
    """A signed measure on finitely many points of the unit cube."""

    points: Array  # (m, 3)
    weights: Array


def sample_size(k: int) -> int:
    """Assumption 1 asks for k = o(n^(2/3)), since ζ = 1 for a max-stable law."""
    return round(4 * k**1.6)


def normality(settings: Theory, rng: np.random.Generator) -> pd.DataFrame:
    """Tabulate each quantity's spread beside the stated one, and its standardised quantiles."""
    stated, rows = stated_deviations(), []
    for k in _KS:
        n = sample_size(k)
        found = [_errors(CHAIN.draw(n, rng), k) for _ in range(settings.replications)]
        for name, deviation in stated.items():
            errors, reported = np.array([one[name] for one in found]).T
            expected, spread = deviation / np.sqrt(k), errors.std(ddof=1)
            quantiles = np.quantile(errors / expected, PROBABILITIES)
            rows.append(
                {"quantity": name, "k": k, "n": n, "replications": len(errors)}
                | {"bias": errors.mean(), "sd": spread}
                | {"sd_se": spread / np.sqrt(2 * len(errors) - 2), "stated_sd": expected}
                | {"median_reported_se": np.median(reported)}
                | {f"z_{p}": z for p, z in zip(PROBABILITIES, quantiles, strict=True)}
            )
    return pd.DataFrame(rows)


def stated_deviations() -> dict[str, float]:
    """Compute the standard deviation of the limit of √k times each quantity's error."""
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
    """Compute the variance of the integral of α."""
    points, weights = [measure.points], [measure.weights]
    for unit in np.eye(3):
        slope = (CHAIN.stdf(measure.points + _STEP * unit) - CHAIN.stdf(measure.points)) / _STEP
        points.append(measure.points * unit)
        weights.append(-slope * measure.weights)
    distinct, place = np.unique(np.vstack(points), axis=0, return_inverse=True)
    mass = np.bincount(place, np.concatenate(weights))
    joined = np.asarray(CHAIN.stdf(np.maximum(distinct[:, None], distinct)))
    alone = joined.diagonal()
    return float(mass @ (alone[:, None] + alone - joined) @ mass)


def _expansion(estimator: Estimator, edge: int) -> Measure:
    """Return ψ dν of Assumption 2: an estimator that matches G ℓ̂ has ψ = (DᵀD)⁻¹ Dᵀ G."""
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
    side = (np.arange(_SIDE) + 0.5) / _SIDE
    return np.stack(np.meshgrid(side, side), axis=-1).reshape(-1, 2)


def _on_edge(grid: Array, edge: int) -> Array:
    return np.pad(grid, ((0, 0), (edge, 1 - edge)))


def _errors(sample: Array, k: int) -> dict[str, tuple[float, float]]:
    """Return each quantity's error in one sample, and the standard error that a fit reports."""
    ranks, area = Ranks(sample, CHAIN.nodes), Integrals(((0, 0),))
    tails = ranks.pair_tails(CHAIN.pairs, k)
    corner = (ranks.depth(ranks.doubled_ranks.max(axis=0)) < k).sum() / k
    integral = area.empirical(tails.a[0] / k, tails.b[0] / k).sum() / k
    found = {
        "empirical ℓ(1, 1, 1)": (corner - CHAIN.stdf(np.ones(3)), np.nan),
        "∫∫ empirical ℓ₁₂": (integral - area.of(CHAIN.laws[0].stdf)[0], np.nan),
    }
    for method in get_args(Method):
        fits = fit_edges(tails, k, [HuslerReiss] * 2, [Estimator(method)] * 2)
        errors = np.array([fit.law.parameters["gamma"] for fit in fits]) - GAMMAS
        matrix = joint_covariance(fits, [(tails, k)]).matrix
        found[f"γ̂₁₂, {_NAMES[method]}"] = (errors[0], np.sqrt(matrix[0, 0]))
        if method == "m":
            contrast = np.array([1, -1])
            found["γ̂₁₂ − γ̂₂₃, M"] = (errors @ contrast, np.sqrt(contrast @ matrix @ contrast))
    return found
