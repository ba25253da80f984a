"""The multivariate declustering of Asadi, Davison and Engelke (2015)."""

from typing import assert_never, get_args

import numpy as np
import pandas as pd

from tailtree._choices import EventOrder, EventTies
from tailtree._common import Array, check_choice, check_count
from tailtree.data.time.calendar import day_numbers, runs


def find_events(
    table: pd.DataFrame,
    window: int,
    season: tuple[int, ...],
    *,
    threshold: float | None = None,
    ties: EventTies = "rank-sum",
    order: EventOrder = "date",
) -> pd.DataFrame:
    """Decluster a daily table, and return one row for each event with each column's maximum.

    The method is that of Asadi, Davison and Engelke (2015), with windows of `window` days. The rows
    must be in order of date and lie in the months `season`. Missing values are ignored. See
    `event_windows` for the other options.
    """
    return event_maxima(table, *event_windows(table, window, season, threshold, ties, order))


def event_maxima(table: pd.DataFrame, centres: Array, windows: Array) -> pd.DataFrame:
    """Return each column's maximum in each event, indexed by the date of the event's centre.

    `centres` holds each event's central row number, and `windows` (events, days) holds all its row
    numbers. Missing values are ignored.
    """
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
    """Pick non-overlapping windows of `window` days around the highest days, greedily.

    Return the row number of each event's centre, and an array (events, days) of all its row
    numbers, in which a short event repeats its last row. With a `threshold`, a centre must exceed
    it in the first column. `ties` orders days of equal rank, and `order` orders the events.
    """
    window = check_count("window", window)
    check_choice("tie rule", ties, get_args(EventTies))
    check_choice("order", order, get_args(EventOrder))
    days = day_numbers(table.index)
    run = runs(table.index, season)
    candidates = _highest_days_first(table, days, ties)
    if threshold is not None:
        candidates = candidates[table.to_numpy()[candidates, 0] > threshold]

    # Moving the seasons apart keeps every window inside one season.
    days = days + 2 * window * np.unique(run, return_inverse=True)[1]
    centres = _pick_centres(days, candidates, window)
    if order == "date":
        centres = np.sort(centres)
    elif order == "picked":  # within each season
        centres = centres[np.argsort(run[centres], kind="stable")]
    else:
        assert_never(order)

    first = np.searchsorted(days, days[centres] - (window - 1) // 2)
    last = np.searchsorted(days, days[centres] + window // 2, side="right") - 1
    lags = np.arange(int((last - first).max(initial=0)) + 1)
    return centres, np.minimum(first[:, None] + lags, last[:, None])


def _highest_days_first(table: pd.DataFrame, days: Array, ties: EventTies) -> Array:
    """Return the row numbers in descending order of each row's highest rank in any column.

    Ties go to the higher mean rank ("rank-sum") or to the earlier column ("first-station"), and
    then to the earlier of the `days`.
    """
    if table.shape[1] == 1:
        return np.argsort(-table.to_numpy()[:, 0], kind="stable")
    ranks = (table.rank(method="max") * (len(table) / table.count())).to_numpy()
    if ties == "rank-sum":
        tie_breaker = -np.nanmean(ranks, axis=1)
    elif ties == "first-station":
        tie_breaker = np.nanargmax(ranks, axis=1)
    else:
        assert_never(ties)
    return np.lexsort((days, tie_breaker, -np.nanmax(ranks, axis=1)))


def _pick_centres(days: Array, candidates: Array, window: int) -> Array:
    """Accept each candidate row in order, unless an accepted row is under `window` days away.

    `days` holds the ascending day number of every row. Return the accepted row numbers.
    """
    places = days - days[0] + window
    blocked_span = b"\1" * (2 * window - 1)
    is_blocked = bytearray(places[-1] + window)
    picked = []
    for place in places[candidates].tolist():
        if not is_blocked[place]:
            picked.append(place)
            is_blocked[place - window + 1 : place + window] = blocked_span
    return np.searchsorted(places, picked)


def series_peaks(
    series: pd.Series, window: int, season: tuple[int, ...], threshold: float | None = None
) -> pd.Series:
    """Decluster a single daily series with windows of `window` days, and return the event peaks.

    With a `threshold`, only the events whose central day exceeds it are returned.
    """
    return find_events(series.to_frame(), window, season, threshold=threshold).iloc[:, 0]
