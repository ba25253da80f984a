"""A nonstationary location and scale, which follow a covariate t.

    X = location + slope · τ + exp(growth · τ) · Z,   τ = t − centre,

where Z has one law at all times. So values can be moved from one t to another. The steady margin is
fitted to the record as moved to one t. With τ centred, its errors and the trend's are independent.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree._ranges import LARGEST, Finite
from tailtree.uncertainty.scales import TINY

_NODES = 5  # for each error: exact for a polynomial of degree 9
_WIDEST_GROWTH = 25  # of an error in the log scale, which keeps levels finite far from the record


@dataclass(frozen=True, kw_only=True)
class Trend:
    centre: Finite
    location: Finite
    slope: Finite
    growth: Finite
    growth_below: Finite  # for the values below the location
    covariance: list[list[float]]  # of slope and growth
    relative_slope: Finite = (
        0.0  # with it, the location moves in proportion to its height above the floor
    )
    floor: Finite | None = None  # such as 0 for dry days: values on it stay, and none goes below

    def location_at(self, t: Any) -> Any:
        tau = t - self.centre
        return self.location + self.slope * tau * special.exprel(self.relative_slope * tau)

    def steepness(self, t: float) -> float:
        """The slope at t over that at the centre."""
        return float(np.exp(self.relative_slope * (t - self.centre)))

    def moved(self, values: Any, start: Any, end: Any) -> Any:
        offset = values - self.location_at(start)
        growth = np.where(offset > 0, self.growth, self.growth_below)
        found = self.location_at(end) + offset * np.exp(growth * (end - start))
        if self.floor is None:
            return found
        return np.where(values > self.floor, np.maximum(found, self.floor), values)

    def error(self, levels: Array, t: float) -> Array:
        """The standard error that it gives to levels at t."""
        (slope_variance, both), (_, growth_variance) = self.covariance
        offset = np.clip(levels - self.location_at(t), 0, LARGEST)
        steep = self.steepness(t)
        variance = (
            slope_variance * steep**2 + 2 * both * steep * offset + growth_variance * offset**2
        )
        return abs(t - self.centre) * np.sqrt(variance)

    def quadrature(self, t: float) -> Iterator[tuple[float, "Trend"]]:
        """Yield weights and trends: a Gauss–Hermite rule for the errors of slope and growth."""
        nodes, weights = special.roots_hermitenorm(_NODES)
        errors = np.sqrt(np.diag(self.covariance))
        r = np.clip(self.covariance[0][1] / (errors.prod() or 1), -1, 1)
        most = _WIDEST_GROWTH / max(abs(t - self.centre), TINY)
        for (x, first), (y, second) in product(
            zip(nodes, weights / weights.sum(), strict=True), repeat=2
        ):
            more = np.clip(errors[1] * (r * x + np.sqrt(1 - r**2) * y), -most, most)
            growths = {"growth": self.growth + more, "growth_below": self.growth_below + more}
            yield first * second, replace(self, slope=self.slope + errors[0] * x, **growths)
