"""Finding the columns that give the time. None of them becomes a variable."""

import re

import numpy as np
import pandas as pd

from tailtree._common import Array, listing
from tailtree._findings import Finding
from tailtree.io.reading.advice import flag
from tailtree.io.reading.dates import date_parts
from tailtree.io.reading.dates.parsing import Stamps, parse_dates
from tailtree.io.reading.names import DATE, PARTS, TIME, is_named, match_name
from tailtree.io.reading.options import Columns, ReadOptions
from tailtree.io.reading.text.pattern import column_kind

_CLOCKS = "|".join([TIME, "t", "jd", "mjd", "days", "step", "epoch", *PARTS.values()])
_STAMP = re.compile(r"\D*\d+(\D+\d+)+\D*")  # several groups of digits
# Excel's day numbers for 1927 to 2119, and Unix seconds for 1973 to 2128, lie in these ranges.
_COUNTS = {"excel": (1e4, 8e4), "unix": (1e8, 5e9)}


def take_time(columns: Columns, options: ReadOptions) -> tuple[Stamps | None, bool]:
    """Remove the columns of dates and times from `columns`, and parse them as timestamps.

    Return the timestamps, or None if the file has none, and whether they come from columns of
    years or months alone, which may rightly repeat.
    """
    kinds = {key: column_kind(c) for key, c in columns.cells.items() if c.dtype == object}
    name = _date_column(columns, kinds, options)
    date_format = options.date_format
    parts: date_parts.Parts = {}
    if name is not None:
        cells = as_text(columns.cells.pop(name))
    elif parts := _take_parts(columns, options):
        date_format = None if date_format in ("dmy", "mdy") else date_format
        cells = date_parts.as_days(parts, date_format)
    elif date_format:
        raise ValueError("found no column of dates for --date-format; name it with --date-column")
    else:
        _doubt_time(columns, options)
        return None, False
    clocks = [key for key in columns.cells if kinds.get(key) == "time"]
    if len(clocks) == 1:
        days = pd.Series(cells, dtype=object).str.removesuffix("T00:00:00")
        times = columns.cells.pop(clocks[0])
        if re.search(r"\d:\d\d", days.iloc[0]) and days.str.contains(r"\d:\d\d").all():
            columns.notes.append(f"Column {clocks[0]!r} repeats the time and is no variable.")
        else:
            cells = days.to_numpy(object) + " " + times
    stamps = parse_dates(cells, columns.lines, date_format, columns.notes)
    if name is not None:
        parts = date_parts.take_parts_beside(_local(stamps), columns, options)
    if "hour" in parts and stamps.dates.is_normalized:
        hour, minute = parts["hour"], parts.get("minute", 0)
        minutes = hour // 100 * 60 + hour % 100 if hour.max() > 24 else 60 * hour + minute
        dates = (stamps.dates + pd.to_timedelta(minutes, unit="min")).rename("date").as_unit("us")
        stamps = stamps._replace(dates=dates, offsets=None)
    return stamps, name is None and not {"day", "day of year"} & set(parts)


def as_text(cells: Array) -> Array:
    """Return a column as strings, so that 2001.0 becomes "2001" and NaN becomes ""."""
    if cells.dtype == object:
        return cells
    at, distinct = pd.factorize(cells)
    return np.array([*(repr(x).removesuffix(".0") for x in distinct.tolist()), ""], object)[at]


def _local(stamps: Stamps) -> pd.DatetimeIndex:
    """Return the timestamps in local time, by adding any UTC offsets."""
    if stamps.offsets is None:
        return stamps.dates
    return stamps.dates + stamps.offsets.groupby(level=0).first()[stamps.dates].array


def _date_column(columns: Columns, kinds: dict[str, str], options: ReadOptions) -> str | None:
    """Return the name of the column that holds whole dates, or None.

    The user's choice comes first, then a column whose text looks like dates, then one named like a
    date, then numbers such as 20010131. `kinds` gives the kind of cell in each text column.
    """
    if options.date_column is not None:
        return str(match_name(options.date_column, columns.cells))
    dated = [key for key, kind in kinds.items() if kind == "date"]
    varying = [key for key in dated if len(pd.unique(columns.cells[key])) > 1]
    candidates = varying or dated
    if len(candidates) > 1:
        raise ValueError(
            f"the columns {listing(candidates)} all hold dates; "
            f"choose one, as in {flag('--date-column', candidates[0])}"
        )
    named = [key for key in kinds if is_named(key, DATE) and not _are_decimal(columns.cells[key])]
    if candidates or named:
        return (candidates or named)[0]
    return next((key for key, cells in columns.cells.items() if _are_packed_dates(cells)), None)


def _are_packed_dates(cells: Array) -> bool:
    """Whether numbers, as an R file or a workbook holds them, are dates such as 20010131."""
    return cells.dtype != object and column_kind(as_text(cells[:: 1 + len(cells) // 100])) == "date"


def _are_decimal(cells: Array) -> bool:
    """Return whether a few sampled cells are all decimal years, such as 2001.5."""
    return all(re.fullmatch(r" *[12]\d{3}\.\d+ *", cell) for cell in cells[1:20:3])


def _take_parts(columns: Columns, options: ReadOptions) -> date_parts.Parts:
    """Remove and return the columns of year, month, day and so on, by name or else by value."""
    named = date_parts.take_named_parts(columns, options)
    if not named:
        return date_parts.take_unnamed_parts(columns, options.date_format)
    # A column of decimal years beside a column of whole years only repeats the date.
    for key in _clock_columns(columns, options):
        if np.array_equal(columns.cells[key] // 1, named["year"]):
            del columns.cells[key]
            columns.notes.append(f"Column {key!r} repeats the date and is no variable.")
    return named


def _clock_columns(columns: Columns, options: ReadOptions) -> list[str]:
    """Return the numeric columns that are named like a time and never decrease.

    Columns that the user chose as variables, or that have under ten rows, do not count.
    """
    return [
        key
        for key, cells in columns.cells.items()
        if is_named(key, f"{_CLOCKS}|dec(imal)? ?(year|date)")
        and key not in (options.columns or ())
        and cells.dtype != object
        and len(cells) >= 10
        and (np.diff(cells) >= 0).all()
    ]


def _doubt_time(columns: Columns, options: ReadOptions) -> None:
    """Remove the columns that seem to hold a time in an unknown format, and warn of each."""
    stamped = [
        key
        for key, cells in columns.cells.items()
        if cells.dtype == object
        and key not in (options.columns or ())
        and column_kind(cells) != "number"
        and all(map(_STAMP.fullmatch, cells[:20]))
        and len(set(cells[:200])) > 1
    ]
    for key in [*_clock_columns(columns, options), *stamped]:
        cells = columns.cells.pop(key)
        likely_formats = [
            date_format
            for date_format, (low, high) in _COUNTS.items()
            if key not in stamped and low < cells[0] <= cells[-1] < high
        ]
        example = as_text(cells[:1])[0].strip()
        remedy = f"name it with {flag('--date-column', key)}, and describe it with --date-format"
        if likely_formats:
            remedy = (
                f"if it does, pass {flag('--date-column', key)} --date-format {likely_formats[0]}"
            )
        columns.findings.append(
            Finding(
                kind="time-axis",
                stations=(key,),
                message=f"column {key!r} seems to hold the time ({example}), but "
                "was not understood, so the data have no dates",
                remedy=remedy,
            )
        )
