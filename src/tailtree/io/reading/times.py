"""Which columns give the time. None of them becomes a variable."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from tailtree._common import Array, listing
from tailtree.io.reading.dates import parse_dates
from tailtree.io.reading.names import DATE, PARTS, TIME, is_named, match_name
from tailtree.io.reading.numbers import parse_numbers
from tailtree.io.reading.options import Columns, ReadOptions
from tailtree.io.reading.pattern import column_kind

_RANGES = {
    "year": (1000, 2999),
    "month": (1, 12),
    "day": (1, 31),
    "day of year": (1, 366),
    "hour": (0, 2400),
    "minute": (0, 59),
}


class Time(NamedTuple):
    dates: pd.DatetimeIndex | None = None
    short_years: bool = False  # of 360 days
    coarse: bool = False  # years or months, which may repeat without being wrong


def take_time(columns: Columns, options: ReadOptions) -> Time:
    """Remove those columns."""
    kinds = {key: column_kind(c) for key, c in columns.cells.items() if c.dtype == object}
    name = _date_column(columns, kinds, options)
    parts = _take_parts(columns, options, dated=name is not None)
    if name is not None:
        cells = as_text(columns.cells.pop(name))
    elif "year" in parts:
        cells = _assembled(parts, options.date_format)
    elif options.date_format:
        raise ValueError("found no column of dates for --date-format; name it with --date-column")
    else:
        return Time()
    clocks = [key for key in columns.cells if kinds.get(key) == "time"]
    if len(clocks) == 1:
        days = pd.Series(cells, dtype=object).str.removesuffix("T00:00:00").to_numpy(object)
        cells = days + " " + columns.cells.pop(clocks[0])
    dates, short_years = parse_dates(cells, columns.lines, options.date_format, columns.notes)
    if "hour" in parts and dates.is_normalized:
        hour, minute = parts["hour"], parts.get("minute", 0)
        minutes = hour // 100 * 60 + hour % 100 if hour.max() > 24 else 60 * hour + minute
        dates = (dates + pd.to_timedelta(minutes, unit="min")).rename("date").as_unit("us")
    return Time(dates, short_years, name is None and not {"day", "day of year"} & set(parts))


def as_text(cells: Array) -> Array:
    if cells.dtype == object:
        return cells
    at, distinct = pd.factorize(cells)
    return np.array([*(repr(x).removesuffix(".0") for x in distinct.tolist()), ""], object)[at]


def _date_column(columns: Columns, kinds: dict[str, str], options: ReadOptions) -> str | None:
    if options.date_column is not None:
        return str(match_name(options.date_column, columns.cells))
    found = [key for key, kind in kinds.items() if kind == "date"]
    found = [key for key in found if len(pd.unique(columns.cells[key])) > 1] or found
    if len(found) > 1:
        raise ValueError(
            f"the columns {listing(found)} all hold dates; "
            f"choose one, as in --date-column {found[0]}"
        )
    named = [key for key in kinds if is_named(key, DATE)]
    return next(iter(found or named), None)


def _take_parts(columns: Columns, options: ReadOptions, dated: bool) -> dict[str, Array]:
    """Columns of whole numbers that are named as a part of the date, and lie in its range."""
    parts: dict[str, Array] = {}
    needs = {
        "month": "year",
        "day": "month",
        "day of year": "year",
        "hour": "day",
        "minute": "hour",
    }
    for part, pattern in PARTS.items():
        follows = (
            part == "year" or needs[part] in parts or (part == "hour" and "day of year" in parts)
        )
        for key, cells in columns.cells.items():
            # Beside a date, a short name such as "d" or "mm" is more likely a measurement.
            sure = follows or (
                dated and part != "minute" and (len(key) > 2 or key.lower() in ("hh", "hr"))
            )
            if sure and is_named(key, pattern) and key not in (options.columns or ()):
                values = parse_numbers(cells, ".", ())[0] if cells.dtype == object else cells
                if _fits(part, key, values, columns):
                    parts[part] = values.astype(int)
                    del columns.cells[key]
                    break
    if not dated:
        parts = parts or _take_unnamed_parts(columns)
        _drop_clocks(columns, options)
    return parts


def _take_unnamed_parts(columns: Columns) -> dict[str, Array]:
    """By their values alone: year, month and day side by side, or first a year that only rises."""

    def within(cells: Array, low: int, high: int) -> bool:
        return (
            cells.dtype != object
            and low <= cells.min() <= cells.max() <= high
            and not (cells % 1).any()
        )

    keys, limits = list(columns.cells)[:5], {"year": (1500, 2400), "month": (1, 12), "day": (1, 31)}
    if not keys or len(columns.lines) < 10:
        return {}
    for start in range(len(keys) - 2):
        named = dict(zip(limits, keys[start:], strict=False))
        if all(within(columns.cells[key], *limits[part]) for part, key in named.items()):
            return {part: columns.cells.pop(key).astype(int) for part, key in named.items()}
    first = columns.cells[keys[0]]
    rising = within(first, *limits["year"]) and (np.diff(first) > 0).all()
    return {"year": columns.cells.pop(keys[0]).astype(int)} if rising else {}


def _fits(part: str, name: str, values: Array, columns: Columns) -> bool:
    low, high = _RANGES[part]
    whole = (values % 1 == 0) if np.isfinite(values).all() else np.zeros(1, bool)
    if part == "year" and values.max() < 100:  # with a month beside it, it lacks its century
        low = 0 if any(is_named(key, PARTS["month"]) for key in columns.cells) else low
    if part == "hour" and values.max() > 24 and (values.max() < 100 or (values % 100 > 59).any()):
        return False
    if whole.all() and low <= values.min() and values.max() <= high:
        return True
    wrong = ~((values >= low) & (values <= high))
    if len(name) > 2 and part in ("year", "month", "day") and 0 < wrong.mean() < 0.1:
        raise ValueError(
            f"line {columns.lines[wrong.argmax()]}, column {name!r}: this is no {part}"
        )
    return False


def _drop_clocks(columns: Columns, options: ReadOptions) -> None:
    """A number that is named as time and never falls, such as a decimal year."""
    pattern = "|".join([TIME, "t", "jd", "mjd", "days", "step", *PARTS.values()])
    for key, cells in list(columns.cells.items()):
        named = is_named(key, pattern) and key not in (options.columns or ())
        if named and cells.dtype != object and len(cells) >= 10 and (np.diff(cells) >= 0).all():
            del columns.cells[key]
            columns.notes.append(f"Column {key!r} counts time, and is no variable and no date.")


def _assembled(parts: dict[str, Array], date_format: str | None) -> Array:
    year = parts["year"]
    if year.max() < 100 and not date_format:
        raise ValueError(
            "the years have no century; give them four digits, or pass --date-format %y-%m-%d "
            "(69 to 99 are then 19xx, and the rest 20xx)"
        )
    if "day of year" in parts and "day" not in parts:
        days = (
            (year - 1970).astype("datetime64[Y]").astype("datetime64[D]") + parts["day of year"] - 1
        )
        return days.astype(str).astype(object)
    packed = 10_000 * year + 100 * parts.get("month", 1) + parts.get("day", 1)
    at, distinct = pd.factorize(packed)
    texts = [f"{x // 10_000:02}-{x // 100 % 100:02}-{x % 100:02}" for x in distinct.tolist()]
    return np.array(texts, object)[at]
