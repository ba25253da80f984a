"""The covariate that a trend follows: time, or a series such as global temperature."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailtree._common import Array, check_choice, listing
from tailtree._ranges import Finite
from tailtree.data.table import as_record
from tailtree.data.time.annual_maxima import first_month_of_maxima
from tailtree.data.time.calendar import day_numbers

TIME = "time"
ByDate = Callable[[pd.DatetimeIndex], Array]


@dataclass(frozen=True, kw_only=True)
class Covariate:
    """The covariate of a trend in the margins, with its range in the record."""

    name: str
    at: Finite  # the value that answers refer to
    least: Finite  # the smallest value in the record
    most: Finite  # the largest
    by_year: dict[int, Finite] | None  # annual means of the whole given series; None for time

    @property
    def words(self) -> str:
        """A phrase for the covariate value that answers refer to, such as "as of 2020"."""
        return (
            f"as of {self.at:g}" if self.by_year is None else f"with {self.name} at {self.at:.4g}"
        )

    def beyond(self, value: float) -> float:
        """Return how far a value lies outside the observed range, as a multiple of that range."""
        return max(self.least - value, value - self.most, 0) / (self.most - self.least)

    def in_years(self, years: range) -> Array:
        """Return the covariate's mean in each year, or the years themselves for a trend in time."""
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
    """Return the table without the covariate of a trend, and that covariate as a dated series.

    `trend` is a series, the name of a column, or "time", for which the series is None. Rows in
    which only the covariate has a value are dropped from the table.
    """
    if not isinstance(trend, str):
        name = "the covariate" if trend.name is None else trend.name
        dated = as_record(trend.to_frame(name), dates_for="trend", least_columns=1)
        return table, dated[name].dropna()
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
    """Return a summary of a trend's covariate, and a function that interpolates it to any dates.

    `series` is the covariate, or None for time. `dates` are the record's dates, and `years` maps
    dates to the record's years, such as water years. If the series or the record is `annual`, the
    linear interpolation is between annual means, and otherwise between days. `months` is the
    season analysed. `at` is the value that answers refer to; None takes that of the last date.
    """
    name, by_year = TIME, None
    values: ByDate = years
    if series is not None:
        if series.empty:
            raise ValueError(f"{series.name} has no values")
        name, stamps = str(series.name), series.index
        yearly = stamps.is_year_start.all() or first_month_of_maxima(series.to_frame()) is not None
        # A value dated 1 January keeps its calendar year, as does a yearly one outside the season.
        keeps_year = stamps.is_year_start.all() | (yearly & ~stamps.month.isin(months))
        means = series.groupby(np.where(keeps_year, stamps.year, years(stamps))).mean()
        clock = years if yearly or annual else day_numbers
        known = (means.index, means) if yearly or annual else (day_numbers(stamps), series)
        _check_span(name, series, clock(dates), np.asarray(known[0]), by_day=clock is day_numbers)
        all_years = np.arange(means.index[0], means.index[-1] + 1)
        by_year = dict(
            zip(all_years.tolist(), np.interp(all_years, means.index, means).tolist(), strict=True)
        )

        def values(wanted_dates: pd.DatetimeIndex) -> Array:
            """Interpolate the covariate linearly to these dates."""
            return np.interp(clock(wanted_dates), *known)

    in_record = values(dates)
    if in_record.min() == in_record.max():
        raise ValueError(
            f"a trend needs {name if by_year else 'the year'} to vary within the record"
        )
    covariate = Covariate(
        name=name,
        at=float(in_record[-1] if at is None else at),
        least=float(in_record.min()),
        most=float(in_record.max()),
        by_year=by_year,
    )
    return covariate, values


def _check_span(name: str, series: pd.Series, needed: Array, known: Array, *, by_day: bool) -> None:
    """Raise ValueError unless the covariate's times, `known`, span the record's times, `needed`.

    The times are years, or day numbers if `by_day`. Days may overrun by one step of the covariate.
    """
    step = np.median(np.diff(known)) + 1 if by_day and len(known) > 1 else 0
    if needed.min() < known[0] - step or needed.max() > known[-1] + step:
        raise ValueError(
            f"{name} runs from {series.index[0]:%Y-%m-%d} to {series.index[-1]:%Y-%m-%d}, which "
            "leaves out a part of the record; extend it, or choose the years with --years"
        )
