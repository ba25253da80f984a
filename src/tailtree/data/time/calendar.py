"""Dates: their checks, and the seasons they fall in."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np
import pandas as pd

from tailtree._common import Array, checked_option, listing

ALL_YEAR = tuple(range(1, 13))
_MONTHS = pd.date_range("2000-01", periods=12, freq="MS").month_name()  # in English
COMPACT_DATE = r"(?:1[5-9]|2[0-4])\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])"


def checked_dates(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """The index, refusing missing and repeated dates."""
    if dates.hasnans:
        raise ValueError(f"row {np.flatnonzero(dates.isna())[0] + 1} has no date")
    if dates.has_duplicates:
        repeated = dates[dates.duplicated()].unique().sort_values()
        names = listing(str(date).removesuffix(" 00:00:00") for date in repeated)
        raise ValueError(
            f"repeated timestamp: {names}; keep one row for each, or if they are ensemble "
            "members, index the rows by (member, date)"
        )
    return dates


def check_months(months: Iterable[int] | None) -> tuple[int, ...]:
    if months is None:
        return ALL_YEAR
    return tuple(sorted(set(map(int, checked_option("months", months)))))


def season_words(months: Collection[int]) -> str:
    """Name a season, as in "June to August"; the whole year has no name."""
    if len(months) == 12:
        return ""
    age, spells = _age(tuple(months)), []
    for last in sorted(m for m in months if m % 12 + 1 not in months):
        first = (last - 1 - age[last]) % 12 + 1
        spells.append(" to ".join(dict.fromkeys(_MONTHS[m - 1] for m in (first, last))))
    return " and ".join(spells)


def in_months(record: pd.DataFrame, months: tuple[int, ...]) -> pd.DataFrame:
    chosen = record[record.index.month.isin(months)]
    if not len(chosen):
        raise ValueError(f"no row falls in the months {', '.join(map(str, months))}")
    return chosen


def in_years(record: pd.DataFrame, years: Array, span: Sequence[int]) -> pd.DataFrame:
    """Keep the rows in a span of years, given the year of each row."""
    first, last = span
    chosen = record[(years >= first) & (years <= last)]
    if not len(chosen):
        raise ValueError(f"no row falls in the years {first} to {last}")
    return chosen


def daily_maxima(record: pd.DataFrame) -> pd.DataFrame:
    return record if record.index.is_normalized else record.groupby(record.index.normalize()).max()


def runs(dates: pd.DatetimeIndex, months: tuple[int, ...]) -> Array:
    """A label shared by the dates in one unbroken run of the months; 0 throughout for all 12."""
    if len(months) == 12:
        return np.zeros(len(dates), int)
    return dates.year.to_numpy() * 12 + dates.month.to_numpy() - 1 - _age(months)[dates.month]


def seasons(dates: pd.DatetimeIndex, months: tuple[int, ...], year_start: int = 1) -> Array:
    """The year in which each date's season began, so December to February is one season."""
    if len(months) == 12 or year_start > 1:
        return dates.year.to_numpy() - (year_start > 1 and dates.month.to_numpy() < year_start)
    return runs(dates, months) // 12


def first_month(months: tuple[int, ...]) -> int:
    """Return the month in which a season begins."""
    return next((m for m in months if (m - 2) % 12 + 1 not in months), 1)


def month_name(month: int) -> str:
    return str(_MONTHS[month - 1])


def year_dates(years: Array, month: int = 1) -> pd.DatetimeIndex:
    """The first day of that month in each year."""
    months = (12 * (years.astype(int) - 1970) + month - 1).astype("datetime64[M]")
    return pd.DatetimeIndex(months.astype("datetime64[s]"), name="date")


def _age(months: tuple[int, ...]) -> Array:
    """Count the chosen months that directly precede each month."""
    age = np.zeros(13, int)
    for month in months:
        while (month - age[month] - 2) % 12 + 1 in months:
            age[month] += 1
    return age


def day_numbers(dates: pd.DatetimeIndex) -> Array:
    return dates.to_numpy().astype("datetime64[D]").astype(np.int64)


def months_flag(months: Iterable[int]) -> str:
    """Spell the option that chooses these months, for a remedy."""
    return f"--months {','.join(map(str, sorted(months)))}"
