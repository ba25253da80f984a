"""A table of measurements. It is checked once, on its way in; the other layers trust it."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from tailtree._choices import Incomplete
from tailtree._common import Data, Node, by_station, listing
from tailtree.data.adapters.dataframes import as_frame
from tailtree.data.time.calendar import checked_dates

PAIRWISE = "--incomplete pairwise (incomplete= in Python) uses each pair's own overlap instead"


def as_table(given: Data, *, least_columns: int = 2) -> pd.DataFrame:
    """Return the data as a frame of floats, or raise ValueError if they cannot be analysed.

    The column names must be unique. NaN is allowed, and infinity is not.
    """
    data = as_frame(given)
    if data.shape[1] < least_columns:
        raise ValueError(
            f"the data have {data.shape[1]} column(s) of measurements "
            f"({listing(data.columns)}); at least {least_columns} are needed"
        )
    if not len(data):
        raise ValueError("the data have no rows")
    if data.columns.has_duplicates:
        names = data.columns[data.columns.duplicated()].unique()
        raise ValueError(f"repeated column name: {listing(names)}")
    for name, dtype in data.dtypes.items():
        if dtype.kind not in "fiub":
            kind = pd.api.types.infer_dtype(data[name])
            if kind not in ("floating", "integer", "mixed-integer-float", "decimal", "empty"):
                raise ValueError(
                    f"column {name!r} is not numeric; drop it, or if it has dates write them as ISO"
                )
    if not (data.dtypes == np.float64).all():
        attrs, data = data.attrs, data.apply(pd.to_numeric).astype(float)
        data.attrs = attrs
    infinite = np.isinf(data).to_numpy()  # in this order, the values are not copied
    if infinite.any():
        row, column = np.argwhere(infinite)[0]
        raise ValueError(
            f"column {data.columns[column]!r} has an infinite value in row {data.index[row]}; "
            "correct it or mark it missing"
        )
    return data


def as_record(data: Data, *, dates_for: str = "", least_columns: int = 2) -> pd.DataFrame:
    """Return the data as a checked frame of floats, sorted by date if they have dates.

    `dates_for` names an option that needs dates. If it is given, undated data raise ValueError.
    """
    table = as_table(data, least_columns=least_columns)
    if isinstance(table.index, pd.DatetimeIndex):
        return table.set_axis(checked_dates(table.index)).sort_index()
    if dates_for:
        raise ValueError(f"{dates_for} needs dates, and the data have no date column or index")
    return table


def check_variation(table: pd.DataFrame) -> None:
    """Raise ValueError, naming the columns, if any column is empty or constant."""
    values = table.to_numpy()
    low, high = np.fmin.reduce(values, axis=0), np.fmax.reduce(values, axis=0)
    for wrong, fault in ((np.isnan(low), "has no values"), (low == high, "is constant")):
        if wrong.any():
            names = listing(repr(name) for name in table.columns[wrong])
            raise ValueError(f"column {names} {fault}, so it has no extremes; leave it out")


def varying_columns(table: pd.DataFrame) -> pd.DataFrame:
    """Drop the empty columns, and raise ValueError for a constant one or if under two remain."""
    empty = np.isnan(np.fmax.reduce(table.to_numpy(), axis=0))
    if 0 < empty.sum() < len(empty) - 1:
        table = table.loc[:, ~empty]
    check_variation(table)
    return table


def left_out(names: pd.Index, table: pd.DataFrame) -> tuple[Node, ...]:
    """Return the names that are no longer columns of the table."""
    return tuple(name for name in names if name not in table.columns)


@dataclass(frozen=True)
class Selection:
    """The rows to which the dependence is fitted, and `all_rows`, from which they came."""

    rows: pd.DataFrame
    all_rows: pd.DataFrame
    empty: tuple[Node, ...] = ()  # the columns that have no values
    pairwise: bool = False  # whether the rows may have gaps
    advice: str = ""  # tells the user how to lose fewer rows


def select(data: Data, incomplete: Incomplete | None = None) -> Selection:
    """Check the data, and choose the rows to which the dependence is fitted.

    These are the complete rows, or all rows if `incomplete` is "pairwise". None means that the
    caller has no such option, so messages do not suggest it.
    """
    given = as_table(data)
    table = varying_columns(given)
    empty = left_out(given.columns, table)
    if incomplete == "pairwise":
        return Selection(table, table, empty, pairwise=True)
    selection = complete_rows(table, PAIRWISE if incomplete else "")
    if selection.rows is not table:
        check_variation(selection.rows)
    return replace(selection, empty=empty)


def complete_rows(table: pd.DataFrame, advice: str = "") -> Selection:
    """Select the rows without missing values, or raise ValueError if there are none.

    `advice` tells the user how to lose fewer rows. It goes into the error or the result.
    """
    incomplete = np.isnan(table.to_numpy()).any(axis=1)
    if incomplete.all():
        other = f"; {advice}" if advice else ""
        if isinstance(table.index, pd.DatetimeIndex) and not table.index.is_normalized:
            other += "; if the times differ, --step day (step= in Python) matches them by day"
        raise ValueError(
            f"no row has a value in every column (missing in {by_station(missing_counts(table))}); "
            f"drop a column{other}"
        )
    return Selection(table[~incomplete] if incomplete.any() else table, table, advice=advice)


def missing_counts(table: pd.DataFrame) -> dict[Node, int]:
    """Count the gaps of the columns that have any, the worst first."""
    counts = table.isna().sum().sort_values(ascending=False)
    return dict(counts[counts > 0])
