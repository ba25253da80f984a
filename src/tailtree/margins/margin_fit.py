"""What a kind of margin must do to be fitted to one station's record."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd

from tailtree._common import Array, Node
from tailtree.data.time.observed_time import Observed
from tailtree.data.time.year_coverage import Coverage, year_coverage
from tailtree.margins.likelihood import Likelihood
from tailtree.margins.margin import Margin
from tailtree.margins.station_tests.bounds import find_bound
from tailtree.margins.station_tests.overdispersion import Dispersion
from tailtree.margins.trends.trend import Trend

SIGNIFICANCE_TO_ACT = 0.04  # the p-value below which one station's default is changed


@dataclass(frozen=True, kw_only=True)
class Station:
    """One variable's whole record, with its dates if it has any."""

    name: Node
    series: pd.Series  # its daily maxima, if it is to be declustered
    rows: pd.Series  # before that
    censoring: pd.Series  # of the series: 1 for a value that means at least so much, −1 for at most
    bound: float | None  # that no value can pass; the values on it have the side 1
    months: tuple[int, ...]  # the chosen ones
    time: Observed | None
    share: float
    sign: int  # takes a value back to the data's sign
    blocks: Callable[[pd.Index], Array]  # the bootstrap block of each date
    years: Callable[[pd.Index], Array] | None  # the year of each
    quiet: float | None = None  # the maximum of a year in which nothing happened, if there is one
    trend: Trend | None = None  # that was taken out of the series and the rows

    @cached_property
    def coverage(self) -> Coverage:
        assert self.years is not None
        return year_coverage(self.series, self.years(self.series.index))

    def in_whole_years(self, values: pd.Series) -> pd.Series:
        """Keep the years that have most of the time when extremes come, and so can be compared."""
        assert self.years is not None
        return values[np.isin(self.years(values.index), self.coverage.whole)]


@dataclass(frozen=True)
class Spikes:
    count: int = 0  # of the largest values
    pvalue: float = 1.0  # of so wide a gap below them


@dataclass(frozen=True)
class TailTests:
    """The results of a tail's outlier test and goodness-of-fit test."""

    spikes: Spikes
    pvalue: float  # the test's p-value
    better: float | None  # if that rejects the tail: a threshold above where the fit breaks


class ShapeEstimate(NamedTuple):
    """What one station says of its shape."""

    estimate: float
    variance: float
    likelihood: Likelihood
    dates: pd.Index  # of the sample's values
    share: float = 1.0  # of those, the part that was not censored as low peaks


class MarginFit(ABC):
    """A kind of margin, fitted to one station.

    It comes before the dependence, whose events say how many rows a year holds. So it gives its
    `Margin` only once it is told that number.
    """

    gives: ClassVar[type[Margin]]  # what `margin` returns
    needs_events: ClassVar[bool] = False  # whether the data must be declustered
    per_event: ClassVar[bool] = True  # whether its probabilities are, if they are declustered
    gives_periods: ClassVar[bool] = True  # whether they give return periods
    # The options that must keep their defaults. A kind that supports one takes it off this list.
    refused_options: ClassVar[tuple[str, ...]] = (
        *("decluster", "threshold", "censored", "trend", "shape"),
    )
    skipped_checks: ClassVar[tuple[str, ...]] = ()  # the kinds of finding that do not apply to it

    values: pd.Series  # the station's own rows or events
    threshold: float = -np.inf  # above which the tail is a model
    censored_below: float | None = None  # if the fit has censored its low peaks
    extremal_index: float | None = None
    flag: str = ""
    pooled: tuple[float, float] | None = None  # a shape and its variance, in place of its own
    tail_tests: TailTests | None = None  # of the tail above the first threshold that was tried
    dispersion: Dispersion | None = None  # of the peaks above that, between years

    def __init__(self, station: Station, window: int | None, quantile: float | None) -> None:
        self.station, self.window, self.quantile = station, window, quantile
        self.values = station.series

    @property
    def share_above(self) -> float:
        return float((self.values > self.threshold).mean())

    @property
    def years_differ(self) -> bool:
        """Whether the yearly counts are overdispersed, so that the limits must be wider."""
        return self.dispersion is not None and self.dispersion.pvalue < SIGNIFICANCE_TO_ACT

    @property
    def is_raised(self) -> bool:
        """Whether the threshold is higher than the first, whose tail did not fit."""
        return self.tail_tests is not None and self.tail_tests.better == self.threshold

    def is_censored(self, peaks: Array) -> Array:
        """Mark those of some peaks that the fit knows only as at most, or at least, so much."""
        station = self.station
        limits = station.series[station.censoring != 0].unique()
        is_a_limit = np.isclose(peaks[:, None], limits, rtol=1e-9, atol=0).any(axis=1)
        if station.quiet is not None:
            is_a_limit |= peaks == station.quiet
        return (
            is_a_limit
            if self.censored_below is None
            else is_a_limit | (peaks < self.censored_below)
        )

    def standardise(self, values: pd.Series) -> pd.Series:
        """Take any trend out of some of the station's values."""
        return values if self.station.trend is None else self.station.series.reindex(values.index)

    @classmethod
    def find_bound(cls, values: Array, *, in_time: bool) -> float | None:
        """A value that the variable reaches but cannot pass, if its record shows one."""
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
        """Estimate a trend, for the option `trend`.

        `t` is the covariate on the dates of the series, and `floor` a bound below the values.
        """
        raise NotImplementedError

    def own_shape(self) -> ShapeEstimate:
        """Return the station's estimate of its shape, for the option `shape`."""
        raise NotImplementedError

    def peaks(self) -> Array:
        """Return the values from which a threshold of any height would pick those of the tail."""
        return self.values.to_numpy()

    def resample(self, repeats: Array, per_year: float | None) -> Any:
        """Refit to a bootstrap resample that holds each block so many times, for `margin`.

        The default leaves the margin's limits as they are without a bootstrap.
        """
        return None

    @abstractmethod
    def margin(self, per_year: float | None, resamples: Sequence[Any] = ()) -> Margin: ...

    @classmethod
    @abstractmethod
    def note(cls, fits: Sequence[Any]) -> str:
        """A sentence on how these, all of this kind, were fitted."""
