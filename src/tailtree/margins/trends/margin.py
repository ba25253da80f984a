"""A nonstationary margin: a stationary one, moved by a trend."""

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

_LOGITS = np.linspace(special.logit(LEAST_LIMIT), 9, 148)  # where limits are found, to be inverted
_MOST_GROWTH = 25  # of a log scale. By more, levels would lose their digits beside the location


@dataclass(frozen=True, kw_only=True)
class TrendMargin(Adjusted):
    kind = "trend"
    file_keys: ClassVar = {"relative_slope": "bend"}

    trend: Trend
    fitted_at: Finite  # where `inner` holds
    now: Finite

    def __post_init__(self) -> None:
        super().__post_init__()
        trend, span = self.trend, abs(self.now - self.fitted_at) + abs(self.now - self.trend.centre)
        if (
            span * max(map(abs, (trend.growth, trend.growth_below, trend.relative_slope)))
            > _MOST_GROWTH
        ):
            raise ValueError(
                f"the trend cannot be followed to {self.now:g}, where the scale would be beyond "
                f"all measure; the record has its middle at {trend.centre:.4g}"
            )

    @classmethod
    def from_saved(cls, saved: Mapping[str, Any], resamples: Sequence[Any]) -> Self:
        margin = super().from_saved(saved, resamples)
        checked_covariance(margin.trend.covariance, "trend.covariance", 2)
        return margin

    def at(self, value: float) -> Self:
        return replace(self, now=value)

    def probability(self, level: float) -> float:
        return self.inner.probability(self._back(level))

    def level(self, probability: ArrayLike) -> Any:
        return self._on(self.inner.level(probability))

    def probability_limits(self, level: float, confidence: float) -> tuple[float, float]:
        if confidence not in self._grids:
            grid = self.level_limits(special.expit(_LOGITS), confidence)
            self._grids[confidence] = np.minimum.accumulate(grid, axis=1)
        low, high = self._grids[confidence]
        lower = special.expit(np.interp(-level, -low, _LOGITS, left=-np.inf))
        upper = special.expit(np.interp(-level, -high, _LOGITS, right=np.inf))
        p = self.probability(level)
        return float(min(lower, p)), float(max(upper, p))

    def level_limits(self, probabilities: Array, confidence: float) -> Array:
        levels = self.level(probabilities)
        steady = self._on(self.inner.level_limits(probabilities, confidence))
        error = normal_quantile(confidence) * self.trend.error(levels, self.now)
        moved = [*steady, levels - error, levels + error]
        limits = np.array(add_in_quadrature(levels, moved, LINEAR))
        return (
            limits
            if self.trend.floor is None
            else limits.clip(np.minimum(levels, self.trend.floor))
        )

    def limit_methods(self, level: float) -> tuple[str, ...]:
        return *self.inner.limit_methods(self._back(level)), "trend"

    def is_bootstrapped(self, level: float) -> bool:
        return self.inner.is_bootstrapped(self._back(level))

    @property
    def end_point(self) -> float:
        return float(self._on(self.inner.end_point))

    @property
    def extremes(self) -> tuple[Array, float]:
        values, rate = self.inner.extremes
        return self._on(values), rate

    def summary(self, sign: int) -> dict[str, Any]:
        row, trend = self.inner.summary(sign), self.trend
        factor = np.exp(trend.growth * (self.now - self.fitted_at))
        row |= {
            key: row[key] * factor for key in ("scale", "scale_se", "location_se") if key in row
        }
        key = "threshold" if "threshold" in row else "location"
        slope_se, growth_se = np.sqrt(np.diag(trend.covariance))
        return row | {
            key: sign * float(self._on(sign * row[key])),
            "slope": sign * trend.slope * trend.steepness(self.now),
            "slope_se": slope_se * trend.steepness(self.now),
            "growth": trend.growth,
            "growth_se": growth_se,
        }

    def _predictive_curve(self, shape_sd: float) -> SurvivalCurve:
        """Average over the trend's normal error too, which is independent of the rest."""
        steady, trend = self.inner.predictive_curve(shape_sd), self.trend
        body = np.vectorize(self.inner.probability, otypes=[float])
        others = list(trend.quadrature(self.now))

        def survival(levels: Array) -> Array:
            total = np.zeros(len(levels))
            for weight, other in others:
                at_centre = other.moved(levels, self.now, trend.centre)
                back = trend.moved(at_centre, trend.centre, self.fitted_at)
                found, low = steady.probability(back), back < steady.start
                found[low] = body(back[low])
                total += weight * found
            return total

        start, origin = (float(self._on(x)) for x in (steady.start, steady.origin))
        growth = np.exp(trend.growth * (self.now - self.fitted_at))
        return SurvivalCurve.of(survival, start, origin, steady.scale * growth)

    @cached_property
    def _grids(self) -> dict[float, Array]:
        return {}

    def _on(self, levels: Any) -> Any:
        return self.trend.moved(levels, self.fitted_at, self.now)

    def _back(self, level: float) -> float:
        return float(self.trend.moved(level, self.now, self.fitted_at))
