"""Tests for asymptotic independence: dependence that fades as the level rises."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailtree._common import Array
from tailtree.data.ranks.sample import PairSample, RankedSample
from tailtree.estimation.trees.spanning_tree import prim
from tailtree.models.graph import Pair
from tailtree.models.on_tree import OnTree

_WIDEST = 0.25  # the lowest level looked at, as the share of rows above it
_STEPS = 10
# Hill's η falls short of 1 for weak max-stable pairs too, so the tests are against less than 1.
_LEAST_PAIR_ETA = 0.75  # halfway to independence
_LEAST_MEAN_ETA = 0.84  # about the η of a Gaussian pair with correlation 0.7
_LEAST_FALL = 0.1  # λ then falls by a fifth over a tenfold rarer level; less does not matter
# In standard errors. From a few dozen maxima those come out too small, and 3.5 errs as seldom as 2.
_SURE, _SURE_OF_MAXIMA = 2, 3.5


def closest_pairs(model: OnTree, lambda_hat: Array, share: float) -> Sequence[Pair]:
    """The edges, if they join the measured pairs; else the maximum tree of the model's λ."""
    if model.spans() and not np.isnan(lambda_hat[model.is_edge()]).any():
        return model.pairs
    return prim(np.where(np.isnan(lambda_hat), -1, model.lambda_beside(share)))


@dataclass(frozen=True)
class Fading:
    pairs: list[Pair]  # where it shows; none, if in the data as a whole


def fading(ranks: RankedSample, pairs: Sequence[Pair], k: int) -> Fading | None:
    """Test for asymptotic independence, by Ledford and Tawn's η and by the slope of λ.

    η is 1 under asymptotic dependence and ½ under independence.

    Hill's estimator finds weak dependence; the fall of λ with the level finds the strong kind.
    """
    samples = [ranks.pair(a, b) for a, b in pairs]
    eta, error = np.transpose([_hill(pair, pair.k(k)) for pair in samples])
    if ranks.maxima:  # their k is too wide for Hill's estimator
        eta = np.ones(len(pairs))
    if eta.mean() + error.mean() / np.sqrt(len(pairs)) < _LEAST_MEAN_ETA:
        return Fading([])
    fall, fall_error = _fall(samples[:: 1 + len(samples) // 200], ranks.doubled_ranks.shape[1])
    if fall > max(_LEAST_FALL, (_SURE_OF_MAXIMA if ranks.maxima else _SURE) * fall_error):
        return Fading([])
    weak = np.flatnonzero(eta + 2 * error < _LEAST_PAIR_ETA).tolist()
    return Fading([pairs[e] for e in weak]) if weak else None


def _hill(pair: PairSample, k: int) -> tuple[float, float]:
    """Estimate η by Hill's estimator on the pair's minimum, with its standard error."""
    m = max(k // 2, min(k, 30))
    lower = np.minimum(*(pair.ranks.doubled_ranks[j] for j in pair.at))
    nearest = pair.ranks.n + 1 - np.sort(np.partition(lower, -m - 1)[-m - 1 :])[::-1] / 2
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
        # For each doubled rank, the first of the levels that it passes.
        spans = np.diff(np.r_[0, 2 * (n - counts[::-1]) + 1, 2 * n + 1]).astype(int)
        level = np.arange(len(counts), -1, -1).repeat(spans)
        a, b = (level[ranks.doubled_ranks[j]] for j in pair.at)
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
    depth = np.sort(pair.ranks.n + 0.5 - np.minimum(*pair.ranks.doubled_ranks[list(pair.at)]) / 2)
    return np.minimum(np.searchsorted(depth, counts) / counts, 1)
