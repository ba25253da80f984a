"""A nonstationary location and scale, which follow a covariate t.

    X = location + slope · τ + exp(growth · τ) · Z,   τ = t − centre,

where Z has one law at all times. So values can be moved from one t to another. The steady margin is
fitted to the record as moved to one t. With τ centred, its errors and the trend's are independent.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree._ranges import LARGEST, Finite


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
