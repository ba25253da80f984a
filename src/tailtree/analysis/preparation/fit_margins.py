"""Fitting a margin to each variable of a record, with any trend, bound and pooled shape."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from tailtree._common import Node, by_station, spanned, tail_sign
from tailtree._workers import each
from tailtree.analysis.preparation.record import Preparation, Record
from tailtree.data.censoring import EXACT, RIGHT_CENSORED, censoring_codes
from tailtree.margins.bounded import BoundedMargin
from tailtree.margins.gpd.maximum_likelihood import shape_flag
from tailtree.margins.margin import Margin
from tailtree.margins.margin_fit import MarginFit, Station
from tailtree.margins.shrinkage import shrink_shapes
from tailtree.margins.station_tests.bounds import find_bound
from tailtree.margins.trends.dither import dithered
from tailtree.margins.trends.margin import TrendMargin


def fit_margins(record: Record, how: Preparation, notes: list[str]) -> dict[Node, MarginFit]:
    """Fit a margin to each variable, and append to `notes` how that was done.

    Any trend is removed first. If the options `how` ask for it, the shapes are then pooled.
    """
    kind = how.margin_kind(record)

    def fitted(name: Node) -> MarginFit:
        """Fit the margin of one variable, after removing any trend."""
        station = _station(record, name, how)
        if record.covariate is not None:
            station = _detrended(station, record, how)
        return kind(station, how.decluster, how.threshold)

    work = [partial(fitted, name) for name in record.table]
    fits = dict(zip(record.table, each("fitting the margins", work), strict=True))
    notes += _notes(list(fits.values()), record)
    if how.shape == "pooled":
        notes.append(_pool(list(fits.values())))
    return fits


def whole_margin(
    fit: MarginFit, record: Record, per_year: float | None, resamples: Sequence[Any]
) -> Margin:
    """Build a station's final margin from its fit, with its trend and its bound if it has them.

    `per_year` is the number of rows or joint events in a year. `resamples` holds the bootstrap's
    refits of this margin.
    """
    margin = fit.margin(per_year, resamples)
    station = fit.station
    if station.trend is not None and record.covariate is not None:
        at = record.covariate.at
        margin = TrendMargin(inner=margin, trend=station.trend, fitted_at=at, now=at)
    return margin if station.bound is None else BoundedMargin(inner=margin, bound=station.bound)


def _station(record: Record, name: Node, how: Preparation) -> Station:
    """Collect one variable's values, censoring and observed time, for fitting its margin.

    Unless the largest value is already right-censored, look for an upper bound. Values on such a
    bound are then treated as right-censored.
    """
    time = record.observed.get(name)
    series = record.table[name].dropna()
    values = series.to_numpy()
    sign = tail_sign(how.tail, name)
    censoring = censoring_codes(values, record.limits.get(name, []), sign)
    bound = None
    if censoring[values.argmax()] != RIGHT_CENSORED:
        bound = how.margin_kind(record).find_bound(values, in_time=time is not None)
    if bound is not None:
        censoring[values == bound] = RIGHT_CENSORED
    return Station(
        name=name,
        series=series,
        rows=record.rows[name],
        censoring=pd.Series(censoring, series.index),
        bound=bound,
        months=record.months,
        time=time,
        share=record.share(time) if time else 1.0,
        sign=sign,
        blocks=record.blocks,
        years=record.years if record.axis else None,
        quiet=record.quiet.get(name),
    )


def _detrended(station: Station, record: Record, how: Preparation) -> Station:
    """Fit a station's trend, and return the station with its values moved to the reference time.

    The reference is the covariate value that answers refer to. Values on a lower bound, such as dry
    days, do not move. Rounded values of a series are dithered before the fit.
    """
    assert record.covariate is not None and record.covariate_on is not None
    series, rows, at = station.series, station.rows, record.covariate.at
    t = pd.Series(record.covariate_on(series.index), series.index, float)
    if t.nunique() < 2:
        raise ValueError(f"the record of {station.name} is too short to show a trend; leave it out")
    negated_bound = find_bound(-series.to_numpy(), in_time=True)
    floor = station.quiet
    if floor is None and negated_bound is not None:
        floor = -negated_bound
    if not record.annual:
        series = series.mask(
            (station.censoring == EXACT) & (series != floor), dithered(series.to_numpy())
        )
    kind = how.margin_kind(record)
    try:
        trend = kind.fit_trend(
            replace(station, series=series), how.decluster, how.threshold, t, floor
        )
    except ValueError as error:
        raise ValueError(f"the trend of {station.name}: {error}") from None
    trend = replace(trend, floor=floor)
    return replace(
        station,
        series=pd.Series(trend.moved(series.to_numpy(), t.to_numpy(), at), series.index),
        rows=pd.Series(
            trend.moved(rows.to_numpy(), record.covariate_on(rows.index), at), rows.index
        ),
        trend=trend,
    )


def _pool(fits: list[MarginFit]) -> str:
    """Shrink the fits' shapes towards their common mean, in place. Return a note for the user."""
    pooled = shrink_shapes(fits)
    for fit, shape, variance in zip(
        fits, pooled.shapes.tolist(), pooled.variances.tolist(), strict=True
    ):
        fit.pooled, fit.flag = (shape, variance), shape_flag(shape)
    return (
        f"The shapes are pooled: they have the mean {pooled.mean:.2f} and differ by about "
        f"{pooled.spread:.2f}, and two stations' errors correlate by {pooled.correlation:.2f}."
    )


def _notes(fits: list[MarginFit], record: Record) -> Iterator[str]:
    """Yield sentences for the user on the fitted margins: method, trend, bounds and clustering."""
    yield fits[0].note(fits)
    if record.covariate is not None:
        yield (
            f"Each location and scale follow {record.covariate.name}, and the dependence is fitted "
            "with that taken out."
        )
    stations = [fit.station for fit in fits if fit.station.bound is not None]
    if bounds := {s.name: s.sign * (s.bound or 0) + 0.0 for s in stations}:
        yield f"No level passes the bound of a variable ({by_station(bounds, 'g')})."
    if indices := [fit.extremal_index for fit in fits if fit.extremal_index is not None]:
        yield (
            "The extremal index, one over the mean number of high rows in a cluster, "
            f"is {spanned(indices, '.2f')}."
        )
    if record.annual:
        yield (
            "A return period is one over the chance in a year. Levels that are passed together are "
            "passed in the same year, maybe not in the same event."
        )
