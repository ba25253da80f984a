"""Parquet and NetCDF, whose libraries are optional extras."""

import math
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailtree._common import Array, listing
from tailtree.data.adapters.dataframes import TIME_NOTES, as_frame
from tailtree.data.adapters.xarray import from_xarray, time_dimension
from tailtree.data.time.ensembles import is_member
from tailtree.io.files import check_shape
from tailtree.io.reading.advice import flag
from tailtree.io.reading.columns.roles import Part, chosen_names
from tailtree.io.reading.names import FLAG, is_named, match_name
from tailtree.io.reading.numbers.missing_codes import without_codes
from tailtree.io.reading.options import REPEATS, Columns, ReadOptions


def parquet_columns(path: Path) -> Columns:
    """Read the raw columns of a Parquet file, after checking that it is not too large."""
    parquet = _extra("pyarrow.parquet", "parquet")
    try:
        file = parquet.ParquetFile(path)
        check_shape(file.metadata.num_rows, file.metadata.num_columns - 1)
        table = file.read().to_pandas()
    except Exception as error:
        raise ValueError(f"this Parquet file cannot be read: {error}") from None
    return frame_columns(table)


def frame_columns(table: pd.DataFrame) -> Columns:
    """Convert a frame to the reader's raw columns. An index other than row numbers becomes one."""
    if not isinstance(table.index, pd.RangeIndex):
        table = table.reset_index(names=[name or "(column 1)" for name in table.index.names])
    if table.empty:
        raise ValueError("the file holds no data")
    cells = {str(name): _cells(column) for name, column in table.items()}
    return Columns(cells, np.arange(1, len(table) + 1), [])


def _cells(column: pd.Series) -> Array:
    """Return a numeric column as floats, and any other as strings with "" for a missing value."""
    if column.dtype.kind in "fiu":
        return column.to_numpy(float, na_value=np.nan)
    return column.astype(str).where(column.notna(), "").to_numpy(object)


def netcdf_part(path: Path, options: ReadOptions) -> Part:
    """Read a NetCDF file as a dated table with a column for each station, with notes and units."""
    xarray, _ = (_extra(name, "netcdf") for name in ("xarray", "netCDF4"))
    notes: list[str] = []
    try:
        with xarray.open_dataset(path, engine="netcdf4", decode_coords="all") as dataset:
            chosen = _chosen(dataset, options.value, notes)
            frame, xarray_notes = from_xarray(
                chosen.load(), None if options.pool == REPEATS else options.pool
            )
            table = as_frame(frame)
    except ValueError:
        raise
    except Exception as error:
        raise ValueError(f"this NetCDF file cannot be read: {error}") from None
    values = table.to_numpy(float)
    if options.common_codes:
        values = np.transpose([without_codes(column, options.common_codes) for column in values.T])
    series = pd.DataFrame(
        values, table.index.rename("date"), list(map(str, table.columns)), copy=False
    )
    series = series[chosen_names(options.columns, series)] if options.columns else series
    series.attrs = {key: value for key, value in table.attrs.items() if key != TIME_NOTES}
    notes += [*xarray_notes, *table.attrs.get(TIME_NOTES, ())]
    by_station = not set(table.columns) <= set(chosen.data_vars)
    # Stations that are only numbered from 0 or 1 can be matched across files by position alone.
    numbered = by_station and list(table.columns) in (
        [*range(table.shape[1])],
        [*range(1, table.shape[1] + 1)],
    )
    units_by_variable = {
        str(name): str(v.attrs.get("units", "")) for name, v in chosen.data_vars.items()
    }
    distinct_units = set(filter(None, units_by_variable.values()))
    units = (
        dict.fromkeys(series, distinct_units.pop())
        if by_station and len(distinct_units) == 1
        else units_by_variable
    )
    return Part(
        series,
        notes,
        by_station,
        by_position=numbered and table.shape[1] > 1,
        units={name: unit for name, unit in units.items() if unit},
    )


def _chosen(dataset: Any, value: str | None, notes: list[str]) -> Any:
    """Return the NetCDF dataset without the time-dependent variables that will not be read.

    `value` names the variable to read. With None, flags and bounds are skipped, and a variable by
    station is preferred to a grid, and a grid to single series. `notes` records what was dropped.
    """
    time = time_dimension(dataset)
    if time is None:
        raise ValueError("found no dimension of time")
    series = {}
    for name, variable in dataset.data_vars.items():
        if time in variable.dims and variable.dtype.kind in "fiu":
            single = [dim for dim in variable.dims if dim != time and variable.sizes[dim] == 1]
            series[str(name)] = variable.squeeze(single)
    if value is not None:
        names = [str(match_name(value, series))]
    else:
        names = [name for name, v in series.items() if not _is_helper(name, v)]
    if not names:
        raise ValueError("found no variable with a dimension of time")
    tables = [name for name in names if series[name].ndim == 2]
    if not tables:
        tables = [name for name in names if series[name].ndim > 2]
    if len(tables) > 1:
        raise ValueError(
            f"{listing(tables)} could each be the value; choose one, "
            f"as in {flag('--value', tables[0])}"
        )
    names = tables or names
    steps = max(dataset.sizes[time], 1)
    members = math.prod(n for dim, n in series[names[0]].sizes.items() if is_member(dim))
    check_shape(steps * members, sum(series[name].size for name in names) // (steps * members))
    unread = [name for name, v in dataset.data_vars.items() if time in v.dims and name not in names]
    if unread:
        notes.append(f"Only {listing(names)} is read, and not {listing(unread)}.")
    return dataset.drop_vars(unread)


def _is_helper(name: str, variable: Any) -> bool:
    """Return whether a NetCDF variable holds quality flags or cell bounds, and no measurements."""
    flags = "flag_meanings" in variable.attrs or (
        is_named(name, FLAG) and variable.dtype.kind != "f"
    )
    return flags or name.endswith(("bnds", "bounds"))


def _extra(module: str, extra: str) -> Any:
    """Import an optional module, or raise ValueError that names the package extra to install."""
    try:
        return import_module(module)
    except ImportError:
        raise ValueError(
            f"this format needs tailtree's extra {extra!r}: in a clone, pip install '.[{extra}]'"
        ) from None
