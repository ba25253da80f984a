"""How the high values of one series cluster in time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy import ndimage

from tailtree._common import Array
from tailtree.data.time.calendar import day_numbers
from tailtree.margins.declustering.events import series_peaks
from tailtree.margins.thresholds import default_threshold

MOST_REPEATS = 0.2  # the share of high events that may be the rest of an earlier one
_WINDOWS = (3, 5, 9, 15, 21, 31, 45, 61, 91, 121, 181)
# Windows of over a month leave little more than the peaks of the seasons, whose tail looks cut off
# unless they are many.
_MONTH, _LEAST_EVENTS = 31, {False: 40, True: 200}


def true_peaks(daily: pd.Series, window: int) -> pd.Series:
    """The days that are highest within half a window either way; of equal ones, the first.

    The maximum over a window may instead be its edge, on the recession from a flood outside it.
    """
    days = day_numbers(daily.index)
    days = days - days[0]
    standing = np.full(days[-1] + 1, -1)
    standing[days[np.lexsort((-days, daily.to_numpy()))]] = np.arange(len(days))
    highest = ndimage.maximum_filter1d(standing, window // 2 * 2 + 1, mode="constant", cval=-1)
    return daily[(standing == highest)[days]]


def extremal_index(values: Array, threshold: float) -> float:
    """Estimate the extremal index by the intervals estimator of Ferro and Segers (2003)."""
    gaps = np.diff(np.flatnonzero(values > threshold)).astype(float)
    if not len(gaps):
        return 1.0
    if gaps.max() <= 2:
        return min(1.0, float(2 * gaps.mean() ** 2 / (gaps**2).mean()))
    return min(1.0, float(2 * (gaps - 1).mean() ** 2 / ((gaps - 1) * (gaps - 2)).mean()))


def repeat_share(daily: pd.Series, events: Array, window: int) -> float:
    """The share of the high events that continue another: the series stayed high in between."""
    level = default_threshold(events, len(daily))
    high = day_numbers(daily.index[daily.to_numpy() > level])
    spells = 1 + np.count_nonzero(np.diff(high) > (window + 1) // 2)
    return max(0.0, 1 - float(spells / max((events > level).sum(), 1)))


def longer_window(dailies: Sequence[pd.Series], season: tuple[int, ...], window: int) -> int | None:
    """Advise a usual window longer than this one, or None if none would do better.

    It is the shortest that leaves few repeats in every series. Failing that, it is the shortest
    that does so in most of them, or else the longest that leaves enough events.
    """
    repeats: dict[int, list[float]] = {}
    for days in [window] * (window > 1) + [w for w in _WINDOWS if w > window]:
        events = [series_peaks(daily, days, season).to_numpy() for daily in dailies]
        if np.median([len(own) for own in events]) < _LEAST_EVENTS[days > _MONTH]:
            break
        repeats[days] = [repeat_share(*own, days) for own in zip(dailies, events, strict=True)]
        if days > window and max(repeats[days]) < MOST_REPEATS / 2:
            return days
    for_all, for_most = (
        [days for days, shares in repeats.items() if summary(shares) <= MOST_REPEATS]
        for summary in (np.max, np.median)
    )
    best = min(for_all or for_most or [max(repeats, default=window)])
    return best if best > window else None


def persistence(table: pd.DataFrame) -> float:
    """The share of each column's top 5% that the next row follows with another."""
    high = (table > table.quantile(0.95)).to_numpy()
    return float((high[1:] & high[:-1]).sum() / max(high.sum(), 1))
