"""Joint exceedance probabilities of a max-stable law: exact, or by importance sampling.

The vector is the maximum of Poisson points. Each point passes some of the levels, and the vector
passes those that any point does. For a few levels, ℓ on every subset gives the probability of every
pattern. For many, the points are sampled.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import TypeAlias

import numpy as np
from scipy import special

from tailtree._common import Array

AIM = 0.01 / 3  # the relative standard error at which the error is all but surely under 1%
_BATCH = 2003  # a prime, so that no stride through a batch comes back to its start
_LEAST_BATCHES = 12  # their spread gives the error
_MOST_BATCHES = 300
_LEFT_OUT = 1e-4  # of the result, by no longer adding points

# (position of a node, m) -> m draws (d, m) of log Θ, a point's values over its value at that node
Profiles: TypeAlias = Callable[[int, int], Array]


@dataclass(frozen=True)
class Exceedances:
    """Levels, of which at least `least` must count. Each is an entry in the three arrays."""

    at: Array  # the position of its node
    y: Array  # −log of the probability that it is not passed
    sign: Array  # 1 if it counts when passed, −1 if when not; 0 for one that must be passed
    least: int

    @cached_property
    def barred(self) -> Array:
        """The levels that must not be passed."""
        return (self.sign < 0) & (self.least == np.count_nonzero(self.sign))

    @property
    def needed(self) -> int:
        """The least sum of the signs of the levels that are passed."""
        return self.least - int((self.sign < 0).sum())

    @property
    def weights(self) -> tuple[Array, int]:
        """The event occurs if those of the levels that are passed add up to this much."""
        heavy = 2 * len(self.sign)
        return np.where(self.sign, self.sign, heavy), self.needed + heavy * sum(self.sign == 0)


def inclusion_exclusion(asked: Exceedances, subset_stdf: Array) -> float:
    """Find an event's probability by Möbius inversion of ℓ over all subsets of levels.

    `subset_stdf` has an axis (left out, taken in) for each level but the barred, which are all in.
    """
    barred = subset_stdf.flat[0]
    # Less 1, which keeps the digits: the probability that the levels taken in are not passed.
    probabilities = np.array(np.flip(np.expm1(barred - subset_stdf)))
    for axis in range(probabilities.ndim):  # Möbius inversion: that just these levels are passed
        probabilities = np.diff(probabilities, axis=axis, prepend=0)
    probabilities.flat[0] += 1
    weights, needed = asked.weights
    totals = np.tensordot(weights[~asked.barred], np.indices(probabilities.shape), 1)
    return float(np.exp(-barred) * probabilities[totals >= needed].sum())


def importance_sampling(
    asked: Exceedances,
    profiles: Profiles,
    rng: np.random.Generator,
    one_point: float | None,
    rough: bool,
) -> tuple[float, float]:
    """Estimate an event's probability and its standard error, if no barred level is passed.

    `one_point` is, if known, the mean number of points that bring the event about alone. Only
    the rest is then sampled.
    """
    sampler, means = _ImportanceSampler(asked, profiles, rng), []
    unaided = asked.needed <= 0 and asked.sign.all()  # the event occurs if there is no point
    known = np.exp(-asked.y.sum()) if unaided else 0.0
    for _ in range(_MOST_BATCHES):
        alone, total = sampler.batch()
        if one_point is not None:  # a control variate; its weight tends to 1 as the levels rise
            weight = np.exp(-one_point) * special.exprel(-asked.y[sampler.keys].sum())
            total += weight * (one_point - alone)
        means.append(known + total)
        if rough:
            return means[0], np.nan
        if len(means) >= _LEAST_BATCHES:
            mean, error = np.mean(means), np.std(means, ddof=1) / np.sqrt(len(means))
            if error <= AIM * mean:
                break
    return float(mean), float(error)


class _ImportanceSampler:
    """An importance sampler that starts from a Poisson point which the event needs.

    A point is R·W with P(R > r) = 1/r, in units of the levels. It is a key point if its values at
    the key levels sum to over 1. By Mecke's formula the probability is the mean number of key
    points times E[the event occurs / the number of key points], with one key point added to the
    others. Its R and the number of the others are integrated out.
    """

    def __init__(self, asked: Exceedances, profiles: Profiles, rng: np.random.Generator) -> None:
        self.asked, self.profiles, self.rng = asked, profiles, rng
        self.keys = _key_levels(asked)

    def batch(self) -> tuple[float, float]:
        """Estimates of the mean number of points that suffice alone, and of the probability."""
        asked, rate = self.asked, self.asked.y.sum()
        size = int(_BATCH / max(rate / 2, 1))  # so that a point of the pool serves few draws
        first = self._directions(self.keys, size)
        # As R grows, the first point passes the levels in this order.
        order = np.argsort(-first, axis=1)
        ordered = np.take_along_axis(first, order, axis=1).clip(max=1)
        stops_after = -np.diff(ordered, axis=1, prepend=1, append=0)
        # A point that passes a barred level is as good as none.
        stays = np.logical_or.accumulate(asked.barred[order], axis=1)
        weights, needed = asked.weights

        def occurs(passed: Array) -> Array:
            gains = np.take_along_axis(weights * ~passed, order, axis=1).cumsum(axis=1) * ~stays
            totals = (passed @ weights)[:, None] + np.pad(gains, ((0, 0), (1, 0)))
            return (stops_after * (totals >= needed)).sum(axis=1)

        others = self._directions(np.ones_like(self.keys), _BATCH)
        others /= 1 - self.rng.random((_BATCH, 1))
        passes = (others > 1) & (others[:, asked.barred] <= 1).all(axis=1, keepdims=True)
        is_key = others[:, self.keys].sum(axis=1) > 1

        passed, keys = np.zeros(first.shape, bool), np.ones(size)
        alone = float(occurs(passed).mean())
        total = np.exp(-rate) * alone
        for k in count(1):  # each draw takes its other points from the one pool
            added = (np.arange(size) + k * min(size, _BATCH - 1)) % _BATCH
            passed |= passes[added]
            keys += is_key[added]
            poisson = np.exp(special.xlogy(k, rate) - rate - special.gammaln(k + 1))
            if poisson > _LEFT_OUT * total or k > rate:
                total += poisson * (occurs(passed) / keys).mean()
            if special.pdtrc(k, rate) <= _LEFT_OUT * total or k > 3 * rate + len(weights):
                break
        return asked.y[self.keys].sum() * alone, asked.y[self.keys].sum() * total

    def _directions(self, among: Array, m: int) -> Array:
        """Draws (m, levels) of W, scaled to sum to 1 over some levels."""
        y = self.asked.y
        places = (np.arange(m) + self.rng.random()) / m  # each level gets its share
        counts = np.diff(np.searchsorted(places, y[among].cumsum() / y[among].sum()), prepend=0)
        parts = [self.profiles(at, n) for at, n in zip(self.asked.at[among], counts, strict=True)]
        values = y * np.exp(np.hstack(parts)[self.asked.at].T.clip(max=500))
        return self.rng.permutation(values / values[:, among].sum(axis=1, keepdims=True))


def _key_levels(asked: Exceedances) -> Array:
    """The rarest set of levels of which the event needs one; all, if it needs none."""
    above = [i for i in np.argsort(asked.y, kind="stable") if asked.sign[i] > 0]
    sets = [[i] for i in np.flatnonzero(asked.sign == 0)]
    if asked.needed > 0:
        sets.append(above[: len(above) - asked.needed + 1])
    every = np.arange(len(asked.y))
    return np.isin(every, min(sets, key=lambda one: asked.y[one].sum(), default=every))
