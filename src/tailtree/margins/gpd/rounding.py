"""Undoing the rounding of excesses, by spreading tied values over their rounding intervals."""

import numpy as np

from tailtree._common import Array
from tailtree.margins.gpd.distribution import gpd_quantile, gpd_survival
from tailtree.margins.gpd.maximum_likelihood import LEAST_EXCESSES, fit_gpd


def unrounded(peaks: Array, threshold: float) -> Array:
    """Return the peaks, with the ties above the threshold spread over their rounding intervals.

    A rounding interval is called a cell. Tied values are first spaced evenly in their cell. If the
    rounding is coarse, they are then placed three times at the quantiles of a refitted GPD.
    """
    high = np.flatnonzero(peaks > threshold)
    values, cell, counts = np.unique(
        peaks[high] - threshold, return_inverse=True, return_counts=True
    )
    if len(values) < 2 or counts.max() == 1:
        return peaks
    gaps = np.diff(values)
    unit = np.quantile(gaps, 0.5, weights=counts[:-1] - 1 + 1e-9, method="inverted_cdf")
    cell_bottom = values - np.minimum(np.append(2 * values[0], gaps), unit) / 2
    cell_top = values + np.minimum(np.append(gaps, unit), unit) / 2
    # Tied rows are shuffled. In order of time they would show the block bootstrap a false trend.
    order = np.lexsort((np.random.default_rng(0).random(len(high)), cell))
    cell = cell[order]
    place = (np.arange(len(cell)) - (counts.cumsum() - counts)[cell] + 0.5) / counts[cell]
    even = cell_bottom[cell] + place * (cell_top - cell_bottom)[cell]
    excesses = np.where(counts[cell] > 1, even, values[cell])
    if unit > 0.05 * excesses.mean() and len(high) >= LEAST_EXCESSES:
        for _ in range(3):
            fit = fit_gpd(excesses)
            start, end = (
                gpd_survival(x[cell], fit.scale, fit.shape) for x in (cell_bottom, cell_top)
            )
            within = gpd_quantile(start + place * (end - start) + 1e-300, fit.scale, fit.shape)
            excesses = np.where((counts[cell] > 1) & (end > 0), within, excesses)
    result = peaks.copy()
    result[high[order]] = threshold + excesses
    return result
