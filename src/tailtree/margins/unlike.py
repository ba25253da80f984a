"""Guarding a pooled margin's limits against a station that is unlike the others.

A record of usual length cannot show that its shape differs, so shrinkage would leave such a station
outside its interval half of the time. On the side where its own estimate of the shape lies, the
limit is therefore at least as far out as one from its own data alone.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.uncertainty.intervals import normal_quantile

_OWN_PART = 0.84  # of the normal quantile: at 95%, its own limit is the one-sided 95% one


def guarded(limits: Any, own: Callable[[float], Any], lead: float, confidence: float) -> Array:
    """Widen pooled limits, given its `own` at any confidence.

    `lead` is its own shape less the pooled one, in pooled standard errors. The guard grows with
    it, and is whole from 1 on.
    """
    z = _OWN_PART * normal_quantile(confidence) * np.clip(abs(lead), 0.01, 1)
    alone, (lower, upper) = own(float(2 * special.ndtr(z) - 1)), limits
    if lead > 0:
        return np.array([lower, np.maximum(upper, alone[1])])
    return np.array([np.minimum(lower, alone[0]), upper])
