"""Fitting a generalized extreme value law to annual maxima."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailtree._common import Array
from tailtree.margins.gev import nonstationary
from tailtree.margins.gev.likelihood import Maxima, gev_flag
from tailtree.margins.gev.margin import AnnualMargin
from tailtree.margins.gpd.goodness_of_fit import review_tail
from tailtree.margins.gpd.maximum_likelihood import LEAST_EXCESSES
from tailtree.margins.gpd.rounding import unrounded
from tailtree.margins.likelihood import inverse_information
from tailtree.margins.margin_fit import MarginFit, Review, Shape, Station
from tailtree.margins.thresholds import between_ties
from tailtree.margins.trends.trend import Trend

_LEAST_MAXIMA = 10
_COLLAPSED = 1e-3  # a scale this small beside the gap above the least value describes no other
_MOST_TESTED = 50  # of the maxima; more could tell the two laws apart


class MaximaFit(MarginFit):
    """Every value is an extreme."""

    threshold = -np.inf

    def __init__(self, station: Station, window: int | None, quantile: float | None) -> None:
        super().__init__(station, window, quantile)
        self.values, self._sample = station.series, _sample(station)
        self._point = self._sample.fit()
        _refuse_a_point_mass(station, self._sample, self._sample.law(self._point)[1])
        self._covariance = inverse_information(self._sample.loglik, self._point)
        if not np.isfinite(self._covariance).all():  # short of that, the profile limits hold
            self.flag = gev_flag(self._point[2])
        self.review = self._review()

    def peaks(self) -> Array:
        return self.values.to_numpy()

    def own_shape(self) -> Shape:
        return Shape(self._point[2], self._covariance[2, 2], self._sample, self.values.index)

    def resample(self, repeats: Array, per_year: float | None) -> None:
        """Its rows are whole years, so resampling those would tell nothing new."""

    def margin(self, per_year: float | None, resamples: Sequence[None] = ()) -> AnnualMargin:
        sample, order = self._sample, np.argsort(self._sample.values)
        point, covariance = self._point, self._covariance
        if self.pooled:
            point = sample.fit_with(self.pooled[0])
            covariance = sample.covariance_with(point, self.pooled[1])
        location, scale, shape = map(float, sample.law(point))
        units = np.array([sample.spread, scale, 1])
        return AnnualMargin(
            location=location,
            scale=scale,
            shape=shape,
            covariance=covariance * np.outer(units, units),
            values=sample.values[order],
            sides=sample.sides[order],
            months=self.station.months,
            pooled=bool(self.pooled and np.isfinite(covariance).all()),
            resamples=len(resamples),
            quiet=self.station.quiet,
        )

    @classmethod
    def fit_trend(
        cls,
        station: Station,
        window: int | None,
        quantile: float | None,
        t: pd.Series,
        floor: float | None,
    ) -> Trend:
        sample = _sample(station)
        trend, least_scale = nonstationary.of_maxima(sample, t.to_numpy())
        _refuse_a_point_mass(station, sample, least_scale)
        return trend

    @classmethod
    def note(cls, fits: Sequence[Any]) -> str:
        return "Each margin is a generalized extreme value law, fitted to all its variable's years."

    def _review(self) -> Review | None:
        """The top of the law is close to generalized Pareto, and is tested as such."""
        values, at_least = self._sample.values, self._sample.sides > 0
        threshold = float(np.quantile(values, max(0.5, 1 - _MOST_TESTED / len(values))))
        if np.count_nonzero((values > threshold) & ~at_least) < LEAST_EXCESSES:
            return None
        threshold = between_ties(threshold, values)
        peaks = np.where(at_least, values, unrounded(values, threshold))
        return review_tail(peaks, at_least, threshold, values)


def _refuse_a_point_mass(station: Station, sample: Maxima, scale: float) -> None:
    """If many maxima tie at the least, the likelihood grows without bound around that value."""
    (least, following, *_), (count, *_) = np.unique(sample.values, return_counts=True)
    if scale < _COLLAPSED * (following - least):
        name, turn = station.name, station.turn
        limit = f"{'<' if turn > 0 else '>'}{turn * least + 0.0:.10g}"
        raise ValueError(
            f"column {name!r} has {count} annual maxima at its least extreme value, and the "
            f"fitted law collapses onto that; declare it a limit, with --censored "
            f"'{name}={limit}' (censored= in Python)"
        )


def _sample(station: Station) -> Maxima:
    """A year in which nothing happened is left-censored, at the least value that was recorded.

    Among positive values, repeated zeros stand for such years too, and mean 0 or less.
    """
    values, sides = station.series.to_numpy(), station.sides.to_numpy()
    if station.quiet is not None:
        sides = np.where(values == station.quiet, -1, sides)
    if (count := np.count_nonzero(sides == 0)) < _LEAST_MAXIMA:
        raise ValueError(
            f"column {station.name!r} has {count} annual maxima, and a fit needs {_LEAST_MAXIMA}"
        )
    if station.quiet is not None:
        return Maxima(values.clip(values[values > station.quiet].min()), sides)
    dry = (values == 0) & (values.min() == 0) & (np.count_nonzero(values == 0) > 1)
    return Maxima(values, np.where(dry, -1, sides))
