"""Finding a bound in a record: a value on which the extremes pile up, or 0."""

import numpy as np
from scipy import special

from tailtree._common import Array

_NEIGHBOURS = (1, 2, 4, 8, 16, 40)  # how many of the next values a pile is compared with
_SIGNIFICANCE = 1e-4  # of such a pile: rare enough for a hundred stations
# A quantity that keeps one sign, and reaches this many times further from its median on the side
# away from 0, is squeezed by 0. Flows and loads are; temperatures that are all positive are not.
_SKEWED = 2


def find_bound(values: Array, *, in_time: bool = False) -> float | None:
    """The largest value if it piles up, or else 0 if that holds the values back.

    Among values `in_time`, a single spell is no pile: a record's extreme may well last for days.
    """
    distinct, counts = np.unique(values, return_counts=True)
    first, median, last = distinct[0], np.median(values), distinct[-1]
    again = not in_time or np.ptp(np.flatnonzero(values == last)) >= counts[-1]
    if (again and piles_up(counts[::-1])) or (last == 0 and counts[-1] > counts[-2]):
        return float(last)
    return 0.0 if last <= 0 and median - first > _SKEWED * (last - median) else None


def piles_up(counts: Array) -> bool:
    """Whether the first value repeats far more than the next ones. Rounding gives it fewer."""
    repeats, sizes = (counts - 1).cumsum(), np.minimum(_NEIGHBOURS, len(counts) - 1)
    pvalues = special.bdtrc(repeats[0] - 1, repeats[sizes], 1 / (sizes + 1))
    return bool(pvalues.min() < _SIGNIFICANCE)
