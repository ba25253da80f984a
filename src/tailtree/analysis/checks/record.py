"""Checks of the time that a record has observed."""

from tailtree._findings import Finding
from tailtree.analysis.checks import Found
from tailtree.analysis.record import Record

_LEAST_SHARE = 0.85  # of a year's rows; a rate is then off by the 15% that the validation allows


def time_axis(record: Record) -> Found:
    if record.axis is None:
        return None
    doubts = (note for note in record.time_notes if note.in_doubt)
    return [Finding(kind="time-axis", message=note.text, remedy=note.remedy) for note in doubts]


def short_season(record: Record) -> Found:
    if record.axis is None:
        return None
    shares = record.short_seasons
    if min(shares.values(), default=1) >= _LEAST_SHARE:
        return []
    note = record.season_note()
    return [
        Finding(
            kind="short-season",
            stations=tuple(shares),
            size=min(shares.values()),
            message=note.text,
            remedy=note.remedy,
        )
    ]


RECORD_CHECKS = {"time-axis": time_axis, "short-season": short_season}
