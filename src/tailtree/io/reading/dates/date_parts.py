"""Columns that each hold a part of the date: by their names, or by their values alone."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tailtree._common import Array, listing
from tailtree.data.time.model_calendar import USUAL_YEAR, is_leap
from tailtree.io.reading.names import PARTS, is_named
from tailtree.io.reading.numbers.parsing import parse_numbers
from tailtree.io.reading.options import Columns, ReadOptions

Parts = dict[str, Array]

_RANGES = {
    "year": (1000, 2999),
    "month": (1, 12),
    "day": (1, 31),
    "day of year": (1, 366),
    "hour": (0, 2400),
    "minute": (0, 59),
}
_NEEDS = {
    "month": ["year"],
    "day": ["month"],
    "day of year": ["year"],
    "hour": ["day", "day of year"],
    "minute": ["hour"],
}
_UNNAMED = _RANGES | {
    "year": (1500, 2400),
    "hour": (0, 24),
}  # narrower, as no name vouches for them
_ORDERS = {
    None: ("year", "month", "day"),
    "dmy": ("day", "month", "year"),
    "mdy": ("month", "day", "year"),
}
_LEAST_ROWS = 10  # for values alone to show a date
_OF_A_YEAR = 1e-4  # lets 365.2425 days and 52.18 weeks pass for 365.25 days, but not 365


def take_named_parts(columns: Columns, options: ReadOptions) -> Parts:
    """Remove the columns that are named as a part of the date, and lie in its range."""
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
    """Remove the columns that repeat the dates, and return any hour and minute that those lack."""
    own = {
        "year": dates.year,
        "month": dates.month,
        "day": dates.day,
        "day of year": dates.day_of_year,
    }
    own |= {} if dates.is_normalized else {"hour": dates.hour, "minute": dates.minute}
    parts: Parts = {}
    repeats = []
    for part in PARTS:
        for key, values in _named(part, columns, options):
            if part in own:
                slack = int(part == "year")  # for a water year
                found = bool((np.abs(values - own[part].to_numpy()) <= slack).all())
                repeats += [key] * found
            else:  # a short name such as "h" is more likely a measurement
                sure = (
                    "hour" in parts
                    if part == "minute"
                    else len(key) > 2 or key.lower() in ("hh", "hr")
                )
                if found := sure and _fits(part, key, values, columns):
                    parts[part] = values.astype(int)
            if found:
                del columns.cells[key]
    if repeats:
        columns.notes.append(
            f"Column {listing(map(repr, repeats))} repeats the date and is no variable."
        )
    return parts


def _named(part: str, columns: Columns, options: ReadOptions) -> Iterator[tuple[str, Array]]:
    for key, cells in list(columns.cells.items()):
        if is_named(key, PARTS[part]) and key not in (options.columns or ()):
            yield key, parse_numbers(cells, ".", ())[0] if cells.dtype == object else cells


def _carried(values: Array) -> Array:
    """A year or a month may be written only where it changes."""
    written = values[~np.isnan(values)]
    only_changes = len(written) <= len(values) / 2 and np.diff(written).all()
    return pd.Series(values).ffill().to_numpy() if only_changes else values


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


def take_unnamed_parts(columns: Columns, order: str | None) -> Parts:
    """Find the parts of a date by their values. `order` is the user's "dmy" or "mdy"."""
    keys = list(columns.cells)[:7]
    if len(columns.lines) < _LEAST_ROWS or not keys:
        return {}
    numbers = [_numbers(columns.cells[key]) for key in keys]
    start, parts = _side_by_side(numbers, order) or (0, _leading(numbers))
    whole = np.isfinite(numbers[0])
    if not parts and 0.9 < whole.mean() < 1 and _leading([own[whole] for own in numbers]):
        raise ValueError(
            f"line {columns.lines[whole.argmin()]}: the first cell is no date; correct it"
        )
    apart = not parts or any(np.array_equal(numbers[start], own) for own in parts.values())
    # Further columns belong to the time as long as they tell rows apart that were alike.
    for part in ("hour", "minute") if apart and parts.keys() & {"day", "day of year"} else ():
        values = (
            numbers[start + len(parts)]
            if start + len(parts) < len(keys) - 1
            else np.array([np.nan])
        )
        clock = (
            part == "hour" and _within(values // 100, "hour") and _within(values % 100, "minute")
        )
        if (
            not (clock or _within(values, part))
            or not _repeat(parts)
            or not _rise(parts | {part: values})
        ):
            break
        parts[part] = values
    used = keys[start : start + (len(parts) if apart else 1)]
    for key in used:
        del columns.cells[key]
    if used:
        columns.notes.append(f"The dates are taken from column {listing(map(repr, used))}.")
    return {part: values.astype(int) for part, values in parts.items()}


def _numbers(cells: Array) -> Array:
    return parse_numbers(cells, ".", ())[0] if cells.dtype == object else cells


def _within(values: Array, part: str) -> bool:
    low, high = _UNNAMED[part]
    return bool(low <= values.min() <= values.max() <= high and not (values % 1).any())


def _packed(parts: Parts) -> Array:
    """One number that sorts as the time does."""
    total = np.zeros(1)
    for part in (part for part in _RANGES if part in parts):
        total = total * (_RANGES[part][1] + 1) + parts[part]
    return total


def _rise(parts: Parts) -> bool:
    return bool((np.diff(_packed(parts)) >= 0).all())


def _repeat(parts: Parts) -> bool:
    return bool((np.diff(_packed(parts)) == 0).any())


def _side_by_side(numbers: list[Array], order: str | None) -> tuple[int, Parts] | None:
    """Year, month and day, in whichever order their values allow."""
    for start in range(min(len(numbers) - 2, 3)):
        readings = {
            name: dict(zip(names, numbers[start:], strict=False))
            for name, names in _ORDERS.items()
            if name in (None, order) or order not in ("dmy", "mdy")
        }
        found = [p for p in readings.values() if all(_within(x, part) for part, x in p.items())]
        if (
            len(found) > 1
            and len(found := [p for p in found if _rise(p) and _skips_no_day(p)]) != 1
        ):
            raise ValueError(
                "the first columns may be day, month and year, or month, day and year; "
                "pass --date-format dmy or --date-format mdy"
            )
        if found:
            return start, found[0]
    return None


def _skips_no_day(parts: Parts) -> bool:
    """Days 1 to 12 of January in every year, and no others, are really months."""
    return bool(np.ptp(parts["month"]) or not np.ptp(parts["year"]))


def _leading(numbers: list[Array]) -> Parts:
    """A first column of years, months such as 200101, or years with a fraction."""
    first, rises = numbers[0], bool((np.diff(numbers[0]) > 0).all())
    if _within(first, "year"):
        for part in ("month", "day of year") if len(numbers) > 2 and not rises else ():
            parts = {"year": first, part: numbers[1]}
            if _within(numbers[1], part) and _rise(parts) and np.ptp(numbers[1]):
                return parts
        return {"year": first} if rises else {}
    for part, size in (("month", 100), ("day of year", 1000)):
        if _within(first // size, "year") and _within(first % size, part) and np.ptp(first):
            return {"year": first // size, part: first % size}
    return of_decimal_years(first) if rises and _within(first // 1, "year") else {}


def _even_hours(values: Array) -> int:
    """The step, if it is whole hours in years of 365¼ days, as for R's frequency 365.25; else 0."""
    steps = np.diff(values) * USUAL_YEAR * 24
    hours = round(float(np.median(steps)))
    return hours if np.allclose(steps, hours, rtol=_OF_A_YEAR, atol=0) else 0


def of_decimal_years(values: Array) -> Parts:
    """Convert decimal years to months or days, whether they mark a start or a middle."""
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
    """Spell the parts as ISO dates."""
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
