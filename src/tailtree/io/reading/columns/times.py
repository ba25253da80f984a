"""Which columns give the time. None of them becomes a variable."""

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
_COUNTS = {"excel": (1e4, 8e4), "unix": (1e8, 5e9)}  # the ranges of 1927 to 2119, and 1973 to 2128


def take_time(columns: Columns, options: ReadOptions) -> tuple[Stamps | None, bool]:
    """Remove those columns. Also say whether they are years or months, which may rightly repeat."""
    kinds = {key: column_kind(c) for key, c in columns.cells.items() if c.dtype == object}
    name, date_format = _date_column(columns, kinds, options), options.date_format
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
    if cells.dtype == object:
        return cells
    at, distinct = pd.factorize(cells)
    return np.array([*(repr(x).removesuffix(".0") for x in distinct.tolist()), ""], object)[at]


def _local(stamps: Stamps) -> pd.DatetimeIndex:
    if stamps.offsets is None:
        return stamps.dates
    return stamps.dates + stamps.offsets.groupby(level=0).first()[stamps.dates].array


def _date_column(columns: Columns, kinds: dict[str, str], options: ReadOptions) -> str | None:
    if options.date_column is not None:
        return str(match_name(options.date_column, columns.cells))
    found = [key for key, kind in kinds.items() if kind == "date"]
    found = [key for key in found if len(pd.unique(columns.cells[key])) > 1] or found
    if len(found) > 1:
        raise ValueError(
            f"the columns {listing(found)} all hold dates; "
            f"choose one, as in {flag('--date-column', found[0])}"
        )
    named = [key for key in kinds if is_named(key, DATE) and not _are_decimal(columns.cells[key])]
    packed = (key for key, cells in columns.cells.items() if _are_packed_dates(cells))
    return next(iter(found or named), None) or next(packed, None)


def _are_packed_dates(cells: Array) -> bool:
    """Whether numbers, as an R file or a workbook holds them, are dates such as 20010131."""
    return cells.dtype != object and column_kind(as_text(cells[:: 1 + len(cells) // 100])) == "date"


def _are_decimal(cells: Array) -> bool:
    return all(re.fullmatch(r" *[12]\d{3}\.\d+ *", cell) for cell in cells[1:20:3])


def _take_parts(columns: Columns, options: ReadOptions) -> date_parts.Parts:
    named = date_parts.take_named_parts(columns, options)
    # A year with a fraction beside the whole ones says nothing new.
    for key in _clock_columns(columns, options) if named else ():
        if np.array_equal(columns.cells[key] // 1, named["year"]):
            del columns.cells[key]
            columns.notes.append(f"Column {key!r} repeats the date and is no variable.")
    return named or date_parts.take_unnamed_parts(columns, options.date_format)


def _clock_columns(columns: Columns, options: ReadOptions) -> list[str]:
    """Numbers that are named as time and never fall."""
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
    """Set aside the columns that seem to hold a time which was not understood."""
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
        counts = [
            v
            for v, (a, b) in _COUNTS.items()
            if key not in stamped and a < cells[0] <= cells[-1] < b
        ]
        example = as_text(cells[:1])[0].strip()
        remedy = f"name it with {flag('--date-column', key)}, and describe it with --date-format"
        if counts:
            remedy = f"if it does, pass {flag('--date-column', key)} --date-format {counts[0]}"
        columns.findings.append(
            Finding(
                kind="time-axis",
                stations=(key,),
                message=f"column {key!r} seems to hold the time ({example}), but "
                "was not understood, so the data have no dates",
                remedy=remedy,
            )
        )
