"""Dates: their checks, and the seasons they fall in."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np
import pandas as pd

from tailtree._common import Array, checked_option, listing

ALL_YEAR = tuple(range(1, 13))
_MONTHS = pd.date_range("2000-01", periods=12, freq="MS").month_name()  # in English
COMPACT_DATE = r"(?:1[5-9]|2[0-4])\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])"


def checked_dates(dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Return the dates unchanged, or raise ValueError if any is missing or repeated."""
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
    """Check the option `months`, and return its months sorted. None means all twelve."""
    if months is None:
        return ALL_YEAR
    return tuple(sorted(set(map(int, checked_option("months", months)))))


def season_words(months: Collection[int]) -> str:
    """Name a season, as in "June to August"; the whole year has no name."""
    if len(months) == 12:
        return ""
    months_before, spells = _age(tuple(months)), []
    for last in sorted(m for m in months if m % 12 + 1 not in months):
        first = (last - 1 - months_before[last]) % 12 + 1
        spells.append(" to ".join(dict.fromkeys(_MONTHS[m - 1] for m in (first, last))))
    return " and ".join(spells)


def in_months(record: pd.DataFrame, months: tuple[int, ...]) -> pd.DataFrame:
    """Keep the rows dated in these months (1 to 12), or raise ValueError if there are none."""
    chosen = record[record.index.month.isin(months)]
    if not len(chosen):
        raise ValueError(f"no row falls in the months {', '.join(map(str, months))}")
    return chosen


def in_years(record: pd.DataFrame, years: Array, span: Sequence[int]) -> pd.DataFrame:
    """Keep the rows whose entry in `years` lies in `span`, a first and a last year inclusive."""
    first, last = span
    chosen = record[(years >= first) & (years <= last)]
    if not len(chosen):
        raise ValueError(f"no row falls in the years {first} to {last}")
    return chosen


def daily_maxima(record: pd.DataFrame) -> pd.DataFrame:
    """Return each column's maximum on each day. A table without times of day is unchanged."""
    return record if record.index.is_normalized else record.groupby(record.index.normalize()).max()


def runs(dates: pd.DatetimeIndex, months: tuple[int, ...]) -> Array:
    """Label the dates so that those in one unbroken run of the chosen months share a label.

    The label is the run's first month, counted from year 0. With all twelve months it is always 0.
    """
    if len(months) == 12:
        return np.zeros(len(dates), int)
    return dates.year.to_numpy() * 12 + dates.month.to_numpy() - 1 - _age(months)[dates.month]


def seasons(dates: pd.DatetimeIndex, months: tuple[int, ...], year_start: int = 1) -> Array:
    """Return the year in which each date's season began, so December to February is one season.

    `months` are the months of the season. If `year_start` is after January, as for water years,
    each year begins in that month instead.
    """
    if year_start > 1:
        return dates.year.to_numpy() - (dates.month.to_numpy() < year_start)
    if len(months) == 12:
        return dates.year.to_numpy(copy=True)
    return runs(dates, months) // 12


def first_month(months: tuple[int, ...]) -> int:
    """Return the first chosen month whose predecessor is not chosen, or 1 for the whole year."""
    return next((m for m in months if (m - 2) % 12 + 1 not in months), 1)


def month_name(month: int) -> str:
    return str(_MONTHS[month - 1])


def year_dates(years: Array, month: int = 1) -> pd.DatetimeIndex:
    """Return the first day of `month` in each of the years."""
    months = (12 * (years.astype(int) - 1970) + month - 1).astype("datetime64[M]")
    return pd.DatetimeIndex(months.astype("datetime64[s]"), name="date")


def _age(months: tuple[int, ...]) -> Array:
    """Count, for each of the chosen `months`, the chosen months that run up to it without a break.

    The result is indexed by month, 1 to 12. For December to February, February has the count 2.
    """
    age = np.zeros(13, int)
    for month in months:
        while (month - age[month] - 2) % 12 + 1 in months:
            age[month] += 1
    return age


def day_numbers(dates: pd.DatetimeIndex) -> Array:
    """Return the dates as whole days since 1 January 1970."""
    return dates.to_numpy().astype("datetime64[D]").astype(np.int64)


def months_flag(months: Iterable[int]) -> str:
    """Return the command-line option that selects these months, such as "--months 6,7,8"."""
    return f"--months {','.join(map(str, sorted(months)))}"
