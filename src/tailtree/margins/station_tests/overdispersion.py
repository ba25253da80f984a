"""Pearson's test for overdispersion in a station's yearly counts of peaks."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.data.time.year_coverage import WHOLE_YEAR

LEAST_YEARS = 8  # with fewer years, no test could be significant


def whole_years(years: Array, least: int = LEAST_YEARS) -> Array | None:
    """Return the years that have nearly the median number of rows, given the year of each row.

    Return None if there are fewer than `least` such years.
    """
    labels, sizes = np.unique(years, return_counts=True)
    if len(labels) < least:
        return None
    whole = labels[sizes >= WHOLE_YEAR * np.median(sizes)]
    return whole if len(whole) >= least else None


@dataclass(frozen=True)
class Dispersion:
    """The result of a test for overdispersion in yearly counts."""

    ratio: float  # the variance of the yearly counts, over that for independent rows
    pvalue: float  # the probability of so large a ratio, for independent rows


def pearson_dispersion(
    years: Array, peak_years: Array, least: int = LEAST_YEARS
) -> Dispersion | None:
    """Test the yearly counts of peaks for overdispersion, by Pearson's χ² statistic.

    `years` holds the year of each row, and `peak_years` the year of each peak. A year's expected
    count is proportional to its rows. Return None with fewer than `least` complete years.
    """
    whole = whole_years(years, least)
    if whole is None:
        return None
    sizes, counts = (
        np.bincount(y - years.min(), minlength=np.ptp(years) + 1)[whole - years.min()]
        for y in (years, peak_years)
    )
    if not counts.any():
        return Dispersion(1, 1)
    expected = sizes * counts.sum() / sizes.sum()
    nominal_degrees = len(whole) - 1
    ratio = ((counts - expected) ** 2 / expected).sum() / nominal_degrees
    # Pearson's statistic of small counts varies more than χ² does, so it gets fewer degrees.
    degrees = nominal_degrees / (1 + (1 / expected).mean() / 2)
    return Dispersion(float(ratio), float(special.chdtrc(degrees, degrees * ratio)))
