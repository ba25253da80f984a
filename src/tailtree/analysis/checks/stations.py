"""Checks of each station's record: faults of the gauge, and changes over the years.

One fault shows in several tests. So a station is reported only for the first test that it fails, in
the order outage, historic floods, spike, change, and misfit or overdispersion.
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
from tailtree.data.censoring import LEFT_CENSORED
from tailtree.margins.margin_fit import MarginFit
from tailtree.margins.station_tests.change_point import Change, find_change, shared_trend
from tailtree.margins.station_tests.historic_floods import count_historic
from tailtree.margins.station_tests.outages import Outage, find_outages

# Each test's family-wise error rate, which Bonferroni's correction shares among the stations.
_SIGNIFICANCE = {"spike": 0.01, "change": 0.015, "tail-fit": 0.035, "overdispersion": 0.01}
# This is the nominal level. The correction for autocorrelation makes the true level lower.
_SIGNIFICANCE_OF_A_SHARED_TREND = 0.05


@dataclass(frozen=True)
class Stations:
    """The results of the tests of each station, computed once and shared among the checks."""

    data: Prepared

    def fails(self, test: str, pvalue: float) -> bool:
        """Return whether a p-value is significant, Bonferroni-corrected over the stations."""
        return pvalue < _SIGNIFICANCE[test] / len(self.data.margin_fits)

    def fits_except(self, *named: Iterable[Node]) -> dict[Node, MarginFit]:
        """Return the margin fits of all stations except those in any of the given collections."""
        excluded = set().union(*named)
        return {v: fit for v, fit in self.data.margin_fits.items() if v not in excluded}

    @cached_property
    def outages(self) -> dict[Node, list[Outage]]:
        """The spells in which a gauge was stuck at one value, for each station that has any.

        A censoring limit or the value of a year without events is exempt, because it may well
        repeat, as in the years before a gauge could see low floods.
        """
        record = self.data.record
        if record.axis is None:
            return {}
        by_name = {}
        for name, column in record.table.items():
            limits = [limit.value for limit in record.limits.get(name, ())]
            spells = [
                spell
                for spell in find_outages(column.dropna())
                if spell.value != record.quiet.get(name)
                and not np.isclose(self.data.in_data_sign(name, spell.value), limits, atol=0).any()
            ]
            if spells:
                by_name[name] = spells
        return by_name

    @cached_property
    def historic(self) -> dict[Node, int] | None:
        """The number of historic floods before the gauged record, for each station that has any.

        It is None unless the data are dated annual maxima. Stations with an outage are not tested.
        """
        record = self.data.record
        if not (record.annual and record.axis):
            return None
        counts = {}
        for name in self.fits_except(self.outages):
            peaks = record.table[name].dropna()
            counts[name] = count_historic(peaks.to_numpy(), record.years(peaks.index))
        return {name: count for name, count in counts.items() if count}

    @cached_property
    def spikes(self) -> dict[Node, int]:
        """The number of significant outliers, for each station that has any.

        Stations with an outage or with historic floods are not tested.
        """
        return {
            name: fit.tail_tests.spikes.count
            for name, fit in self.fits_except(self.outages, self.historic or ()).items()
            if fit.tail_tests and self.fails("spike", fit.tail_tests.spikes.pvalue)
        }

    @cached_property
    def changes(self) -> dict[Node, Change] | None:
        """Each station's significant step or trend, or None if no record is long enough to test.

        Unless a trend in time was fitted, a trend that the stations show only together counts too.
        """
        if not self._tested_for_change:
            return None
        if self._has_a_trend_in_time:
            return self._significant_changes
        return _with_a_shared_trend(self._significant_changes, self._tested_for_change)

    @property
    def _has_a_trend_in_time(self) -> bool:
        """Whether the margins were fitted with a trend in time, and not in another covariate."""
        covariate = self.data.record.covariate
        return covariate is not None and covariate.by_year is None

    @cached_property
    def _tested_for_change(self) -> dict[Node, Change]:
        """The result of the test for a step or trend at each testable station, significant or not.

        The test needs dates and enough complete years, and skips stations with an outage.
        """
        record = self.data.record
        if record.axis is None:
            return {}
        tested = {}
        for name, fit in self.fits_except(self.outages).items():
            # A fitted trend in time would absorb part of any step, so use the values before
            # detrending.
            series = (
                record.table[name].dropna() if self._has_a_trend_in_time else fit.station.series
            )
            series = fit.station.in_whole_years(self._gauged(name, series))
            years = record.member_years(series.index)
            order = np.argsort(years, kind="stable")
            if change := find_change(series.to_numpy()[order], years[order]):
                tested[name] = change
        return tested

    @cached_property
    def _significant_changes(self) -> dict[Node, Change]:
        """The steps and trends that are significant at a single station.

        A trend does not count if the margins were already fitted with a trend in time.
        """
        return {
            name: change
            for name, change in self._tested_for_change.items()
            if self.fails("change", change.pvalue)
            and not (self._has_a_trend_in_time and change.kind == "trend")
        }

    def _gauged(self, name: Node, series: pd.Series) -> pd.Series:
        """Return a station's series from the start of its systematic gauging.

        That leaves out historic floods, and an early period in which most years are left-censored.
        """
        record = self.data.record
        censoring = self.data.margin_fits[name].station.censoring
        first = (self.historic or {}).get(name, 0)
        if record.annual and name not in record.quiet and (censoring == LEFT_CENSORED).any():
            censored = np.flatnonzero(censoring == LEFT_CENSORED)
            if len(censored) > censored[-1] / 2:  # most years up to the last censored year
                first = censored[-1] + 1
        return series.iloc[first:]

    @property
    def sound(self) -> dict[Node, MarginFit]:
        """The margin fits of the stations with no outage, historic flood, outlier, step or trend.

        Later checks use only these stations, so that one fault is not reported twice. A trend
        counts only if it is significant at the station itself, and not merely in the joint test of
        all.
        """
        return self.fits_except(
            self.outages, self.historic or (), self.spikes, self._significant_changes
        )


def _with_a_shared_trend(
    failed: dict[Node, Change], tested: dict[Node, Change]
) -> dict[Node, Change]:
    """Add to the significant changes `failed` the stations that take part in a shared trend.

    `tested` has the result of every station. Those without a significant step are tested together
    by O'Brien's test. If it is significant, every station that moves in its direction is added.
    """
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
    """Warn of gauges that were stuck at one value. Return None without dates.

    The remedy is to declare the value as missing if it occurs only in those spells, and otherwise
    to blank the cells.
    """
    data = stations.data
    record = data.record
    if record.axis is None:
        return None
    if not stations.outages:
        return []
    spells = []
    shares = []
    for name, station_spells in stations.outages.items():
        spells += [(name, spell) for spell in station_spells]
        shares.append(sum(spell.rows for spell in station_spells) / record.table[name].count())
    named = listing(
        f"{v} at {data.in_data_sign(v, s.value):g} from {s.first:%Y-%m-%d} to {s.last:%Y-%m-%d}"
        for v, s in spells
    )
    codes = dict.fromkeys((name, spell.value) for name, spell in spells)
    remedy = "if nothing was measured then, blank those cells"
    if sum((record.table[v] == x).sum() for v, x in codes) == sum(s.rows for _, s in spells):
        remedy = f"if nothing was measured then, {_missing_value_advice(stations, codes)}"
    return [
        Finding(
            kind="outage",
            stations=tuple(stations.outages),
            size=max(shares),
            message=f"a value stays the same for too long ({named}), and that time counts as "
            "measured, so return periods are wrong",
            remedy=remedy,
        )
    ]


def spikes(stations: Stations) -> Found:
    """Warn of outliers that lie far beyond a station's other values, naming each with its date.

    The finding's size is the largest ratio of an outlier to the next value, both less the median.
    """
    data = stations.data
    record = data.record
    named, values, sizes = [], [], []
    for name, count in stations.spikes.items():
        series = data.margin_fits[name].station.series
        *outlier_rows, next_row = series.nlargest(count + 1).index
        column = record.table[name]
        median = series.median()
        for row in outlier_rows:
            date = f" on {row:%Y-%m-%d}" if record.axis else ""
            named.append(f"{name}: {data.in_data_sign(name, column[row]):g}{date}")
            values.append((name, column[row]))
        named[-1] += f", where the next is {data.in_data_sign(name, column[next_row]):g}"
        sizes.append((series[outlier_rows[0]] - median) / (series[next_row] - median))
    if not named:
        return []
    return [
        Finding(
            kind="spike",
            stations=tuple(stations.spikes),
            size=float(max(sizes)),
            message=f"a value lies far beyond all others ({listing(named)}), and it decides the "
            "rare levels",
            remedy=f"if it is an error, {_missing_value_advice(stations, values)}",
        )
    ]


def _missing_value_advice(stations: Stations, values: Iterable[tuple[Node, float]]) -> str:
    """Return advice on how to declare these (station, value) pairs as missing values."""
    return f"pass {_flags('--missing', stations, values)} (or set it to NaN in Python)"


def _flags(option: str, stations: Stations, values: Iterable[tuple[Node, float]]) -> str:
    """Repeat a command-line option for each distinct STATION=VALUE pair, quoted for a shell."""
    texts = (f"{v}={stations.data.in_data_sign(v, x)!r}".removesuffix(".0") for v, x in values)
    return " ".join(f"{option} {shlex.quote(text)}" for text in dict.fromkeys(texts))


def caps(stations: Stations) -> Found:
    """Warn of stations whose extreme values pile up on a bound, which may be a sensor's limit."""
    data = stations.data
    piles = {}  # each station's bound, and the number of values on it
    for name, fit in stations.fits_except(stations.outages).items():
        count = int((data.record.table[name] == fit.station.bound).sum())
        if count > 1:
            piles[name] = float(fit.station.bound or 0), count
    if not piles:
        return []
    named = listing(f"{v}: {n} at {data.in_data_sign(v, x):g}" for v, (x, n) in piles.items())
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
    """Warn of stations whose tail fails the goodness-of-fit test and that have no other fault.

    One finding covers the stations whose threshold was already raised. Another covers the rest, and
    advises a higher threshold if the test found any.
    """
    failed = {
        name: (fit, fit.tail_tests)
        for name, fit in stations.sound.items()
        if fit.tail_tests and stations.fails("tail-fit", fit.tail_tests.pvalue)
    }
    raised = {v: fit for v, (fit, _) in failed.items() if fit.is_raised}
    others = {name: pair for name, pair in failed.items() if name not in raised}
    fault = "the highest values of {} do not follow the law of the lower ones"
    findings = []
    if raised:
        counts = {v: np.count_nonzero(fit.peaks() > fit.threshold) for v, fit in raised.items()}
        findings.append(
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
        findings.append(
            Finding(
                kind="tail-fit",
                stations=tuple(others),
                size=min(tail_tests.pvalue for _, tail_tests in others.values()),
                message=f"{fault.format(listing(others))}, so rare levels may be far off",
                remedy=remedy,
                options=options,
            )
        )
    return findings


def _rounded(quantile: float) -> float:
    """Round a quantile level q so that 1 − q has two significant digits."""
    return round(1 - float(f"{1 - quantile:.2g}"), 10)


def overdispersion(stations: Stations) -> Found:
    """Warn of stations whose yearly counts of peaks vary significantly more than Poisson counts.

    Stations with another fault are skipped. Return None if no station could be tested.
    """
    tested = {v: fit.dispersion for v, fit in stations.sound.items() if fit.dispersion}
    if not tested:
        return None
    ratios = {
        v: dispersion.ratio
        for v, dispersion in tested.items()
        if stations.fails("overdispersion", dispersion.pvalue)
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
