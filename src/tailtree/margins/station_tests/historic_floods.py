"""Floods from before a gauged record, which are known only because they were large."""

import numpy as np

from tailtree._common import Array

_RUN, _RUN_YEARS = 5, 6  # a gauged record begins with so many values in so many years
_SPARSE = 3  # years for each earlier value, at least
_TOP = 0.25  # of the gauged peaks; every historic flood lies among those or above
_SIGNIFICANCE = 0.05


def count_historic(peaks: Array, years: Array) -> int:
    """Count the first annual peaks that are too sparse and too high to belong to the rest."""
    starts = np.flatnonzero(years[_RUN - 1 :] - years[: 1 - _RUN] < _RUN_YEARS)
    count = int(starts[0]) if len(starts) else 0
    if not 0 < count <= len(peaks) / 3 or years[count] - years[0] < _SPARSE * count:
        return 0
    share = (1 + np.count_nonzero(peaks[count:] >= peaks[:count].min())) / (1 + len(peaks) - count)
    return count if share <= _TOP and share**count < _SIGNIFICANCE else 0
