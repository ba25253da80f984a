"""Tests for asymptotic independence: dependence that fades as the level rises."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tailtree._common import Array
from tailtree.data.ranks.sample import PairSample, RankedSample
from tailtree.estimation.trees.spanning_tree import prim
from tailtree.models.graph import Pair
from tailtree.models.on_tree import OnTree

_WIDEST = 0.25  # This fraction of the rows exceeds the lowest level that is examined.
_STEPS = 10
# Hill's η falls short of 1 for weak max-stable pairs too, so the tests are against less than 1.
_LEAST_PAIR_ETA = 0.75  # This is halfway to independence.
_LEAST_MEAN_ETA = 0.84  # This is about the η of a Gaussian pair with correlation 0.7.
_LEAST_FALL = 0.1  # λ then falls by a fifth over a tenfold rarer level; less does not matter.
# These are critical values in standard errors. A few dozen maxima give standard errors that are too
# small, so that 3.5 errs as seldom for them as 2 does otherwise.
_SURE, _SURE_OF_MAXIMA = 2, 3.5


def closest_pairs(model: OnTree, lambda_hat: Array, share: float) -> Sequence[Pair]:
    """Return a spanning tree of the most dependent pairs of observed variables, for diagnostics.

    It is the model's tree, if that has no hidden node and `lambda_hat` is known on all its edges.
    Otherwise it is the maximum spanning tree of the model's λ at the tail fraction `share`, which
    avoids the pairs whose `lambda_hat` is NaN.
    """
    if model.spans() and not np.isnan(lambda_hat[model.is_edge()]).any():
        return model.pairs
    return prim(np.where(np.isnan(lambda_hat), -1, model.lambda_matrix_at(share)))


@dataclass(frozen=True)
class Fading:
    """Evidence of asymptotic independence."""

    pairs: list[Pair]  # The pairs that show it. The list is empty if the data as a whole do.


def fading(ranks: RankedSample, pairs: Sequence[Pair], k: int) -> Fading | None:
    """Test `pairs` for asymptotic independence, by Ledford and Tawn's η and by the slope of λ.

    η is 1 under asymptotic dependence and ½ under independence. Hill's estimator of η detects weak
    dependence, and the fall of λ with the level detects strong dependence that fades. Return None
    if there is no evidence. Otherwise the result lists the pairs that show it, or no pairs if the
    evidence comes from all of them together.
    """
    samples = [ranks.pair(a, b) for a, b in pairs]
    eta, error = np.transpose([_hill_eta(pair, pair.k(k)) for pair in samples])
    if ranks.maxima:  # For annual maxima, k is too large a fraction for Hill's estimator.
        eta = np.ones(len(pairs))
    if eta.mean() + error.mean() / np.sqrt(len(pairs)) < _LEAST_MEAN_ETA:
        return Fading([])
    fall, fall_error = _lambda_decay(
        samples[:: 1 + len(samples) // 200], ranks.doubled_ranks.shape[1]
    )
    if fall > max(_LEAST_FALL, (_SURE_OF_MAXIMA if ranks.maxima else _SURE) * fall_error):
        return Fading([])
    weak = np.flatnonzero(eta + 2 * error < _LEAST_PAIR_ETA).tolist()
    return Fading([pairs[e] for e in weak]) if weak else None


def _hill_eta(pair: PairSample, k: int) -> tuple[float, float]:
    """Return Ledford and Tawn's coefficient of tail dependence η, and its standard error.

    η is estimated by Hill's estimator on the pair's minimum on the Pareto scale, from about the k/2
    largest values.
    """
    m = max(k // 2, min(k, 30))
    lower = np.minimum(*(pair.ranks.doubled_ranks[j] for j in pair.at))
    nearest = pair.ranks.n + 1 - np.sort(np.partition(lower, -m - 1)[-m - 1 :])[::-1] / 2
    eta = float(np.log(nearest[m] / nearest[:m]).mean())
    return eta, eta / np.sqrt(m)


def _lambda_decay(pairs: Sequence[PairSample], rows: int) -> tuple[float, float]:
    """Return the pooled slope of log λ(p) in log p over all `pairs`, and its standard error.

    λ(p) = 2 − log P(neither exceeds) / log(1 − p) at the tail probability p is constant for
    max-stable data, so a positive slope means that dependence fades. If λ(p) ∝ p^s, its value at
    the largest p exceeds its mean over smaller p by the fraction s. The error comes from the
    influence of each of the sample's `rows`.
    """
    steps = np.append((np.arange(_STEPS) + 0.5) / _STEPS, 1)
    contrast = np.append(np.full(_STEPS, -1 / _STEPS), 1)
    terms = np.zeros(rows)
    rise = base = 0.0

    def from_step_on(values: Array) -> Array:
        """Return the sums of values[i:] for each i, followed by a 0."""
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
        rise = rise + contrast @ (2 - theta)
        base = base + (2 - theta[:-1]).mean()
        weight = contrast / np.log1p(-p)
        marginal = from_step_on(weight * theta / 2 / (1 - p))
        effect = from_step_on(weight / neither)[first] - marginal[a] - marginal[b]
        terms[pair.rows] += (effect - effect.mean()) / n
    base = max(base, 0.05 * len(pairs))
    return rise / base, float(np.linalg.norm(terms) / base)


def lambda_by_level(pair: PairSample, counts: Array) -> Array:
    """Return a pair's empirical tail dependence λ̂ for each number of extremes k in `counts`.

    λ̂ is the number of rows in which both variables are among their k largest values, divided by k.
    """
    depth = np.sort(pair.ranks.n + 0.5 - np.minimum(*pair.ranks.doubled_ranks[list(pair.at)]) / 2)
    return np.minimum(np.searchsorted(depth, counts) / counts, 1)
