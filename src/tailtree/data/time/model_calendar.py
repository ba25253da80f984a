"""The calendars of climate models, put on the real one.

A year of 360 days has its February and March moved by up to a day. A 29 February that the real year
lacks becomes a second 28 February, a microsecond after the first.
"""

import re

import numpy as np
import pandas as pd

from tailtree._common import Array

YEAR_DAYS = "days_a_year"  # This key of a frame's attrs holds the length of its calendar's year.
USUAL_YEAR = 365.25
LENGTHS = {"360_day": 360, "noleap": 365, "365_day": 365, "all_leap": 366, "366_day": 366}
EXTRA_DAY = pd.Timedelta(1, "us")
LEAP_YEAR = pd.date_range("2000-01-01", "2000-12-31")

_ISO_DAY = r"^(\d{4})[-/](\d\d?)[-/](\d\d?)(?!\d)(.*)"
_SIGNS = re.compile(r"[-/](0?2[-/](29|30)|0?[13578][-/]30)")
_LEAST_MONTHS = 6  # If so many months of 31 days all end on the 30th, the year has 360 days.


def on_real_calendar(
    text: pd.Series, calendar: str | None = None
) -> tuple[pd.Series, Array, float]:
    """Map year-first date strings from a climate model's calendar to the real calendar.

    Return the new strings, a mask of each 29 February that had to become a second 28 February, and
    the number of days in the model's year. `calendar` is a CF name such as "360_day"; with None,
    the calendar is inferred from the dates. Ordinary dates come back unchanged.
    """
    unchanged = text, np.zeros(len(text), bool), USUAL_YEAR
    if calendar is None and not _may_be_of_a_model(text):
        return unchanged
    parts = text.str.extract(_ISO_DAY)
    if parts[0].isna().any():
        return unchanged
    year, month, day = (parts[i].to_numpy(int) for i in range(3))
    unreal = (month == 2) & (day == 29) & ~is_leap(year)
    length = LENGTHS.get(calendar or "") or _length_shown(year, month, day, unreal, calendar)
    if length is None:
        return unchanged
    if length == 360:
        if ((month == 2) & (day == 29)).any():  # The data are daily, not stamped at month ends.
            real = np.datetime64("2001-01-31") + 30 * (month - 2) + day - 1
            moved = (month == 2) | (month == 3)
            dates = pd.DatetimeIndex(real)
            month, day = np.where(moved, dates.month, month), np.where(moved, dates.day, day)
        unreal[:] = False
        day = np.where(month == 2, np.minimum(day, 28), day)
    days = [f"{y:04}-{m:02}-{d:02}" for y, m, d in zip(year, month, day - unreal, strict=True)]
    return pd.Series(days + parts[3].to_numpy(object), dtype=object), unreal, length


def _may_be_of_a_model(text: pd.Series) -> bool:
    """Test quickly whether date strings might follow a climate model's calendar.

    The signs are a 29 February in a common year, or dates near month ends without any 31st.
    """
    joined = " ".join(text.tolist())
    unreal = any(not is_leap(int(y)) for y in re.findall(r"(\d{4})[-/]0?2[-/]29", joined))
    return unreal or (not re.search(r"\d[-/]\d\d?[-/]31", joined) and bool(_SIGNS.search(joined)))


def _length_shown(
    year: Array, month: Array, day: Array, unreal: Array, calendar: str | None
) -> float | None:
    """Infer the days in a year (360 or 366) from the dates, or return None for ordinary dates.

    `unreal` marks each 29 February in a common year; two such years imply 366 days. Months that end
    on the 30th and never on the 31st imply 360. Any named `calendar` gets the usual 365.25.
    """
    long = np.isin(month, (1, 3, 5, 7, 8, 10, 12))
    ends = {last: set((12 * year + month)[long & (day == last)]) for last in (29, 30, 31)}
    february = set(day[month == 2]) >= {29, 30}
    if not calendar and not ends[31] and (february or len(ends[29] & ends[30]) >= _LEAST_MONTHS):
        return 360
    if calendar:  # such as the Julian
        return USUAL_YEAR
    return 366 if len(set(year[unreal])) > 1 else None


def is_leap(year: Array | int) -> Array:
    return np.asarray((year % 4 == 0) & ((year % 100 != 0) | (year % 400 == 0)))


def day_weights(length: float) -> Array:
    """Return, for each of the 366 dates, the share of years that have it in a given calendar.

    `length` is the calendar's days in a year: with 365.25, 29 February has the weight 0.25.
    """
    weights = np.ones(366)
    weights[(LEAP_YEAR.month == 2) & (LEAP_YEAR.day == 29)] = max(length - 365, 0)
    if length == 360:
        weights[(LEAP_YEAR.day == 31) & (LEAP_YEAR.month > 3)] = 0
    return weights


def calendar_notes(length: float, extra: Array) -> list[str]:
    """Return notes on how a climate model's dates were moved to fit the real calendar.

    `length` is the days in the model's year. `extra` marks each 29 February of a common year.
    """
    notes = []
    if length == 360:
        notes.append(
            "The years have 360 days; the dates of February and March are moved by up to a day."
        )
    if extra.any():
        notes.append("A 29 February that the real calendar lacks is dated as a second 28 February.")
    return notes
