"""Timestamps with a time zone, and the one clock by which days and months are counted.

That clock is the local time as written, if there is one timestamp a day, or if all come from one
place and none is repeated. Otherwise it has the smallest UTC offset, such as a place's winter time.
"""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

ZONE = r" ?(Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?)$"
_AFTER_A_TIME = re.compile(rf"(?<=:\d\d)(\.\d+)?{ZONE}")


def split_zones(text: pd.Series) -> tuple[pd.Series, pd.TimedeltaIndex | None]:
    """Split timestamp strings into their local times and their offsets from UTC.

    The offsets are None unless every timestamp has a zone.
    """
    if not len(text) or not _AFTER_A_TIME.search(text.iloc[0]):
        return text, None
    matches = [_AFTER_A_TIME.search(cell) for cell in text]
    local = [
        cell[: match.start()] + (match[1] or "") if match else cell
        for match, cell in zip(matches, text, strict=True)
    ]
    if not all(matches):
        return pd.Series(local, dtype=object), None
    zone_of_row, zones = pd.factorize(np.array([match[2] for match in matches if match], object))
    offsets = pd.to_timedelta([_minutes(zone) for zone in zones], unit="min")
    return pd.Series(local, dtype=object), offsets[zone_of_row]


def _minutes(zone: str) -> int:
    """Return the offset from UTC in minutes of a zone such as "+01:30"; 0 for "Z" or "UTC"."""
    match = re.search(r"([-+])(\d\d):?(\d\d)?", zone)
    if not match:
        return 0
    sign = -1 if match[1] == "-" else 1
    return sign * (60 * int(match[2]) + int(match[3] or 0))


def offsets_of(dates: pd.DatetimeIndex) -> pd.Series:
    """Return the UTC offset of each zoned date, indexed by its instant in UTC."""
    instants = dates.tz_convert(None)
    return pd.Series(dates.tz_localize(None) - instants, instants)


def one_calendar(offsets: Sequence[pd.Series]) -> tuple[list[pd.DatetimeIndex], str]:
    """Put the timestamps of several tables on one clock, without a zone; return them and a note.

    Each series holds one table's UTC offsets, indexed by the instant in UTC. Local times are kept
    if they are daily, or are unambiguous and from one place. Otherwise all times are expressed in
    the smallest offset, such as winter time.
    """
    all_offsets = pd.concat(offsets)
    pairs = pd.DataFrame(
        {"instant": all_offsets.index, "local": all_offsets.index + all_offsets.array}
    ).drop_duplicates()
    named = " and ".join(map(_offset_name, sorted(set(all_offsets.unique()))))
    is_unambiguous = pairs["instant"].is_unique and pairs["local"].is_unique
    same_zones = all(
        set(table_offsets.unique()) == set(all_offsets.unique()) for table_offsets in offsets
    )
    one_place = same_zones and all_offsets.max() - all_offsets.min() <= pd.Timedelta(1, "h")
    as_written = f"Times are local, as written ({named})."
    days = [dates for dates in map(_by_the_clock, offsets) if dates is not None]
    if len(days) == len(offsets) and (same_zones or all(dates.is_normalized for dates in days)):
        return days, as_written
    if is_unambiguous and one_place:
        return [table_offsets.index + table_offsets.array for table_offsets in offsets], as_written
    least = all_offsets.min()
    note = f"Times are matched by instant ({named}), and days are counted in {_offset_name(least)}."
    return [table_offsets.index + least for table_offsets in offsets], note


def _by_the_clock(offsets: pd.Series) -> pd.DatetimeIndex | None:
    """Return the local timestamps if all have the same time of day, and otherwise None.

    `offsets` holds UTC offsets, indexed by the instant in UTC. A timestamp next to a change to or
    from summer time may be off by that change, and is moved to the usual time of day.
    """
    local = pd.DatetimeIndex(offsets.index + offsets.array)
    usual = pd.Series(local - local.normalize()).mode()[0]
    at_usual_time = (local - usual).round("D") + usual
    order = offsets.index.argsort()
    changes = np.abs(np.diff(offsets.to_numpy()[order]))
    no_change = np.zeros(1, changes.dtype)
    tolerance = np.maximum(np.append(changes, no_change), np.append(no_change, changes))
    deviation = np.abs((local - at_usual_time).to_numpy())[order]
    keeps_rows_apart = at_usual_time.nunique() == local.nunique()
    return at_usual_time if keeps_rows_apart and (deviation <= tolerance).all() else None


def _offset_name(offset: pd.Timedelta) -> str:
    """Spell an offset from UTC, as in "UTC+01:00"."""
    hours, minutes = divmod(round(abs(offset.total_seconds()) / 60), 60)
    return f"UTC{'−' if offset.days < 0 else '+'}{hours:02}:{minutes:02}"
