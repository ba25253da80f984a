"""Dithering rounded values before a trend is fitted to them."""

import numpy as np

from tailtree._common import Array


def dithered(values: Array) -> Array:
    """Add uniform noise of one rounding unit's width to values that are coarsely rounded.

    Ties would hold a fitted trend line flat. The unit is the median gap between distinct values in
    the upper half of the data. Values with few ties there are returned unchanged.
    """
    distinct, counts = np.unique(values[values > np.median(values)], return_counts=True)
    if len(distinct) < 2 or len(distinct) > counts.sum() / 2:
        return values
    unit = np.quantile(np.diff(distinct), 0.5, weights=counts[:-1], method="inverted_cdf")
    # The seed differs between stations, because identical noise would look like dependence.
    rng = np.random.default_rng(counts.tolist())
    return values + unit * rng.uniform(-0.5, 0.5, len(values))
