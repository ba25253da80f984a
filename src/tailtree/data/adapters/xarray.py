"""An xarray object as a table, by the CF conventions."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from tailtree._common import listing
from tailtree.data.time.ensembles import is_member

# What NetCDF leaves in a cell that was never written, by its type. Bytes have no such value.
_DEFAULT_FILL = {
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
}
_PLACES = (("lat", "latitude", "y"), ("lon", "longitude", "x"))


def time_dimension(data: Any) -> Any:
    """Return the name of the time dimension, or None."""
    for dim in data.dims:
        index = data.indexes.get(dim)
        if index is not None and (index.dtype.kind == "M" or hasattr(index, "calendar")):
            return dim
    return None


def from_xarray(data: Any, pool: str | None = None) -> tuple[pd.DataFrame, list[str]]:
    """A column for each station or cell, and notes. With members, the index is (member, time).

    `pool` names their dimension, if its own name does not tell.
    """
    time, notes = time_dimension(data), []
    if not hasattr(data, "data_vars"):
        arrays = {data.name or 0: data}
    else:
        labels = [
            v
            for v, own in data.data_vars.items()
            if (own.dtype.kind in "SUO" and own.dims != (time,)) or "cf_role" in own.attrs
        ]
        data, bounds = data.set_coords(labels), _bounds(data, time)
        arrays = {
            v: own
            for v, own in data.data_vars.items()
            if v != bounds and (time is None or time in own.dims)
        }
        if bounds:
            starts = data[bounds].min([dim for dim in data[bounds].dims if dim != time]).to_numpy()
            arrays = {v: own.assign_coords({time: starts}) for v, own in arrays.items()}
            notes.append("Each value is dated by the start of its time bounds.")
    parts = {v: _table(_valid(own, notes), time or own.dims[0], pool) for v, own in arrays.items()}
    tables = [v for v, part in parts.items() if isinstance(part, pd.DataFrame)]
    if len(tables) > 1 or not parts:
        raise ValueError(f"choose one variable of the dataset ({listing(data.data_vars)})")
    if tables and len(parts) > 1:
        notes.append(
            f"Only {tables[0]} is read, and not {listing(v for v in parts if v not in tables)}."
        )
    return parts[tables[0]] if tables else pd.DataFrame(parts), notes


def _bounds(data: Any, time: Any) -> Any:
    if time is None:
        return None
    name = data[time].attrs.get("bounds", data[time].encoding.get("bounds"))
    return name if name in data.variables else None


def _valid(array: Any, notes: list[str]) -> Any:
    """Mask the values outside the valid range, and those that were never written."""
    if array.dtype.kind not in "fiu":
        return array
    about, stored = array.encoding | array.attrs, np.dtype(array.encoding.get("dtype", array.dtype))
    scale, offset = array.encoding.get("scale_factor", 1), array.encoding.get("add_offset", 0)
    values = array.to_numpy()
    packed = values if (scale, offset) == (1, 0) else (values - offset) / scale
    packed = packed.round() if stored.kind in "iu" and packed.dtype.kind == "f" else packed
    wrong = np.zeros(values.shape, bool)
    unsigned = stored.kind == "i" and str(about.get("_Unsigned")).lower() == "true"
    if "_FillValue" not in about and (fill := _DEFAULT_FILL.get(stored.str[1:])):
        fill = _as_read(fill, stored, unsigned)
        wrong |= packed == np.asarray(fill, packed.dtype if packed.dtype.kind == "f" else None)
    for end, beyond in zip(_valid_range(array.name, about), (np.less, np.greater), strict=True):
        if end is None:
            continue
        if stored.kind in "iu" and isinstance(end, float):  # its type says that it is unpacked
            wrong |= beyond(values, end)
        else:
            wrong |= beyond(packed, _as_read(end, stored, unsigned))
    if not wrong.any():
        return array
    notes.append(
        f"{wrong.sum()} values of {array.name} are invalid or unwritten, and count as missing."
    )
    return array.where(~wrong)


def _valid_range(name: Any, about: Mapping[str, Any]) -> list[Any]:
    """The least and the most valid number, or None. Some files store them as text."""

    def numbers(key: str, count: int) -> list[Any]:
        cells = np.ravel(about[key]).tolist()
        if cells and isinstance(cells[0], str | bytes):
            words = re.findall(r"[^\s,\[\]]+", " ".join(np.asarray(cells).astype(str)))
            cells = pd.to_numeric(words, errors="coerce").tolist()
        if len(cells) != count or (
            np.isnan(cells).any() and np.asarray(about[key]).dtype.kind != "f"
        ):
            wanted = "two numbers" if count == 2 else "a number"
            raise ValueError(f"the {key} of {name} is {about[key]!r}, and must be {wanted}")
        return cells

    if "valid_range" in about:
        return numbers("valid_range", 2)
    return [numbers(key, 1)[0] if key in about else None for key in ("valid_min", "valid_max")]


def _as_read(number: Any, stored: np.dtype[Any], unsigned: bool) -> Any:
    """A classic file has no unsigned types, so under `_Unsigned` a byte's −6 stands for 250."""
    return number + 2 ** (8 * stored.itemsize) if unsigned and number < 0 else number


def _table(array: Any, time: Any, pool: str | None) -> pd.DataFrame | pd.Series:
    """A Series, if it has no dimension of stations."""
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
    return any(own.dims == (dim,) and "cf_role" in own.attrs for own in array.coords.values())


def _is_of_members(array: Any, dim: Any) -> bool:
    return is_member(dim) or is_member(array[dim].attrs.get("standard_name"))


def _names(array: Any, dim: Any) -> pd.Index:
    """Name the stations by their identifier, and by position only as a last resort."""
    along = {str(v).lower(): own for v, own in array.coords.items() if own.dims == (dim,)}
    index = array.get_index(dim)
    counts = np.array_equal(index, range(len(index))) or np.array_equal(
        index, range(1, len(index) + 1)
    )
    choices = [own.to_numpy() for own in along.values() if "cf_role" in own.attrs]
    choices += [] if counts else [index.to_numpy()]
    choices += [own.to_numpy() for own in along.values() if own.dtype.kind in "SUO"]
    place = [
        next((along[v].to_numpy() for v in own if v in along and v != dim), None) for own in _PLACES
    ]
    if place[0] is not None and place[1] is not None and dim not in array.indexes:
        choices.append(np.array([f"{y!s} {x!s}" for y, x in zip(place[0], place[1], strict=True)]))
    for labels in choices:
        names = pd.Index(
            [x.decode().strip() if isinstance(x, bytes) else x for x in labels.tolist()]
        )
        if labels.dtype == np.float32:  # whose shortest spelling is that of the file
            names = pd.Index([float(str(x)) for x in labels])
        if names.is_unique:
            return names
    return index
