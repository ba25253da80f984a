"""Dithering rounded values before a trend is fitted to them."""

import numpy as np

from tailtree._common import Array


def dithered(values: Array) -> Array:
    """Rounded values, each at a random place in its cell; ties would hold a line flat."""
    distinct, counts = np.unique(values[values > np.median(values)], return_counts=True)
    if len(distinct) < 2 or len(distinct) > counts.sum() / 2:
        return values
    unit = np.quantile(np.diff(distinct), 0.5, weights=counts[:-1], method="inverted_cdf")
    # The seed differs between stations, or their dither would pass for dependence.
    rng = np.random.default_rng(counts.tolist())
    return values + unit * rng.uniform(-0.5, 0.5, len(values))
