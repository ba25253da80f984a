"""Findings on how a station's record changes over the years."""

import numpy as np

from tailtree._common import Node, by_station, listing
from tailtree._findings import Finding
from tailtree.analysis.checks import Found
from tailtree.analysis.checks.stations import Stations
from tailtree.margins.station_tests.change_point import Change

_MOST_YEARS_LISTED = 6
# The years after a step can be analysed alone if there are so many of them.
_FEWEST_YEARS_OF_MAXIMA = 15
_FEWEST_YEARS_OF_A_SERIES = 5


def historic_floods(stations: Stations) -> Found:
    """Warn of large floods recorded before the gauged years, which bias rare levels upwards.

    The remedy names a limit at which to censor the other years of that period. Return None unless
    the data are dated annual maxima.
    """
    counts = stations.historic
    if counts is None:
        return None
    if not counts:
        return []
    data = stations.data
    record = data.record
    named, limits = [], []
    for name, count in counts.items():
        peaks = record.table[name].dropna()
        years = record.years(peaks.index)
        side = "<" if data.margin_fits[name].station.sign > 0 else ">"
        if count <= _MOST_YEARS_LISTED:
            named.append(f"{name}: {' '.join(map(str, years[:count]))}")
        else:
            named.append(f"{name}: {count} from {years[0]} to {years[count - 1]}")
        limit = f"{side}{data.in_data_sign(name, _just_below(peaks.iloc[:count].min())):g}"
        limits.append(f"{limit} for {name} in {years[0]} to {years[count] - 1}")
    return [
        Finding(
            kind="historic-floods",
            stations=tuple(counts),
            size=max(counts.values()),
            message=f"large floods stand alone before the gauged years ({listing(named)}). "
            "Without the smaller years between them, rare levels come out too high",
            remedy="if no other flood of that time was as large, censor its other years: "
            f"write {listing(limits, 3)} (in Python, fill in that number and give it in censored=)"
            ". Use a higher limit for any years in which only larger floods were noted",
        )
    ]


def _just_below(value: float) -> float:
    """Return the largest number of three significant digits that is strictly below `value`.

    It serves as a censoring limit that no recorded flood equals.
    """
    unit = 10.0 ** (np.floor(np.log10(abs(value) or 1)) - 2)
    return float((np.ceil(value / unit - 1e-9) - 1) * unit)


def steps(stations: Stations) -> Found:
    """Warn of stations whose extremes jump in some year, and advise using only the later years.

    Return None if no record is long enough to test.
    """
    jumps = _changes(stations, "step")
    if jumps is None:
        return None
    if not jumps:
        return []
    data = stations.data
    record = data.record
    named = listing(
        f"{v}: by {data.in_data_sign(v, c.size):+.3g} in {c.year}" for v, c in jumps.items()
    )
    first = max(change.year for change in jumps.values()) + 1  # the step may lie within its year
    last = int(record.member_years(record.table.index).max())
    remedy = f"use the years after it: --years {first}-{last}"
    remedy += " (years= in Python, record_years in a config)"
    fewest = _FEWEST_YEARS_OF_MAXIMA if record.annual else _FEWEST_YEARS_OF_A_SERIES
    if last - first + 1 < fewest:
        remedy = "too few years follow it to stand alone, so correct the values before it"
    return [
        Finding(
            kind="step",
            stations=tuple(jumps),
            size=_largest(stations, jumps),
            message=f"the extremes jump ({named}), as after a dam or a new datum, so the answers "
            "mix two different records",
            remedy=remedy,
        )
    ]


def trends(stations: Stations) -> Found:
    """Warn of stations whose extremes have a trend that the fit lacks, and advise fitting it.

    Return None if no record is long enough to test.
    """
    changes = _changes(stations, "trend")
    if changes is None:
        return None
    if not changes:
        return []
    sizes = {
        name: stations.data.in_data_sign(name, change.size) for name, change in changes.items()
    }
    remedy = "fit with --trend time (trend= in Python)"
    options = {"trend": "time"}
    if covariate := stations.data.record.covariate:
        remedy = f"{covariate.name} does not explain that; try --trend time instead"
        options = {}  # only the user may replace the chosen covariate by time
    return [
        Finding(
            kind="trend",
            stations=tuple(changes),
            size=_largest(stations, changes),
            message=f"the extremes move over the record ({by_station(sizes, '+.3g')}), so a return "
            "period holds for its middle at best, and not for today",
            remedy=remedy,
            options=options,
        )
    ]


def _changes(stations: Stations, kind: str) -> dict[Node, Change] | None:
    """Return the significant changes of one kind, "step" or "trend"; None if none was testable."""
    if stations.changes is None:
        return None
    return {name: change for name, change in stations.changes.items() if change.kind == kind}


def _largest(stations: Stations, changes: dict[Node, Change]) -> float:
    """Return the size of the change that is largest in absolute value, with the data's sign."""
    sizes = (stations.data.in_data_sign(name, change.size) for name, change in changes.items())
    return max(sizes, key=abs)


CHANGE_CHECKS = {"historic-floods": historic_floods, "step": steps, "trend": trends}
