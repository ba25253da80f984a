"""Checks of a record: the time that it has observed, and its censored values."""

from collections.abc import Iterable

from tailtree._findings import Checks, Finding
from tailtree.analysis.checks import Found
from tailtree.analysis.preparation.record import Record
from tailtree.data.covariate import Covariate

# A trend may be extrapolated by this share of the record's length. At that distance, a curvature
# too small to show in the record could matter as much as the trend.
_FURTHEST = 1 / 3
# With this share of a year's rows, a rate is off by the 15% that the validation allows.
LEAST_SHARE = 0.85


def time_axis(record: Record) -> Found:
    """Warn of each doubtful assumption in reading the dates. Return None without dates."""
    if record.axis is None:
        return None
    doubts = (note for note in record.time_notes if note.in_doubt)
    return [Finding(kind="time-axis", message=note.text, remedy=note.remedy) for note in doubts]


def short_season(record: Record) -> Found:
    """Warn if a variable's season is under 85% of the longest. Return None without dates."""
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
    """Warn of censoring limits that match no value. Return None if no limit was declared."""
    return list(record.lost_limits) if record.limits or record.lost_limits else None


def extrapolation(covariate: Covariate | None, values: Iterable[float] = ()) -> Checks:
    """Warn if a trend is followed beyond the record by over a third of the covariate's range.

    The check covers `values` of the covariate, or by default the value that answers refer to. It
    does not run without a covariate.
    """
    if covariate is None:
        return Checks()
    value = max(list(values) or [covariate.at], key=covariate.beyond)
    if covariate.beyond(value) <= _FURTHEST:
        return Checks(("extrapolation",))
    finding = Finding(
        kind="extrapolation",
        size=covariate.beyond(value),
        message=f"the trend is followed to {value:.4g}, far outside the record "
        f"({covariate.least:.4g} to {covariate.most:.4g}), and the intervals assume that its "
        "form is right",
        remedy="read the answer as a scenario in which the trend goes on",
    )
    return Checks(("extrapolation",), (finding,))


RECORD_CHECKS = {
    "censoring": censoring,
    "time-axis": time_axis,
    "short-season": short_season,
}
