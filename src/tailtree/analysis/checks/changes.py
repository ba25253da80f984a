"""Findings on how a station's record changes over the years."""

import numpy as np

from tailtree._common import Node, by_station, listing
from tailtree._findings import Finding
from tailtree.analysis.checks import Found
from tailtree.analysis.checks.stations import Stations
from tailtree.margins.station_tests.change_point import Change

_MOST_YEARS_LISTED = 6
_FEWEST_LEFT = {True: 15, False: 5}  # years after a step, of annual maxima and of a series


def historic_floods(stations: Stations) -> Found:
    if not (counts := stations.historic):
        return None if counts is None else []
    record, named, limits = stations.data.record, [], []
    for name, count in counts.items():
        peaks = record.table[name].dropna()
        years = record.years(peaks.index)
        side = "<" if stations.data.margin_fits[name].station.sign > 0 else ">"
        if count <= _MOST_YEARS_LISTED:
            named.append(f"{name}: {' '.join(map(str, years[:count]))}")
        else:
            named.append(f"{name}: {count} from {years[0]} to {years[count - 1]}")
        limit = f"{side}{stations.own(name, _just_below(peaks.iloc[:count].min())):g}"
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
    """Round down at the third digit, to a limit that no flood shares."""
    unit = 10.0 ** (np.floor(np.log10(abs(value) or 1)) - 2)
    return float((np.ceil(value / unit - 1e-9) - 1) * unit)


def steps(stations: Stations) -> Found:
    if not (found := _changes(stations, "step")):
        return None if found is None else []
    record = stations.data.record
    named = listing(f"{v}: by {stations.own(v, c.size):+.3g} in {c.year}" for v, c in found.items())
    first = max(change.year for change in found.values()) + 1  # the step may lie within its year
    last = int(record.own_years(record.table.index).max())
    remedy = f"use the years after it: --years {first}-{last}"
    remedy += " (years= in Python, record_years in a config)"
    if last - first + 1 < _FEWEST_LEFT[record.annual]:
        remedy = "too few years follow it to stand alone, so correct the values before it"
    return [
        Finding(
            kind="step",
            stations=tuple(found),
            size=_largest(stations, found),
            message=f"the extremes jump ({named}), as after a dam or a new datum, so the answers "
            "mix two different records",
            remedy=remedy,
        )
    ]


def trends(stations: Stations) -> Found:
    if not (found := _changes(stations, "trend")):
        return None if found is None else []
    sizes = {name: stations.own(name, change.size) for name, change in found.items()}
    remedy, options = "fit with --trend time (trend= in Python)", {"trend": "time"}
    if covariate := stations.data.record.covariate:  # whose place only the user can give to time
        remedy, options = f"{covariate.name} does not explain that; try --trend time instead", {}
    return [
        Finding(
            kind="trend",
            stations=tuple(found),
            size=_largest(stations, found),
            message=f"the extremes move over the record ({by_station(sizes, '+.3g')}), so a return "
            "period holds for its middle at best, and not for today",
            remedy=remedy,
            options=options,
        )
    ]


def _changes(stations: Stations, kind: str) -> dict[Node, Change] | None:
    found = stations.changes
    return found and {name: change for name, change in found.items() if change.kind == kind}


def _largest(stations: Stations, changes: dict[Node, Change]) -> float:
    return max((stations.own(name, change.size) for name, change in changes.items()), key=abs)


CHANGE_CHECKS = {"historic-floods": historic_floods, "step": steps, "trend": trends}
