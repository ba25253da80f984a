"""Parquet and NetCDF, whose libraries are optional extras."""

from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailtree._common import Array, listing
from tailtree.data.calendar import CALENDAR_NOTE
from tailtree.data.frames import YEAR_DAYS, as_frame, time_dimension
from tailtree.io.files import check_shape
from tailtree.io.reading.codes import without_codes
from tailtree.io.reading.names import FLAG, is_named, match_name
from tailtree.io.reading.options import Columns, ReadOptions
from tailtree.io.reading.roles import Part, chosen_names

_UNWRITTEN = "9.969209968386869e36"  # NetCDF's fill value where a file declares none


def parquet_columns(path: Path) -> Columns:
    parquet = _extra("pyarrow.parquet", "parquet")
    try:
        file = parquet.ParquetFile(path)
        check_shape(file.metadata.num_rows, file.metadata.num_columns - 1)
        table = file.read().to_pandas()
    except Exception as error:
        raise ValueError(f"this Parquet file cannot be read: {error}") from None
    if not isinstance(table.index, pd.RangeIndex):
        table = table.reset_index(names=[name or "(column 1)" for name in table.index.names])
    if table.empty:
        raise ValueError("the file holds no data")
    cells = {str(name): _cells(column) for name, column in table.items()}
    return Columns(cells, np.arange(1, len(table) + 1), [])


def _cells(column: pd.Series) -> Array:
    if column.dtype.kind in "fiu":
        return column.to_numpy(float, na_value=np.nan)
    return column.astype(str).where(column.notna(), "").to_numpy(object)


def netcdf_part(path: Path, options: ReadOptions) -> Part:
    xarray, _ = (_extra(name, "netcdf") for name in ("xarray", "netCDF4"))
    try:
        with xarray.open_dataset(path, engine="netcdf4", decode_coords="all") as dataset:
            data = _series(dataset, options.value)
            table = as_frame(data.load())
    except ValueError:
        raise
    except Exception as error:
        raise ValueError(f"this NetCDF file cannot be read: {error}") from None
    values = without_codes(table.to_numpy(float), (_UNWRITTEN, *options.common_codes))
    found = pd.DataFrame(values, table.index.rename("date"), list(map(str, table.columns)))
    found = found[chosen_names(options.columns, found)] if options.columns else found
    short = YEAR_DAYS in table.attrs
    return Part(found, [CALENDAR_NOTE] * short, isinstance(data, xarray.DataArray), True, short)


def _series(dataset: Any, value: str | None) -> Any:
    """One variable of time by station, or several of time alone."""
    time = time_dimension(dataset)
    if time is None:
        raise ValueError("found no dimension of time")
    labels = [
        name
        for name, v in dataset.data_vars.items()
        if v.dtype.kind in "SUO" or "cf_role" in v.attrs
    ]
    dataset = dataset.set_coords(labels)
    found = {
        str(name): v.squeeze([dim for dim in v.dims if dim != time and v.sizes[dim] == 1])
        for name, v in dataset.data_vars.items()
        if time in v.dims and v.dtype.kind in "fiu"
    }
    if value is not None:
        names = [str(match_name(value, found))]
    else:
        flags = [
            n
            for n, v in found.items()
            if "flag_meanings" in v.attrs or (is_named(n, FLAG) and v.dtype.kind != "f")
        ]
        names = [
            name for name in found if name not in flags and not name.endswith(("bnds", "bounds"))
        ]
    if not names or max(found[name].ndim for name in names) > 2:
        raise ValueError(
            "found no variable of time by station; cut a grid down to its points first"
        )
    tables = [name for name in names if found[name].ndim == 2]
    if len(tables) > 1:
        raise ValueError(
            f"{listing(tables)} could each be the value; choose one, as in --value {tables[0]}"
        )
    steps = dataset.sizes[time]
    check_shape(steps, found[tables[0]].size // max(steps, 1) if tables else len(names))
    return found[tables[0]] if tables else type(dataset)({name: found[name] for name in names})


def _extra(module: str, extra: str) -> Any:
    try:
        return import_module(module)
    except ImportError:
        raise ValueError(
            f"this format needs tailtree's extra {extra!r}: in a clone, pip install '.[{extra}]'"
        ) from None
