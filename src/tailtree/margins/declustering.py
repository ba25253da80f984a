"""Turning daily series into events that are close to independent."""

from collections.abc import Iterable
from typing import get_args

import numpy as np
import pandas as pd

from tailtree._choices import EventOrder, EventTies, Side
from tailtree._common import Array, check_choice, check_count, sign
from tailtree.data.calendar import check_months, daily_maxima, day_numbers, in_months, runs
from tailtree.data.table import as_record, complete_rows


def decluster(
    daily: pd.DataFrame | pd.Series,
    *,
    window: int = 9,
    months: Iterable[int] | None = None,
    threshold: float | None = None,
    ties: EventTies = "rank-sum",
    order: EventOrder = "date",
    tail: Side = "upper",
) -> pd.DataFrame | pd.Series:
    """Events by the procedure of Asadi, Davison and Engelke (2015).

    The day with the highest rank at any station becomes the centre of an event: each station's
    maximum over the window around it, cut at the ends of the season. Days whose windows would
    overlap it can no longer be centres. This repeats until no day is left. Windows follow the
    calendar, so they do not bridge gaps.

    Parameters
    ----------
    daily
        A DataFrame or Series indexed by date. Several rows in a day count by their maximum.
        Days with a missing value are left out, with a warning.
    window
        Its length in days. An even one has its extra day after the centre.
    months
        The season, such as (6, 7, 8) or (12, 1, 2). By default the whole record is one season.
    threshold
        For a single series: stop when no day left exceeds it.
    ties
        Between days with the same highest rank: "rank-sum" takes the larger sum of ranks;
        "first-station" takes the leftmost column, as published, and so depends on column
        order. Then the earlier day wins.
    order
        "date", or "picked" for the order of selection within each season.
    tail
        With "lower", the events are minima.

    Returns
    -------
    The events, indexed by their centre days.

    Examples
    --------
    >>> flow = pd.Series([1, 5, 2, 1, 1, 3.0], pd.date_range("2000-06-01", periods=6))
    >>> decluster(flow, window=3).tolist()
    [5.0, 3.0]
    """
    season = check_months(months)
    check_choice("tail", tail, get_args(Side))
    record = sign(tail) * as_record(daily, dates_for="declustering", least_columns=1)
    table = complete_rows(daily_maxima(in_months(record, season)))
    if threshold is not None and table.shape[1] > 1:
        raise ValueError("a threshold applies to a single series, not to several columns")
    stop = None if threshold is None else sign(tail) * threshold
    events = sign(tail) * find_events(table, window, season, threshold=stop, ties=ties, order=order)
    return events.iloc[:, 0].rename(daily.name) if isinstance(daily, pd.Series) else events


def find_events(
    table: pd.DataFrame,
    window: int,
    season: tuple[int, ...],
    *,
    threshold: float | None = None,
    ties: EventTies = "rank-sum",
    order: EventOrder = "date",
) -> pd.DataFrame:
    """`decluster` for the days of the season, in their order. Missing values are passed over."""
    return event_maxima(table, *event_windows(table, window, season, threshold, ties, order))


def event_maxima(table: pd.DataFrame, centres: Array, windows: Array) -> pd.DataFrame:
    values = table.to_numpy()
    peaks = values[centres]
    for rows in windows.T:
        np.fmax(peaks, values[rows], out=peaks)
    return pd.DataFrame(peaks, table.index[centres].rename("date"), table.columns)


def event_windows(
    table: pd.DataFrame,
    window: int,
    season: tuple[int, ...],
    threshold: float | None,
    ties: EventTies,
    order: EventOrder,
) -> tuple[Array, Array]:
    """The row at each event's centre, and its rows (events, days); a short one repeats its last."""
    window = check_count("window", window)
    check_choice("tie rule", ties, get_args(EventTies))
    check_choice("order", order, get_args(EventOrder))
    values, days = table.to_numpy(), day_numbers(table.index)
    run = runs(table.index, season)
    ranks = (table.rank(method="max") * (len(table) / table.count())).to_numpy()
    second = -np.nanmean(ranks, axis=1) if ties == "rank-sum" else np.nanargmax(ranks, axis=1)
    candidates = np.lexsort((days, second, -np.nanmax(ranks, axis=1)))
    if threshold is not None:
        candidates = candidates[values[candidates, 0] > threshold]

    # Moving the seasons apart keeps every window inside its own.
    days = days + 2 * window * np.unique(run, return_inverse=True)[1]
    near_start = np.searchsorted(days, days - window, side="right").tolist()
    near_end = np.searchsorted(days, days + window).tolist()
    taken, picked = bytearray(len(days)), []
    for row in candidates.tolist():
        if not taken[row]:
            picked.append(row)
            taken[near_start[row] : near_end[row]] = b"\1" * (near_end[row] - near_start[row])
    centres = np.array(picked, int)
    centres = centres[np.argsort(centres if order == "date" else run[centres], kind="stable")]

    first = np.searchsorted(days, days[centres] - (window - 1) // 2)
    last = np.searchsorted(days, days[centres] + window // 2, side="right") - 1
    lags = np.arange(int((last - first).max(initial=0)) + 1)
    return centres, np.minimum(first[:, None] + lags, last[:, None])


def series_peaks(
    series: pd.Series, window: int, season: tuple[int, ...], threshold: float | None = None
) -> pd.Series:
    """The peaks of one variable's own events."""
    return find_events(series.to_frame(), window, season, threshold=threshold).iloc[:, 0]
