"""Annual maxima: recognising them, and taking them from a longer series."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from tailtree._choices import Absent
from tailtree._common import Array, Node, by_station
from tailtree.data.time.calendar import (
    ALL_YEAR,
    first_month,
    in_months,
    month_name,
    seasons,
    year_dates,
)
from tailtree.data.time.observed_time import QUIET, UNMEASURED, Note, TimeAxis
from tailtree.data.time.occurrences import quiet_value, read_blanks, within_record
from tailtree.data.time.steps import in_seconds
from tailtree.data.time.year_coverage import WHOLE_YEAR, year_coverage

_STARTS = (1, 10, 11, 9, 4, 7, 2, 3, 5, 6, 8, 12)  # of a year, the usual ones first
_MOST_DOUBLES = 0.05  # of the values may share their year; in a list of occurrences a third would
_LEAST_YEARS, _LEAST_FILLED = 5, 0.6  # and the share of values that follow another by a year
_TELLING_DOUBLES = 4  # that a list would have, so that it has hardly any about one time in twenty


@dataclass(frozen=True)
class Annual:
    table: pd.DataFrame  # a row a year, dated by its first day
    start: int  # that month
    notes: list[Note]
    quiet: dict[Node, float] = field(default_factory=dict)  # the value of a year with no occurrence


def annual_start(table: pd.DataFrame, given: int | None = None) -> int | None:
    """The month from which on every variable has one value a year, if there is one."""
    dates = table.index
    if not isinstance(dates, pd.DatetimeIndex):
        return None
    if table.count().max() > 2 * (dates.max().year - dates.min().year + 1):
        return None
    best, gaps = _years_apart(table)
    if table.count().max() < _LEAST_YEARS or np.mean(gaps == 0) > _MOST_DOUBLES:
        return None
    plain = dates.is_year_start.all()
    if np.mean(gaps == 1) < _LEAST_FILLED and not (1 in gaps and (plain or _one_a_year(table))):
        return None
    return given or (1 if plain else best)


def _one_a_year(table: pd.DataFrame) -> bool:
    """Whether so many values at random times would often have shared a year."""
    dates = table[table.count().idxmax()].dropna().index
    count, years = len(dates), np.ptp(dates.year) + 1
    return bool(count - years * (1 - (1 - 1 / years) ** count) >= _TELLING_DOUBLES)


def _years_apart(table: pd.DataFrame) -> tuple[int, Array]:
    """The first month with which the fewest values share a year, and the years between values."""
    own = [table.index[present].sort_values() for present in table.notna().to_numpy().T]
    gaps = {
        start: np.concatenate([np.diff(seasons(days, ALL_YEAR, start)) for days in own])
        for start in _STARTS
    }
    best = min(_STARTS, key=lambda start: np.count_nonzero(gaps[start] == 0))
    return best, gaps[best]


def annual_maxima(
    table: pd.DataFrame, months: tuple[int, ...], start: int | None, absent: Absent
) -> Annual:
    """The maxima of any dated table. In a list of occurrences, a year with no row is quiet."""
    if absent != "quiet" and (found := annual_start(table, start)):
        return _from_annual_peaks(table, months, found)
    axis = TimeAxis(
        (table.dropna(how="all") if absent == "quiet" else table).index, months, absent, None
    )
    # Annual peaks with many years missing are irregular too, but seldom share a year.
    if absent == "quiet" or (
        absent == "auto" and axis.is_list and np.mean(_years_apart(table)[1] == 0) > _MOST_DOUBLES
    ):
        return _from_occurrences(table, axis, start or first_month(months))
    return _from_series(table, months, start)


def _from_annual_peaks(table: pd.DataFrame, months: tuple[int, ...], start: int) -> Annual:
    """Take one value a year as its maximum, whatever its day."""
    if months != ALL_YEAR:
        raise ValueError("the data have one value a year, so months cannot choose a season")
    annual = _maxima(_from_month(table, start), ALL_YEAR, start)
    notes = [Note(f"the data have one value a year{_from(start)}, taken as annual maxima")]
    notes += _absent_years(annual)
    if merged := int(table.count().sum() - annual.count().sum()):
        notes.append(
            Note(
                f"{merged} values share their year with a more extreme one, and are left out",
                "if the years begin in another month, give it, as in --year-start 10",
                in_doubt=True,
            )
        )
    return Annual(annual, start, notes)


def _from_series(table: pd.DataFrame, months: tuple[int, ...], start: int | None) -> Annual:
    """Take the block maxima of a series.

    A year that lacks much of the time when extremes come is kept only if its maximum is above the
    median in spite of that.
    """
    start = start or first_month(months)
    rows = in_months(_from_month(table, start), months)
    annual, years = _maxima(rows, months, start), seasons(rows.index, months, start)
    partial = pd.DataFrame(False, annual.index, annual.columns)
    for name, column in rows.items():
        if (present := column.notna().to_numpy()).any():
            own = year_coverage(column[present], years[present])
            partial.loc[year_dates(own.years[own.shares < WHOLE_YEAR], start), name] = True
    doubtful = partial & (annual < annual.mask(partial).median())
    notes = [_reduced(len(rows), len(annual), start), *_absent_years(annual)]
    if lost := {name: count for name, count in doubtful.sum().items() if count}:
        most = (partial.sum() > annual.count() / 2).any()
        notes.append(
            Note(
                f"some years lack over {1 - WHOLE_YEAR:.0%} of the time when extremes come and "
                "have a maximum below the median, so they count as not measured "
                f"({by_station(lost)})",
                "that lifts the levels, as most years lack it; keep to the whole years or months"
                * bool(most),
                in_doubt=bool(most),
            )
        )
    return Annual(annual.mask(doubtful).dropna(how="all"), start, notes)


def _absent_years(annual: pd.DataFrame) -> list[Note]:
    if not (absent := int(np.ptp(annual.index.year)) + 1 - len(annual)):
        return []
    text = f"the {absent} years between them that have no row count as not measured"
    return [Note(text, f"if nothing happened then, use {QUIET}")]


def _from_occurrences(table: pd.DataFrame, axis: TimeAxis, start: int) -> Annual:
    months, notes = axis.months, list[Note]()
    first, last = seasons(_from_month(table, start).index[[0, -1]], months, start)
    every = year_dates(np.arange(first, last + 1), start)
    rows = _from_month(read_blanks(table, axis, notes)[0], start)
    annual = _maxima(in_months(rows, months), months, start)
    notes.insert(0, _reduced(len(rows), len(annual), start))
    empty, annual, quiet = ~every.isin(annual.index), annual.reindex(every), {}
    times = np.union1d(in_seconds(every), in_seconds(rows.index))
    for name, column in rows.items():
        if column.count() > 1:
            present = np.searchsorted(times, in_seconds(column.dropna().index))
            recorded = within_record(times, present, axis.absent == "quiet")
            quiet[name] = quiet_value(column)
            annual.loc[empty & recorded[np.searchsorted(times, in_seconds(every))], name] = quiet[
                name
            ]
    annual = annual.dropna(how="all")
    if count := int(annual.index.isin(every[empty]).sum()):
        text = f"the {count} years without a row count as years in which nothing happened"
        notes.append(Note(text, f"if they were not measured, use {UNMEASURED}"))
    if count < empty.sum():
        text = f"the {empty.sum() - count} years of a long gap count as not measured"
        notes.append(Note(text, f"if nothing happened then, use {QUIET}", axis.absent == "auto"))
    return Annual(annual, start, notes, {v: x for v, x in quiet.items() if (annual[v] == x).any()})


def _from_month(table: pd.DataFrame, start: int) -> pd.DataFrame:
    """A plain year is a name, and gets the date on which that year begins."""
    plain = table.index.is_year_start.all()
    return table.set_axis(year_dates(table.index.year.to_numpy(), start)) if plain else table


def _reduced(rows: int, years: int, start: int) -> Note:
    return Note(f"the {rows} rows were reduced to the maxima of {years} years{_from(start)}")


def _maxima(table: pd.DataFrame, months: tuple[int, ...], start: int) -> pd.DataFrame:
    return table.groupby(year_dates(seasons(table.index, months, start), start)).max()


def _from(start: int) -> str:
    return f" (from {month_name(start)} on)" if start > 1 else ""
