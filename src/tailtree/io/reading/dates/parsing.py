"""Columns of text as dates. Day and month are never guessed."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from tailtree._common import Array, listing
from tailtree.data.time.model_calendar import (
    EXTRA_DAY,
    USUAL_YEAR,
    calendar_notes,
    on_real_calendar,
)
from tailtree.data.time.zones import split_zones
from tailtree.io.reading.dates.spellings import as_iso

_TIME = (
    r"(?:[T ,]+(\d{1,2}:\d\d(?::\d\d(?:\.\d+)?)?(?: ?[AaPp][Mm])?) ?(Z|UTC|[-+]\d\d(?::?\d\d)?)?)?"
)
_NUMERIC = re.compile(r"(\d{1,4})([-./]) ?(\d{1,2})\2 ?(\d{1,4})\.?" + _TIME)
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
_WORDED = re.compile(
    rf"([a-z]+,? )?(\d{{1,2}}[-. ]+{_MONTH}|{_MONTH} \d{{1,2}}),?[- ]\d{{2,4}}{_TIME}", re.I
)
_COUNTS = {  # Dates that are stored as numbers have this unit in seconds, and this origin.
    "excel": (86_400, "1899-12-30"),
    "excel1904": (86_400, "1904-01-01"),
    "unix": (1, "1970-01-01"),
}
_PLAIN_DAYS = re.compile(r"(?:[1-9][0-9]{3}-[0-9]{2}-[0-9]{2}\n)*+")
_MOST_PLAIN = 200_000  # More rows suggest long form, where parsing distinct dates is quicker.
_YEAR_MONTH = re.compile(r"\d{4}-\d\d")
_PARTIAL = re.compile(r"\d{4}(-\d\d)?")
_MOST_FLOODS_A_YEAR = 6  # With more rows a year, the table is a series and no list of floods.

_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d)?)?")


def looks_like_date(cell: str) -> bool:
    """Return whether a cell is spelled like a date. Digits alone, as in 20010131, do not count."""
    text = cell.strip()
    if match := _NUMERIC.fullmatch(text):
        return len(match[1]) == 4 or (len(match[1]) <= 2 and len(match[4]) in (2, 4))
    has_other_spelling = not text.replace(".", "").isdigit() and as_iso(text) != text
    return bool(_WORDED.fullmatch(text) or _YEAR_MONTH.fullmatch(text) or has_other_spelling)


def looks_like_time(cell: str) -> bool:
    return re.fullmatch(r"\d{1,2}:\d\d(:\d\d)?", cell.strip()) is not None


class Stamps(NamedTuple):
    dates: pd.DatetimeIndex  # in UTC, if they have offsets
    offsets: pd.Series | None = None  # the UTC offsets, indexed by the instant in UTC
    year_days: float = USUAL_YEAR


def parse_dates(cells: Array, lines: Array, date_format: str | None, notes: list[str]) -> Stamps:
    """Parse a column of text as timestamps, by `date_format` or else by inferring the format.

    Timestamps with a zone are converted to UTC, and a climate model's calendar to the real one.
    `lines` gives each cell's line number for errors, and remarks are appended to `notes`.
    """
    days = _plain_days(cells) if date_format is None else None
    if days is not None:
        return Stamps(days)
    at, distinct = pd.factorize(cells)
    text, shifts = split_zones(pd.Series(list(map(str.strip, distinct)), dtype=object))
    lines = lines[np.unique(at, return_index=True)[1]]
    is_extra_day = np.zeros(len(text), bool)
    year_days = USUAL_YEAR
    if date_format is None:
        if as_iso(text[0]) != text[0]:
            text = text.map(as_iso)
        text = _with_unknown_parts(_completed(text, lines), lines, notes)
        text, is_extra_day, year_days = on_real_calendar(text)
        notes += calendar_notes(year_days, is_extra_day)
    elif shifts is not None:
        date_format = re.sub(r" ?(%z|%Z|Z)$", "", date_format)
    dates = _parsed(text, lines, date_format) + is_extra_day * EXTRA_DAY.to_timedelta64()
    if shifts is None:
        return Stamps(dates[at].rename("date"), None, year_days)
    instants = (dates - shifts).as_unit("us").rename("date")
    return Stamps(instants[at], pd.Series(shifts, instants), year_days)


def _completed(text: pd.Series, lines: Array) -> pd.Series:
    """Pad partial dates among full ones, so 1869-07 becomes 1869-07-00, where 00 means unknown.

    That suits a list of historic floods. In a series with many rows a year, a partial date is an
    error, which names its line from `lines`.
    """
    is_partial = np.array([_PARTIAL.fullmatch(cell) is not None for cell in text.tolist()])
    if not is_partial.any() or text.str.len().nunique() == 1:
        return text
    years = text.str.extract(r"(\d{4})")[0]
    if len(text) > _MOST_FLOODS_A_YEAR * years.nunique():
        if is_partial.mean() > 0.5:  # Partial dates are the rule, so another cell is at fault.
            return text
        i = int(is_partial.argmax())
        raise ValueError(f"line {lines[i]}: the date {text[i]!r} lacks its day; complete it")
    return text.mask(is_partial, (text + "-00-00").str[:10])


def _with_unknown_parts(text: pd.Series, lines: Array, notes: list[str]) -> pd.Series:
    """Replace a day of 00 by the 15th and a month of 00 by June, and say so in `notes`.

    The USGS writes 00 for an unknown part. The middle of June lies in both the calendar year and
    the water year of that number.
    """
    unknown = np.array([cell.endswith("-00") and len(cell) == 10 for cell in text.tolist()])
    if not unknown.any():
        return text
    notes.append(
        f"Line {listing(lines[unknown])}: an unknown day is put on the 15th, and an unknown month "
        "in June."
    )
    filled = text.str.replace("-00-00", "-06-00").str.replace(r"-00$", "-15", regex=True)
    return text.mask(unknown & ~text.str.startswith("0"), filled)


def _plain_days(cells: Array) -> pd.DatetimeIndex | None:
    """Parse dates quickly if all are valid and of the form 2001-01-31, and otherwise return None.

    Some date must be a 31st, which rules out a climate model's calendar of 360 days.
    """
    if len(cells[0]) != len("2001-01-31") or len(cells) > _MOST_PLAIN:
        return None
    text = "\n".join(cells.tolist()) + "\n"
    if "-31\n" not in text or not _PLAIN_DAYS.fullmatch(text) or len(text) != 11 * len(cells):
        return None
    digits = np.frombuffer(text.encode(), np.uint8).reshape(-1, 11).astype(int) - ord("0")
    year, month, day = (
        digits[:, a:b] @ 10 ** np.arange(b - a)[::-1] for a, b in ((0, 4), (5, 7), (8, 10))
    )
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1)
    if not ((days.astype("datetime64[M]") == months) & (month >= 1) & (month <= 12)).all():
        return None
    return pd.DatetimeIndex(days.astype("datetime64[us]"), name="date")


def _parsed(text: pd.Series, lines: Array, date_format: str | None) -> pd.DatetimeIndex:
    """Parse date strings by `date_format`, or by the form of the cells if that is None.

    `date_format` is "dmy", "mdy", "excel", "unix" or a strptime pattern. The first cell that is no
    date raises ValueError, which names its line from `lines`.
    """
    first = next((cell for cell in text if cell), "")
    if date_format is None and all(map(_ISO.fullmatch, text.tolist())):
        dates = pd.to_datetime(text, format="ISO8601", errors="coerce")
        dates = dates if dates.notna().all() else _numeric_dates(text, lines, None)
    elif date_format in _COUNTS:
        unit, origin = _COUNTS[date_format]
        seconds = unit * pd.to_numeric(text.str.replace(",", "."), errors="coerce")
        seconds = seconds.where(seconds.abs() < 9e9).round()
        dates = pd.Timestamp(origin) + pd.to_timedelta(seconds, unit="s")
    elif date_format not in (None, "dmy", "mdy"):
        if "%" not in str(date_format):
            raise ValueError(
                f"--date-format takes dmy, mdy, excel, unix or a pattern like %d.%m.%Y, "
                f"not {date_format!r}"
            )
        try:
            dates = pd.to_datetime(text, format=date_format, errors="coerce", utc=True)
        except re.error:
            raise ValueError(
                f"--date-format {date_format!r} has a code twice; give each once"
            ) from None
    elif _WORDED.fullmatch(next((cell for cell in text if cell and not _ISO.fullmatch(cell)), "")):
        _refuse_short_years(text, lines, ~text.str.contains(r"\d{4}") & (text != ""))
        # A partial date among them has been completed in ISO.
        is_known = text.str.fullmatch(_WORDED) | text.str.fullmatch(_ISO)
        dates = pd.to_datetime(text.where(is_known), format="mixed", errors="coerce")
    elif _NUMERIC.fullmatch(first):
        dates = _numeric_dates(text, lines, date_format)
    elif re.fullmatch(r"\d{4}(-?\d\d)?", first):
        pattern = {7: "%Y-%m", 6: "%Y%m", 4: "%Y"}[len(first)]
        dates = pd.to_datetime(text, format=pattern, errors="coerce")
    else:
        dates = pd.Series(pd.NaT, text.index)
    if dates.isna().any():
        i = int(dates.isna().argmax())
        raise ValueError(
            f"line {lines[i]}: {text[i][:40]!r} is not a date; correct it, or describe the dates "
            "with --date-format (such as %d.%m.%Y, excel for day numbers, or unix for seconds)"
        )
    return pd.DatetimeIndex(dates, name="date").tz_localize(None).as_unit("us")


def _refuse_short_years(text: pd.Series, lines: Array, short: pd.Series) -> None:
    """Raise ValueError for the first date that `short` marks as having a two-digit year."""
    if short.any():
        i = int(short.argmax())
        raise ValueError(
            f"line {lines[i]}: the year in {text[i]!r} has no century; save the dates with four "
            "digits, or pass --date-format (in %d.%m.%y, 69 to 99 are 19xx and the rest 20xx)"
        )


def _numeric_dates(text: pd.Series, lines: Array, order: str | None) -> pd.Series:
    """Parse dates such as 31.01.2001, 1/31/2001 or 2001-01-31, with any time of day.

    `order` is "dmy", "mdy", or None to take the order with fewer invalid dates. If both orders are
    valid and differ, dots mean day first, and other separators raise ValueError. A date that cannot
    be parsed is NaT.
    """
    parts = text.str.extract(f"^{_NUMERIC.pattern}$")
    left, middle, right = (pd.to_numeric(parts[i]) for i in (0, 2, 3))
    iso = parts[0].str.len() == 4
    _refuse_short_years(text, lines, left.notna() & ~iso & (parts[3].str.len() != 4))

    def assemble(month: pd.Series, day: pd.Series) -> pd.Series:
        """Build the dates with this choice of month and day. Year-first dates ignore the choice."""
        fields = {
            "year": left.where(iso, right),
            "month": middle.where(iso, month),
            "day": right.where(iso, day),
        }
        usable = (fields["month"] <= 12) & (fields["day"] <= 31) & (fields["year"] >= 1000)
        return pd.to_datetime(pd.DataFrame(fields)[usable], errors="coerce").reindex(text.index)

    readings = {"dmy": assemble(middle, left), "mdy": assemble(left, middle)}
    if order is None:
        failures = {key: dates.isna().sum() for key, dates in readings.items()}
        differ = readings["dmy"].notna() & (readings["dmy"] != readings["mdy"])
        dotted = (parts[1][~iso] == ".").all()  # dots are day-first wherever they are used
        if differ.any() and not any(failures.values()) and not dotted:
            i = int(differ.argmax())
            raise ValueError(
                f"line {lines[i]}: {text[i]!r} may be day/month or month/day, and no other date "
                "settles it; pass --date-format dmy or --date-format mdy"
            )
        order = min(failures, key=lambda key: failures[key])
    dates = readings[order]
    if parts[4].isna().all():
        return dates
    clock = parts[4].fillna("0:00")
    spans = {time: _since_midnight(time) for time in clock.unique()}
    return dates + pd.to_timedelta(clock.map(spans))


def _since_midnight(time: str) -> pd.Timedelta:
    """Return a time of day as the time since midnight, where 24:00 is one day; NaT if invalid."""
    if re.fullmatch(r"24:00(:00)?", time):
        return pd.Timedelta(days=1)
    return pd.to_datetime(f"2000-01-01 {time}", errors="coerce") - pd.Timestamp("2000-01-01")
