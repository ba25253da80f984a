"""What the rest of tailtree may ask of a margin. Large values are the extreme ones."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from tailtree._common import Array, Node
from tailtree.data.time.observed_time import Observed
from tailtree.margins.gpd.goodness_of_fit import ACTS_AT, Review
from tailtree.margins.likelihood import Sample
from tailtree.margins.station_tests.bounds import find_bound
from tailtree.margins.station_tests.change_point import Dispersion
from tailtree.margins.trends.trend import Trend


class Margin(ABC):
    """One variable's distribution in a row, day or event that observes it."""

    kind: ClassVar[str]  # its name in a saved fit
    share: float  # of the rows of a year, those at which the variable is observed
    months: tuple[int, ...]  # in which it is

    @property
    @abstractmethod
    def law(self) -> str:
        """Of its extremes, in words."""

    @abstractmethod
    def probability(self, level: float) -> float:
        """Of exceeding the level."""

    @abstractmethod
    def level(self, probability: ArrayLike) -> Any:
        """The least level that is exceeded with at most this probability."""

    @abstractmethod
    def probability_limits(self, level: float, confidence: float) -> tuple[float, float]: ...

    @abstractmethod
    def level_limits(self, probabilities: Array, confidence: float) -> Array:
        """Lower and upper limits (2, m)."""

    @abstractmethod
    def limit_methods(self, level: float) -> tuple[str, ...]:
        """What gives the limits at this level, and then what widens them; see `METHODS`."""

    @abstractmethod
    def is_bootstrapped(self, level: float) -> bool:
        """Whether the limits at this level allow for differences between seasons."""

    @property
    @abstractmethod
    def end_point(self) -> float: ...

    @property
    def highest(self) -> float:
        """A bound that it reaches and that is not in doubt; unlike a fitted end point."""
        return np.inf

    def at(self, value: float) -> "Margin":
        """For another value of the covariate."""
        return self

    def rules_out(self, level: float) -> bool:
        return level >= self.end_point

    @property
    @abstractmethod
    def extremes(self) -> tuple[Array, float]:
        """The values that the tail was fitted to, ascending, and the chance of being one."""

    @abstractmethod
    def summary(self, turn: int) -> dict[str, Any]:
        """Its row in the table of margins. `turn` takes a level back to the data's sign."""

    @abstractmethod
    def saved(self) -> tuple[dict[str, Any], list[Any]]:
        """As plain values: its fields, and an entry for each resample."""

    @classmethod
    @abstractmethod
    def from_saved(cls, fields: Mapping[str, Any], resamples: Sequence[Any]) -> Self: ...


@dataclass(frozen=True, kw_only=True)
class Station:
    """One variable's whole record, with its dates if it has any."""

    name: Node
    series: pd.Series  # its daily maxima, if it is to be declustered
    rows: pd.Series  # before that
    sides: pd.Series  # of the series: 1 for a value that means at least so much, −1 for at most
    bound: float | None  # that no value can pass; the values on it have the side 1
    months: tuple[int, ...]  # the chosen ones
    time: Observed | None
    share: float
    turn: int  # takes a value back to the data's sign
    blocks: Callable[[pd.Index], Array]  # the bootstrap block of each date
    years: Callable[[pd.Index], Array] | None  # the year of each
    quiet: float | None = None  # the maximum of a year in which nothing happened, if there is one
    trend: Trend | None = None  # that was taken out of the series and the rows


class Shape(NamedTuple):
    """What one station says of its shape."""

    estimate: float
    variance: float
    sample: Sample
    dates: pd.Index  # of the sample's values


class MarginFit(ABC):
    """A kind of margin, fitted to one station.

    It comes before the dependence, whose events say how many rows a year holds. So it gives its
    `Margin` only once it is told that number.
    """

    needs_events: ClassVar[bool] = False  # whether the data must be declustered
    per_event: ClassVar[bool] = True  # whether its probabilities are, if they are declustered
    gives_periods: ClassVar[bool] = True  # whether they give return periods
    refused_options: ClassVar[tuple[str, ...]] = ()  # those that must keep their defaults
    skipped_checks: ClassVar[tuple[str, ...]] = ()  # the kinds of finding that do not apply to it

    values: pd.Series  # the station's own rows or events
    threshold: float  # above which the tail is a model
    extremal_index: float | None = None
    flag: str = ""
    pooled: tuple[float, float] | None = None  # a shape and its variance, in place of its own
    review: Review | None = None  # of the tail above the first threshold that was tried
    dispersion: Dispersion | None = None  # of the peaks above that, between years

    def __init__(self, station: Station, window: int | None, quantile: float | None) -> None:
        self.station, self.window, self.quantile = station, window, quantile

    @property
    def share_above(self) -> float:
        return float((self.values > self.threshold).mean())

    @property
    def years_differ(self) -> bool:
        """By more than chance, so that the limits must be wider."""
        return self.dispersion is not None and self.dispersion.chance < ACTS_AT

    @property
    def is_raised(self) -> bool:
        """Whether the threshold is higher than the first, whose tail did not fit."""
        return self.review is not None and self.review.better == self.threshold

    def standardise(self, values: pd.Series) -> pd.Series:
        """Some of the station's values, as they are with any trend taken out."""
        return values if self.station.trend is None else self.station.series.reindex(values.index)

    @classmethod
    def find_bound(cls, values: Array, *, in_time: bool) -> float | None:
        """A value that the variable reaches but cannot pass, if its record shows one."""
        return find_bound(values, in_time=in_time)

    @classmethod
    @abstractmethod
    def fit_trend(
        cls,
        station: Station,
        window: int | None,
        quantile: float | None,
        t: pd.Series,
        floor: float | None,
    ) -> Trend:
        """`t` is the covariate on the dates of the series, and `floor` a bound below it."""

    @abstractmethod
    def peaks(self) -> Array:
        """All the values from which a threshold, of any height, would pick those of the tail."""

    @abstractmethod
    def own_shape(self) -> Shape: ...

    @abstractmethod
    def resample(self, repeats: Array, per_year: float | None) -> Any:
        """What `margin` needs of a resample that holds each block so many times."""

    @abstractmethod
    def margin(self, per_year: float | None, resamples: Sequence[Any] = ()) -> Margin: ...

    @classmethod
    @abstractmethod
    def note(cls, fits: Sequence[Any]) -> str:
        """A sentence on how these, all of this kind, were fitted."""
