"""Checks of a record: the time that it has observed, and its censored values."""

from collections.abc import Iterable

from tailtree._findings import Checks, Finding
from tailtree.analysis.checks import Found
from tailtree.analysis.preparation.record import Record
from tailtree.data.covariate import Covariate

# The share of its length by which a record may be extrapolated. A curvature that it hides could by
# then match the trend.
_FURTHEST = 1 / 3
LEAST_SHARE = 0.85  # of a year's rows; a rate is then off by the 15% that the validation allows


def time_axis(record: Record) -> Found:
    if record.axis is None:
        return None
    doubts = (note for note in record.time_notes if note.in_doubt)
    return [Finding(kind="time-axis", message=note.text, remedy=note.remedy) for note in doubts]


def short_season(record: Record) -> Found:
    if record.axis is None:
        return None
    shares = record.short_seasons
    if min(shares.values(), default=1) >= LEAST_SHARE:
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


def censoring(record: Record) -> Found:
    return list(record.lost_limits) if record.limits or record.lost_limits else None


def extrapolation(covariate: Covariate | None, values: Iterable[float] = ()) -> Checks:
    """Flag extrapolation to these values of the covariate, or to the reference value."""
    if covariate is None:
        return Checks()
    value = max(list(values) or [covariate.at], key=covariate.beyond)
    if covariate.beyond(value) <= _FURTHEST:
        return Checks(("extrapolation",))
    found = Finding(
        kind="extrapolation",
        size=covariate.beyond(value),
        message=f"the trend is followed to {value:.4g}, far outside the record "
        f"({covariate.least:.4g} to {covariate.most:.4g}), and no interval doubts its form",
        remedy="read the answer as a scenario in which the trend goes on",
    )
    return Checks(("extrapolation",), (found,))


RECORD_CHECKS = {
    "censoring": censoring,
    "time-axis": time_axis,
    "short-season": short_season,
}
