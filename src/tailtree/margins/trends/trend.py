"""A nonstationary location and scale, which follow a covariate t.

    X = location + slope · τ + exp(growth · τ) · Z,   τ = t − centre,

where Z has the same distribution at all times. So values can be moved from one t to another. The
stationary margin is fitted to the record after moving it to a single t. Because τ is centred, the
errors of that margin and of the trend are independent.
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

_NODES = 5  # Gauss–Hermite nodes for each error, which are exact for a polynomial of degree 9
_WIDEST_GROWTH = 25  # a cap on the log scale's error, which keeps levels finite far from the record


@dataclass(frozen=True, kw_only=True)
class Trend:
    """A trend in the location and the log scale of a variable, along a covariate t."""

    centre: Finite  # the mean of t in the record
    location: Finite  # the location at the centre
    slope: Finite  # the slope of the location at the centre
    growth: Finite  # the slope of the log scale, for values above the location
    growth_below: Finite  # the slope of the log scale, for values below the location
    covariance: list[list[float]]  # the covariance matrix of `slope` and `growth`
    # If this is not 0, the location's height above the floor grows exponentially at this rate.
    relative_slope: Finite = 0.0
    # A lower bound, such as 0 for dry days. Values on it do not move, and no value moves below it.
    floor: Finite | None = None

    def location_at(self, t: Any) -> Any:
        """Return the location at the covariate value t.

        With τ = t − centre and r = `relative_slope`, it is location + slope · (exp(rτ) − 1) / r.
        That is a straight line if r = 0.
        """
        tau = t - self.centre
        return self.location + self.slope * tau * special.exprel(self.relative_slope * tau)

    def steepness(self, t: float) -> float:
        """Return the slope of the location at covariate value t, divided by that at the centre."""
        return float(np.exp(self.relative_slope * (t - self.centre)))

    def moved(self, values: Any, start: Any, end: Any) -> Any:
        """Move values from the covariate value `start` to `end`, keeping their quantile.

        A value's offset from the location is multiplied by exp(growth · (end − start)). Values on
        or below the floor do not move, and no other value moves below the floor.
        """
        offset = values - self.location_at(start)
        growth = np.where(offset > 0, self.growth, self.growth_below)
        moved_values = self.location_at(end) + offset * np.exp(growth * (end - start))
        if self.floor is None:
            return moved_values
        return np.where(values > self.floor, np.maximum(moved_values, self.floor), values)

    def error(self, levels: Array, t: float) -> Array:
        """Return the standard error of levels at covariate value t due to the estimated trend.

        It comes from the covariance of the slope and the growth, by the delta method.
        """
        (slope_variance, covariance), (_, growth_variance) = self.covariance
        offset = np.clip(levels - self.location_at(t), 0, LARGEST)
        steep = self.steepness(t)
        variance = (
            slope_variance * steep**2
            + 2 * covariance * steep * offset
            + growth_variance * offset**2
        )
        return abs(t - self.centre) * np.sqrt(variance)

    def quadrature(self, t: float) -> Iterator[tuple[float, "Trend"]]:
        """Yield (weight, perturbed trend) pairs that average over the trend's estimation error.

        They form a Gauss–Hermite rule for the bivariate normal error of the slope and the growth.
        The growth's error is capped so that the scale at the covariate value t stays finite.
        """
        nodes, weights = special.roots_hermitenorm(_NODES)
        errors = np.sqrt(np.diag(self.covariance))
        r = np.clip(self.covariance[0][1] / (errors.prod() or 1), -1, 1)
        cap = _WIDEST_GROWTH / max(abs(t - self.centre), TINY)
        rule = zip(nodes, weights / weights.sum(), strict=True)
        for (x, x_weight), (y, y_weight) in product(rule, repeat=2):
            growth_error = np.clip(errors[1] * (r * x + np.sqrt(1 - r**2) * y), -cap, cap)
            perturbed = replace(
                self,
                slope=self.slope + errors[0] * x,
                growth=self.growth + growth_error,
                growth_below=self.growth_below + growth_error,
            )
            yield x_weight * y_weight, perturbed
