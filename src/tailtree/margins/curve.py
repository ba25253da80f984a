"""A survival function as a table, which is quick to evaluate and has an exact inverse."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from tailtree._common import Array

_FIRST = np.r_[np.arange(0, 4, 0.25), np.geomspace(4, 230, 16)]  # knots, up to 1e100 scales
_STEP = 0.1  # between knots, on the Gumbel scale: lines then err by under 0.1% of a probability
_FINE_UP_TO = 12.0  # on that scale; the steps grow beyond a probability of e⁻¹²
_MOST_HALVINGS = 12
_UNSEEN = 1e-13  # the mass that a posterior's grid leaves out, which stands as an exponential tail
_RAREST, _SUREST = 1e-300, 1 - 1e-12


@dataclass(frozen=True)
class SurvivalCurve:
    """Lines between knots, in asinh of the level against the Gumbel variate of its probability."""

    start: float  # the least level that it covers
    origin: float
    scale: float
    places: Array
    variates: Array

    @classmethod
    def of(
        cls, survival: Callable[[Array], Array], start: float, origin: float, scale: float
    ) -> Self:
        """Tabulate from `start` on. Most of the law lies within a few scales of the origin."""

        def variate(places: Array) -> Array:
            z = np.sinh(places)
            return _gumbel(survival(origin + scale * z) + _UNSEEN * np.exp(-z.clip(0)))

        lowest = np.arcsinh((start - origin) / scale)
        places = np.unique(np.r_[lowest, -_FIRST[lowest < -_FIRST], _FIRST])
        variates = variate(places)
        for _ in range(_MOST_HALVINGS):
            allowed = _STEP * np.maximum(variates[:-1] / _FINE_UP_TO, 1) ** 4
            if not (wide := np.flatnonzero(np.diff(variates) > allowed)).size:
                break
            middles = (places[wide] + places[wide + 1]) / 2
            places = np.insert(places, wide + 1, middles)
            variates = np.insert(variates, wide + 1, variate(middles))
        rises = np.diff(np.maximum.accumulate(variates), prepend=-np.inf) > 0
        return cls(start, origin, scale, places[rises], variates[rises])

    def probability(self, level: ArrayLike) -> Any:
        places = np.arcsinh(np.subtract(level, self.origin) / self.scale)
        return -np.expm1(-np.exp(-np.interp(places, self.places, self.variates)))

    def level(self, probability: ArrayLike) -> Any:
        places = np.interp(_gumbel(probability), self.variates, self.places)
        return np.maximum(self.origin + self.scale * np.sinh(places), self.start)


def _gumbel(probability: ArrayLike) -> Any:
    return -np.log(-np.log1p(-np.clip(probability, _RAREST, _SUREST)))
