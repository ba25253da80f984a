"""Where a tail starts, and what to do when the values above it are rounded."""

import numpy as np

from tailtree._common import Array


def default_threshold(peaks: Array, rows: int) -> float:
    """The level that a tenth of the rows pass, or 35 rows^¼ of them if that is fewer.

    A longer record can afford a higher threshold, and needs one: its narrower intervals leave
    less room for the bias of a low one. Of event peaks, or of the values above a block at the
    bottom such as dry days, at most a quarter may pass.
    """
    if not len(peaks):
        raise ValueError("all its peaks are censored or lie on its bound, so no tail can be fitted")
    ordered = np.sort(peaks)[::-1]
    candidates = np.count_nonzero(ordered > ordered[-1])
    count = min(0.1 * rows, 35 * rows**0.25, max(candidates / 4, min(25, candidates)))
    level = float(np.quantile(ordered, 1 - count / len(ordered)))
    # Among tied values only some counts can be had; take the nearest.
    above, from_on = np.count_nonzero(ordered > level), np.count_nonzero(ordered >= level)
    if from_on - above > 1 and from_on < len(ordered) and above * from_on < count**2:
        return float(ordered[from_on])
    return level


def between_ties(level: float, values: Array) -> float:
    """A rounded value stands for its whole cell, so a threshold among ties moves to an edge."""
    below, above = values[values <= level], values[values > level]
    if not len(below) or not len(above):
        return level
    low, high = below.max(), above.min()
    tied = np.count_nonzero(below == low) > 1 or np.count_nonzero(above == high) > 1
    return float((low + high) / 2) if tied else level
