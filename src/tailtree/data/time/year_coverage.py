"""How much of each year a series has observed, weighed by when its extremes come."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailtree._common import Array
from tailtree.data.time.steps import find_step, in_seconds

WHOLE_YEAR = 0.8  # with a smaller share, the year's maximum is missed one time in five or more
# The season of the extremes is found from this many high rows a year, or at most this share of all
# rows. That is enough to fill its months, and rare enough to be extreme.
_HIGH_A_YEAR, _MOST_HIGH = 5, 0.1
_USUAL_MONTH = 0.1  # A month is part of a usual year if this share of the years has it.


@dataclass(frozen=True)
class Coverage:
    years: Array  # the years that have a row, ascending
    shares: Array  # the extremes expected in each year's rows, relative to a usual year
    rate_bias: float = 1.0  # the rate of extremes in all rows, divided by that in a usual year
    season: tuple[int, ...] = ()  # the months in which extremes come more often than on average

    @property
    def whole(self) -> Array:
        """The years that observed enough of the season of extremes to count as complete."""
        return self.years[self.shares >= WHOLE_YEAR]


def year_coverage(series: pd.Series, years: Array) -> Coverage:
    """Return the share of a usual year's extremes that each year's rows could have observed.

    `years` gives the year of each row. A row is weighted by the rate of high values in its calendar
    month, so a gap in the flood season costs more. Irregular or annual data count as complete.
    """
    labels, year_of_row = np.unique(years, return_inverse=True)
    step = find_step(in_seconds(series.index))
    if step is None or not step.dense or len(labels) == len(series):
        return Coverage(labels, np.ones(len(labels)))
    values, months = series.to_numpy(), series.index.month.to_numpy() - 1
    level = np.quantile(values, 1 - min(_MOST_HIGH, _HIGH_A_YEAR * len(labels) / len(values)))
    high = values > level if values.max() > level else values == level
    rows = np.bincount(12 * year_of_row + months, minlength=12 * len(labels)).reshape(-1, 12)
    rates = np.bincount(months, high, 12) / rows.sum(axis=0).clip(1)
    usual_rows = np.array(
        [
            np.median(month_rows[month_rows > 0]) if np.mean(month_rows > 0) >= _USUAL_MONTH else 0
            for month_rows in rows.T
        ]
    )
    usual_extremes = usual_rows @ rates
    if not usual_extremes:
        return Coverage(labels, np.ones(len(labels)))
    rate = usual_extremes / usual_rows.sum()
    season = tuple((1 + np.flatnonzero(rates > rate)).tolist())
    return Coverage(labels, rows @ rates / usual_extremes, float(high.mean() / rate), season)
