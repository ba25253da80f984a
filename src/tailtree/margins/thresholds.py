"""Choosing the threshold of a tail, also among rounded values."""

import numpy as np

from tailtree._common import Array


def default_threshold(peaks: Array, rows: int) -> float:
    """Return the threshold that min(0.1 n, 35 n^¼) of the peaks exceed, for a record of n `rows`.

    A longer record can afford a higher threshold, and needs it, because narrower intervals leave
    less room for bias. The count is also at most a quarter of the peaks above the least value (such
    as the 0 of dry days), unless that quarter is under 25.
    """
    if not len(peaks):
        raise ValueError("all its peaks are censored or lie on its bound, so no tail can be fitted")
    ordered = np.sort(peaks)[::-1]
    candidates = np.count_nonzero(ordered > ordered[-1])
    count = min(0.1 * rows, 35 * rows**0.25, max(candidates / 4, min(25, candidates)))
    level = float(np.quantile(ordered, 1 - count / len(ordered)))
    # Tied values fall on one side together. Choose the side whose count is nearer in ratio.
    above = np.count_nonzero(ordered > level)
    at_or_above = np.count_nonzero(ordered >= level)
    if at_or_above - above > 1 and at_or_above < len(ordered) and above * at_or_above < count**2:
        return float(ordered[at_or_above])
    return level


def between_ties(level: float, values: Array) -> float:
    """Move a threshold midway between its two neighbouring values, if either of them is tied.

    Ties show that the values are rounded. A rounded value stands for a whole interval, so the
    threshold belongs on the edge between two such intervals.
    """
    below, above = values[values <= level], values[values > level]
    if not len(below) or not len(above):
        return level
    low, high = below.max(), above.min()
    tied = np.count_nonzero(below == low) > 1 or np.count_nonzero(above == high) > 1
    return float((low + high) / 2) if tied else level
