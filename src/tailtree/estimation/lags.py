"""How many days later a flood reaches one station than another.

The peaks of two stations are counted together at each lag. The closest pairs make a tree, and an
edge of it gets a lag if far more peaks meet there than on the same day.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from scipy import ndimage, sparse, special

from tailtree._common import Array, Node
from tailtree.data.time.calendar import day_numbers
from tailtree.estimation.trees.spanning_tree import named_order, prim

LONGEST_LAG = 20  # days, between neighbours
_TOP = 0.2  # of the days, those that may be peaks; a slow river has too few among fewer
_APART = 3  # days either way, within which a peak is the highest
_SIGNIFICANCE = 0.02  # over all pairs and lags
_LAGS = np.arange(-LONGEST_LAG, LONGEST_LAG + 1)


def find_lags(daily: Mapping[Node, pd.Series]) -> dict[Node, int]:
    """Estimate lags by cross-correlating peak days, counted from the earliest station."""
    names = [list(daily)[j] for j in np.argsort(named_order(list(daily)))]
    peaks = [_peak_days(daily[name]) for name in names]
    d, lags = len(names), np.zeros(len(names), int)
    level = _SIGNIFICANCE / (d * (d - 1) * LONGEST_LAG)  # by Bonferroni's rule
    for inside, new in prim(_closeness(peaks)):
        counts = np.isin(peaks[inside] + _LAGS[:, None], peaks[new]).sum(axis=1)
        # A travel time varies by a day or so, and the middle of that is wanted.
        best = int(np.convolve(counts, [1, 3, 1], "same").argmax())
        met = np.convolve(counts, [1, 1, 1], "same") if abs(_LAGS[best]) > 2 else counts
        pvalue = special.bdtrc(met[best] - 1, met[best] + met[LONGEST_LAG], 0.5)
        lags[new] = lags[inside] + (_LAGS[best] if pvalue < level else 0)
    found = dict(zip(names, (lags - lags.min()).tolist(), strict=True))
    return {name: found[name] for name in daily}


def _peak_days(series: pd.Series) -> Array:
    days, values = day_numbers(series.index), series.to_numpy()
    grid = np.full(days[-1] - days[0] + 1, -np.inf)
    np.maximum.at(grid, days - days[0], values)
    highest = ndimage.maximum_filter1d(grid, 2 * _APART + 1, mode="constant", cval=-np.inf)
    rises = grid > np.append(-np.inf, grid[:-1])  # of a flat top, the first day
    return days[0] + np.flatnonzero(
        (grid == highest) & rises & (grid > np.quantile(values, 1 - _TOP))
    )


def _closeness(peaks: list[Array]) -> Array:
    """Return the share of each pair's peaks that coincide at the best lag."""
    counts, days = np.array([len(own) for own in peaks]), np.concatenate(peaks)
    days, columns = days - days.min(initial=0), np.repeat(np.arange(len(peaks)), counts)

    def moved(lag: int) -> sparse.csr_array:
        shape = (days.max(initial=0) + LONGEST_LAG + 1, len(peaks))
        return sparse.csr_array((np.ones(len(days), np.int32), (days + lag, columns)), shape)

    start, most = moved(0).T.tocsr(), np.zeros((len(peaks), len(peaks)), np.int32)
    for lag in range(LONGEST_LAG + 1):
        np.maximum(most, (start @ moved(lag)).toarray(), out=most)
    return np.maximum(most, most.T) / np.sqrt(np.outer(counts, counts).clip(1))
