"""The data frames and matrices in R's .rda and .rds files."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailtree._common import check_choice, listing
from tailtree._findings import Finding
from tailtree.io.files import check_shape
from tailtree.io.reading.advice import flag

_NO_ZONE = "Etc/Universal"  # This name for UTC marks the times for which a file gives no zone.


def r_table(path: Path, name: str | None, findings: list[Finding]) -> pd.DataFrame:
    """Read a table from an R file. `name` picks one of several, as in "danube$data_raw"."""
    import rdata  # slow to import

    classes: dict[Any, Any] = {"Date": _days, "POSIXct": _instants, "POSIXlt": _clock_times}
    classes |= {"zoo": _indexed, "ts": _regular}
    with path.open("rb") as file:
        extension = ".rda" if file.read(2) == b"RD" else ".rds"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # rdata warns when it reads a class as its parent.
            parsed = rdata.parser.parse_file(path, extension=extension)
            _lift_index_attributes(parsed.object)
            content = rdata.conversion.convert(
                parsed, {**rdata.conversion.DEFAULT_CLASS_MAP, **classes}
            )
    except MemoryError:
        raise
    except Exception as error:
        raise ValueError(f"this R file cannot be read: {error}") from None
    tables = dict(_tables(content, ""))
    if not tables:
        raise ValueError("the file holds no data frame or matrix")
    if name is not None:
        check_choice("object", name, tables)
    elif len(tables) > 1:
        largest = max(tables, key=lambda key: tables[key].size)
        raise ValueError(
            f"the file holds the tables {listing(tables)}; "
            f"choose one, as in {flag('--sheet', largest)}"
        )
    table = tables[name or next(iter(tables))]
    check_shape(len(table), table.shape[1] - 1)
    findings += _unknown_zone(table)
    numbered = table.index.astype(str).equals(pd.Index(range(1, len(table) + 1)).astype(str))
    return table.reset_index(drop=True) if numbered else table


def _tables(content: Any, name: str) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield (name, frame) for each data frame or matrix in nested R lists, named as in "a$b"."""
    if isinstance(content, Mapping):
        for key, part in content.items():
            yield from _tables(part, f"{name}${key}" if name else str(key))
    elif isinstance(content, pd.DataFrame) or getattr(content, "ndim", 0) == 2:
        yield name, _frame(content)


def _frame(content: Any) -> pd.DataFrame:
    """Convert an R matrix or data frame to pandas. Unnamed columns become V1, V2, … as in R."""
    if np.ma.isMaskedArray(content):
        content = _floats(content)
    table = pd.DataFrame(content.to_pandas() if hasattr(content, "to_pandas") else content)
    if isinstance(table.columns, pd.RangeIndex):
        table.columns = [f"V{j + 1}" for j in table.columns]
    return table.rename_axis(index=None, columns=None)


def _floats(values: Any) -> Any:
    """Return the values as a float array, with NaN where they are masked (R's NA)."""
    return np.ma.filled(np.ma.asarray(values).astype(float), np.nan)


def _days(values: Any, _: Mapping[str, Any]) -> pd.DatetimeIndex:
    """Convert an R Date vector, which counts days since 1970, to dates."""
    return pd.DatetimeIndex(np.floor(_floats(values)).astype("datetime64[D]"))


def _instants(values: Any, attributes: Mapping[str, Any]) -> pd.DatetimeIndex:
    """Convert an R POSIXct vector, seconds since 1970, to times in the zone of its attributes."""
    dates = pd.DatetimeIndex(_floats(values).round().astype("datetime64[s]"), tz="UTC")
    return dates.tz_convert(_zone(attributes) or _NO_ZONE)


def _clock_times(fields: Mapping[str, Any], attributes: Mapping[str, Any]) -> pd.DatetimeIndex:
    """Convert an R POSIXlt to times. Its fields count years from 1900 and months from 0."""
    year, month, day, hour, minute, second, summer = np.broadcast_arrays(
        *(_floats(fields[key]) for key in ("year", "mon", "mday", "hour", "min", "sec", "isdst"))
    )
    months = (12 * (year - 70) + month).astype("datetime64[M]")
    seconds = ((day - 1) * 86_400 + hour * 3600 + minute * 60 + second).round()
    times = pd.DatetimeIndex(months + seconds.astype("timedelta64[s]"))
    zone = _zone(attributes)
    if not zone:
        return times
    return times.tz_localize(zone, ambiguous=summer > 0, nonexistent="shift_forward")


def _zone(attributes: Mapping[str, Any]) -> str:
    """Return the time zone in an R object's attributes, or "" if it used the computer's zone."""
    return str(np.ravel(attributes.get("tzone", attributes.get(".indexTZ", "")))[0])


def _unknown_zone(table: pd.DataFrame) -> Iterator[Finding]:
    """Yield a warning for each index or column of an R table that has times but names no zone."""
    for times in (table.index, *(pd.Index(column) for _, column in table.items())):
        if str(getattr(times, "tz", "")) == _NO_ZONE and not times.is_normalized:
            yield Finding(
                kind="time-axis",
                message="the file's times name no zone, and are read in UTC, so a local midnight "
                "may fall on the day before",
                remedy='in R, set their "tzone" attribute, or save them as dates',
            )


def _lift_index_attributes(root: Any) -> None:
    """Copy the time zone of each xts object's index to the object itself, in a parsed R file.

    The library rdata converts the index as a plain vector, and would drop its attribute `tzone`.
    """

    def pairs(node: Any) -> Iterator[tuple[bytes, Any]]:
        """Yield (name, node) for each attribute in an R pairlist, which is a linked list."""
        while node is not None and node.tag is not None:
            yield (node.tag.referenced_object or node.tag).value.value, node
            node = node.value[1]

    pending = [root]
    while pending:
        node = pending.pop()
        if link := dict(pairs(node.attributes)).get(b"index"):
            index, rest = link.value
            if zone := dict(pairs(index.attributes)).get(b"tzone"):
                link.value = index, replace(zone, value=(zone.value[0], rest))
        if isinstance(node.value, list | tuple):
            pending += [part for part in node.value if isinstance(part, type(root))]


def _indexed(values: Any, attributes: Mapping[str, Any]) -> pd.DataFrame:
    """Convert an R zoo or xts time series to a frame. An xts index counts seconds since 1970."""
    index = attributes["index"]
    if not isinstance(index, pd.DatetimeIndex) and "xts" in attributes["class"]:
        index = _instants(index, attributes)
    return _frame(values).set_axis(pd.Index(index))


def _regular(values: Any, attributes: Mapping[str, Any]) -> pd.DataFrame:
    """Convert an R `ts` time series to a frame that is indexed by decimal years."""
    first, last, _ = attributes["tsp"]
    return _frame(values).set_axis(np.linspace(first, last, len(values)))
