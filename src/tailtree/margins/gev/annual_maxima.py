"""Fitting a generalized extreme value law to annual maxima."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailtree._common import listing
from tailtree.data.censoring import EXACT, RIGHT_CENSORED
from tailtree.margins.gev import nonstationary
from tailtree.margins.gev.likelihood import SHAPE, GEVLikelihood, gev_flag
from tailtree.margins.gev.low_peaks import LEAST_MAXIMA, low_peak_threshold
from tailtree.margins.gev.margin import GEVMargin
from tailtree.margins.gpd.goodness_of_fit import check_tail
from tailtree.margins.gpd.maximum_likelihood import LEAST_EXCESSES
from tailtree.margins.gpd.rounding import unrounded
from tailtree.margins.likelihood import inverse_information
from tailtree.margins.margin_fit import MarginFit, ShapeEstimate, Station, TailTests
from tailtree.margins.thresholds import between_ties
from tailtree.margins.trends.trend import Trend

# A fit has collapsed onto the least value if its scale is under this share of the gap to the next.
_COLLAPSED = 1e-3
# At most so many top maxima are tested as a GPD. With more, the test could tell a GEV from a GPD.
_MOST_TESTED = 50


class MaximaFit(MarginFit):
    """A GEV fitted to block maxima by maximum likelihood, with censoring."""

    gives = GEVMargin
    refused_options = ()

    def __init__(self, station: Station, window: int | None, quantile: float | None) -> None:
        """Fit a GEV to the station's annual maxima, and test its upper tail.

        If the low peaks distort the fit, they are left-censored and the GEV is refitted.
        """
        super().__init__(station, window, quantile)
        self._whole = _likelihood(station)
        self._point = self._whole.fit()
        self.censored_below = low_peak_threshold(self._whole, self._point)
        self._likelihood = self._whole.censored_below(self.censored_below)
        if self.censored_below is not None:
            self._point = self._likelihood.fit()
        _refuse_a_point_mass(station, self._likelihood, self._likelihood.law(self._point)[1])
        self._covariance = inverse_information(self._likelihood.loglik, self._point)
        if not np.isfinite(self._covariance).all():  # otherwise the profile limits are valid
            self.flag = gev_flag(self._point[SHAPE])
        self.tail_tests = self._test_tail()

    def unpooled_shape(self) -> ShapeEstimate:
        """Return this station's GEV shape before pooling, with its variance, likelihood and dates.

        The last field is the share of the uncensored maxima that stay so once low peaks are
        censored.
        """
        exact_before = np.mean(self._whole.censoring == EXACT)
        exact_after = np.mean(self._likelihood.censoring == EXACT)
        shape = self._point[SHAPE]
        variance = self._covariance[SHAPE, SHAPE]
        return ShapeEstimate(
            shape, variance, self._likelihood, self.values.index, exact_after / exact_before
        )

    def margin(self, per_year: float | None, resamples: Sequence[None] = ()) -> GEVMargin:
        """Build the GEV margin in the data's units, with the pooled shape if there is one.

        Annual maxima do not need `per_year`, and only the number of `resamples` is kept.
        """
        likelihood = self._likelihood
        order = np.argsort(self._whole.values)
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
        """Fit a GEV whose location and log scale are linear in the covariate `t`; return the trend.

        If the detrended maxima have low peaks that distort a GEV, as many of the lowest maxima are
        left-censored and the trend is refitted. The other options are not used.
        """
        likelihood = _likelihood(station)
        trend, least_scale = nonstationary.fit_gev_trend(likelihood, t.to_numpy())
        detrended = GEVLikelihood(
            trend.moved(likelihood.values, t.to_numpy(), trend.centre), likelihood.censoring
        )
        if (threshold := low_peak_threshold(detrended, detrended.fit())) is not None:
            censoring_level = np.sort(likelihood.values)[
                np.count_nonzero(detrended.values < threshold)
            ]
            likelihood = likelihood.censored_below(censoring_level)
            trend, least_scale = nonstationary.fit_gev_trend(likelihood, t.to_numpy())
        _refuse_a_point_mass(station, likelihood, least_scale)
        return trend

    @classmethod
    def note(cls, fits: Sequence[Any]) -> str:
        """Describe these fits for the user, and name the stations whose low peaks are censored."""
        text = "Each margin is a generalized extreme value law, fitted to all its variable's years."
        if censored := [fit.station.name for fit in fits if fit.censored_below is not None]:
            text += f" The low peaks of {listing(censored)} are censored."
        return text

    def _test_tail(self) -> TailTests | None:
        """Test the top half of the maxima, or at most 50, for outliers and for misfit.

        The top of a GEV is close to generalized Pareto, so the GPD's tests apply. Return None if
        there are too few exact values.
        """
        values, right_censored = self._whole.values, self._whole.censoring == RIGHT_CENSORED
        threshold = float(np.quantile(values, max(0.5, 1 - _MOST_TESTED / len(values))))
        if np.count_nonzero((values > threshold) & ~right_censored) < LEAST_EXCESSES:
            return None
        threshold = between_ties(threshold, values)
        peaks = np.where(right_censored, values, unrounded(values, threshold))
        return check_tail(peaks, right_censored, threshold, values)


def _refuse_a_point_mass(station: Station, likelihood: GEVLikelihood, scale: float) -> None:
    """Raise ValueError if the fitted `scale` is so small that the GEV is a point mass.

    That happens when ties at the least value make the likelihood unbounded.
    """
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
    """Build the GEV likelihood of a station's annual maxima. Raise ValueError if too few are exact.

    A year in which nothing happened (a quiet year) is left-censored at the least recorded value.
    Repeated zeros among positive values are dry years, and are left-censored at 0.
    """
    values, censoring = station.series.to_numpy(), station.censoring.to_numpy()
    if station.quiet is not None:
        censoring = np.where(values == station.quiet, -1, censoring)
    count = np.count_nonzero(censoring == EXACT)
    if count < LEAST_MAXIMA:
        raise ValueError(
            f"column {station.name!r} has {count} annual maxima, and a fit needs {LEAST_MAXIMA}"
        )
    if station.quiet is not None:
        return GEVLikelihood(values.clip(values[values > station.quiet].min()), censoring)
    dry = (values == 0) & (values.min() == 0) & (np.count_nonzero(values == 0) > 1)
    return GEVLikelihood(values, np.where(dry, -1, censoring))
