"""Spells in which a gauge gave one value, because it was not measuring."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailtree._common import Array
from tailtree.data.time.calendar import day_numbers

_LEAST_ROWS, _LEAST_DAYS = 5, 30  # a shorter spell changes no rate by over a percent or two
# An outage lasts so many times a usual year's longest spell. Droughts seldom last over five times.
_LONGER = 8
_EVERY_SEASON = 550  # days: no natural spell outlasts a whole round of seasons by half a year
# Just before a river runs dry or a reservoir fills, its values lie in this outer share of the
# record.
_NEAR_END = 0.1
# A spell must be this improbable, if rows repeat each other as often as elsewhere in the record.
_SIGNIFICANCE = 1e-4


@dataclass(frozen=True)
class Outage:
    """A spell of identical values, with its first and last date and its number of rows."""

    first: pd.Timestamp
    last: pd.Timestamp
    value: float
    rows: int


def find_outages(series: pd.Series) -> list[Outage]:
    """Return the spells of identical values in a dated series that suggest a stuck gauge.

    A spell must be far longer than a usual year's longest, and improbable given how often values
    repeat elsewhere. A spell that is approached gradually, as when a river runs dry, counts only if
    it lasts a year and a half.
    """
    values, days = series.to_numpy(), day_numbers(series.index)
    starts = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    rows = np.diff(starts, append=len(values))
    if rows.max() < _LEAST_ROWS:
        return []
    step = np.median(np.diff(days))
    lengths = np.minimum(days[starts + rows - 1] - days[starts] + 1, rows * max(step, 1))
    usual = pd.Series(lengths).groupby(series.index.year[starts]).max().median()
    long = lengths >= np.clip(_LONGER * usual, _LEAST_DAYS, _EVERY_SEASON)
    repeat_probability = 1 - np.count_nonzero(~long) / (rows[~long].sum() + 1)
    long &= (rows >= _LEAST_ROWS) & (
        len(starts) * repeat_probability ** (rows - 1.0) < _SIGNIFICANCE
    )
    return [
        Outage(series.index[start], series.index[start + count - 1], values[start], int(count))
        for start, count, length in zip(starts[long], rows[long], lengths[long], strict=True)
        if length >= _EVERY_SEASON or not _is_reached_gradually(values, start)
    ]


def _is_reached_gradually(values: Array, start: int) -> bool:
    """Return whether the constant spell that begins at index `start` is a natural extreme.

    It is so if its value and the few rows before it all lie in the lowest tenth of the other
    values, or all in the highest tenth, as when a river runs dry or a reservoir fills.
    """
    others = values[values != values[start]]
    shares = np.array(
        [np.mean(others < x) for x in values[max(start - _LEAST_ROWS, 0) : start + 1]]
    )
    return start > 0 and bool(shares.max() < _NEAR_END or shares.min() > 1 - _NEAR_END)
