"""The data frames and matrices in R's .rda and .rds files."""

import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailtree._common import check_choice, listing
from tailtree.io.files import check_shape
from tailtree.io.reading.advice import flag


def r_table(path: Path, name: str | None) -> pd.DataFrame:
    """`name` picks one of several, as in "danube$data_raw"."""
    import rdata  # slow to import

    classes: dict[Any, Any] = {"Date": _days, "POSIXct": _instants, "zoo": _indexed, "ts": _regular}
    with path.open("rb") as file:
        extension = ".rda" if file.read(2) == b"RD" else ".rds"
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of classes that it reads as their parents
            parsed = rdata.parser.parse_file(path, extension=extension)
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
    numbered = table.index.astype(str).equals(pd.Index(range(1, len(table) + 1)).astype(str))
    return table.reset_index(drop=True) if numbered else table


def _tables(content: Any, name: str) -> Iterator[tuple[str, pd.DataFrame]]:
    if isinstance(content, Mapping):
        for key, part in content.items():
            yield from _tables(part, f"{name}${key}" if name else str(key))
    elif isinstance(content, pd.DataFrame) or getattr(content, "ndim", 0) == 2:
        yield name, _frame(content)


def _frame(content: Any) -> pd.DataFrame:
    """Columns without names get R's."""
    if np.ma.isMaskedArray(content):
        content = _floats(content)
    table = pd.DataFrame(content.to_pandas() if hasattr(content, "to_pandas") else content)
    if isinstance(table.columns, pd.RangeIndex):
        table.columns = [f"V{j + 1}" for j in table.columns]
    return table.rename_axis(index=None, columns=None)


def _floats(values: Any) -> Any:
    return np.ma.filled(np.ma.asarray(values).astype(float), np.nan)


def _days(values: Any, _: Mapping[str, Any]) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.floor(_floats(values)).astype("datetime64[D]"))


def _instants(values: Any, about: Mapping[str, Any]) -> pd.DatetimeIndex:
    dates = pd.DatetimeIndex(_floats(values).round().astype("datetime64[s]"), tz="UTC")
    return dates.tz_convert(str(np.ravel(about.get("tzone", ""))[0]) or "UTC")


def _indexed(values: Any, about: Mapping[str, Any]) -> pd.DataFrame:
    """Of the packages zoo and xts; the latter counts seconds."""
    index = about["index"]
    if not isinstance(index, pd.DatetimeIndex) and "xts" in about["class"]:
        index = _instants(index, {})
    return _frame(values).set_axis(pd.Index(index))


def _regular(values: Any, about: Mapping[str, Any]) -> pd.DataFrame:
    """A time series, dated by years with a fraction."""
    first, last, _ = about["tsp"]
    return _frame(values).set_axis(np.linspace(first, last, len(values)))
