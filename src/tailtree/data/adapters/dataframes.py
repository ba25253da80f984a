"""Any table in memory as a pandas frame, with its dates as the index."""

import re
from typing import Any

import numpy as np
import pandas as pd

from tailtree._common import listing
from tailtree.data.adapters.xarray import from_xarray
from tailtree.data.time.calendar import COMPACT_DATE, year_dates
from tailtree.data.time.ensembles import ENSEMBLE, end_to_end
from tailtree.data.time.model_calendar import (
    EXTRA_DAY,
    USUAL_YEAR,
    YEAR_DAYS,
    calendar_notes,
    on_real_calendar,
)
from tailtree.data.time.zones import offsets_of, one_calendar, split_zones

TIME_NOTES = "time_notes"  # This key of a frame's attrs holds notes on how its dates were read.

_ISO = re.compile(r"\d{4}-\d\d(-\d\d([T ].*)?)?")
_YEAR = re.compile(r"((water|hydro)[ _.]?)?(years?|yr)|wy|jahr|ann[eé]e|a[nñ]+o|jaar", re.I)
_MEASURED = (1750, 2100)  # An index that is not named like a year must lie within these years.


def as_frame(data: Any) -> pd.DataFrame:
    """Convert a pandas, polars, Arrow, xarray or NumPy table to a pandas frame.

    A column or index of dates or years becomes a DatetimeIndex without a time zone. Ensemble
    members, indexed by (member, date), are put end to end as one record.
    """
    if type(data).__module__.startswith("xarray"):
        frame, notes = from_xarray(data)
        frame.attrs = {TIME_NOTES: notes}
    elif isinstance(data, pd.DataFrame | pd.Series):
        frame = data if isinstance(data, pd.DataFrame) else data.to_frame()
    elif hasattr(data, "schema"):  # polars, Arrow and their like
        frame = _from_columns(data)
    elif np.ndim(data) in (1, 2):
        masked = np.ma.isMaskedArray(data)
        return pd.DataFrame(data.astype(float).filled(np.nan) if masked else data, copy=False)
    else:
        raise ValueError("the data must be a table: a row an observation, a column a variable")
    is_dated = isinstance(frame.index, pd.DatetimeIndex)
    if frame.columns.has_duplicates or (is_dated and frame.index.tz is None):
        return frame
    if frame.index.nlevels == 2 and sum(map(_is_time, frame.index.levels)) == 1:
        return _from_ensemble(frame)
    if _holds_dates(frame.index):
        return _dated(frame, frame.index)
    date_columns = [
        name
        for name, dtype in frame.dtypes.items()
        if dtype.kind != "f" and _holds_dates(frame[name])
    ]
    if len(date_columns) > 1:
        raise ValueError(f"the columns {listing(date_columns)} all hold dates; keep one")
    return (
        _dated(frame.drop(columns=date_columns), frame[date_columns[0]])
        if date_columns
        else _by_year(frame)
    )


def _from_columns(data: Any) -> pd.DataFrame:
    """Convert a polars or Arrow table to pandas, keeping the time zones of its columns."""
    import narwhals

    table = narwhals.from_native(data).lazy().collect()
    columns = {}
    for column in table.iter_columns():
        columns[column.name] = column.to_numpy()
        if isinstance(column.dtype, narwhals.Datetime) and (zone := column.dtype.time_zone):
            instants = column.dt.convert_time_zone("UTC").dt.replace_time_zone(None).to_numpy()
            columns[column.name] = pd.DatetimeIndex(instants, tz="UTC").tz_convert(zone)
    return pd.DataFrame(columns)


def _by_year(frame: pd.DataFrame) -> pd.DataFrame:
    """Date a frame by its column or index of years (on 1 January), or return it unchanged."""
    for name in frame:
        if _holds_years(frame[name]):
            return frame.drop(columns=name).set_axis(year_dates(frame[name].to_numpy()))
    index = frame.index
    if _holds_years(index, unnamed=True):
        return frame.set_axis(year_dates(index.to_numpy()))
    return frame


def _holds_years(values: pd.Index | pd.Series, unnamed: bool = False) -> bool:
    """Return whether the values are distinct whole years, under a name such as "year".

    If `unnamed` is true, any name will do, provided that the values lie from 1750 to 2100.
    """
    named = _YEAR.fullmatch(str(values.name))
    if not (named or unnamed) or values.dtype.kind not in "iuf" or not len(values):
        return False
    first, last = (1, 9999) if named else _MEASURED
    inside = first <= values.min() <= values.max() <= last and not values.hasnans
    return bool(inside and values.is_unique and not (values.to_numpy() % 1).any())


def _holds_dates(values: pd.Index | pd.Series) -> bool:
    """Return whether the values are dates: by their type, as ISO text, or as numbers like 20240131.

    Text and numbers are judged from a sample of about 50.
    """
    if values.dtype.kind == "M" or isinstance(values.dtype, pd.PeriodDtype):
        return True
    if values.dtype.kind not in "OUiu" or isinstance(values, pd.RangeIndex | pd.MultiIndex):
        return False
    sample = [str(value) for value in values.array[:: 1 + len(values) // 50]]
    if values.dtype.kind in "iu":
        return len(set(sample)) > 2 and all(re.fullmatch(COMPACT_DATE, text) for text in sample)
    return sum(bool(_ISO.fullmatch(text)) for text in sample) > len(sample) / 2


def _dated(frame: pd.DataFrame, values: pd.Index | pd.Series) -> pd.DataFrame:
    """Return the frame indexed by `values`, which are periods, timestamps or ISO text.

    Time zones are removed, and a climate model's calendar is mapped to the real one. The frame's
    attrs get notes on those changes, and the number of days in a year.
    """
    notes = list(frame.attrs.get(TIME_NOTES, ()))
    year_days = frame.attrs.get(YEAR_DAYS, USUAL_YEAR)
    offsets = None
    if isinstance(values.dtype, pd.PeriodDtype):
        dates = pd.PeriodIndex(values).to_timestamp()
    elif values.dtype.kind == "M":
        dates = pd.DatetimeIndex(values)
        offsets = None if dates.tz is None else offsets_of(dates)
    else:
        written, shifts = split_zones(pd.Series(list(map(str, values)), dtype=object))
        text, is_extra_day, year_days = on_real_calendar(
            written, getattr(values.array[0], "calendar", None)
        )
        dates = pd.DatetimeIndex(pd.to_datetime(text, format="ISO8601", errors="coerce"))
        if dates.hasnans:
            row = dates.isna().argmax()
            raise ValueError(f"row {row + 1}: {written[row]!r} is not a date")
        dates = dates + is_extra_day * EXTRA_DAY.to_timedelta64()
        notes += calendar_notes(year_days, is_extra_day)
        offsets = None if shifts is None else pd.Series(shifts, dates - shifts)
    if offsets is not None and not dates.hasnans:
        (dates,), note = one_calendar([offsets])
        notes.append(note)
    frame = frame.set_axis(dates.rename(values.name))
    frame.attrs = frame.attrs | {TIME_NOTES: notes, YEAR_DAYS: year_days}
    return frame


def _is_time(level: pd.Index) -> bool:
    """Return whether a level of a MultiIndex holds dates or years."""
    return _holds_dates(level) or _holds_years(level, unnamed=True)


def _from_ensemble(frame: pd.DataFrame) -> pd.DataFrame:
    """Put the members of a frame indexed by member and date end to end."""
    levels = [frame.index.get_level_values(i) for i in (0, 1)]
    members, dates = levels if _is_time(frame.index.levels[1]) else levels[::-1]
    dated = (
        as_frame(frame.set_axis(dates))
        if _holds_dates(dates)
        else frame.set_axis(year_dates(dates.to_numpy()))
    )
    index, ensemble = end_to_end(dated.index, pd.factorize(members, sort=True)[0])
    dated = dated.set_axis(index)
    notes = [*dated.attrs.get(TIME_NOTES, ()), ensemble.note()]
    dated.attrs = dated.attrs | {TIME_NOTES: notes, ENSEMBLE: tuple(ensemble)}
    return dated
