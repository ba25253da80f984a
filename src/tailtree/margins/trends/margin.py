"""A nonstationary margin, which is a stationary margin shifted and rescaled by a trend."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from tailtree._common import Array
from tailtree._ranges import Finite, checked_covariance
from tailtree.margins.adjusted import Adjusted
from tailtree.margins.curve import SurvivalCurve
from tailtree.margins.trends.trend import Trend
from tailtree.uncertainty.intervals import LEAST_LIMIT, normal_quantile
from tailtree.uncertainty.quadrature import add_in_quadrature
from tailtree.uncertainty.scales import LINEAR

# The logits of the probabilities at which limits of levels are tabulated, in order to invert them.
_LOGITS = np.linspace(special.logit(LEAST_LIMIT), 9, 148)
# The largest change in the log scale. With more, levels would lose their digits beside the
# location.
_MOST_GROWTH = 25


@dataclass(frozen=True, kw_only=True)
class TrendMargin(Adjusted):
    """A margin at the covariate value `now`, obtained by moving the inner margin along a trend."""

    kind = "trend"
    file_keys: ClassVar = {"relative_slope": "bend"}

    trend: Trend
    fitted_at: Finite  # the covariate value that `inner` describes
    now: Finite  # the covariate value that this margin describes

    def __post_init__(self) -> None:
        """Raise ValueError if `now` is so far from the record that the scale would explode."""
        super().__post_init__()
        trend = self.trend
        span = abs(self.now - self.fitted_at) + abs(self.now - trend.centre)
        fastest_rate = max(map(abs, (trend.growth, trend.growth_below, trend.relative_slope)))
        if span * fastest_rate > _MOST_GROWTH:
            raise ValueError(
                f"the trend cannot be followed to {self.now:g}, where the scale would be too "
                f"large or small to compute; the middle of the record is at {trend.centre:.4g}"
            )

    @classmethod
    def from_saved(cls, saved: Mapping[str, Any], resamples: Sequence[Any]) -> Self:
        """Rebuild the margin from a saved fit, and check the covariance matrix of its trend."""
        margin = super().from_saved(saved, resamples)
        checked_covariance(margin.trend.covariance, "trend.covariance", 2)
        return margin

    def at(self, value: float) -> Self:
        """Return the margin at another value of the covariate, such as another year."""
        return replace(self, now=value)

    def probability(self, level: float) -> float:
        """Return the probability of exceeding a level at the covariate value `now`."""
        return self.inner.probability(self._to_fitted_at(level))

    def level(self, probability: ArrayLike) -> Any:
        """Return the level with this exceedance probability at the covariate value `now`."""
        return self._to_now(self.inner.level(probability))

    def probability_limits(self, level: float, confidence: float) -> tuple[float, float]:
        """Return confidence limits for the probability of exceeding a level.

        The limits of the levels, which include the trend's error, are tabulated on a grid of
        probabilities and inverted by interpolation. The interval always contains the estimate.
        """
        if confidence not in self._grids:
            grid = self.level_limits(special.expit(_LOGITS), confidence)
            self._grids[confidence] = np.minimum.accumulate(grid, axis=1)
        low, high = self._grids[confidence]
        lower = special.expit(np.interp(-level, -low, _LOGITS, left=-np.inf))
        upper = special.expit(np.interp(-level, -high, _LOGITS, right=np.inf))
        p = self.probability(level)
        return float(min(lower, p)), float(max(upper, p))

    def level_limits(self, probabilities: Array, confidence: float) -> Array:
        """Return confidence limits (2, m) for the levels with these exceedance probabilities.

        The error of the stationary margin and the error of the trend are added in quadrature. No
        limit falls below the variable's floor, unless the level itself does.
        """
        levels = self.level(probabilities)
        stationary_limits = self._to_now(self.inner.level_limits(probabilities, confidence))
        error = normal_quantile(confidence) * self.trend.error(levels, self.now)
        moved = [*stationary_limits, levels - error, levels + error]
        limits = np.array(add_in_quadrature(levels, moved, LINEAR))
        if self.trend.floor is None:
            return limits
        return limits.clip(np.minimum(levels, self.trend.floor))

    def limit_methods(self, level: float) -> tuple[str, ...]:
        """Name the methods behind the confidence limits: the inner margin's, and then "trend"."""
        return *self.inner.limit_methods(self._to_fitted_at(level)), "trend"

    def is_bootstrapped(self, level: float) -> bool:
        """Return whether the inner margin's confidence limits at this level use a bootstrap."""
        return self.inner.is_bootstrapped(self._to_fitted_at(level))

    @property
    def end_point(self) -> float:
        """The fitted upper end point at the covariate value `now`."""
        return float(self._to_now(self.inner.end_point))

    @property
    def extremes(self) -> tuple[Array, float]:
        """The values that the tail was fitted to, moved to `now`, and their probability."""
        values, rate = self.inner.extremes
        return self._to_now(values), rate

    def summary(self, sign: int) -> dict[str, Any]:
        """Return the row in the table of margins, with the parameters at the covariate `now`.

        The row also has the slope of the location and the `growth`, which is the slope of the log
        scale. The location's trend may curve, so its slope at the centre of the record is converted
        to the slope at `now`. `sign` is −1 for a lower tail, which was negated for the fit.
        """
        row, trend = self.inner.summary(sign), self.trend
        factor = np.exp(trend.growth * (self.now - self.fitted_at))
        row |= {
            key: row[key] * factor for key in ("scale", "scale_se", "location_se") if key in row
        }
        key = "threshold" if "threshold" in row else "location"
        slope_se, growth_se = np.sqrt(np.diag(trend.covariance))
        return row | {
            key: sign * float(self._to_now(sign * row[key])),
            "slope": sign * trend.slope * trend.steepness(self.now),
            "slope_se": slope_se * trend.steepness(self.now),
            "growth": trend.growth,
            "growth_se": growth_se,
        }

    def _predictive_curve(self, shape_sd: float) -> SurvivalCurve:
        """Return the predictive survival curve at `now`, averaged also over the trend's error.

        That error is normal, and independent of the error of `inner`, the margin of the detrended
        data. It pivots about the centre of the record. So a level is moved from `now` to the centre
        along a perturbed trend, and from there along the fitted trend to where `inner` applies.
        `shape_sd` is the standard deviation of the shape's prior.
        """
        stationary = self.inner.predictive_curve(shape_sd)
        trend = self.trend
        body = np.vectorize(self.inner.probability, otypes=[float])
        weighted_trends = list(trend.quadrature(self.now))

        def survival(levels: Array) -> Array:
            """Return the exceedance probabilities, averaged over the perturbed trends."""
            total = np.zeros(len(levels))
            for weight, perturbed in weighted_trends:
                at_centre = perturbed.moved(levels, self.now, trend.centre)
                as_fitted = trend.moved(at_centre, trend.centre, self.fitted_at)
                probabilities = stationary.probability(as_fitted)
                low = as_fitted < stationary.start
                probabilities[low] = body(as_fitted[low])
                total += weight * probabilities
            return total

        start, origin = (float(self._to_now(x)) for x in (stationary.start, stationary.origin))
        growth = np.exp(trend.growth * (self.now - self.fitted_at))
        return SurvivalCurve.of(survival, start, origin, stationary.scale * growth)

    @cached_property
    def _grids(self) -> dict[float, Array]:
        """The cache of tabulated limits of levels, keyed by the confidence level."""
        return {}

    def _to_now(self, levels: Any) -> Any:
        """Move levels along the trend, from the covariate value `fitted_at` to `now`."""
        return self.trend.moved(levels, self.fitted_at, self.now)

    def _to_fitted_at(self, level: float) -> float:
        """Move a level along the trend, from the covariate value `now` back to `fitted_at`."""
        return float(self.trend.moved(level, self.now, self.fitted_at))
