"""What every d-variate max-stable model can do once it has a stdf and a sampler."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import product
from typing import Any, overload

import numpy as np

from tailtree._common import Array, ByNode, Node, Points
from tailtree.models.dependence import Dependence, PairChance
from tailtree.models.event import Event

_MOST_JOINT = 12  # P(all exceed) takes 2^m values of ℓ
_SAFETY = 1e3  # a conditional probability keeps three digits
_RAY_DECIMALS = 9  # rays that differ by less are one, to the accuracy of ℓ


class MaxStable(Dependence):
    """A max-stable law with unit Fréchet margins on named nodes.

    A point is a mapping from node to value, a DataFrame with a column a node, or an array
    (..., d) in the order of ``nodes``. One point gives a float, several an array.

    The chance that any node passes its level is 1 − exp(−ℓ(−log(1 − p))). That for all, of 12
    nodes at most, follows by inclusion and exclusion.
    """

    @overload
    def stdf(self, y: ByNode[float] | Sequence[float]) -> float: ...
    @overload
    def stdf(self, y: Points) -> float | Array: ...
    def stdf(self, y: Points) -> float | Array:
        """The stable tail dependence function ℓ(y). Nodes left out count as 0."""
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
        """G(x) = exp(−ℓ(1/x)). Nodes left out count as ∞."""
        x = self.points(x, absent=np.inf)
        return np.exp(-self.stdf(np.divide(1, x, out=np.full(x.shape, np.inf), where=x > 0)))

    def lambda_at(self, p: Array | float, a: Array | int, b: Array | int) -> Array:
        return 2 + np.expm1((2 - self._lambdas[a, b]) * np.log1p(-p)) / p

    def lambda_beside(self, p: float) -> Array:
        """The limit itself, as in the paper."""
        return self._lambdas.copy()

    def pair_lambda(self, a: Node, b: Node) -> float:
        return 2 - self.stdf({a: 1, b: 1})

    def pair(self, a: Node, b: Node) -> PairChance:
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

    def _chance(self, event: Event, given: Mapping[Node, float]) -> float:
        p, q = self.points(event.levels, absent=0.0), self.points(given, absent=0.0)
        if event.least == 1:
            alone = float(self._any(p))
            if not given:
                return alone
            # At one node, the lower level is the union and the higher the meet.
            both = alone + q.max() - self._any(np.maximum(p, q))
            return float(np.clip(both, alone * q.max(), alone))
        asked = np.array([node in event.levels for node in self.nodes])
        meet = np.where(q > 0, np.where(asked, np.minimum(p, q), q), p)
        return self._all(meet, asked | (q > 0))

    def _accuracy(self, size: int) -> float:
        """The relative error of a difference between two values of ℓ on this many nodes."""
        return 1e-15

    def _any(self, p: Array) -> Any:
        with np.errstate(divide="ignore"):
            return -np.expm1(-self.stdf(-np.log1p(-p)))

    def _all(self, p: Array, asked: Array) -> float:
        size = int(asked.sum())
        if size > _MOST_JOINT:
            raise ValueError(f"'all' takes at most {_MOST_JOINT} nodes, not {size}")
        subsets = np.zeros((2**size, len(p)))
        subsets[:, asked] = list(product((0, 1), repeat=size))
        total = -((-1.0) ** subsets.sum(axis=1)) @ self._any(subsets * p)
        # Max-stable laws are associated, so independence is a lower bound.
        return float(np.clip(total, p[asked].prod(), p[asked].min()))
