"""Estimates of how many days later a flood arrives at one station than at another.

The coinciding peaks of two stations are counted at each lag. The closest pairs form a tree, and an
edge of the tree gets a lag if far more peaks coincide at that lag than on the same day.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import ndimage, sparse, special

from tailtree._common import Array, Node
from tailtree.data.time.calendar import day_numbers
from tailtree.estimation.trees.spanning_tree import named_order, prim

LONGEST_LAG = 20  # The longest lag between neighbouring stations, in days.
_TOP = 0.2  # Peaks lie in this top fraction of the days. With less, a slow river has too few.
_APART = 3  # A peak is the highest value within this many days either way.
_SIGNIFICANCE = 0.02  # The significance level over all pairs and lags together.
_LAGS = np.arange(-LONGEST_LAG, LONGEST_LAG + 1)


def find_lags(daily: Mapping[Node, pd.Series]) -> dict[Node, int]:
    """Return the number of days by which each station's peaks follow the earliest station's.

    The stations are linked by a spanning tree of coinciding peaks. An edge gets the lag at which
    most peaks coincide, if a binomial test finds significantly more there than at lag 0.
    """
    names = [list(daily)[j] for j in np.argsort(named_order(list(daily)))]
    peaks = [_peak_days(daily[name]) for name in names]
    d = len(names)
    lags = np.zeros(d, int)
    level = _SIGNIFICANCE / (d * (d - 1) * LONGEST_LAG)  # This is Bonferroni's correction.
    for inside, new in prim(_closeness(peaks)):
        counts = np.isin(peaks[inside] + _LAGS[:, None], peaks[new]).sum(axis=1)
        # A travel time varies by a day or so, and smoothing finds the middle of its range.
        best = int(np.convolve(counts, [1, 3, 1], "same").argmax())
        matches = np.convolve(counts, [1, 1, 1], "same") if abs(_LAGS[best]) > 2 else counts
        pvalue = special.bdtrc(matches[best] - 1, matches[best] + matches[LONGEST_LAG], 0.5)
        lags[new] = lags[inside] + (_LAGS[best] if pvalue < level else 0)
    by_name = dict(zip(names, (lags - lags.min()).tolist(), strict=True))
    return {name: by_name[name] for name in daily}


def _peak_days(series: pd.Series) -> Array:
    """Return the day numbers of a daily series' peaks.

    A peak is the highest value within `_APART` days either way, and lies in the top fraction `_TOP`
    of the values.
    """
    days, values = day_numbers(series.index), series.to_numpy()
    grid = np.full(days[-1] - days[0] + 1, -np.inf)
    np.maximum.at(grid, days - days[0], values)
    highest = ndimage.maximum_filter1d(grid, 2 * _APART + 1, mode="constant", cval=-np.inf)
    rises = grid > np.append(-np.inf, grid[:-1])  # A flat top counts only on its first day.
    return days[0] + np.flatnonzero(
        (grid == highest) & rises & (grid > np.quantile(values, 1 - _TOP))
    )


def _closeness(peaks: list[Array]) -> Array:
    """Return the matrix of the fraction of each pair's peaks that coincide at the best lag.

    `peaks` has each station's peak days. The count is divided by the geometric mean of the two
    stations' numbers of peaks.
    """
    counts = np.array([len(station_peaks) for station_peaks in peaks])
    days = np.concatenate(peaks)
    days = days - days.min(initial=0)
    columns = np.repeat(np.arange(len(peaks)), counts)

    def moved(lag: int) -> sparse.csr_array:
        """Return the indicator matrix (days, stations) of the peaks, delayed by `lag` days."""
        shape = (days.max(initial=0) + LONGEST_LAG + 1, len(peaks))
        return sparse.csr_array((np.ones(len(days), np.int32), (days + lag, columns)), shape)

    start = moved(0).T.tocsr()
    most = np.zeros((len(peaks), len(peaks)), np.int32)
    for lag in range(LONGEST_LAG + 1):
        np.maximum(most, (start @ moved(lag)).toarray(), out=most)
    return np.maximum(most, most.T) / np.sqrt(np.outer(counts, counts).clip(1))
