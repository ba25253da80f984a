"""A summary of a table, with one row for each variable."""

from typing import Any

import numpy as np
import pandas as pd

from tailtree.data.time.steps import DAY, find_step, in_seconds, step_name


def overview(table: pd.DataFrame) -> pd.DataFrame:
    """Return one row for each variable: its number of values, minimum, median and maximum.

    A dated table adds the period, time step and gaps. Any other adds the number of blanks.
    """
    rows = []
    for name, column in table.items():
        present = column.dropna()
        row = {"station": name, "values": len(present)}
        if isinstance(table.index, pd.DatetimeIndex) and len(present):
            row |= _span(present.index)
        else:
            row["blank"] = len(column) - len(present)
        rows.append(row | {"min": present.min(), "median": present.median(), "max": present.max()})
    return pd.DataFrame(rows, dtype=object)


def _span(dates: pd.DatetimeIndex) -> dict[str, Any]:
    """Return a series' first and last date, its time step, and its gaps of over 1.5 steps."""
    times = in_seconds(dates)
    step, gaps = find_step(times), np.diff(times)
    span = {"first": f"{dates[0]:%Y-%m-%d}", "last": f"{dates[-1]:%Y-%m-%d}"}
    if step is None:
        return span | {"step": "irregular"}
    long = gaps[gaps > 1.5 * step.seconds] - step.seconds
    longest = f"{long.max() / DAY:.4g} d" if len(long) else ""
    return span | {"step": step_name(step.seconds), "gaps": len(long), "longest gap": longest}
