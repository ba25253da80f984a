"""What a trend follows: time, or a series such as global temperature."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailtree._common import Array, check_choice, listing
from tailtree._ranges import Finite
from tailtree.data.table import as_record
from tailtree.data.time.annual_maxima import annual_start
from tailtree.data.time.calendar import day_numbers

TIME = "time"
ByDate = Callable[[pd.DatetimeIndex], Array]


@dataclass(frozen=True, kw_only=True)
class Covariate:
    name: str
    at: Finite  # the value that answers refer to
    least: Finite  # in the record
    most: Finite
    by_year: dict[int, Finite] | None  # its means, as far as it was given; None for time

    @property
    def words(self) -> str:
        return (
            f"as of {self.at:g}" if self.by_year is None else f"with {self.name} at {self.at:.4g}"
        )

    def beyond(self, value: float) -> float:
        """How far outside the record, in lengths of that."""
        return max(self.least - value, value - self.most, 0) / (self.most - self.least)

    def in_years(self, years: range) -> Array:
        if self.by_year is None:
            return np.array(years, float)
        if lacking := [year for year in years if year not in self.by_year]:
            raise ValueError(
                f"{self.name} has no value for {listing(lacking, 3)}; fit with a series that goes "
                "on to those years, such as a scenario"
            )
        return np.array([self.by_year[year] for year in years])


def take_covariate(
    table: pd.DataFrame, trend: str | pd.Series
) -> tuple[pd.DataFrame, pd.Series | None]:
    """The table without the covariate, and that as a dated series; None for time."""
    if not isinstance(trend, str):
        name = "the covariate" if trend.name is None else trend.name
        return table, as_record(trend.to_frame(name), dates_for="trend", least_columns=1)[
            name
        ].dropna()
    if trend == TIME:
        return table, None
    check_choice("column for trend", trend, [TIME, *table.columns])
    rest = table.drop(columns=trend)
    return as_record(rest[rest.notna().any(axis=1) | table[trend].isna()]), table[trend].dropna()


def read_covariate(
    series: pd.Series | None,
    dates: pd.DatetimeIndex,
    years: ByDate,
    *,
    months: tuple[int, ...],
    annual: bool,
    at: float | None,
) -> tuple[Covariate, ByDate]:
    """Describe the covariate, and interpolate it linearly to the record's dates.

    `years` gives the record's year, such as the water year, in which each date lies.
    """
    name, by_year = TIME, None
    values: ByDate = years
    if series is not None:
        if series.empty:
            raise ValueError(f"{series.name} has no values")
        name, stamps = str(series.name), series.index
        yearly = stamps.is_year_start.all() or annual_start(series.to_frame()) is not None
        # A plain year is a name. So is that of a yearly value which lies in no season.
        named = stamps.is_year_start.all() | (yearly & ~stamps.month.isin(months))
        means = series.groupby(np.where(named, stamps.year, years(stamps))).mean()
        clock = years if yearly or annual else day_numbers
        known = (means.index, means) if yearly or annual else (day_numbers(stamps), series)
        _check_span(name, series, clock(dates), np.asarray(known[0]), by_day=clock is day_numbers)
        every = np.arange(means.index[0], means.index[-1] + 1)
        by_year = dict(
            zip(every.tolist(), np.interp(every, means.index, means).tolist(), strict=True)
        )

        def values(some: pd.DatetimeIndex) -> Array:
            return np.interp(clock(some), *known)

    seen = values(dates)
    if seen.min() == seen.max():
        raise ValueError(
            f"a trend needs {name if by_year else 'the year'} to vary within the record"
        )
    found = Covariate(
        name=name,
        at=float(seen[-1] if at is None else at),
        least=float(seen.min()),
        most=float(seen.max()),
        by_year=by_year,
    )
    return found, values


def _check_span(name: str, series: pd.Series, needed: Array, known: Array, *, by_day: bool) -> None:
    step = np.median(np.diff(known)) + 1 if by_day and len(known) > 1 else 0
    if needed.min() < known[0] - step or needed.max() > known[-1] + step:
        raise ValueError(
            f"{name} runs from {series.index[0]:%Y-%m-%d} to {series.index[-1]:%Y-%m-%d}, which "
            "leaves out a part of the record; extend it, or choose the years with --years"
        )
