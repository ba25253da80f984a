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

TARGET_RELATIVE_ERROR = (
    0.01 / 3
)  # At this relative standard error, the error is almost surely under 1%.
_BATCH = 2003  # The size is prime, so that no stride through a batch returns early to its start.
_LEAST_BATCHES = 12  # The spread of the batches gives the standard error.
_MOST_BATCHES = 300
_LEFT_OUT = 1e-4  # The fraction of the result that may be lost by adding no further points.

# Such a sampler takes the position of a node and m, and returns m draws (d, m) of log Θ. The
# spectral vector Θ is a Poisson point divided by its value at that node.
Profiles: TypeAlias = Callable[[int, int], Array]


@dataclass(frozen=True)
class Exceedances:
    """An event as arrays with one entry per level. At least `least` conditions must hold."""

    at: Array  # The position of the level's node.
    y: Array  # −log P(the level is not exceeded).
    sign: Array  # 1 for "above", −1 for "below", and 0 for a required, conditioning exceedance.
    least: int

    @cached_property
    def barred(self) -> Array:
        """A mask of the levels that must not be exceeded.

        These are the "stays below" conditions (sign −1) of an event that needs all its conditions.
        """
        return (self.sign < 0) & (self.least == np.count_nonzero(self.sign))

    @property
    def needed(self) -> int:
        """The sum of the exceeded levels' signs that the event needs at least.

        An "above" level has the sign 1 and a "below" level −1. All "below" conditions hold when
        nothing is exceeded, so their number is subtracted from `least`, the number that must hold.
        """
        return self.least - int((self.sign < 0).sum())

    @property
    def weights(self) -> tuple[Array, int]:
        """The levels' weights, and the total weight of exceeded levels that the event needs.

        A level's weight is its sign, 1 for "above" and −1 for "below". A level that must be
        exceeded (sign 0) gets a weight so large that the sum cannot be attained without it.
        """
        heavy = 2 * len(self.sign)
        return np.where(self.sign, self.sign, heavy), self.needed + heavy * sum(self.sign == 0)


def inclusion_exclusion(asked: Exceedances, subset_stdf: Array) -> float:
    """Return a max-stable event's probability, by Möbius inversion over all subsets of its levels.

    `subset_stdf` has the stable tail dependence function ℓ on each subset, with an axis (left out,
    included) for each level. Barred levels, which must not be exceeded, are always included.
    """
    barred = subset_stdf.flat[0]
    # This is P(no included level is exceeded) − 1. Subtracting 1 preserves the small digits.
    probabilities = np.array(np.flip(np.expm1(barred - subset_stdf)))
    # Differencing along every axis gives P(exactly these levels are exceeded).
    for axis in range(probabilities.ndim):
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
    """Return the probability of a max-stable event and its standard error, by importance sampling.

    The probability is conditional on no barred level (a level that must not be exceeded) being
    exceeded. `profiles` draws the model's spectral vectors. `one_point` is None, or the exact mean
    number of Poisson points that each cause the event alone, which serves as a control variate. If
    `rough`, only one batch is drawn and the standard error is NaN.
    """
    sampler = _ImportanceSampler(asked, profiles, rng)
    means = []
    occurs_without_points = asked.needed <= 0 and asked.sign.all()
    p_without_points = np.exp(-asked.y.sum()) if occurs_without_points else 0.0
    for _ in range(_MOST_BATCHES):
        alone, total = sampler.batch()
        if one_point is not None:  # The control variate's weight tends to 1 as the levels rise.
            weight = np.exp(-one_point) * special.exprel(-asked.y[sampler.keys].sum())
            total += weight * (one_point - alone)
        means.append(p_without_points + total)
        if rough:
            return means[0], np.nan
        if len(means) >= _LEAST_BATCHES:
            mean, error = np.mean(means), np.std(means, ddof=1) / np.sqrt(len(means))
            if error <= TARGET_RELATIVE_ERROR * mean:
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
        """Store the event and the sampler of spectral vectors, and choose the key levels.

        The key levels are the rarest set of levels of which the event needs at least one exceeded.
        """
        self.asked, self.profiles, self.rng = asked, profiles, rng
        self.keys = _key_levels(asked)

    def batch(self) -> tuple[float, float]:
        """Draw one batch, and return two importance sampling estimates for a max-stable event.

        The first is the mean number of Poisson points that each cause the event alone, and the
        second is the event's probability. Each draw has a first point that is large at the key
        levels, with its radius R integrated out, and k further points, with k summed over its
        Poisson law. By Mecke's formula, a draw is weighted by 1 / (its number of key points).
        """
        asked = self.asked
        rate = asked.y.sum()
        size = int(_BATCH / max(rate / 2, 1))  # Each point of the pool then serves few draws.
        first = self._directions(self.keys, size)
        # As R grows, the first point passes the levels in this order.
        order = np.argsort(-first, axis=1)
        ordered = np.take_along_axis(first, order, axis=1).clip(max=1)
        stops_after = -np.diff(ordered, axis=1, prepend=1, append=0)
        # A point that passes a barred level is as good as none.
        hits_barred = np.logical_or.accumulate(asked.barred[order], axis=1)
        weights, needed = asked.weights

        def occurs(passed: Array) -> Array:
            """Return each draw's probability of the event, over the radius of its first point.

            `passed` is a mask (draws, levels) of the levels that the draw's other points exceed.
            """
            gains = (
                np.take_along_axis(weights * ~passed, order, axis=1).cumsum(axis=1) * ~hits_barred
            )
            totals = (passed @ weights)[:, None] + np.pad(gains, ((0, 0), (1, 0)))
            return (stops_after * (totals >= needed)).sum(axis=1)

        pool = self._directions(np.ones_like(self.keys), _BATCH)
        pool /= 1 - self.rng.random((_BATCH, 1))
        passes = (pool > 1) & (pool[:, asked.barred] <= 1).all(axis=1, keepdims=True)
        is_key = pool[:, self.keys].sum(axis=1) > 1

        passed = np.zeros(first.shape, bool)
        n_key_points = np.ones(size)
        alone = float(occurs(passed).mean())
        total = np.exp(-rate) * alone
        for k in count(1):  # All draws take their further points from the same pool.
            added = (np.arange(size) + k * min(size, _BATCH - 1)) % _BATCH
            passed |= passes[added]
            n_key_points += is_key[added]
            poisson = np.exp(special.xlogy(k, rate) - rate - special.gammaln(k + 1))
            if poisson > _LEFT_OUT * total or k > rate:
                total += poisson * (occurs(passed) / n_key_points).mean()
            if special.pdtrc(k, rate) <= _LEFT_OUT * total or k > 3 * rate + len(weights):
                break
        return asked.y[self.keys].sum() * alone, asked.y[self.keys].sum() * total

    def _directions(self, among: Array, m: int) -> Array:
        """Draw the directions W of m Poisson points, as (m, levels), in units of the levels.

        Each row sums to 1 over the levels in the mask `among`. A point is drawn from the spectral
        law at one of those levels' nodes, chosen in proportion to y by systematic sampling.
        """
        y = self.asked.y
        places = (np.arange(m) + self.rng.random()) / m  # Each level gets its share of the draws.
        counts = np.diff(np.searchsorted(places, y[among].cumsum() / y[among].sum()), prepend=0)
        parts = [self.profiles(at, n) for at, n in zip(self.asked.at[among], counts, strict=True)]
        values = y * np.exp(np.hstack(parts)[self.asked.at].T.clip(max=500))
        return self.rng.permutation(values / values[:, among].sum(axis=1, keepdims=True))


def _key_levels(asked: Exceedances) -> Array:
    """Return a mask of the rarest set of levels of which the event needs at least one exceeded.

    Importance sampling starts from an exceedance of these levels. If the event can occur without
    any exceedance, every level is marked.
    """
    above = [i for i in np.argsort(asked.y, kind="stable") if asked.sign[i] > 0]
    candidates = [[i] for i in np.flatnonzero(asked.sign == 0)]
    if asked.needed > 0:
        candidates.append(above[: len(above) - asked.needed + 1])
    all_levels = np.arange(len(asked.y))
    return np.isin(
        all_levels, min(candidates, key=lambda levels: asked.y[levels].sum(), default=all_levels)
    )
