"""A survival function as a table, which is quick to evaluate and has an exact inverse."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from tailtree._common import Array

# The initial knots, as asinh of the standardised level. They extend to 1e100 scales.
_FIRST = np.r_[np.arange(0, 4, 0.25), np.geomspace(4, 230, 16)]
# With this gap between knots on the Gumbel scale, interpolation errs by under 0.1% of a
# probability.
_STEP = 0.1
_FINE_UP_TO = 12.0  # beyond this Gumbel variate, a probability of e⁻¹², the gaps may grow
_MOST_HALVINGS = 12
_UNSEEN = 1e-13  # the mass that a posterior's grid leaves out; it is added as an exponential tail
_RAREST, _SUREST = 1e-300, 1 - 1e-12


@dataclass(frozen=True)
class SurvivalCurve:
    """A tabulated survival function, which is piecewise linear on transformed axes.

    The axes are asinh((level − origin) / scale) and the Gumbel variate −log(−log(1 − p)) of the
    exceedance probability p.
    """

    start: float  # the least level that the table covers
    origin: float
    scale: float
    places: Array  # the transformed level of each knot
    variates: Array  # the Gumbel variate of each knot

    @classmethod
    def of(
        cls, survival: Callable[[Array], Array], start: float, origin: float, scale: float
    ) -> Self:
        """Tabulate a survival function for the levels from `start` upwards.

        Most of the mass must lie within a few times `scale` of `origin`. Gaps between knots are
        halved until linear interpolation on the Gumbel scale is accurate.
        """

        def variate(places: Array) -> Array:
            """Return the Gumbel variate of the survival probability at asinh-transformed levels."""
            z = np.sinh(places)
            return _gumbel(survival(origin + scale * z) + _UNSEEN * np.exp(-z.clip(0)))

        lowest = np.arcsinh((start - origin) / scale)
        places = np.unique(np.r_[lowest, -_FIRST[lowest < -_FIRST], _FIRST])
        variates = variate(places)
        for _ in range(_MOST_HALVINGS):
            allowed = _STEP * np.maximum(variates[:-1] / _FINE_UP_TO, 1) ** 4
            wide = np.flatnonzero(np.diff(variates) > allowed)
            if not wide.size:
                break
            middles = (places[wide] + places[wide + 1]) / 2
            places = np.insert(places, wide + 1, middles)
            variates = np.insert(variates, wide + 1, variate(middles))
        rises = np.diff(np.maximum.accumulate(variates), prepend=-np.inf) > 0
        return cls(start, origin, scale, places[rises], variates[rises])

    def probability(self, level: ArrayLike) -> Any:
        """Return the probability of exceeding each level, by interpolation on the Gumbel scale."""
        places = np.arcsinh(np.subtract(level, self.origin) / self.scale)
        return -np.expm1(-np.exp(-np.interp(places, self.places, self.variates)))

    def level(self, probability: ArrayLike) -> Any:
        """Return the level with each exceedance probability, but never a level below `start`."""
        places = np.interp(_gumbel(probability), self.variates, self.places)
        return np.maximum(self.origin + self.scale * np.sinh(places), self.start)


def _gumbel(probability: ArrayLike) -> Any:
    """Return the Gumbel variate −log(−log(1 − p)) of exceedance probabilities, kept finite."""
    return -np.log(-np.log1p(-np.clip(probability, _RAREST, _SUREST)))
