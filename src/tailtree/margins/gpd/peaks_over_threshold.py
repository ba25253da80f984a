"""Fitting a generalized Pareto tail to the peaks over a threshold."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from tailtree._common import Array, listing, spanned
from tailtree.data.censoring import EXACT, LEFT_CENSORED, RIGHT_CENSORED
from tailtree.margins import thresholds
from tailtree.margins.declustering import clusters
from tailtree.margins.declustering.events import series_peaks
from tailtree.margins.gpd import nonstationary
from tailtree.margins.gpd.distribution import Tail
from tailtree.margins.gpd.goodness_of_fit import check_tail
from tailtree.margins.gpd.margin import FURTHEST_COMPARED, GPDMargin
from tailtree.margins.gpd.maximum_likelihood import GPDFit, GPDLikelihood, fit_censored
from tailtree.margins.gpd.rounding import unrounded
from tailtree.margins.margin_fit import MarginFit, ShapeEstimate, Station
from tailtree.margins.station_tests.overdispersion import (
    LEAST_YEARS,
    Dispersion,
    pearson_dispersion,
)
from tailtree.margins.trends.trend import Trend

_MOST_STEPS = 2000  # a margin keeps at most so many steps of the empirical distribution
_FEWEST_YEARS = 4  # the years needed for a variance ratio that is used without a test
# The quantiles below the threshold at which overdispersion is measured, denser near the tail.
_BODY_QUANTILES = (0, 0.5, 0.75, 0.9, 0.97, 1)


class PeaksFit(MarginFit):
    """A peaks-over-threshold fit. The peaks are the rows, or the highest days of events."""

    gives = GPDMargin
    refused_options: ClassVar[tuple[str, ...]] = ()

    def __init__(self, station: Station, window: int | None, quantile: float | None) -> None:
        """Choose the threshold, fit a GPD to the peaks above it, and test the fit.

        `window` is the declustering window in days, or None for no declustering. `quantile` sets
        the threshold, and None asks for the default threshold.
        """
        super().__init__(station, window, quantile)
        self.values, self._peaks, self.threshold = self._sample()
        self._right_censored = station.censoring[self._peaks.index].to_numpy() > 0
        self._gpd = self._fit(self._peaks.to_numpy(), self._right_censored)
        self._test_tail()
        self.flag = self._gpd.flag

    def peaks(self) -> Array:
        """Return all the peaks, both below and above the threshold."""
        return self._peaks.to_numpy()

    def unpooled_shape(self) -> ShapeEstimate:
        """Return this station's unpooled GPD shape, with its variance, likelihood and dates."""
        high = self.peaks() > self.threshold
        likelihood = GPDLikelihood(self.peaks()[high] - self.threshold, self._right_censored[high])
        return ShapeEstimate(
            self._gpd.shape, self._gpd.covariance[1, 1], likelihood, self._peaks.index[high]
        )

    def resample(self, repeats: Array, per_year: float | None) -> Tail:
        """Refit the GPD tail, at the same threshold, to a block bootstrap resample.

        The resample holds block b `repeats[b]` times. `per_year` is the number of joint events in a
        year, to which the exceedance rate is scaled.
        """
        value_blocks, peak_blocks = self._blocks
        values = self.values.to_numpy().repeat(repeats[value_blocks])
        peaks = self._peaks.to_numpy().repeat(repeats[peak_blocks])
        right_censored = self._right_censored.repeat(repeats[peak_blocks])
        return self._tail(values, self._fit(peaks, right_censored), per_year)

    def margin(self, per_year: float | None, resamples: Sequence[Tail] = ()) -> GPDMargin:
        """Build the margin, which is empirical up to the threshold and the fitted GPD above it.

        `per_year` is the number of joint events in a year, to which the exceedance rate is scaled.
        `resamples` holds the tails of a bootstrap.
        """
        values = self.values.to_numpy()
        gpd = self._gpd
        tail = self._tail(values, gpd, per_year)
        body = np.sort(values[values <= self.threshold])
        covariance = gpd.covariance
        if self.pooled:
            tail, covariance = self._with_shape(tail, *self.pooled)
        levels = np.unique(body)
        if len(levels) > _MOST_STEPS:  # thin the levels, keeping more of them near the threshold
            places = (1 - np.linspace(1, 0, _MOST_STEPS) ** 2) * (len(body) - 1)
            levels = np.unique(body[places.astype(int)])
        above = 1 - np.searchsorted(body, levels, side="right") / max(len(body), 1)
        ratio = self._variance_ratio()
        pooled = bool(self.pooled and np.isfinite(covariance).all())
        return GPDMargin(
            tail=tail,
            n=len(values),
            n_excesses=gpd.n,
            flag=self.flag,
            covariance=covariance,
            pooled=pooled,
            guarded=pooled,
            levels=levels,
            probabilities=tail.rate + (1 - tail.rate) * above,
            excesses=gpd.excesses,
            censored=tuple(gpd.censored.tolist()),
            dispersion=self._dispersion(body),
            se_inflation=float(np.sqrt(ratio)) if self.years_differ else None,
            variance_ratio=ratio,
            share=self.station.share,
            months=self.station.time.months if self.station.time else self.station.months,
            extremal_index=self.extremal_index,
            resampled=tuple(resamples),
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
        """Fit a trend in the threshold and the GPD scale of a station's peaks.

        `t` is the covariate on the dates of the series, and `floor` is a lower bound of the values,
        or None. The trend uses the peaks above the default threshold, or above `quantile` if that
        is lower.
        """
        series = station.series
        peaks = series if window is None else clusters.true_peaks(series, window)
        right_censored = station.censoring[peaks.index].to_numpy() > 0
        values = peaks.to_numpy()
        level = thresholds.default_threshold(values[~right_censored], len(series))
        if quantile is not None:  # a trend needs many peaks, even if the tail is to have few
            level = min(level, float(series.quantile(quantile)))
        assert station.years is not None
        count = int((values > level).sum())
        years = station.years(peaks.index)
        return nonstationary.fit_peaks_trend(
            values, right_censored, t[peaks.index].to_numpy(), years, count, floor
        )

    @classmethod
    def note(cls, fits: Sequence[Any]) -> str:
        """Describe these fits for the user: their thresholds, and any widened limits."""
        kind = "values" if fits[0].window is None else "event peaks"
        quantile = fits[0].quantile
        if quantile:
            tail = f"the {kind} above the {quantile:g} quantile of all its values"
        else:
            counts = np.array([np.count_nonzero(fit.peaks() > fit.threshold) for fit in fits])
            shares = spanned(counts / [len(fit.values) for fit in fits], ".1%")
            tail = f"its top {spanned(counts, 'd')} {kind} ({shares})"
            tail += "; --threshold overrides that choice"
        sentences = [
            "Each margin uses its variable's whole record, "
            f"with a generalized Pareto tail for {tail}."
        ]
        if raised := [fit.station.name for fit in fits if fit.is_raised]:
            sentences.append(f"A lower threshold was tried for {listing(raised)}, and did not fit.")
        if wider := [fit.station.name for fit in fits if fit.years_differ]:
            sentences.append(
                f"The limits of {listing(wider)} are widened, because the yearly counts of peaks "
                "are overdispersed."
            )
        return " ".join(sentences)

    def _sample(self) -> tuple[pd.Series, pd.Series, float]:
        """Return the station's rows or event maxima, its peaks, and the threshold.

        Left-censored peaks are capped at the threshold, and rounded excesses are spread over their
        rounding intervals. For dated data, this also sets `extremal_index`.
        """
        series = values = peaks = self.station.series
        if self.window is not None:
            values = series_peaks(series, self.window, self.station.months)
            peaks = clusters.true_peaks(series, self.window)
        censoring = self.station.censoring[peaks.index].to_numpy()
        exact = peaks.to_numpy()[censoring == EXACT]
        if self.quantile is None:
            try:
                level = thresholds.default_threshold(
                    peaks.to_numpy()[censoring != RIGHT_CENSORED], len(series)
                )
            except ValueError as error:
                raise ValueError(f"column {self.station.name!r}: {error}") from None
        else:
            level = float(series.quantile(self.quantile))
        level = thresholds.between_ties(level, series.to_numpy())
        if self.station.time is not None:
            self.extremal_index = clusters.extremal_index(series.to_numpy(), level)
        # A left-censored peak most likely did not exceed the threshold.
        peaks = peaks.mask(censoring == LEFT_CENSORED, peaks.clip(upper=level))
        peaks[censoring == EXACT] = unrounded(exact, level)
        return values, peaks, level

    def _test_tail(self) -> None:
        """Test for overdispersion, outliers and misfit, and store the results.

        If the GPD does not fit above a default threshold, raise the threshold and refit, unless the
        new fit is flagged as irregular.
        """
        peaks = self._peaks.to_numpy()
        station = self.station
        high = peaks > self.threshold
        self.dispersion = self._between_years(self.threshold)
        clustering = 1.0  # how many peaks carry the information of one independent peak
        if station.time is not None and self.window is None:
            clustering = high.sum() / np.count_nonzero(np.diff(high, prepend=False) & high)
        if self.dispersion and self.years_differ:
            clustering = max(clustering, self.dispersion.ratio)
        self.tail_tests = check_tail(
            peaks,
            self._right_censored,
            self.threshold,
            station.series.to_numpy(),
            clustering,
            None if station.years is None else station.years(self._peaks.index),
        )
        if self.quantile is None and self.tail_tests.better is not None:
            first_threshold = self.threshold
            self.threshold = self.tail_tests.better
            refitted = self._fit(peaks, self._right_censored)
            if refitted.flag:  # an irregular fit is no better, and is less safe
                self.threshold = first_threshold
                self.tail_tests = replace(self.tail_tests, better=None)
            else:
                self._gpd = refitted

    def _with_shape(self, tail: Tail, shape: float, variance: float) -> tuple[Tail, Array]:
        """Refit the tail's scale with the shape fixed at its pooled value.

        Return the new tail, and the covariance of (scale, shape) given the pooled shape's
        `variance`.
        """
        likelihood = self.unpooled_shape().likelihood
        point = likelihood.fit_with(shape)
        scale = float(np.exp(point[0]) * self._gpd.excesses.mean())
        covariance = likelihood.covariance_with(point, variance) * np.outer([scale, 1], [scale, 1])
        return replace(tail, scale=scale, shape=shape), covariance

    def _between_years(self, level: float, least: int = LEAST_YEARS) -> Dispersion | None:
        """Test the yearly counts of peaks above `level` for overdispersion, by Pearson's χ².

        Return None without dates, or with fewer than `least` well-observed years.
        """
        years = self.station.years
        if years is None:
            return None
        peaks = self.station.in_whole_years(self._peaks[self._peaks > level])
        return pearson_dispersion(self._whole_years, years(peaks.index), least)

    @cached_property
    def _whole_years(self) -> Array:
        """The year of each row, leaving out years that miss much of the season of extremes."""
        assert self.station.years is not None
        return self.station.years(self.station.in_whole_years(self.station.series).index)

    def _variance_ratio(self) -> float:
        """Return the quasi-Poisson dispersion of the yearly counts of the top fifth of excesses.

        The result is at least 1, and is 1 if there are too few years to estimate it.
        """
        # The level is one of the peaks, so that no rounding decides which of them lie above it.
        exact = self._peaks[(self._peaks > self.threshold) & ~self._right_censored]
        level = np.quantile(exact, 1 - FURTHEST_COMPARED, method="lower")
        dispersion = self._between_years(level, _FEWEST_YEARS)
        return max(dispersion.ratio, 1.0) if dispersion else 1.0

    def _rate(self, values: Array, peaks: int, per_year: float | None) -> float:
        """Estimate the probability of exceeding the threshold, as the count `peaks` over `values`.

        With declustering, the station's events differ in number from the `per_year` joint events of
        all stations. The rate is then rescaled to be per joint event.
        """
        weight = 1.0
        if self.window is not None and per_year is not None:
            weight = len(self.values) / (self._years * per_year * self.station.share)
        return weight * (peaks / len(values))

    @cached_property
    def _years(self) -> float:
        """The effective number of observed years, for the rate of floods.

        A short gap hides a flood only if the flood has a single high row. So the years without and
        with their short gaps are averaged, with the weight peaks / high rows on the former.
        """
        time, rows = self.station.time, self.station.rows
        assert time is not None
        single = self._gpd.n / max(int((rows > self.threshold).sum()), 1)
        return single * time.years + (1 - single) * time.bridged_years

    @cached_property
    def _blocks(self) -> list[Array]:
        """Two arrays of bootstrap block numbers: for the rows or events, and for the peaks."""
        return [self.station.blocks(series.index) for series in (self.values, self._peaks)]

    def _fit(self, peaks: Array, right_censored: Array) -> GPDFit:
        """Fit a GPD to the excesses over the threshold, and name the station in any error."""
        high = peaks > self.threshold
        try:
            return fit_censored(peaks[high] - self.threshold, right_censored[high])
        except ValueError as error:
            level = self.station.sign * self.threshold
            raise ValueError(
                f"column {self.station.name!r}, beyond {level:g}: {error}; "
                "lower the threshold or leave the column out"
            ) from None

    def _tail(self, values: Array, gpd: GPDFit, per_year: float | None) -> Tail:
        """Join the threshold, the fitted GPD and the probability of exceeding the threshold.

        That probability is the share of excesses among `values`. Declustering all stations together
        gives `per_year` events a year, and it is then converted to a probability per such event.
        """
        rate = min(1.0, self._rate(values, gpd.n, per_year))
        return Tail(threshold=self.threshold, rate=rate, scale=gpd.scale, shape=gpd.shape)

    def _dispersion(self, body: Array) -> Array:
        """Measure the overdispersion between blocks at some quantiles of the values below the tail.

        Return an array (2, m). Its first row has the levels. Its second has the variance of the
        blocks' counts of exceedances, divided by the binomial variance.
        """
        blocks = self._blocks[0]
        sizes = np.bincount(blocks)
        levels = np.unique(np.quantile(body, _BODY_QUANTILES)) if len(body) else ()
        levels_and_ratios = []
        for level in levels:
            counts = np.bincount(blocks, self.values > level)
            p = counts.sum() / sizes.sum()
            if 0 < p < 1:
                binomial = sizes.sum() * p * (1 - p)
                levels_and_ratios.append((level, ((counts - p * sizes) ** 2).sum() / binomial))
        return np.reshape(levels_and_ratios, (-1, 2)).T
