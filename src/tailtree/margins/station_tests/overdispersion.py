"""Pearson's test for overdispersion in a station's yearly counts of peaks."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.data.time.year_coverage import WHOLE_YEAR

LEAST_YEARS = 8  # with fewer, no test could reach its level


def whole_years(years: Array, least: int = LEAST_YEARS) -> Array | None:
    """Return the years that have most of their rows; None if too few to compare."""
    labels, sizes = np.unique(years, return_counts=True)
    if len(labels) < least:
        return None
    whole = labels[sizes >= WHOLE_YEAR * np.median(sizes)]
    return whole if len(whole) >= least else None


@dataclass(frozen=True)
class Dispersion:
    ratio: float  # the variance of the yearly counts, over that of independent rows
    pvalue: float  # of so large a one


def pearson_dispersion(
    years: Array, peak_years: Array, least: int = LEAST_YEARS
) -> Dispersion | None:
    """Run Pearson's χ² test for overdispersion, given the year of each row and each peak."""
    if (whole := whole_years(years, least)) is None:
        return None
    sizes, counts = (
        np.bincount(y - years.min(), minlength=np.ptp(years) + 1)[whole - years.min()]
        for y in (years, peak_years)
    )
    if not counts.any():
        return Dispersion(1, 1)
    expected, free = sizes * counts.sum() / sizes.sum(), len(whole) - 1
    ratio = ((counts - expected) ** 2 / expected).sum() / free
    # Pearson's statistic of small counts varies more than χ² does, so it gets fewer degrees.
    degrees = free / (1 + (1 / expected).mean() / 2)
    return Dispersion(float(ratio), float(special.chdtrc(degrees, degrees * ratio)))
