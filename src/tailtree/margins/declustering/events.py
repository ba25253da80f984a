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
    """Decluster the days of a season, which are in order. Missing values are passed over."""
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
    if table.shape[1] == 1:
        candidates = np.argsort(-values[:, 0], kind="stable")
    else:
        ranks = (table.rank(method="max") * (len(table) / table.count())).to_numpy()
        if ties == "rank-sum":
            second = -np.nanmean(ranks, axis=1)
        elif ties == "first-station":
            second = np.nanargmax(ranks, axis=1)
        else:
            assert_never(ties)
        candidates = np.lexsort((days, second, -np.nanmax(ranks, axis=1)))
    if threshold is not None:
        candidates = candidates[values[candidates, 0] > threshold]

    # Moving the seasons apart keeps every window inside its own.
    days = days + 2 * window * np.unique(run, return_inverse=True)[1]
    places, near = days - days[0] + window, b"\1" * (2 * window - 1)
    taken, picked = bytearray(places[-1] + window), []
    for place in places[candidates].tolist():
        if not taken[place]:
            picked.append(place)
            taken[place - window + 1 : place + window] = near
    centres = np.searchsorted(places, picked)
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


def series_peaks(
    series: pd.Series, window: int, season: tuple[int, ...], threshold: float | None = None
) -> pd.Series:
    """The peaks of one variable's own events."""
    return find_events(series.to_frame(), window, season, threshold=threshold).iloc[:, 0]
