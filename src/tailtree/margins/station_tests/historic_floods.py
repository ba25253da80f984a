"""Floods from before a gauged record, which are known only because they were large."""

import numpy as np
from scipy import special

from tailtree._common import Array

_RUN, _RUN_YEARS = 5, 6  # a gauged record begins with so many values in so many years
_SPARSE = 2  # years for each earlier value, at least
_MOST_IN_RUNS = 1 / 3  # of the historic floods; the last of them may follow each other by chance
# One or two floods are historic if they lie among this top share of the gauged peaks, or above.
_TOP, _SIGNIFICANCE_OF_A_FEW = 0.25, 0.05
# More need only exceed this share of the gauged peaks on average, by a rank test.
_MEAN_SHARE_BELOW, _SIGNIFICANCE_OF_MANY = 0.75, 0.005


def count_historic(peaks: Array, years: Array) -> int:
    """Count the first annual peaks that are too sparse and too high to belong to the rest."""
    starts = np.flatnonzero(years[_RUN - 1 :] - years[: 1 - _RUN] < _RUN_YEARS).tolist()
    pvalues = {}
    for count in starts:
        follows_a_gap = count > 0 and years[count] - years[count - 1] > 1
        may_start = count == starts[0] or (
            follows_a_gap and count - starts[0] <= _MOST_IN_RUNS * count
        )
        if count > 0 and may_start and years[count] - years[0] >= _SPARSE * count:
            early, gauged = peaks[:count], peaks[count:]
            share_below, pvalue = _rank_test(early, gauged)
            are_many_high = share_below >= _MEAN_SHARE_BELOW and pvalue < _SIGNIFICANCE_OF_MANY
            if are_many_high or _are_all_at_the_top(early, gauged):
                pvalues[count] = pvalue
    return min(pvalues, key=pvalues.__getitem__, default=0)


def _rank_test(early: Array, gauged: Array) -> tuple[float, float]:
    """Return Mann and Whitney's U / (m n), and its one-sided p-value from the normal law."""
    m, n = len(early), len(gauged)
    share_below = (1 + np.sign(early[:, None] - gauged).mean()) / 2
    z = (share_below - 0.5) / np.sqrt((m + n + 1) / (12 * m * n))
    return float(share_below), float(special.ndtr(-z))


def _are_all_at_the_top(early: Array, gauged: Array) -> bool:
    share = (1 + np.count_nonzero(gauged >= early.min())) / (1 + len(gauged))
    return bool(share <= _TOP and share ** len(early) < _SIGNIFICANCE_OF_A_FEW)
