"""Stamps with a time zone, and the one calendar that days and months are counted in.

That is the local time as written, for a stamp a day, and for one place whose clock repeats none.
Otherwise it is the least offset throughout, which for one place is its winter time.
"""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

ZONE = r" ?(Z|UTC|GMT|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?)$"
_AFTER_A_TIME = re.compile(rf"(?<=:\d\d)(\.\d+)?{ZONE}")


def split_zones(text: pd.Series) -> tuple[pd.Series, pd.TimedeltaIndex | None]:
    """The stamps without their zones, and the offsets from UTC; None unless all have one."""
    if not len(text) or not _AFTER_A_TIME.search(text.iloc[0]):
        return text, None
    found = [_AFTER_A_TIME.search(cell) for cell in text]
    local = [
        f.string[: f.start()] + (f[1] or "") if f else cell
        for f, cell in zip(found, text, strict=True)
    ]
    if not all(found):
        return pd.Series(local, dtype=object), None
    at, zones = pd.factorize(np.array([f[2] for f in found if f], object))
    offsets = pd.to_timedelta([_minutes(zone) for zone in zones], unit="min")
    return pd.Series(local, dtype=object), offsets[at]


def _minutes(zone: str) -> int:
    found = re.search(r"([-+])(\d\d):?(\d\d)?", zone)
    return int(f"{found[1]}1") * (60 * int(found[2]) + int(found[3] or 0)) if found else 0


def offsets_of(dates: pd.DatetimeIndex) -> pd.Series:
    """Return the UTC offset of each zoned date, indexed by its instant in UTC."""
    instants = dates.tz_convert(None)
    return pd.Series(dates.tz_localize(None) - instants, instants)


def one_calendar(offsets: Sequence[pd.Series]) -> tuple[list[pd.DatetimeIndex], str]:
    """Put several tables' dates in one calendar, given their `offsets_of`; add a note."""
    every = pd.concat(offsets)
    pairs = pd.DataFrame(
        {"instant": every.index, "local": every.index + every.array}
    ).drop_duplicates()
    named = " and ".join(map(_offset_name, sorted(set(every.unique()))))
    is_plain = pairs["instant"].is_unique and pairs["local"].is_unique
    same_zones = all(set(own.unique()) == set(every.unique()) for own in offsets)
    one_place = same_zones and every.max() - every.min() <= pd.Timedelta(1, "h")
    as_written = f"Times are local, as written ({named})."
    days = [own for own in map(_by_the_clock, offsets) if own is not None]
    if len(days) == len(offsets) and (same_zones or all(own.is_normalized for own in days)):
        return days, as_written
    if is_plain and one_place:
        return [own.index + own.array for own in offsets], as_written
    least = every.min()
    note = f"Times are matched by instant ({named}), and days are counted in {_offset_name(least)}."
    return [own.index + least for own in offsets], note


def _by_the_clock(offsets: pd.Series) -> pd.DatetimeIndex | None:
    """The local stamps, if all are at one time of day but where a change of the clocks skips it."""
    local = pd.DatetimeIndex(offsets.index + offsets.array)
    usual = pd.Series(local - local.normalize()).mode()[0]
    due = (local - usual).round("D") + usual
    order = offsets.index.argsort()
    changes = np.abs(np.diff(offsets.to_numpy()[order]))
    none = np.zeros(1, changes.dtype)
    skipped = np.maximum(np.append(changes, none), np.append(none, changes))
    off = np.abs((local - due).to_numpy())[order]
    keeps_rows_apart = due.nunique() == local.nunique()
    return due if keeps_rows_apart and (off <= skipped).all() else None


def _offset_name(offset: pd.Timedelta) -> str:
    hours, minutes = divmod(round(abs(offset.total_seconds()) / 60), 60)
    return f"UTC{'−' if offset.days < 0 else '+'}{hours:02}:{minutes:02}"
