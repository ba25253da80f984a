"""How the high values of one series cluster in time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import ndimage

from tailtree._common import Array
from tailtree.data.time.calendar import day_numbers
from tailtree.margins.declustering.events import series_peaks
from tailtree.margins.thresholds import default_threshold

MOST_REPEATS = 0.2  # the share of high events that may merely continue an earlier event
_WINDOWS = (3, 5, 9, 15, 21, 31, 45, 61, 91, 121, 181)
_MONTH = 31
_LEAST_EVENTS = 40  # a window is advised only if it leaves so many events
# Windows of over a month leave little more than the peaks of the seasons, whose tail looks cut off
# unless they are many.
_LEAST_EVENTS_OF_LONG_WINDOW = 200


def true_peaks(daily: pd.Series, window: int) -> pd.Series:
    """Return the local maxima: the days that are highest within half a `window` on either side.

    Among equal days the first counts. By contrast, the maximum over an event's window may lie at
    its edge, on the recession from a flood outside the window.
    """
    days = day_numbers(daily.index)
    days = days - days[0]
    ranks = np.full(days[-1] + 1, -1)
    ranks[days[np.lexsort((-days, daily.to_numpy()))]] = np.arange(len(days))
    highest = ndimage.maximum_filter1d(ranks, window // 2 * 2 + 1, mode="constant", cval=-1)
    return daily[(ranks == highest)[days]]


def extremal_index(values: Array, threshold: float) -> float:
    """Estimate the extremal index by the intervals estimator of Ferro and Segers (2003)."""
    gaps = np.diff(np.flatnonzero(values > threshold)).astype(float)
    if not len(gaps):
        return 1.0
    if gaps.max() <= 2:
        return min(1.0, float(2 * gaps.mean() ** 2 / (gaps**2).mean()))
    return min(1.0, float(2 * (gaps - 1).mean() ** 2 / ((gaps - 1) * (gaps - 2)).mean()))


def repeat_share(daily: pd.Series, events: Array, window: int) -> float:
    """Return the share of high events that only continue an earlier event.

    `events` holds the peaks of the `daily` series, declustered with this `window`. The share is
    1 − spells / high events. A spell is a run of days above the default threshold with no gap of
    over half a window.
    """
    level = default_threshold(events, len(daily))
    high = day_numbers(daily.index[daily.to_numpy() > level])
    spells = 1 + np.count_nonzero(np.diff(high) > (window + 1) // 2)
    return max(0.0, 1 - float(spells / max((events > level).sum(), 1)))


def longer_window(dailies: Sequence[pd.Series], season: tuple[int, ...], window: int) -> int | None:
    """Advise a declustering window longer than `window` days, or None if none would do better.

    A repeat is a high event that only continues an earlier event. The advice is the shortest usual
    window that leaves few repeats in every daily series. Failing that, it is the shortest that does
    so in most series, or else the longest that leaves enough events.
    """
    candidates = [days for days in _WINDOWS if days > window]
    if window > 1:
        candidates.insert(0, window)
    repeats: dict[int, list[float]] = {}
    for days in candidates:
        events = [series_peaks(daily, days, season).to_numpy() for daily in dailies]
        least_events = _LEAST_EVENTS_OF_LONG_WINDOW if days > _MONTH else _LEAST_EVENTS
        if np.median([len(peaks) for peaks in events]) < least_events:
            break
        repeats[days] = [
            repeat_share(daily, peaks, days) for daily, peaks in zip(dailies, events, strict=True)
        ]
        if days > window and max(repeats[days]) < MOST_REPEATS / 2:
            return days
    for_all = [days for days, shares in repeats.items() if np.max(shares) <= MOST_REPEATS]
    for_most = [days for days, shares in repeats.items() if np.median(shares) <= MOST_REPEATS]
    if for_all:
        best = min(for_all)
    elif for_most:
        best = min(for_most)
    else:
        best = max(repeats, default=window)
    return best if best > window else None


def persistence(table: pd.DataFrame) -> float:
    """Estimate the probability that a value in its column's top 5% is followed by another.

    All columns are pooled. Independent rows give about 0.05.
    """
    high = (table > table.quantile(0.95)).to_numpy()
    return float((high[1:] & high[:-1]).sum() / max(high.sum(), 1))
