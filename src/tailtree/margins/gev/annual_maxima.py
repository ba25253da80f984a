"""Fitting a generalized extreme value law to annual maxima."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailtree._common import listing
from tailtree.margins.gev import nonstationary
from tailtree.margins.gev.likelihood import GEVLikelihood, gev_flag
from tailtree.margins.gev.low_peaks import LEAST_MAXIMA, low_peak_threshold
from tailtree.margins.gev.margin import GEVMargin
from tailtree.margins.gpd.goodness_of_fit import check_tail
from tailtree.margins.gpd.maximum_likelihood import LEAST_EXCESSES
from tailtree.margins.gpd.rounding import unrounded
from tailtree.margins.likelihood import inverse_information
from tailtree.margins.margin_fit import MarginFit, ShapeEstimate, Station, TailTests
from tailtree.margins.thresholds import between_ties
from tailtree.margins.trends.trend import Trend

_COLLAPSED = 1e-3  # a scale this small beside the gap above the least value describes no other
_MOST_TESTED = 50  # of the maxima; more could tell the two laws apart


class MaximaFit(MarginFit):
    """A GEV fitted to block maxima by maximum likelihood, with censoring."""

    gives, refused_options = GEVMargin, ()

    def __init__(self, station: Station, window: int | None, quantile: float | None) -> None:
        super().__init__(station, window, quantile)
        self._whole = _likelihood(station)
        self._point = self._whole.fit()
        self.censored_below = low_peak_threshold(self._whole, self._point)
        self._likelihood = self._whole.censored_below(self.censored_below)
        if self.censored_below is not None:
            self._point = self._likelihood.fit()
        _refuse_a_point_mass(station, self._likelihood, self._likelihood.law(self._point)[1])
        self._covariance = inverse_information(self._likelihood.loglik, self._point)
        if not np.isfinite(self._covariance).all():  # short of that, the profile limits hold
            self.flag = gev_flag(self._point[2])
        self.tail_tests = self._test_tail()

    def own_shape(self) -> ShapeEstimate:
        exact = np.mean(self._likelihood.censoring == 0) / np.mean(self._whole.censoring == 0)
        return ShapeEstimate(
            self._point[2], self._covariance[2, 2], self._likelihood, self.values.index, exact
        )

    def margin(self, per_year: float | None, resamples: Sequence[None] = ()) -> GEVMargin:
        likelihood, order = self._likelihood, np.argsort(self._whole.values)
        point, covariance = self._point, self._covariance
        if self.pooled:
            point = likelihood.fit_with(self.pooled[0])
            covariance = likelihood.covariance_with(point, self.pooled[1])
        location, scale, shape = map(float, likelihood.law(point))
        units = np.array([likelihood.spread, scale, 1])
        pooled = bool(self.pooled and np.isfinite(covariance).all())
        return GEVMargin(
            location=location,
            scale=scale,
            shape=shape,
            covariance=covariance * np.outer(units, units),
            values=self._whole.values[order],
            censoring=self._whole.censoring[order],
            months=self.station.months,
            pooled=pooled,
            guarded=pooled,
            resamples=len(resamples),
            quiet=self.station.quiet,
            censored_below=self.censored_below,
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
        likelihood = _likelihood(station)
        trend, least_scale = nonstationary.fit_gev_trend(likelihood, t.to_numpy())
        steady = GEVLikelihood(
            trend.moved(likelihood.values, t.to_numpy(), trend.centre), likelihood.censoring
        )
        if (threshold := low_peak_threshold(steady, steady.fit())) is not None:
            as_many = np.sort(likelihood.values)[np.count_nonzero(steady.values < threshold)]
            likelihood = likelihood.censored_below(as_many)
            trend, least_scale = nonstationary.fit_gev_trend(likelihood, t.to_numpy())
        _refuse_a_point_mass(station, likelihood, least_scale)
        return trend

    @classmethod
    def note(cls, fits: Sequence[Any]) -> str:
        text = "Each margin is a generalized extreme value law, fitted to all its variable's years."
        if censored := [fit.station.name for fit in fits if fit.censored_below is not None]:
            text += f" The low peaks of {listing(censored)} are censored."
        return text

    def _test_tail(self) -> TailTests | None:
        """The top of the law is close to generalized Pareto, and is tested as such."""
        values, right_censored = self._whole.values, self._whole.censoring > 0
        threshold = float(np.quantile(values, max(0.5, 1 - _MOST_TESTED / len(values))))
        if np.count_nonzero((values > threshold) & ~right_censored) < LEAST_EXCESSES:
            return None
        threshold = between_ties(threshold, values)
        peaks = np.where(right_censored, values, unrounded(values, threshold))
        return check_tail(peaks, right_censored, threshold, values)


def _refuse_a_point_mass(station: Station, likelihood: GEVLikelihood, scale: float) -> None:
    """Refuse a degenerate fit: ties at the least value make the likelihood unbounded."""
    (least, following, *_), (count, *_) = np.unique(likelihood.values, return_counts=True)
    if scale < _COLLAPSED * (following - least):
        name, sign = station.name, station.sign
        limit = f"{'<' if sign > 0 else '>'}{sign * least + 0.0:.10g}"
        raise ValueError(
            f"column {name!r} has {count} annual maxima at its least extreme value, and the "
            f"fitted law collapses onto that; declare it a limit, with --censored "
            f"'{name}={limit}' (censored= in Python)"
        )


def _likelihood(station: Station) -> GEVLikelihood:
    """Build the likelihood, with each quiet year left-censored at the least recorded value.

    Among positive values, repeated zeros stand for such years too, and mean 0 or less.
    """
    values, censoring = station.series.to_numpy(), station.censoring.to_numpy()
    if station.quiet is not None:
        censoring = np.where(values == station.quiet, -1, censoring)
    if (count := np.count_nonzero(censoring == 0)) < LEAST_MAXIMA:
        raise ValueError(
            f"column {station.name!r} has {count} annual maxima, and a fit needs {LEAST_MAXIMA}"
        )
    if station.quiet is not None:
        return GEVLikelihood(values.clip(values[values > station.quiet].min()), censoring)
    dry = (values == 0) & (values.min() == 0) & (np.count_nonzero(values == 0) > 1)
    return GEVLikelihood(values, np.where(dry, -1, censoring))
