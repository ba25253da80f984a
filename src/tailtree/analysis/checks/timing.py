"""Checks of when extremes come: in clusters, with lags, or in a season that has many gaps."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
import pandas as pd

from tailtree._common import Node, by_station, listing
from tailtree._findings import BOOTSTRAP, Finding
from tailtree.analysis.checks import Found
from tailtree.analysis.checks.record import LEAST_SHARE
from tailtree.analysis.preparation.prepare import Prepared
from tailtree.data.time.calendar import daily_maxima, months_flag
from tailtree.estimation.lags import find_lags
from tailtree.estimation.year_lags import find_year_lags
from tailtree.io.reading.advice import flag
from tailtree.margins.declustering import clusters

# Persistence is the share of the top 5% of values that are followed by another. Independent rows
# give 5%. At 25% a cluster has 1⅓ rows, and intervals are a seventh too narrow. A record with few
# rows cannot show that.
_MOST_PERSISTENCE, _LEAST_ROWS = 0.25, 100
_MOST_TRIED = 20  # a longer window is tried on so many of the most clustered variables


def clustering(data: Prepared) -> Found:
    """Warn if high rows, or the events after declustering, are serially dependent.

    Return None without dates, or for annual maxima.
    """
    if data.record.axis is None or data.record.annual:
        return None
    window = data.how.decluster
    return _rows_cluster(data) if window is None else _floods_outlast(data, window)


def _rows_cluster(data: Prepared) -> Found:
    """Warn if over a quarter of the top 5% of values are followed by another such value.

    The check is for data that were not declustered. Return None if there are too few rows.
    """
    if len(data.record.table) < _LEAST_ROWS:
        return None
    persistence = clusters.persistence(
        pd.DataFrame(
            {v: fit.standardise(data.record.table[v]) for v, fit in data.margin_fits.items()}
        )
    )
    if persistence <= _MOST_PERSISTENCE:
        return []
    most_clustered = sorted(
        data.margin_fits, key=lambda name: data.margin_fits[name].extremal_index or 1
    )
    fault = (
        f"high values cluster in time ({persistence:.0%} are followed by another), so intervals "
        "are too narrow and a return period counts rows, not floods"
    )
    return [_clustered(data, most_clustered, persistence, fault)]


def _floods_outlast(data: Prepared, window: int) -> Found:
    """Warn if floods last longer than the declustering window, and so count as several events."""
    repeats = {
        name: clusters.repeat_share(fit.station.series, fit.values.to_numpy(), window)
        for name, fit in data.margin_fits.items()
    }
    most_clustered = sorted(repeats, key=lambda name: -repeats[name])
    worst = most_clustered[0]
    if repeats[worst] <= clusters.MOST_REPEATS:
        return []
    fault = (
        f"floods outlast the {window}-day window: {repeats[worst]:.0%} of the high events at "
        f"{worst} continue another, so intervals are too narrow and a flood may count twice"
    )
    return [_clustered(data, most_clustered, repeats[worst], fault)]


def _clustered(data: Prepared, slowest: Sequence[Node], size: float, fault: str) -> Finding:
    """Build the warning that extremes cluster, and advise a longer window or else a bootstrap.

    `slowest` lists the variables, the most clustered first. `fault` describes the problem, and
    `size` measures it. A second wording is attached for use after a bootstrap has been run.
    """
    fits = [data.margin_fits[name] for name in slowest[:_MOST_TRIED]]
    dailies = [daily_maxima(fit.station.series.to_frame()).iloc[:, 0] for fit in fits]
    remedy = (
        "no longer window would do better; --bootstrap 200 (bootstrap= in Python) allows for it"
    )
    options = BOOTSTRAP
    if window := clusters.longer_window(dailies, data.record.months, data.how.decluster or 1):
        remedy = f"decluster with a window of {window} days (--decluster {window})"
        options = {"decluster": window}
    return Finding(
        kind="clustering",
        stations=(slowest[0],),
        size=size,
        message=f"{fault} (extremal index {fits[0].extremal_index:.2f})",
        remedy=remedy,
        options=options,
        after_bootstrap=Finding(
            kind="clustering",
            stations=(slowest[0],),
            size=size,
            message=f"the extremes of {slowest[0]} last longer than any window that the record "
            f"allows (extremal index {fits[0].extremal_index:.2f}). The bootstrap widens the "
            "intervals, but one flood still counts several times in a return period",
            remedy="for the time between years with such a flood, fit annual maxima (--step year)",
        ),
    )


def lags(data: Prepared) -> Found:
    """Warn if extremes arrive at some stations more than half a declustering window after others.

    Annual maxima are checked for being a year apart. Return None if the dates are too coarse.
    """
    if data.record.annual:
        return _years_apart(data)
    if not data.record.has_days:
        return None
    lag_of = find_lags({name: fit.station.series for name, fit in data.margin_fits.items()})
    if max(lag_of.values()) <= ((data.how.decluster or 1) - 1) // 2:  # half a window
        return []
    usual = int(np.bincount(list(lag_of.values())).argmax())
    odd = sorted((v for v in lag_of if lag_of[v] != usual), key=lambda v: -abs(lag_of[v] - usual))
    days = by_station({name: lag_of[name] - usual for name in odd}, "+d" if usual else "")
    when = "later (+) or earlier (-) than the others" if usual else "later than others"
    remedy = "align them with --lags auto (lags= in Python)"
    options = {"lags": "auto"}
    if data.how.lags is not None:
        total = {name: data.record.lags.get(name, 0) + lag for name, lag in lag_of.items()}
        spelled = ",".join(f"{name}={lag:g}" for name, lag in total.items() if lag)
        remedy = f"align them further, with {flag('--lags', spelled)}"
        options = {"lags": spelled}
    return [
        Finding(
            kind="lag",
            stations=tuple(odd),
            size=max(lag_of.values()),
            message=f"extremes reach some variables days {when} ({days}), so one flood falls in "
            f"different {'events' if data.how.decluster else 'rows'}, and joint floods look rarer "
            "than they are",
            remedy=remedy,
            options=options,
        )
    ]


def _years_apart(data: Prepared) -> Found:
    """Warn if two stations' annual maxima correlate better a year apart than in the same year.

    That happens when water years meet calendar years. Return None without dates.
    """
    record = data.record
    if record.axis is None:
        return None
    by_year = {}
    for name, fit in data.margin_fits.items():
        maxima = fit.station.series
        by_year[name] = maxima.set_axis(record.years(pd.DatetimeIndex(maxima.index)))
    moves, pairs = find_year_lags(by_year)
    if not pairs:
        return []
    closest = max(pairs, key=lambda pair: pair.moved)
    named = (
        f"{closest.a} and {closest.b} correlate by {closest.same_year:.2f} in the same year, and "
        f"by {closest.moved:.2f} a year apart"
    )
    remedy = "check those years against the source, and correct them"
    options = {}
    if data.how.lags is None and data.how.step is None and record.ensemble is None:
        remedy = "align them with --lags auto (lags= in Python)"
        options = {"lags": "auto"}
    return [
        Finding(
            kind="lag",
            stations=tuple(moves),
            size=max(map(abs, moves.values())),
            message=f"the maxima of {listing(moves)} seem to be a year off, as when water years "
            f"meet calendar years ({named}). So joint floods look rarer than they are",
            remedy=remedy,
            options=options,
        )
    ]


def uneven_seasons(data: Prepared) -> Found:
    """Warn if gaps fall mostly in the calm or the stormy season, which biases the rate of extremes.

    The remedy is to keep only whole years, or only the months of extremes. Return None without
    dates, or for annual maxima.
    """
    if data.record.axis is None or data.record.annual:
        return None
    coverage = {name: fit.station.coverage for name, fit in data.margin_fits.items()}
    biases = {
        name: station_coverage.rate_bias
        for name, station_coverage in coverage.items()
        if not LEAST_SHARE < station_coverage.rate_bias < 1 / LEAST_SHARE
    }
    if not biases:
        return []
    whole = reduce(np.intersect1d, (coverage[name].whole for name in biases))
    longest_run = max(np.split(whole, np.flatnonzero(np.diff(whole) > 1) + 1), key=len)
    season = months_flag(coverage[min(biases, key=biases.__getitem__)].season)
    remedy = f"keep to the months when extremes come: {season} (months= in Python)"
    if min(biases.values()) < 1 and len(longest_run) > len(whole) / 2 and not data.record.ensemble:
        remedy = (
            f"keep to whole years: --years {longest_run[0]}-{longest_run[-1]} (years= in Python)"
        )
    return [
        Finding(
            kind="uneven-seasons",
            stations=tuple(biases),
            size=min(biases.values()),
            message="many years lack the same part of the year, so the record holds a wrong share "
            f"of the extremes that whole years would ({by_station(biases, '.0%')}), and return "
            "periods are off by as much",
            remedy=remedy,
        )
    ]


TIMING_CHECKS = {"clustering": clustering, "lag": lags, "uneven-seasons": uneven_seasons}
