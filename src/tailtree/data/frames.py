"""Any table in memory as a pandas frame, with its dates as the index."""

import re
from typing import Any

import numpy as np
import pandas as pd

from tailtree._common import listing
from tailtree.data.calendar import COMPACT_DATE, from_360_days, year_dates

YEAR_DAYS = "days_a_year"  # in a frame's attrs, for a climate model's calendar

_ISO = re.compile(r"\d{4}-\d\d(-\d\d([T ].*)?)?")
_YEAR = re.compile(r"((water|hydro)[ _.]?)?(years?|yr)|wy|jahr|ann[eé]e|a[nñ]+o|jaar", re.I)
_MEASURED = (1750, 2100)
_ZONE = r"(?<=:\d\d)(\.\d+)? ?(Z|[-+]\d\d(:?\d\d)?)$"


def as_frame(data: Any) -> pd.DataFrame:
    if type(data).__module__.startswith("xarray"):
        frame = _from_xarray(data)
    elif isinstance(data, pd.DataFrame | pd.Series):
        frame = data if isinstance(data, pd.DataFrame) else data.to_frame()
    elif hasattr(data, "schema"):  # polars, Arrow and their like
        frame = _from_columns(data)
    elif np.ndim(data) in (1, 2):
        masked = np.ma.isMaskedArray(data)
        return pd.DataFrame(data.astype(float).filled(np.nan) if masked else data, copy=False)
    else:
        raise ValueError("the data must be a table: a row an observation, a column a variable")
    if frame.columns.has_duplicates or isinstance(frame.index, pd.DatetimeIndex):
        return frame
    if _holds_dates(frame.index):
        return _dated(frame, frame.index)
    found = [
        name
        for name, dtype in frame.dtypes.items()
        if dtype.kind != "f" and _holds_dates(frame[name])
    ]
    if len(found) > 1:
        raise ValueError(f"the columns {listing(found)} all hold dates; keep one")
    return _dated(frame.drop(columns=found), frame[found[0]]) if found else _by_year(frame)


def time_dimension(data: Any) -> Any:
    """Of an xarray object; None if it has none."""
    return next((d for d in data.dims if d in data.indexes and _holds_dates(data.indexes[d])), None)


def _from_xarray(data: Any) -> pd.DataFrame:
    time = time_dimension(data)
    if hasattr(data, "data_vars"):
        if len(data.dims) == 1:
            return data.reset_coords(drop=True).to_pandas()
        tables = [name for name, variable in data.data_vars.items() if variable.ndim > 1]
        if len(tables) != 1:
            raise ValueError(f"choose one variable of the dataset ({listing(data.data_vars)})")
        data = data[tables[0]]
    if data.ndim not in (1, 2):
        raise ValueError(
            f"the array must be time by station, not {' by '.join(map(str, data.dims))}"
        )
    data = data.transpose(time or data.dims[0], ...)
    frame = pd.DataFrame(data.to_pandas())
    labels = [c for c in data.coords.values() if c.dims == data.dims[1:] and data.ndim == 2]
    labels = [c for c in labels if c.dtype.kind in "SUO" or "cf_role" in c.attrs]
    if labels and data.dims[1] not in data.indexes:
        frame.columns = labels[0].to_numpy()
    return frame.rename(
        columns=lambda name: name.decode().strip() if isinstance(name, bytes) else name
    )


def _from_columns(data: Any) -> pd.DataFrame:
    import narwhals

    table = narwhals.from_native(data).lazy().collect()
    columns = {}
    for column in table.iter_columns():
        if isinstance(column.dtype, narwhals.Datetime):
            column = column.dt.replace_time_zone(None)
        columns[column.name] = column.to_numpy()
    return pd.DataFrame(columns)


def _by_year(frame: pd.DataFrame) -> pd.DataFrame:
    """Dated by a plain column or index of years, if it has one."""
    for name in frame:
        if _holds_years(frame[name]):
            return frame.drop(columns=name).set_axis(year_dates(frame[name].to_numpy()))
    index = frame.index
    return frame.set_axis(year_dates(index.to_numpy())) if _holds_years(index, True) else frame


def _holds_years(values: pd.Index | pd.Series, unnamed: bool = False) -> bool:
    """Without the name, only years of the instrumental period count."""
    named = _YEAR.fullmatch(str(values.name))
    if not (named or unnamed) or values.dtype.kind not in "iuf" or not len(values):
        return False
    first, last = (1, 9999) if named else _MEASURED
    inside = first <= values.min() <= values.max() <= last and not values.hasnans
    return bool(inside and values.is_unique and not (values.to_numpy() % 1).any())


def _holds_dates(values: pd.Index | pd.Series) -> bool:
    if values.dtype.kind == "M" or isinstance(values.dtype, pd.PeriodDtype):
        return True
    if values.dtype.kind not in "OUiu" or isinstance(values, pd.RangeIndex | pd.MultiIndex):
        return False
    sample = [str(value) for value in values.array[:: 1 + len(values) // 50]]
    if values.dtype.kind in "iu":
        return len(set(sample)) > 2 and all(re.fullmatch(COMPACT_DATE, text) for text in sample)
    return sum(bool(_ISO.fullmatch(text)) for text in sample) > len(sample) / 2


def _dated(frame: pd.DataFrame, values: pd.Index | pd.Series) -> pd.DataFrame:
    if isinstance(values.dtype, pd.PeriodDtype):
        return frame.set_axis(pd.PeriodIndex(values).to_timestamp())
    if values.dtype.kind == "M":
        return frame.set_axis(pd.DatetimeIndex(values))
    text = pd.Series(list(map(str, values)), dtype=object)
    moved = from_360_days(text)
    text = text if moved is None else moved
    local = text.str.replace(_ZONE, "", regex=True)
    dates = pd.to_datetime(
        text if local.duplicated().any() else local, format="ISO8601", utc=True, errors="coerce"
    )
    if dates.isna().any():
        raise ValueError(
            f"row {dates.isna().argmax() + 1}: {text[dates.isna()].iloc[0]!r} is not a date"
        )
    frame = frame.set_axis(pd.DatetimeIndex(dates, name=values.name).tz_localize(None))
    frame.attrs = frame.attrs | ({} if moved is None else {YEAR_DAYS: 360})
    return frame
