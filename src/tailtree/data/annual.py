"""Annual maxima: recognising them, and taking them from a longer series."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailtree._common import by_station
from tailtree.data.calendar import ALL_YEAR, first_month, in_months, month_name, seasons, year_dates
from tailtree.data.observed_time import Note
from tailtree.data.steps import find_step, in_seconds

_STARTS = (1, 10, 11, 9, 4, 7, 2, 3, 5, 6, 8, 12)  # of a year, the usual ones first
_MOST_DOUBLES = 0.05  # of the values may share their year; in a list of occurrences a third would
_LEAST_YEARS, _LEAST_FILLED = 5, 0.6  # and the share of values that follow another by a year
WHOLE_YEAR = 0.8  # of the usual rows: with fewer, the maximum is missed one time in five or more


@dataclass(frozen=True)
class Annual:
    table: pd.DataFrame  # a row a year, dated by its first day
    start: int  # that month
    notes: list[Note]


def annual_start(table: pd.DataFrame, given: int | None = None) -> int | None:
    """The month from which on every variable has one value a year, if there is one."""
    dates = table.index
    if not isinstance(dates, pd.DatetimeIndex):
        return None
    if table.count().max() > 2 * (dates.max().year - dates.min().year + 1):
        return None
    own = [dates[present].sort_values() for present in table.notna().to_numpy().T]
    gaps = {
        start: np.concatenate([np.diff(seasons(days, ALL_YEAR, start)) for days in own])
        for start in _STARTS
    }
    best = min(_STARTS, key=lambda start: np.count_nonzero(gaps[start] == 0))
    if max(map(len, own)) < _LEAST_YEARS or np.mean(gaps[best] == 0) > _MOST_DOUBLES:
        return None
    if np.mean(gaps[best] == 1) < _LEAST_FILLED:
        return None
    return given or (1 if dates.is_year_start.all() else best)


def of_peaks(table: pd.DataFrame, start: int) -> Annual:
    """From one value a year, whatever its day."""
    if table.index.is_year_start.all():  # a plain year is already a name
        table = table.set_axis(year_dates(table.index.year.to_numpy(), start))
    annual = _maxima(table, ALL_YEAR, start)
    notes = [Note(f"the data have one value a year{_from(start)}, taken as annual maxima")]
    if merged := int(table.count().sum() - annual.count().sum()):
        notes.append(
            Note(
                f"{merged} values share their year with a more extreme one, and are left out",
                "if the years begin in another month, give it with --year-start",
                in_doubt=True,
            )
        )
    return Annual(annual, start, notes)


def of_series(table: pd.DataFrame, months: tuple[int, ...], start: int | None) -> Annual:
    """A year with many gaps is kept only if its maximum is above the median in spite of them."""
    rows, start = in_months(table, months), start or first_month(months)
    annual = _maxima(rows, months, start)
    counts = rows.groupby(year_dates(seasons(rows.index, months, start), start)).count()
    steps = [find_step(in_seconds(rows.index[present])) for present in rows.notna().to_numpy().T]
    regular = np.array([step is not None and step.dense for step in steps])
    partial = (counts > 0) & (counts < WHOLE_YEAR * counts[counts > 0].median()) & regular
    doubtful = partial & (annual < annual.mask(partial).median())
    notes = [
        Note(
            f"the {len(rows)} rows were reduced to the maxima of {len(annual)} years{_from(start)}"
        )
    ]
    if lost := {name: count for name, count in doubtful.sum().items() if count}:
        notes.append(
            Note(
                f"some years lack over {1 - WHOLE_YEAR:.0%} of their rows and have a maximum "
                f"below the median, so they count as not measured ({by_station(lost)})"
            )
        )
    return Annual(annual.mask(doubtful).dropna(how="all"), start, notes)


def _maxima(table: pd.DataFrame, months: tuple[int, ...], start: int) -> pd.DataFrame:
    return table.groupby(year_dates(seasons(table.index, months, start), start)).max()


def _from(start: int) -> str:
    return f" (from {month_name(start)} on)" if start > 1 else ""
