"""Floods from before a gauged record, which are known only because they were large."""

import numpy as np
from scipy import special

from tailtree._common import Array

_RUN, _RUN_YEARS = 5, 6  # a gauged record begins with so many values in so many years
_SPARSE = 2  # the historic period has at least so many years for each of its values
_MOST_IN_RUNS = 1 / 3  # this share of the historic floods may lie in a dense run by coincidence
# One or two floods are historic if they lie among this top share of the gauged peaks, or above.
_TOP, _SIGNIFICANCE_OF_A_FEW = 0.25, 0.05
# More floods need only exceed this share of the gauged peaks on average, by a rank test.
_MEAN_SHARE_BELOW, _SIGNIFICANCE_OF_MANY = 0.75, 0.005


def count_historic(peaks: Array, years: Array) -> int:
    """Return how many of the first annual peaks are historic floods, which may be 0.

    Historic floods precede the gauged record, and are known only because they were large. So they
    are both sparse in `years` and significantly higher than the later peaks. Among the possible
    starts of the gauged record, the start with the least rank-test p-value is taken.
    """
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
    """Test whether the m early peaks are higher than the n gauged peaks, by Mann and Whitney's U.

    Return U / (m n), the share of pairs in which the early peak is higher, and the one-sided
    p-value from the normal approximation.
    """
    m, n = len(early), len(gauged)
    share_below = (1 + np.sign(early[:, None] - gauged).mean()) / 2
    z = (share_below - 0.5) / np.sqrt((m + n + 1) / (12 * m * n))
    return float(share_below), float(special.ndtr(-z))


def _are_all_at_the_top(early: Array, gauged: Array) -> bool:
    """Return whether all early peaks rank so high among the gauged peaks that luck is unlikely.

    The p-value is s^m, for m early peaks that all lie in the top share s of the gauged peaks.
    """
    share = (1 + np.count_nonzero(gauged >= early.min())) / (1 + len(gauged))
    return bool(share <= _TOP and share ** len(early) < _SIGNIFICANCE_OF_A_FEW)
