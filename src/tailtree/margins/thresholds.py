"""Where a tail starts, and what to do when the values above it are rounded."""

import numpy as np

from tailtree._common import Array
from tailtree.margins.gpd.maximum_likelihood import (
    LEAST_EXCESSES,
    fit_gpd,
    gpd_quantile,
    gpd_survival,
)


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


def unrounded(peaks: Array, threshold: float) -> Array:
    """The peaks, with each tie above the threshold spread over its cell as the fitted GPD would."""
    high = np.flatnonzero(peaks > threshold)
    values, cell, counts = np.unique(
        peaks[high] - threshold, return_inverse=True, return_counts=True
    )
    if len(values) < 2 or counts.max() == 1:
        return peaks
    gaps = np.diff(values)
    unit = np.quantile(gaps, 0.5, weights=counts[:-1] - 1 + 1e-9, method="inverted_cdf")
    low = values - np.minimum(np.append(2 * values[0], gaps), unit) / 2
    top = values + np.minimum(np.append(gaps, unit), unit) / 2
    # Which of the tied rows gets which place must not follow time, or the bootstrap would see it.
    order = np.lexsort((np.random.default_rng(0).random(len(high)), cell))
    cell = cell[order]
    place = (np.arange(len(cell)) - (counts.cumsum() - counts)[cell] + 0.5) / counts[cell]
    even = low[cell] + place * (top - low)[cell]
    spread = np.where(counts[cell] > 1, even, values[cell])
    for _ in range(3 if unit > 0.05 * spread.mean() and len(high) >= LEAST_EXCESSES else 0):
        fit = fit_gpd(spread)
        start, end = (gpd_survival(x[cell], fit.scale, fit.shape) for x in (low, top))
        within = gpd_quantile(start + place * (end - start) + 1e-300, fit.scale, fit.shape)
        spread = np.where((counts[cell] > 1) & (end > 0), within, spread)
    result = peaks.copy()
    result[high[order]] = threshold + spread
    return result
