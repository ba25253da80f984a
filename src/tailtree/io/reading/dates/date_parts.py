"""Columns that each hold a part of the date, found by their names or by their values alone."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tailtree._common import Array, listing
from tailtree.data.time.model_calendar import USUAL_YEAR, is_leap
from tailtree.io.reading.names import PARTS, is_named
from tailtree.io.reading.numbers.parsing import parse_numbers
from tailtree.io.reading.options import Columns, ReadOptions

Parts = dict[str, Array]  # maps "year", "month", "day" and so on to a value for each row

_RANGES = {
    "year": (1000, 2999),
    "month": (1, 12),
    "day": (1, 31),
    "day of year": (1, 366),
    "hour": (0, 2400),
    "minute": (0, 59),
}
_NEEDS = {  # A part counts only if one of these larger parts was found.
    "month": ["year"],
    "day": ["month"],
    "day of year": ["year"],
    "hour": ["day", "day of year"],
    "minute": ["hour"],
}
# The ranges are narrower for a column whose name does not confirm the part.
_UNNAMED = _RANGES | {"year": (1500, 2400), "hour": (0, 24)}
_ORDERS = {
    None: ("year", "month", "day"),
    "dmy": ("day", "month", "year"),
    "mdy": ("month", "day", "year"),
}
_LEAST_ROWS = 10  # With fewer rows, values alone cannot show that they are dates.
_OF_A_YEAR = 1e-4  # This lets 365.2425 days and 52.18 weeks pass for 365.25 days, but not 365.


def take_named_parts(columns: Columns, options: ReadOptions) -> Parts:
    """Remove and return the columns named like "year", "month" or "day" whose values fit."""
    parts: Parts = {}
    for part in PARTS:
        if part == "year" or any(other in parts for other in _NEEDS[part]):
            for key, values in _named(part, columns, options):
                values = _carried(values) if part in ("year", "month") else values
                if _fits(part, key, values, columns):
                    parts[part] = values.astype(int)
                    del columns.cells[key]
                    break
    return parts


def take_parts_beside(dates: pd.DatetimeIndex, columns: Columns, options: ReadOptions) -> Parts:
    """Remove the columns of year, month and so on that only repeat the `dates` of a date column.

    If the dates have no time of day, also remove and return any columns of hours and minutes.
    """
    in_dates = {
        "year": dates.year,
        "month": dates.month,
        "day": dates.day,
        "day of year": dates.day_of_year,
    }
    if not dates.is_normalized:
        in_dates |= {"hour": dates.hour, "minute": dates.minute}
    parts: Parts = {}
    repeats = []
    for part in PARTS:
        for key, values in _named(part, columns, options):
            if part in in_dates:
                slack = 1 if part == "year" else 0  # A water year may differ by one.
                if (np.abs(values - in_dates[part].to_numpy()) <= slack).all():
                    repeats.append(key)
                    del columns.cells[key]
                continue
            # A short name such as "h" is more likely a measurement.
            has_clear_name = len(key) > 2 or key.lower() in ("hh", "hr")
            is_plausible = "hour" in parts if part == "minute" else has_clear_name
            if is_plausible and _fits(part, key, values, columns):
                parts[part] = values.astype(int)
                del columns.cells[key]
    if repeats:
        columns.notes.append(
            f"Column {listing(map(repr, repeats))} repeats the date and is no variable."
        )
    return parts


def _named(part: str, columns: Columns, options: ReadOptions) -> Iterator[tuple[str, Array]]:
    """Yield (name, numbers) for each column named like a part of the date, such as "month".

    Columns that the user chose as variables are skipped.
    """
    for key, cells in list(columns.cells.items()):
        if is_named(key, PARTS[part]) and key not in (options.columns or ()):
            yield key, parse_numbers(cells, ".", ())[0] if cells.dtype == object else cells


def _carried(values: Array) -> Array:
    """Fill a year or month column downwards, if it is written only where it changes."""
    written = values[~np.isnan(values)]
    only_changes = len(written) <= len(values) / 2 and np.diff(written).all()
    return pd.Series(values).ffill().to_numpy() if only_changes else values


def _fits(part: str, name: str, values: Array, columns: Columns) -> bool:
    """Return whether a column's values are whole numbers in the range of a part of the date.

    Hours may be written as HHMM, and years may have two digits if there is a month column. Raise
    ValueError if a clearly named year, month or day fits in all but a few rows.
    """
    low, high = _RANGES[part]
    whole = (values % 1 == 0) if np.isfinite(values).all() else np.zeros(1, bool)
    if part == "year" and values.max() < 100:  # Beside a month, this is a two-digit year.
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


def take_unnamed_parts(columns: Columns, order: str | None) -> Parts:
    """Remove and return the parts of a date that the first columns show by their values alone.

    `order` is the user's "dmy" or "mdy", or None. The result is empty if no date is found.
    """
    keys = list(columns.cells)[:7]
    if len(columns.lines) < _LEAST_ROWS or not keys:
        return {}
    numbers = [_numbers(columns.cells[key]) for key in keys]
    start, parts = _side_by_side(numbers, order) or (0, _leading(numbers))
    finite = np.isfinite(numbers[0])
    if not parts and 0.9 < finite.mean() < 1 and _leading([column[finite] for column in numbers]):
        raise ValueError(
            f"line {columns.lines[finite.argmin()]}: the first cell is no date; correct it"
        )
    # The parts have a column each, unless they were unpacked from one number such as 200101.
    apart = not parts or any(np.array_equal(numbers[start], values) for values in parts.values())
    if apart and parts.keys() & {"day", "day of year"}:
        parts = _with_time_of_day(parts, numbers[start + len(parts) : -1])
    used = keys[start : start + (len(parts) if apart else 1)]
    for key in used:
        del columns.cells[key]
    if used:
        columns.notes.append(f"The dates are taken from column {listing(map(repr, used))}.")
    return {part: values.astype(int) for part, values in parts.items()}


def _with_time_of_day(parts: Parts, following: list[Array]) -> Parts:
    """Add an hour and then a minute to the parts of a date, from the columns that follow it.

    A column counts only if its range fits, some rows still share a time without it, and the times
    never decrease with it. The hour may be written as HHMM.
    """
    for part, values in zip(("hour", "minute"), following, strict=False):
        is_hhmm = (
            part == "hour" and _within(values // 100, "hour") and _within(values % 100, "minute")
        )
        extended = parts | {part: values}
        if not ((is_hhmm or _within(values, part)) and _repeat(parts) and _rise(extended)):
            break
        parts = extended
    return parts


def _numbers(cells: Array) -> Array:
    """Return a column as floats, with NaN for text that is no number."""
    return parse_numbers(cells, ".", ())[0] if cells.dtype == object else cells


def _within(values: Array, part: str) -> bool:
    """Return whether all values are whole numbers in the range of a part, such as "month"."""
    low, high = _UNNAMED[part]
    return bool(low <= values.min() <= values.max() <= high and not (values % 1).any())


def _packed(parts: Parts) -> Array:
    """Combine year, month, day and so on into one number for each row, which sorts as time does."""
    total = np.zeros(1)
    for part in (part for part in _RANGES if part in parts):
        total = total * (_RANGES[part][1] + 1) + parts[part]
    return total


def _rise(parts: Parts) -> bool:
    """Return whether the times given by these date parts never decrease from row to row."""
    return bool((np.diff(_packed(parts)) >= 0).all())


def _repeat(parts: Parts) -> bool:
    """Return whether these date parts give two consecutive rows the same time."""
    return bool((np.diff(_packed(parts)) == 0).any())


def _side_by_side(numbers: list[Array], order: str | None) -> tuple[int, Parts] | None:
    """Find three adjacent columns, among the first five, that hold a year, a month and a day.

    Return the position of the first and the parts, or None. `order` is the user's "dmy" or "mdy".
    Raise ValueError if the values fit several orders and their sequence does not decide.
    """
    for start in range(min(len(numbers) - 2, 3)):
        readings = [
            dict(zip(names, numbers[start:], strict=False))
            for name, names in _ORDERS.items()
            if name in (None, order) or order not in ("dmy", "mdy")
        ]
        fitting = [
            parts for parts in readings if all(_within(x, part) for part, x in parts.items())
        ]
        if len(fitting) > 1:
            fitting = [parts for parts in fitting if _rise(parts) and _skips_no_day(parts)]
            if len(fitting) != 1:
                raise ValueError(
                    "the first columns may be day, month and year, or month, day and year; "
                    "pass --date-format dmy or --date-format mdy"
                )
        if fitting:
            return start, fitting[0]
    return None


def _skips_no_day(parts: Parts) -> bool:
    """Return False if the dates span several years yet stay in one month.

    Such a reading has swapped day and month: 1 to 12 January of every year are really the months.
    """
    return bool(np.ptp(parts["month"]) or not np.ptp(parts["year"]))


def _leading(numbers: list[Array]) -> Parts:
    """Read date parts from the first column, or return {} if it does not look like a time.

    It may hold years, perhaps with a second column of months or days of the year. It may also hold
    packed numbers such as 200101 or 2001365, or decimal years.
    """
    first = numbers[0]
    rises = bool((np.diff(first) > 0).all())
    if _within(first, "year"):
        if rises:
            return {"year": first}
        if len(numbers) > 2:
            for part in ("month", "day of year"):
                parts = {"year": first, part: numbers[1]}
                if _within(numbers[1], part) and _rise(parts) and np.ptp(numbers[1]):
                    return parts
        return {}
    for part, size in (("month", 100), ("day of year", 1000)):
        if _within(first // size, "year") and _within(first % size, part) and np.ptp(first):
            return {"year": first // size, part: first % size}
    return of_decimal_years(first) if rises and _within(first // 1, "year") else {}


def _even_hours(values: Array) -> int:
    """Return the step of decimal years in hours if it is constant and whole, and otherwise 0.

    A year counts as 365¼ days, as in an R time series with the frequency 365.25.
    """
    steps = np.diff(values) * USUAL_YEAR * 24
    hours = round(float(np.median(steps)))
    return hours if np.allclose(steps, hours, rtol=_OF_A_YEAR, atol=0) else 0


def of_decimal_years(values: Array) -> Parts:
    """Convert decimal years, such as 2001.5, to date parts as fine as their step requires.

    A value may mark the start or the middle of its month or day.
    """
    year, step = values // 1, np.median(np.diff(np.unique(values)))
    if step > 0.9:
        return {"year": year}
    if step > 0.9 / 12:
        return {"year": year, "month": np.minimum((values % 1 * 12 + 0.25) // 1, 11) + 1}
    if hours := _even_hours(values):
        elapsed = np.rint((values[0] - year[0]) * USUAL_YEAR * 24) + hours * np.arange(len(values))
        times = pd.Timestamp(int(year[0]), 1, 1) + pd.to_timedelta(elapsed, unit="h")
        clock = {"hour": times.hour.to_numpy()} if hours % 24 else {}
        return {"year": times.year.to_numpy(), "day of year": times.day_of_year.to_numpy(), **clock}
    days = values % 1 * (365 + is_leap(year.astype(int)))
    if step > 0.9 / 366:
        return {"year": year, "day of year": (days + 0.25) // 1 + 1}
    minutes = np.rint(days * 24) * 60 if step > 0.9 / 366 / 24 else np.rint(days * 1440)
    return {
        "year": year,
        "day of year": minutes // 1440 + 1,
        "hour": minutes % 1440 // 60,
        "minute": minutes % 60,
    }


def as_days(parts: Parts, date_format: str | None) -> Array:
    """Return ISO date strings from the columns of year, month and day, or day of the year.

    A missing month or day is 1. Two-digit years raise ValueError unless there is a `date_format`.
    """
    year = parts["year"]
    if year.max() < 100 and not date_format:
        raise ValueError(
            "the years have no century; give them four digits, or pass --date-format %y-%m-%d "
            "(69 to 99 are then 19xx, and the rest 20xx)"
        )
    if "day of year" in parts and "day" not in parts:
        starts = (year - 1970).astype("datetime64[Y]").astype("datetime64[D]")
        return (starts + parts["day of year"] - 1).astype(str).astype(object)
    packed = 10_000 * year + 100 * parts.get("month", 1) + parts.get("day", 1)
    at, distinct = pd.factorize(packed)
    texts = [f"{x // 10_000:02}-{x // 100 % 100:02}-{x % 100:02}" for x in distinct.tolist()]
    return np.array(texts, object)[at]
