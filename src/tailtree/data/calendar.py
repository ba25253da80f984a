"""Dates: their checks, and the seasons they fall in."""

from collections.abc import Iterable
from numbers import Integral

import numpy as np
import pandas as pd

from tailtree._common import Array, listing


def checked_dates(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The index as local dates and times, refusing missing and repeated ones."""
    if dates.hasnans:
        raise ValueError(f"row {np.flatnonzero(dates.isna())[0] + 1} has no date")
    if dates.has_duplicates:
        repeated = dates[dates.duplicated()].unique().sort_values()
        names = listing(str(date).removesuffix(" 00:00:00") for date in repeated)
        raise ValueError(f"repeated timestamp: {names}; keep one row for each")
    return dates.tz_localize(None)


def check_months(months: Iterable[int] | None) -> tuple[int, ...]:
    if months is None:
        return tuple(range(1, 13))
    given = list(months)
    if not given or not all(isinstance(m, Integral) and 1 <= m <= 12 for m in given):
        raise ValueError(f"months must be numbers from 1 to 12, not {given}")
    return tuple(sorted({int(m) for m in given}))


def in_months(record: pd.DataFrame, months: tuple[int, ...]) -> pd.DataFrame:
    chosen = record[record.index.month.isin(months)]
    if not len(chosen):
        raise ValueError(f"no row falls in the months {', '.join(map(str, months))}")
    return chosen


def daily_maxima(record: pd.DataFrame) -> pd.DataFrame:
    return record if record.index.is_normalized else record.groupby(record.index.normalize()).max()


def runs(dates: pd.DatetimeIndex, months: tuple[int, ...]) -> Array:
    """A label shared by the dates in one unbroken run of the months; 0 throughout for all 12."""
    if len(months) == 12:
        return np.zeros(len(dates), int)
    return dates.year.to_numpy() * 12 + dates.month.to_numpy() - 1 - _age(months)[dates.month]


def seasons(dates: pd.DatetimeIndex, months: tuple[int, ...]) -> Array:
    """The year in which each date's season began, so December to February is one season."""
    return dates.year.to_numpy() if len(months) == 12 else runs(dates, months) // 12


def _age(months: tuple[int, ...]) -> Array:
    """For each month, how many chosen months directly precede it."""
    age = np.zeros(13, int)
    for month in months:
        while (month - age[month] - 2) % 12 + 1 in months:
            age[month] += 1
    return age


def day_numbers(dates: pd.DatetimeIndex) -> Array:
    return dates.to_numpy().astype("datetime64[D]").astype(np.int64)
