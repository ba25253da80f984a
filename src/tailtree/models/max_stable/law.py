"""What every d-variate max-stable model can do once it has a stdf and a sampler."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, overload

import numpy as np

from tailtree._common import Array, ByNode, Node, Points
from tailtree.models.dependence import Dependence, PairProbability
from tailtree.models.event import Event
from tailtree.models.max_stable.joint_exceedances import (
    Exceedances,
    Profiles,
    importance_sampling,
    inclusion_exclusion,
)

MOST_EXACT = 12  # levels; m of them take 2^m values of ℓ
_ROUNDING = 1e-13  # in a sum of that many, beside the largest
_SAFETY = 1e3  # a conditional probability keeps three digits
_RAY_DECIMALS = 9  # rays that differ by less are one, to the accuracy of ℓ


class MaxStable(Dependence):
    """A max-stable law with unit Fréchet margins on named nodes.

    A point is a mapping from node to value, a DataFrame with a column a node, or an array
    (..., d) in the order of ``nodes``. One point gives a float, several an array.

    The probability that any node passes its level is 1 − exp(−ℓ(−log(1 − p))). Other probabilities
    follow by inclusion and exclusion, or for more than 12 levels from a sample with a fixed seed.
    """

    _most_counted = MOST_EXACT  # for other questions than "any" and "all"
    _last_sampled: tuple[Any, tuple[float, float]] | None = None  # its error is asked for next

    @overload
    def stdf(self, y: ByNode[float] | Sequence[float]) -> float: ...
    @overload
    def stdf(self, y: Points) -> float | Array: ...
    def stdf(self, y: Points) -> float | Array:
        """Evaluate the stable tail dependence function ℓ(y).

        Parameters
        ----------
        y : mapping, DataFrame or array_like
            One point or several, by node or as an array (..., d) in the order of ``nodes``.
            Nodes that are left out count as 0.

        Returns
        -------
        float or ndarray
            A value for each point.

        References
        ----------
        Hu, Peng and Segers (2024), Section 2 and Proposition 1.

        Examples
        --------
        >>> import tailtree as tt
        >>> law = tt.AsymmetricLogistic([0.8, 0.5, 0.4], nodes="abc")
        >>> law.stdf({"a": 1, "b": 1})  # 2 − λ
        1.5
        """
        y = self.points(y, absent=0.0)
        if (y < 0).any():
            raise ValueError("the arguments of a stdf must be non-negative")
        flat = y.reshape(-1, len(self.nodes))
        top = flat.max(axis=1)
        inside = (top > 0) & np.isfinite(top)
        if inside.any():
            scaled = flat[inside] / top[inside, None]
            top[inside] *= np.clip(self._stdf(scaled), 1, scaled.sum(axis=1))
        return float(top[0]) if y.ndim == 1 else top.reshape(y.shape[:-1])

    @overload
    def cdf(self, x: ByNode[float] | Sequence[float]) -> float: ...
    @overload
    def cdf(self, x: Points) -> float | Array: ...
    def cdf(self, x: Points) -> float | Array:
        """Evaluate the distribution function G(x) = exp(−ℓ(1/x)).

        Parameters
        ----------
        x : mapping, DataFrame or array_like
            One point or several, by node or as an array (..., d) in the order of ``nodes``.
            Nodes that are left out count as ∞.

        Returns
        -------
        float or ndarray
            A value for each point.

        Examples
        --------
        >>> import tailtree as tt
        >>> law = tt.AsymmetricLogistic([0.8, 0.5, 0.4], nodes="abc")
        >>> round(float(law.cdf({"a": 1})), 4)  # 1/e
        0.3679
        """
        x = self.points(x, absent=np.inf)
        return np.exp(-self.stdf(np.divide(1, x, out=np.full(x.shape, np.inf), where=x > 0)))

    def lambda_at(self, p: Array | float, a: Array | int, b: Array | int) -> Array:
        return 2 + np.expm1((2 - self._lambdas[a, b]) * np.log1p(-p)) / p

    def lambda_beside(self, p: float) -> Array:
        """The limit itself, as in the paper."""
        return self._lambdas.copy()

    def pair_lambda(self, a: Node, b: Node) -> float:
        return 2 - self.stdf({a: 1, b: 1})

    def pair(self, a: Node, b: Node) -> PairProbability:
        along_ray: dict[float, float] = {}  # ℓ is linear along a ray, and may be slow to find

        def both(p: Array, q: Array) -> Array:
            x, y = -np.log1p(-p), -np.log1p(-q)
            rays = np.log(y / x).round(_RAY_DECIMALS).tolist()
            if new := [i for i, ray in enumerate(rays) if ray not in along_ray]:
                values = np.asarray(self.stdf({a: 1, b: (y / x)[new]}))
                along_ray.update(zip((rays[i] for i in new), values, strict=True))
            return p + q + np.expm1(-x * np.array([along_ray[ray] for ray in rays]))

        return both

    def rarest_condition(self, probabilities: Points, given: Points) -> float:
        """A conditional probability is a difference of values of ℓ, divided by the condition's."""
        p, q = (self.points(x, absent=0.0) for x in (probabilities, given))
        return float(_SAFETY * self._accuracy(int(np.count_nonzero(p + q))) * min(p.sum(), 1))

    @abstractmethod
    def _stdf(self, y: Array) -> Array:
        """ℓ for rows (m, d) that are finite, non-negative and not all zero."""

    @cached_property
    def _lambdas(self) -> Array:
        return self.lambda_matrix()

    def draw_given(self, site: int, p: float, n: int, rng: np.random.Generator) -> Array:
        """The point that is highest at the site, joined to a draw that stays below it there."""
        if p > 0.5:
            level = -1 / np.log1p(-p) if p < 1 else 0.0
            return self._draw_between(site, np.full(n, level), np.full(n, np.inf), rng)
        top = -1 / np.log1p(-p * (1 - rng.random(n)))
        point = top[:, None] * np.exp(self._profiles(rng)(site, n).T)
        return np.maximum(point, self._draw_between(site, np.zeros(n), top, rng))

    def is_sampled(self, event: Event, given: Mapping[Node, float]) -> bool:
        asked = self._asked(event, given)
        if not 0 < asked.least <= np.count_nonzero(asked.sign):
            return False
        if (asked.sign < 0).any() or 1 < asked.least < asked.sign.sum():
            return bool((~asked.barred).sum() > self._most_counted)
        return asked.least > 1 and len(asked.y) > MOST_EXACT

    def sampling_error(self, event: Event, given: Mapping[Node, float]) -> float:
        if not self.is_sampled(event, given):
            return 0.0
        probability, error = self._sampled(self._asked(event, given))
        return error / probability if probability > 0 else 1.0

    @abstractmethod
    def _profiles(self, rng: np.random.Generator) -> Profiles: ...

    def _draw_between(self, site: int, low: Array, high: Array, rng: np.random.Generator) -> Array:
        draws, left = np.empty((len(low), len(self.nodes))), np.arange(len(low))
        while len(left):
            draws[left] = self.draw(len(left), rng)
            left = left[(draws[left, site] < low[left]) | (draws[left, site] > high[left])]
        return draws

    def _event_probability(self, event: Event, given: Mapping[Node, float]) -> float:
        if event.least == 1 and not event.below:
            return self._any_and(*(self.points(x, absent=0.0) for x in (event.levels, given)))
        asked, most = self._asked(event, given), min(given.values(), default=1.0)
        if not 0 < asked.least <= np.count_nonzero(asked.sign):
            return most if asked.least <= 0 else 0.0
        if self.is_sampled(event, given):
            found = self._sampled(asked)[0]
        else:
            found = inclusion_exclusion(asked, self._subset_stdf(asked))
            if (asked.sign < 0).any() and asked.needed > 0 and found < _ROUNDING * asked.y.sum():
                found = 0.0
        # Max-stable laws are associated, so independence is a lower bound.
        p = np.sort(-np.expm1(-asked.y[asked.sign > 0]))[::-1][: asked.least]
        least = most * p.prod() if len(p) == asked.least else 0.0
        if asked.least == np.count_nonzero(asked.sign):
            most = min(most, *np.where(asked.sign < 0, np.exp(-asked.y), -np.expm1(-asked.y)))
        return float(np.clip(found, least, most))

    def _asked(self, event: Event, given: Mapping[Node, float]) -> Exceedances:
        event, required = event.uncertain(), {v: q for v, q in given.items() if q < 1}
        parts = ((event.levels, 1), (event.below, -1), (required, 0))
        sign = np.array([sign for part, sign in parts for _ in part], int)
        p = np.array([p for part, _ in parts for p in part.values()])
        at = np.array(self.positions(v for part, _ in parts for v in part), int)
        return Exceedances(at, np.where(sign < 0, -np.log(p), -np.log1p(-p)), sign, event.least)

    def _subset_stdf(self, asked: Exceedances) -> Array:
        """What `inclusion_exclusion` needs."""
        shape = (2,) * int((~asked.barred).sum())
        switches = iter(np.indices(shape))
        points = np.zeros((*shape, len(self.nodes)))
        for at, y, barred in zip(asked.at, asked.y, asked.barred, strict=True):
            points[..., at] = np.maximum(points[..., at], y if barred else y * next(switches))
        return np.asarray(self.stdf(points))

    def _one_point(self, asked: Exceedances) -> float | None:
        """The mean number of points that bring the event about alone, if it is known."""
        return None

    def _sampled(self, asked: Exceedances) -> tuple[float, float]:
        key, last = (asked.least, *asked.at, *asked.y, *asked.sign), self._last_sampled
        if last is None or last[0] != key:
            rng, barred = np.random.default_rng(0), np.zeros(len(self.nodes))
            np.maximum.at(barred, asked.at[asked.barred], asked.y[asked.barred])
            probability, error = importance_sampling(
                asked, self._profiles(rng), rng, self._one_point(asked), self.is_rough
            )
            clear = float(np.exp(-self.stdf(barred)))
            last = self._last_sampled = key, (clear * probability, clear * error)
        return last[1]

    def _accuracy(self, size: int) -> float:
        """The relative error of a difference between two values of ℓ on this many nodes."""
        return 1e-15

    def _any(self, p: Array) -> Any:
        with np.errstate(divide="ignore"):
            return -np.expm1(-self.stdf(-np.log1p(-p)))

    def _any_and(self, p: Array, q: Array) -> float:
        alone = float(self._any(p))
        if not q.any():
            return alone
        # At one node, the lower level is the union and the higher the meet.
        both = alone + q.max() - self._any(np.maximum(p, q))
        return float(np.clip(both, alone * q.max(), alone))
