"""An xarray object as a table, by the CF conventions."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from tailtree._common import listing
from tailtree.data.time.ensembles import is_member

# NetCDF leaves these values, by type, in cells that were never written. Bytes have no such value.
_DEFAULT_FILL = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}
_LATITUDES = ("lat", "latitude", "y")
_LONGITUDES = ("lon", "longitude", "x")


def time_dimension(data: Any) -> Any:
    """Return the name of the time dimension, or None."""
    for dim in data.dims:
        index = data.indexes.get(dim)
        if index is not None and (index.dtype.kind == "M" or hasattr(index, "calendar")):
            return dim
    return None


def from_xarray(data: Any, pool: str | None = None) -> tuple[pd.DataFrame, list[str]]:
    """Return an xarray object as a frame with a column for each station or grid cell, and notes.

    Invalid values become NaN. For an ensemble, the index is (member, time). `pool` names the
    dimension of the members, if it does not have a usual name such as "member".
    """
    time = time_dimension(data)
    notes: list[str] = []
    if not hasattr(data, "data_vars"):
        arrays = {data.name or 0: data}
    else:
        labels = [name for name, array in data.data_vars.items() if _holds_labels(array, time)]
        bounds = _bounds(data, time)
        data = data.set_coords(labels)
        arrays = {
            name: array
            for name, array in data.data_vars.items()
            if name != bounds and (time is None or time in array.dims)
        }
        if bounds:
            starts = data[bounds].min([dim for dim in data[bounds].dims if dim != time]).to_numpy()
            arrays = {name: array.assign_coords({time: starts}) for name, array in arrays.items()}
            notes.append("Each value is dated by the start of its time bounds.")
    parts = {
        name: _table(_valid(array, notes), time or array.dims[0], pool)
        for name, array in arrays.items()
    }
    tables = [name for name, part in parts.items() if isinstance(part, pd.DataFrame)]
    if len(tables) > 1 or not parts:
        raise ValueError(f"choose one variable of the dataset ({listing(data.data_vars)})")
    if tables and len(parts) > 1:
        notes.append(
            f"Only {tables[0]} is read, and not {listing(v for v in parts if v not in tables)}."
        )
    return parts[tables[0]] if tables else pd.DataFrame(parts), notes


def _holds_labels(array: Any, time: Any) -> bool:
    """Return whether a variable of a dataset names the stations, and so is no measurement."""
    return (array.dtype.kind in "SUO" and array.dims != (time,)) or "cf_role" in array.attrs


def _bounds(data: Any, time: Any) -> Any:
    """Return the name of the variable with the start and end of each time step, or None."""
    if time is None:
        return None
    name = data[time].attrs.get("bounds", data[time].encoding.get("bounds"))
    return name if name in data.variables else None


def _valid(array: Any, notes: list[str]) -> Any:
    """Set NetCDF values to NaN if they lie outside the declared valid range or were never written.

    A sentence that counts them is appended to `notes`. The comparison undoes any packing by
    `scale_factor` and `add_offset`, because the limits refer to the numbers as they are stored.
    """
    if array.dtype.kind not in "fiu":
        return array
    metadata = array.encoding | array.attrs
    stored = np.dtype(array.encoding.get("dtype", array.dtype))
    scale, offset = array.encoding.get("scale_factor", 1), array.encoding.get("add_offset", 0)
    values = array.to_numpy()
    packed = values if (scale, offset) == (1, 0) else (values - offset) / scale
    packed = packed.round() if stored.kind in "iu" and packed.dtype.kind == "f" else packed
    wrong = np.zeros(values.shape, bool)
    unsigned = stored.kind == "i" and str(metadata.get("_Unsigned")).lower() == "true"
    if "_FillValue" not in metadata and (fill := _DEFAULT_FILL.get(stored.str[1:])):
        fill = _as_read(fill, stored, unsigned)
        wrong |= packed == np.asarray(fill, packed.dtype if packed.dtype.kind == "f" else None)
    for limit, beyond in zip(
        _valid_range(array.name, metadata), (np.less, np.greater), strict=True
    ):
        if limit is None:
            continue
        if stored.kind in "iu" and isinstance(limit, float):  # A float limit is already unpacked.
            wrong |= beyond(values, limit)
        else:
            wrong |= beyond(packed, _as_read(limit, stored, unsigned))
    if not wrong.any():
        return array
    notes.append(
        f"{wrong.sum()} values of {array.name} are invalid or unwritten, and count as missing."
    )
    return array.where(~wrong)


def _valid_range(name: Any, metadata: Mapping[str, Any]) -> list[Any]:
    """Return [minimum, maximum] from a NetCDF variable's attributes, with None for no limit."""

    def numbers(key: str, count: int) -> list[Any]:
        """Return the `count` numbers of an attribute, which some files store as text."""
        cells = np.ravel(metadata[key]).tolist()
        if cells and isinstance(cells[0], str | bytes):
            words = re.findall(r"[^\s,\[\]]+", " ".join(np.asarray(cells).astype(str)))
            cells = pd.to_numeric(words, errors="coerce").tolist()
        if len(cells) != count or (
            np.isnan(cells).any() and np.asarray(metadata[key]).dtype.kind != "f"
        ):
            wanted = "two numbers" if count == 2 else "a number"
            raise ValueError(f"the {key} of {name} is {metadata[key]!r}, and must be {wanted}")
        return cells

    if "valid_range" in metadata:
        return numbers("valid_range", 2)
    return [numbers(key, 1)[0] if key in metadata else None for key in ("valid_min", "valid_max")]


def _as_read(number: Any, stored: np.dtype[Any], unsigned: bool) -> Any:
    """Convert a stored signed integer to the unsigned value that it stands for, if `unsigned`.

    A classic NetCDF file has no unsigned types, so under `_Unsigned` a byte's −6 stands for 250.
    """
    return number + 2 ** (8 * stored.itemsize) if unsigned and number < 0 else number


def _table(array: Any, time: Any, pool: str | None) -> pd.DataFrame | pd.Series:
    """Flatten an xarray variable to a frame with a row for each time and a column for each station.

    Several spatial dimensions give a column for each grid cell, and none gives a Series. With a
    dimension of ensemble members, which `pool` may name, the index is (member, time).
    """
    array = array.squeeze(
        [
            dim
            for dim in array.dims
            if dim != time and array.sizes[dim] == 1 and not _has_role(array, dim)
        ]
    )
    others = [dim for dim in array.dims if dim != time]
    named = [dim for dim in others if len(others) > 1 and _is_of_members(array, dim)]
    members = [dim for dim in others if dim == pool] if pool else named[:1]
    if pool and not members:
        raise ValueError(
            f"{array.name} has no dimension {pool!r} to pool; it has {listing(others)}"
        )
    others = [dim for dim in others if dim not in members]
    index = array.get_index(time)
    if members:
        index = pd.MultiIndex.from_product([range(array.sizes[members[0]]), index])
    values = array.transpose(*members, time, *others).to_numpy().reshape(len(index), -1)
    if not others:
        return pd.Series(values[:, 0], index)
    names = [_names(array, dim) for dim in others]
    if len(others) > 1:
        names = [pd.MultiIndex.from_product(names).map(lambda cell: " ".join(map(str, cell)))]
    return pd.DataFrame(values, index, names[0], copy=False)


def _has_role(array: Any, dim: Any) -> bool:
    """Return whether a coordinate along `dim` identifies stations, by the attribute `cf_role`."""
    return any(coord.dims == (dim,) and "cf_role" in coord.attrs for coord in array.coords.values())


def _is_of_members(array: Any, dim: Any) -> bool:
    """Return whether a dimension's name or CF standard name marks it as ensemble members."""
    return is_member(dim) or is_member(array[dim].attrs.get("standard_name"))


def _names(array: Any, dim: Any) -> pd.Index:
    """Return unique names for the stations along a dimension of an xarray variable.

    The candidates are, in order: a CF identifier, an index that does more than count, a text
    coordinate, and latitude with longitude. The last resort is the index as it is.
    """
    coords = {
        str(name).lower(): coord for name, coord in array.coords.items() if coord.dims == (dim,)
    }
    index = array.get_index(dim)
    only_counts = any(np.array_equal(index, range(start, start + len(index))) for start in (0, 1))
    choices = [coord.to_numpy() for coord in coords.values() if "cf_role" in coord.attrs]
    if not only_counts:
        choices.append(index.to_numpy())
    choices += [coord.to_numpy() for coord in coords.values() if coord.dtype.kind in "SUO"]
    latitudes = [coords[name].to_numpy() for name in _LATITUDES if name in coords and name != dim]
    longitudes = [coords[name].to_numpy() for name in _LONGITUDES if name in coords and name != dim]
    if latitudes and longitudes and dim not in array.indexes:
        places = zip(latitudes[0], longitudes[0], strict=True)
        choices.append(np.array([f"{y!s} {x!s}" for y, x in places]))
    for labels in choices:
        names = pd.Index(
            [x.decode().strip() if isinstance(x, bytes) else x for x in labels.tolist()]
        )
        if labels.dtype == np.float32:  # Going through text keeps 0.1 from becoming 0.10000000149.
            names = pd.Index([float(str(x)) for x in labels])
        if names.is_unique:
            return names
    return index
