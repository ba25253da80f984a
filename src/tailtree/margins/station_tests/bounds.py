"""Finding a bound in a record: a value on which the extremes pile up, or 0."""

import numpy as np
from scipy import special

from tailtree._common import Array

_NEIGHBOURS = (1, 2, 4, 8, 16, 40)  # how many of the next values a pile is compared with
_SIGNIFICANCE = 1e-4  # the level of the test for a pile, strict enough for a hundred stations
# A quantity of one sign is bounded by 0 if it extends this many times further from its median on
# the side away from 0. Flows and loads do so, and temperatures that are all positive do not.
_SKEWED = 2


def find_bound(values: Array, *, in_time: bool = False) -> float | None:
    """Return an upper bound that the values show, or None if they show none.

    The bound is the largest value if that repeats unusually often. It is 0 if the values are all at
    most 0 and are skewed away from 0, as negated low flows are. In a time series (`in_time`), a
    single spell at the maximum does not count, since an extreme may well last for days.
    """
    distinct, counts = np.unique(values, return_counts=True)
    least, median, largest = distinct[0], np.median(values), distinct[-1]
    recurs = not in_time or np.ptp(np.flatnonzero(values == largest)) >= counts[-1]
    if (recurs and piles_up(counts[::-1])) or (largest == 0 and counts[-1] > counts[-2]):
        return float(largest)
    return 0.0 if largest <= 0 and median - least > _SKEWED * (largest - median) else None


def piles_up(counts: Array) -> bool:
    """Return whether the first of some distinct values repeats far more often than the next ones.

    `counts` holds how often each value occurs, starting from the most extreme. Binomial tests
    compare its repeats with those of its neighbours. Mere rounding would give it fewer than them.
    """
    repeats = (counts - 1).cumsum()
    sizes = np.minimum(_NEIGHBOURS, len(counts) - 1)
    pvalues = special.bdtrc(repeats[0] - 1, repeats[sizes], 1 / (sizes + 1))
    return bool(pvalues.min() < _SIGNIFICANCE)
