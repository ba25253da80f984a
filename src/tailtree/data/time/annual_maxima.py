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

_STARTS = (1, 10, 11, 9, 4, 7, 2, 3, 5, 6, 8, 12)  # first months of a year, the usual ones first
# At most this share of annual maxima may share a year. In a list of occurrences, a third would.
_MOST_DOUBLES = 0.05
_LEAST_YEARS = 5  # Fewer values are never taken as annual maxima.
_LEAST_FILLED = 0.6  # This share of annual maxima should follow the previous value by one year.
# If values at random times are expected to repeat a year this many times, then only about one such
# list in twenty has hardly any repeats.
_TELLING_DOUBLES = 4


@dataclass(frozen=True)
class Annual:
    """A table of annual maxima, with notes on how they were obtained."""

    table: pd.DataFrame  # one row for each year, dated by the year's first day
    start: int  # the month in which a year begins
    notes: list[Note]
    quiet: dict[Node, float] = field(default_factory=dict)  # the value of a year with no occurrence


def first_month_of_maxima(table: pd.DataFrame, given: int | None = None) -> int | None:
    """Return the month in which the years begin if a table holds annual maxima, and else None.

    It holds annual maxima if each variable has about one value a year. The month is `given`, if
    the user gave one, and otherwise that with which the fewest values share a year.
    """
    dates = table.index
    if not isinstance(dates, pd.DatetimeIndex):
        return None
    if table.count().max() > 2 * (dates.max().year - dates.min().year + 1):
        return None
    best_start, gaps = _years_apart(table)
    if table.count().max() < _LEAST_YEARS or np.mean(gaps == 0) > _MOST_DOUBLES:
        return None
    all_on_1_january = dates.is_year_start.all()
    if np.mean(gaps == 1) < _LEAST_FILLED and not (
        1 in gaps and (all_on_1_january or _one_a_year(table))
    ):
        return None
    return given or (1 if all_on_1_january else best_start)


def _one_a_year(table: pd.DataFrame) -> bool:
    """Return whether the values are too many to have fallen in different years by accident.

    The test takes the variable with the most values, and computes the expected number that would
    repeat a year if their times were uniformly random.
    """
    dates = table[table.count().idxmax()].dropna().index
    count, years = len(dates), np.ptp(dates.year) + 1
    return bool(count - years * (1 - (1 - 1 / years) ** count) >= _TELLING_DOUBLES)


def _years_apart(table: pd.DataFrame) -> tuple[int, Array]:
    """Find the first month of the year with which the fewest values of a variable share a year.

    Return that month, and the gaps in years between consecutive values, pooled over the variables.
    """
    dates_by_variable = [
        table.index[present].sort_values() for present in table.notna().to_numpy().T
    ]
    gaps = {
        start: np.concatenate(
            [np.diff(seasons(days, ALL_YEAR, start)) for days in dates_by_variable]
        )
        for start in _STARTS
    }
    best = min(_STARTS, key=lambda start: np.count_nonzero(gaps[start] == 0))
    return best, gaps[best]


def annual_maxima(
    table: pd.DataFrame, months: tuple[int, ...], start: int | None, absent: Absent
) -> Annual:
    """Return the annual maxima of a dated table, within the season `months`.

    The table may hold annual peaks already, a regular series, or a list of occurrences such as
    losses, in which a year without a row means that nothing happened. `absent="quiet"` forces that
    last reading. `start` is the month in which a year begins, or None to infer it.
    """
    start_of_peaks = None if absent == "quiet" else first_month_of_maxima(table, start)
    if start_of_peaks:
        return _from_annual_peaks(table, months, start_of_peaks)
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
    """Take data with one value a year as annual maxima, in years that begin in month `start`.

    If two values share a year, the larger is kept and a note says so.
    """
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
    """Return the annual block maxima of a regular series, in years that begin in month `start`.

    A year may lack much of the season in which extremes come. Its maximum then counts as missing if
    it is below the median of the complete years, since the true maximum was probably not observed.
    """
    start = start or first_month(months)
    rows = in_months(_from_month(table, start), months)
    annual, years = _maxima(rows, months, start), seasons(rows.index, months, start)
    partial = pd.DataFrame(False, annual.index, annual.columns)
    for name, column in rows.items():
        present = column.notna().to_numpy()
        if present.any():
            coverage = year_coverage(column[present], years[present])
            partial_years = coverage.years[coverage.shares < WHOLE_YEAR]
            partial.loc[year_dates(partial_years, start), name] = True
    doubtful = partial & (annual < annual.mask(partial).median())
    notes = [_reduced(len(rows), len(annual), start), *_absent_years(annual)]
    if lost := {name: count for name, count in doubtful.sum().items() if count}:
        mostly_partial = bool((partial.sum() > annual.count() / 2).any())
        remedy = (
            "most years are incomplete, so dropping their low maxima raises the return levels; "
            "use only the years or months that were measured in full"
        )
        notes.append(
            Note(
                f"some years lack over {1 - WHOLE_YEAR:.0%} of the time when extremes come and "
                "have a maximum below the median, so they count as not measured "
                f"({by_station(lost)})",
                remedy if mostly_partial else "",
                in_doubt=mostly_partial,
            )
        )
    return Annual(annual.mask(doubtful).dropna(how="all"), start, notes)


def _absent_years(annual: pd.DataFrame) -> list[Note]:
    """Return a note that counts the years missing within a table of annual maxima, if any are."""
    absent = int(np.ptp(annual.index.year)) + 1 - len(annual)
    if not absent:
        return []
    text = f"the {absent} years between them that have no row count as not measured"
    return [Note(text, f"if nothing happened then, use {QUIET}")]


def _from_occurrences(table: pd.DataFrame, axis: TimeAxis, start: int) -> Annual:
    """Return the annual maxima of a list of occurrences, such as losses.

    Nothing happened in a year without a row, so it gets the variable's quiet value (usually 0).
    A year within a long gap of the variable's record counts as not measured instead. `start` is
    the month in which a year begins.
    """
    months = axis.months
    notes: list[Note] = []
    first, last = seasons(_from_month(table, start).index[[0, -1]], months, start)
    all_years = year_dates(np.arange(first, last + 1), start)
    rows = _from_month(read_blanks(table, axis, notes)[0], start)
    annual = _maxima(in_months(rows, months), months, start)
    notes.insert(0, _reduced(len(rows), len(annual), start))
    empty = ~all_years.isin(annual.index)
    annual = annual.reindex(all_years)
    quiet = {}
    times = np.union1d(in_seconds(all_years), in_seconds(rows.index))
    for name, column in rows.items():
        if column.count() > 1:
            present = np.searchsorted(times, in_seconds(column.dropna().index))
            recorded = within_record(times, present, axis.absent == "quiet")
            recorded_years = recorded[np.searchsorted(times, in_seconds(all_years))]
            quiet[name] = quiet_value(column)
            annual.loc[empty & recorded_years, name] = quiet[name]
    annual = annual.dropna(how="all")
    if count := int(annual.index.isin(all_years[empty]).sum()):
        text = f"the {count} years without a row count as years in which nothing happened"
        notes.append(Note(text, f"if they were not measured, use {UNMEASURED}"))
    if count < empty.sum():
        text = f"the {empty.sum() - count} years of a long gap count as not measured"
        notes.append(Note(text, f"if nothing happened then, use {QUIET}", axis.absent == "auto"))
    used = {name: value for name, value in quiet.items() if (annual[name] == value).any()}
    return Annual(annual, start, notes, used)


def _from_month(table: pd.DataFrame, start: int) -> pd.DataFrame:
    """Redate the rows to the first of month `start`, if all of them are dated 1 January.

    Such dates only name a year, such as a water year, and would otherwise fall in the wrong one.
    """
    plain = table.index.is_year_start.all()
    return table.set_axis(year_dates(table.index.year.to_numpy(), start)) if plain else table


def _reduced(rows: int, years: int, start: int) -> Note:
    """Return the note that so many rows were reduced to the maxima of so many years."""
    return Note(f"the {rows} rows were reduced to the maxima of {years} years{_from(start)}")


def _maxima(table: pd.DataFrame, months: tuple[int, ...], start: int) -> pd.DataFrame:
    """Return each column's maximum in each year or season, dated by the first of month `start`."""
    return table.groupby(year_dates(seasons(table.index, months, start), start)).max()


def _from(start: int) -> str:
    """Return a phrase such as " (from October on)" for a year's first month; "" for January."""
    return f" (from {month_name(start)} on)" if start > 1 else ""
