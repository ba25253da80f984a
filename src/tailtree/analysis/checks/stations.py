"""Checks of each station's own record: faults of the gauge, and changes over the years.

One fault shows in several tests. So a station is named for the first that it fails, in the order
outage, historic floods, spike, change, misfit or dispersion.
"""

import shlex
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from tailtree._common import Node, by_station, listing
from tailtree._findings import BOOTSTRAP, Finding
from tailtree.analysis.checks import Found
from tailtree.analysis.preparation.prepare import Prepared
from tailtree.margins.margin_fit import MarginFit
from tailtree.margins.station_tests.change_point import Change, find_change, shared_trend
from tailtree.margins.station_tests.historic_floods import count_historic
from tailtree.margins.station_tests.outages import Outage, find_outages

# Each test's family-wise error rate, which Bonferroni's correction shares among the stations.
_SIGNIFICANCE = {"spike": 0.01, "change": 0.015, "tail-fit": 0.035, "overdispersion": 0.01}
_SIGNIFICANCE_OF_A_SHARED_TREND = 0.05  # the usual level; its correction for memory makes it less


@dataclass(frozen=True)
class Stations:
    data: Prepared

    def fails(self, test: str, pvalue: float) -> bool:
        return pvalue < _SIGNIFICANCE[test] / len(self.data.margin_fits)

    def but(self, *named: Iterable[Node]) -> dict[Node, MarginFit]:
        others = set().union(*named)
        return {v: fit for v, fit in self.data.margin_fits.items() if v not in others}

    @cached_property
    def outages(self) -> dict[Node, list[Outage]]:
        """Find stuck gauges.

        A censored value is exempt: it may well repeat, as in the years before a gauge could see low
        floods.
        """
        record, found = self.data.record, {}
        for name, column in record.table.items() if record.axis else ():
            limits = [limit.value for limit in record.limits.get(name, ())]
            spells = find_outages(column.dropna())
            found[name] = [
                spell
                for spell in spells
                if spell.value != record.quiet.get(name)
                and not np.isclose(self.own(name, spell.value), limits, atol=0).any()
            ]
        return {name: spells for name, spells in found.items() if spells}

    @cached_property
    def historic(self) -> dict[Node, int] | None:
        """Count the floods before each gauged record; None unless these are dated annual peaks."""
        record, counts = self.data.record, {}
        if not (record.annual and record.axis):
            return None
        for name in self.but(self.outages):
            peaks = record.table[name].dropna()
            counts[name] = count_historic(peaks.to_numpy(), record.years(peaks.index))
        return {name: count for name, count in counts.items() if count}

    @cached_property
    def spikes(self) -> dict[Node, int]:
        tested = self.but(self.outages, self.historic or ())
        found = {v: fit.tail_tests.spikes for v, fit in tested.items() if fit.tail_tests}
        return {v: own.count for v, own in found.items() if self.fails("spike", own.pvalue)}

    @cached_property
    def changes(self) -> dict[Node, Change] | None:
        """Return the steps and trends, single or shared; None if no record is long enough."""
        if not self._tested_for_change:
            return None
        if self._has_a_trend_in_time:
            return self._own_changes
        return _with_a_shared_trend(self._own_changes, self._tested_for_change)

    @property
    def _has_a_trend_in_time(self) -> bool:
        covariate = self.data.record.covariate
        return covariate is not None and covariate.by_year is None

    @cached_property
    def _tested_for_change(self) -> dict[Node, Change]:
        record, in_time, tested = self.data.record, self._has_a_trend_in_time, {}
        for name, fit in self.but(self.outages).items() if record.axis else ():
            # A line in time would pass for a part of any step, so a step is sought without it.
            series = record.table[name].dropna() if in_time else fit.station.series
            series = fit.station.in_whole_years(self._gauged(name, series))
            years = record.own_years(series.index)
            order = np.argsort(years, kind="stable")
            if change := find_change(series.to_numpy()[order], years[order]):
                tested[name] = change
        return tested

    @cached_property
    def _own_changes(self) -> dict[Node, Change]:
        """The changes that a station shows alone, other than a trend that the fit already has."""
        return {
            name: change
            for name, change in self._tested_for_change.items()
            if self.fails("change", change.pvalue)
            and not (self._has_a_trend_in_time and change.kind == "trend")
        }

    def _gauged(self, name: Node, series: pd.Series) -> pd.Series:
        """Leave out historic floods, and the censored years among which they stand."""
        record, censoring = self.data.record, self.data.margin_fits[name].station.censoring
        first = (self.historic or {}).get(name, 0)
        if record.annual and name not in record.quiet and (censoring < 0).any():
            censored = np.flatnonzero(censoring < 0)
            if len(censored) > censored[-1] / 2:  # most of the years up to the last of them
                first = censored[-1] + 1
        return series.iloc[first:]

    @property
    def sound(self) -> dict[Node, MarginFit]:
        """A trend that only the stations together show is too weak to explain any other fault."""
        return self.but(self.outages, self.historic or (), self.spikes, self._own_changes)

    def own(self, name: Node, value: float) -> float:
        """Give a value the sign that it has in the data."""
        return float(self.data.margin_fits[name].station.sign * value) + 0.0


def _with_a_shared_trend(
    failed: dict[Node, Change], tested: dict[Node, Change]
) -> dict[Node, Change]:
    """Add the stations that move the same way, if together they have a trend."""
    others = {v: c for v, c in tested.items() if v not in failed or c.kind == "trend"}
    if len(others) < 2:
        return failed
    sign, pvalue = shared_trend(list(others.values()))
    if pvalue >= _SIGNIFICANCE_OF_A_SHARED_TREND:
        return failed
    moving = {
        name: replace(change, kind="trend", size=change.trend_size)
        for name, change in others.items()
        if sign * change.trend_size > 0
    }
    return moving | failed


def outages(stations: Stations) -> Found:
    record, found = stations.data.record, stations.outages
    if record.axis is None:
        return None
    if not found:
        return []
    spells = [(name, spell) for name, own in found.items() for spell in own]
    named = listing(
        f"{v} at {stations.own(v, s.value):g} from {s.first:%Y-%m-%d} to {s.last:%Y-%m-%d}"
        for v, s in spells
    )
    codes = dict.fromkeys((name, spell.value) for name, spell in spells)
    remedy = "if nothing was measured then, blank those cells"
    if sum((record.table[v] == x).sum() for v, x in codes) == sum(s.rows for _, s in spells):
        remedy = f"if nothing was measured then, {_declare(stations, codes)}"
    return [
        Finding(
            kind="outage",
            stations=tuple(found),
            size=max(
                sum(s.rows for s in own) / record.table[v].count() for v, own in found.items()
            ),
            message=f"a value stays the same for too long ({named}), and that time counts as "
            "measured, so return periods are wrong",
            remedy=remedy,
        )
    ]


def spikes(stations: Stations) -> Found:
    record, named, values, sizes = stations.data.record, [], [], []
    for name, count in stations.spikes.items():
        series = stations.data.margin_fits[name].station.series
        *apart, rest = series.nlargest(count + 1).index
        column, median = record.table[name], series.median()
        for row in apart:
            date = f" on {row:%Y-%m-%d}" if record.axis else ""
            named.append(f"{name}: {stations.own(name, column[row]):g}{date}")
            values.append((name, column[row]))
        named[-1] += f", where the next is {stations.own(name, column[rest]):g}"
        sizes.append((series[apart[0]] - median) / (series[rest] - median))
    if not named:
        return []
    return [
        Finding(
            kind="spike",
            stations=tuple(stations.spikes),
            size=float(max(sizes)),
            message=f"a value lies far beyond all others ({listing(named)}), and it decides the "
            "rare levels",
            remedy=f"if it is an error, {_declare(stations, values)}",
        )
    ]


def _declare(stations: Stations, values: Iterable[tuple[Node, float]]) -> str:
    return f"pass {_flags('--missing', stations, values)} (or set it to NaN in Python)"


def _flags(option: str, stations: Stations, values: Iterable[tuple[Node, float]]) -> str:
    """Spell an option with NAME=VALUE pairs as a shell takes it."""
    texts = (f"{v}={stations.own(v, x)!r}".removesuffix(".0") for v, x in values)
    return " ".join(f"{option} {shlex.quote(text)}" for text in dict.fromkeys(texts))


def caps(stations: Stations) -> Found:
    table, piles = stations.data.record.table, {}
    for name, fit in stations.but(stations.outages).items():
        if (count := int((table[name] == fit.station.bound).sum())) > 1:
            piles[name] = float(fit.station.bound or 0), count
    if not piles:
        return []
    named = listing(f"{v}: {n} at {stations.own(v, x):g}" for v, (x, n) in piles.items())
    remedy = "if those zeros stand for no value, blank them"
    if limits := [(name, bound) for name, (bound, _) in piles.items() if bound]:
        flags = _flags("--censored", stations, limits)
        remedy = f"if it is only the limit of a sensor, pass {flags} (censored= in Python)"
    return [
        Finding(
            kind="cap",
            stations=tuple(piles),
            size=max(count for _, count in piles.values()),
            message=f"the most extreme values pile up ({named}). That is taken as a bound: no "
            "level lies beyond it, and the chance of passing it is that of reaching it",
            remedy=remedy,
        )
    ]


def tail_fits(stations: Stations) -> Found:
    failed = {
        name: (fit, fit.tail_tests)
        for name, fit in stations.sound.items()
        if fit.tail_tests and stations.fails("tail-fit", fit.tail_tests.pvalue)
    }
    raised = {v: fit for v, (fit, _) in failed.items() if fit.is_raised}
    others = {name: pair for name, pair in failed.items() if name not in raised}
    fault = "the highest values of {} do not follow the law of the lower ones"
    found = []
    if raised:
        counts = {v: np.count_nonzero(fit.peaks() > fit.threshold) for v, fit in raised.items()}
        found.append(
            Finding(
                kind="tail-fit",
                stations=tuple(raised),
                size=min(failed[name][1].pvalue for name in raised),
                message=f"{fault.format(listing(raised))}, as when the rarest have a cause of "
                f"their own. So the threshold was raised, and few peaks remain "
                f"({by_station(counts)})",
                remedy="go by the intervals; if each cause has its season, fit that season alone",
            )
        )
    if others:
        levels = [np.mean(f.station.series <= r.better) for f, r in others.values() if r.better]
        remedy = "no higher threshold does better, so go by the predictive levels"
        options = {}
        if levels:
            options["threshold"] = threshold = _rounded(max(levels))
            remedy = f"raise the threshold: --threshold {threshold} (threshold= in Python)"
        found.append(
            Finding(
                kind="tail-fit",
                stations=tuple(others),
                size=min(tail_tests.pvalue for _, tail_tests in others.values()),
                message=f"{fault.format(listing(others))}, so rare levels may be far off",
                remedy=remedy,
                options=options,
            )
        )
    return found


def _rounded(quantile: float) -> float:
    """Round a quantile level to two digits of the share above it."""
    return round(1 - float(f"{1 - quantile:.2g}"), 10)


def overdispersion(stations: Stations) -> Found:
    tested = {v: fit.dispersion for v, fit in stations.sound.items() if fit.dispersion}
    if not tested:
        return None
    ratios = {
        v: own.ratio for v, own in tested.items() if stations.fails("overdispersion", own.pvalue)
    }
    if not ratios:
        return []
    return [
        Finding(
            kind="overdispersion",
            stations=tuple(ratios),
            size=max(ratios.values()),
            message="the years differ by more than chance: their counts of extremes vary several "
            f"times as much as independent ones would ({by_station(ratios, '.1f')}). The margins' "
            "intervals are widened for that",
            remedy="--bootstrap 200 (bootstrap= in Python) also widens those of the dependence",
            options=BOOTSTRAP,
        )
    ]


STATION_CHECKS = {
    "outage": outages,
    "spike": spikes,
    "cap": caps,
    "tail-fit": tail_fits,
    "overdispersion": overdispersion,
}
