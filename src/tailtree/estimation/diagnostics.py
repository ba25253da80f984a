"""Whether the dependence fades with the level. If it does, no max-stable model applies."""

import warnings
from collections.abc import Sequence

import numpy as np

from tailtree._common import Array, DataWarning, listing
from tailtree.data.overlaps import Sample
from tailtree.data.ranks import PairSample
from tailtree.estimation.learning import prim
from tailtree.models.graph import Pair
from tailtree.models.on_tree import OnTree

_WIDEST = 0.25  # the lowest level looked at, as the share of rows above it
_STEPS = 10


def closest_pairs(model: OnTree, lambda_hat: Array) -> Sequence[Pair]:
    """The edges; with hidden nodes, the maximum tree of the model's λ over the measured pairs."""
    if not model.latent and not np.isnan(lambda_hat[model.is_edge()]).any():
        return model.pairs
    return prim(np.where(np.isnan(lambda_hat), -1, model.lambda_matrix()))


def warn_if_asymptotically_independent(ranks: Sample, pairs: Sequence[Pair], k: int) -> None:
    """Ledford and Tawn's η is 1 under asymptotic dependence and ½ under independence.

    Hill's estimator finds weak dependence; the fall of λ with the level finds the strong kind.
    """
    samples = [ranks.pair(a, b) for a, b in pairs]
    eta, error = np.transpose([_hill(pair, pair.k(k)) for pair in samples])
    weak = eta + 2 * error < 0.75
    overall = eta.mean() + error.mean() / np.sqrt(len(pairs)) < 0.84
    value = eta[weak | overall].mean() if overall or weak.any() else 1.0
    fall, fall_error = _fall(samples[:: 1 + len(samples) // 200], ranks.twice.shape[1])
    if not overall and fall > max(0.1, 2 * fall_error):
        overall, value = True, 1 / (1 + fall)
    if overall or weak.any():
        names = [f"{ranks.nodes[a]}–{ranks.nodes[b]}" for a, b in np.array(pairs)[weak]]
        where = "" if overall else f" on the edge {listing(names)}"
        warnings.warn(
            f"the data look asymptotically independent{where} (η ≈ {value:.2f}, where the model "
            "assumes 1). At high levels it then overstates the chance that all variables are "
            "extreme, and understates the chance that any is: for Gaussian data with correlation "
            "0.7, 'all' is about 3 times too high and 'any' 7–20% too low",
            DataWarning,
            stacklevel=3,
        )


def _hill(pair: PairSample, k: int) -> tuple[float, float]:
    """η from the pair's minimum, and its error. A weak max-stable pair also falls short of 1."""
    m = max(k // 2, min(k, 30))
    depth = pair.ranks.n + 1 - np.minimum(*pair.ranks.twice[list(pair.at)]) / 2
    nearest = np.sort(np.partition(depth, m)[: m + 1])
    eta = float(np.log(nearest[m] / nearest[:m]).mean())
    return eta, eta / np.sqrt(m)


def _fall(pairs: Sequence[PairSample], rows: int) -> tuple[float, float]:
    """The slope of log λ in the log of the tail probability p, over all pairs, and its error.

    Here λ(p) = 2 − log P(neither exceeds) / log(1 − p), which is constant for max-stable data.
    If it goes as p^s, its value at the widest p exceeds its mean over smaller p by the share s.
    """
    steps = np.append((np.arange(_STEPS) + 0.5) / _STEPS, 1)
    contrast = np.append(np.full(_STEPS, -1 / _STEPS), 1)
    terms, rise, base = np.zeros(rows), 0.0, 0.0

    def from_step_on(values: Array) -> Array:
        return np.append(values[::-1].cumsum()[::-1], 0)

    for pair in pairs:
        ranks, n = pair.ranks, pair.ranks.n
        counts = np.maximum((steps * min(_WIDEST * n, ranks.above_lowest.min())).round(), 1)
        p = counts / n
        a, b = (np.searchsorted(counts, n + 0.5 - ranks.twice[j] / 2) for j in pair.at)
        first = np.minimum(a, b)
        neither = 1 - np.bincount(first, minlength=len(p) + 1).cumsum()[:-1] / n
        theta = np.log(neither) / np.log1p(-p)
        rise, base = rise + contrast @ (2 - theta), base + (2 - theta[:-1]).mean()
        weight = contrast / np.log1p(-p)
        own = from_step_on(weight * theta / 2 / (1 - p))
        effect = from_step_on(weight / neither)[first] - own[a] - own[b]
        terms[pair.rows] += (effect - effect.mean()) / n
    base = max(base, 0.05 * len(pairs))
    return rise / base, float(np.linalg.norm(terms) / base)


def lambda_by_level(pair: PairSample, counts: Array) -> Array:
    """The share of one variable's largest values that come with as large a one of the other."""
    depth = np.sort(pair.ranks.n + 0.5 - np.minimum(*pair.ranks.twice[list(pair.at)]) / 2)
    return np.minimum(np.searchsorted(depth, counts) / counts, 1)
