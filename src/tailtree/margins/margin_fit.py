"""The interface for fitting a margin to the record of one station, which is one variable."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from tailtree._common import Array, Node
from tailtree.data.censoring import EXACT
from tailtree.data.time.observed_time import Observed
from tailtree.data.time.year_coverage import Coverage, year_coverage
from tailtree.margins.likelihood import Likelihood
from tailtree.margins.margin import Margin
from tailtree.margins.station_tests.bounds import find_bound
from tailtree.margins.station_tests.overdispersion import Dispersion
from tailtree.margins.trends.trend import Trend

# A test with a p-value below this changes a station's fit: it raises the threshold or widens the
# confidence limits.
SIGNIFICANCE_TO_ACT = 0.04


@dataclass(frozen=True, kw_only=True)
class Station:
    """One variable's whole record, with its dates if it has any."""

    name: Node
    series: pd.Series  # the values to fit, reduced to daily maxima if they are to be declustered
    rows: pd.Series  # the values before that reduction
    censoring: pd.Series  # for each value of `series`: 1 if right-censored, −1 if left-censored
    bound: float | None  # a level that no value can exceed; values on it count as right-censored
    months: tuple[int, ...]  # the months that are analysed
    time: Observed | None  # how long the variable was observed; None without dates
    share: float  # the share of a year's rows in which the variable is observed
    sign: int  # −1 if the values were negated to fit a lower tail, and otherwise 1
    blocks: Callable[[pd.Index], Array]  # gives the bootstrap block of each date
    years: Callable[[pd.Index], Array] | None  # gives the year of each date; None without dates
    quiet: float | None = None  # the maximum of a year in which nothing happened, if there is one
    trend: Trend | None = None  # the trend that was removed from `series` and `rows`

    @cached_property
    def coverage(self) -> Coverage:
        """How much of each year was observed, with months weighted by their rate of extremes."""
        assert self.years is not None
        return year_coverage(self.series, self.years(self.series.index))

    def in_whole_years(self, values: pd.Series) -> pd.Series:
        """Keep the dated values whose year was observed for most of the season of extremes.

        Only such years can be compared with each other.
        """
        assert self.years is not None
        return values[np.isin(self.years(values.index), self.coverage.whole)]


@dataclass(frozen=True)
class Spikes:
    """The result of testing whether the largest values are outliers."""

    count: int = 0  # how many of the largest values are suspect
    pvalue: float = 1.0  # the p-value of the gap between those values and the rest


@dataclass(frozen=True)
class TailTests:
    """The results of a tail's outlier test and goodness-of-fit test."""

    spikes: Spikes
    pvalue: float  # the p-value of the goodness-of-fit test
    better: float | None  # a higher threshold, if the test rejects the tail and one is feasible


class ShapeEstimate(NamedTuple):
    """The estimate of the shape parameter from one station's data alone."""

    estimate: float
    variance: float
    likelihood: Likelihood
    dates: pd.Index  # the dates of the values in the likelihood
    share: float = 1.0  # the share of those values that were not censored as low peaks


class MarginFit(ABC):
    """The fit of one kind of margin to one station.

    Margins are fitted before the dependence, but only the joint events of the dependence say how
    many rows a year holds. So `margin` builds the `Margin` later, when that number is known.
    """

    gives: ClassVar[type[Margin]]  # what `margin` returns
    needs_events: ClassVar[bool] = False  # whether the data must be declustered
    per_event: ClassVar[bool] = True  # whether probabilities are per event, after declustering
    gives_periods: ClassVar[bool] = True  # whether the probabilities give return periods
    # The options that must keep their defaults. A kind that supports one takes it off this list.
    refused_options: ClassVar[tuple[str, ...]] = (
        *("decluster", "threshold", "censored", "trend", "shape"),
    )
    skipped_checks: ClassVar[tuple[str, ...]] = ()  # the kinds of finding that do not apply to it

    values: pd.Series  # the station's rows, or its events if it is declustered on its own
    threshold: float = -np.inf  # the level above which a parametric tail is fitted
    censored_below: float | None = None  # the level at which low peaks were left-censored, if any
    extremal_index: float | None = None
    flag: str = ""
    pooled: tuple[float, float] | None = None  # the pooled shape and its variance, if pooled
    # Both tests refer to the first threshold that was tried, even if it was then raised.
    tail_tests: TailTests | None = None
    dispersion: Dispersion | None = None  # the overdispersion of the yearly counts of peaks

    def __init__(self, station: Station, window: int | None, quantile: float | None) -> None:
        """Store the station and the options. A subclass then does the fitting.

        `window` is the declustering window in days, or None for no declustering. `quantile` sets
        the threshold, and None asks for the default threshold.
        """
        self.station = station
        self.window = window
        self.quantile = quantile
        self.values = station.series

    @property
    def share_above(self) -> float:
        """The share of the station's rows or events that exceed the threshold."""
        return float((self.values > self.threshold).mean())

    @property
    def years_differ(self) -> bool:
        """Whether the yearly counts of peaks are significantly overdispersed.

        The confidence limits must then be wider than for independent peaks.
        """
        return self.dispersion is not None and self.dispersion.pvalue < SIGNIFICANCE_TO_ACT

    @property
    def is_raised(self) -> bool:
        """Whether the threshold was raised because the tail above the first choice did not fit."""
        return self.tail_tests is not None and self.tail_tests.better == self.threshold

    def is_censored(self, peaks: Array) -> Array:
        """Return a mask of the given peaks that the fit treats as left- or right-censored.

        A peak is censored if it equals a censoring limit, stands for a year in which nothing
        happened, or lies below the level at which low peaks were censored.
        """
        station = self.station
        limits = station.series[station.censoring != EXACT].unique()
        is_a_limit = np.isclose(peaks[:, None], limits, rtol=1e-9, atol=0).any(axis=1)
        if station.quiet is not None:
            is_a_limit |= peaks == station.quiet
        if self.censored_below is None:
            return is_a_limit
        return is_a_limit | (peaks < self.censored_below)

    def standardise(self, values: pd.Series) -> pd.Series:
        """Return the station's detrended values on the dates of `values`.

        Without a trend, `values` is returned unchanged.
        """
        return values if self.station.trend is None else self.station.series.reindex(values.index)

    @classmethod
    def find_bound(cls, values: Array, *, in_time: bool) -> float | None:
        """Return an upper bound that the values attain or approach, or None if they show none.

        `in_time` says that the values are a time series, in which one long spell at the maximum is
        no evidence of a bound.
        """
        return find_bound(values, in_time=in_time)

    @classmethod
    def fit_trend(
        cls,
        station: Station,
        window: int | None,
        quantile: float | None,
        t: pd.Series,
        floor: float | None,
    ) -> Trend:
        """Estimate a trend in location and scale. A kind with the option `trend` overrides this.

        `window` and `quantile` are the declustering window and the threshold's quantile. `t` is the
        covariate on the dates of the series, and `floor` is a lower bound of the values, or None.
        """
        raise NotImplementedError

    def unpooled_shape(self) -> ShapeEstimate:
        """Return the shape estimated from this station alone, for pooling across stations.

        A kind that supports the option `shape` overrides this.
        """
        raise NotImplementedError

    def peaks(self) -> Array:
        """Return all candidates for the tail, both below and above the threshold."""
        return self.values.to_numpy()

    def resample(self, repeats: Array, per_year: float | None) -> Any:
        """Refit the margin to a block bootstrap resample, and return what `margin` needs of it.

        The resample holds block b `repeats[b]` times, and a year holds `per_year` rows or joint
        events. The default returns None, so the bootstrap leaves the margin's limits as they are.
        """
        return None

    @abstractmethod
    def margin(self, per_year: float | None, resamples: Sequence[Any] = ()) -> Margin:
        """Build the fitted margin.

        `per_year` is the number of rows or joint events in a year, or None if that is unknown.
        `resamples` holds the results of `resample`.
        """

    @classmethod
    @abstractmethod
    def note(cls, fits: Sequence[Any]) -> str:
        """Return a sentence for the user on how these fits, all of this kind, were made."""
