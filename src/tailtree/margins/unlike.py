"""Widening a pooled margin's confidence limits, in case its station is unlike the others.

A record of usual length cannot show that its shape differs, so shrinkage would leave such a station
outside its interval half of the time. On the side where the station's unpooled shape lies, the
limit is therefore at least as far out as a limit from that station's data alone.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.uncertainty.intervals import normal_quantile

# This factor turns the normal quantile of a two-sided 95% limit into that of a one-sided 95% limit.
_TO_ONE_SIDED = 0.84


def widen_pooled_limits(
    limits: Any, unpooled_limits: Callable[[float], Any], shape_gap: float, confidence: float
) -> Array:
    """Widen pooled (lower, upper) `limits` on the side where the station's unpooled shape lies.

    `unpooled_limits` gives the limits from the station's data alone, at any confidence level.
    `shape_gap` is the unpooled shape minus the pooled shape, in pooled standard errors. The
    widening grows with |shape_gap|, and from 1 on it extends to the one-sided unpooled limit.
    """
    z = _TO_ONE_SIDED * normal_quantile(confidence) * np.clip(abs(shape_gap), 0.01, 1)
    unpooled = unpooled_limits(float(2 * special.ndtr(z) - 1))
    lower, upper = limits
    if shape_gap > 0:
        return np.array([lower, np.maximum(upper, unpooled[1])])
    return np.array([np.minimum(lower, unpooled[0]), upper])
