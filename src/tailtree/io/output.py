"""Writing and reading tables as CSV, with names kept as text."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailtree.io.files import write_atomically

FLOAT_FORMAT = "%.10g"
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

_NAME_COLUMNS = ("station", "a", "b")


def guard(cell: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{cell}" if isinstance(cell, str) and _is_formula(cell) else cell


def unguard(cell: Any) -> Any:
    """Remove the apostrophe that `guard` put before text that looks like a spreadsheet formula."""
    guarded = isinstance(cell, str) and cell.startswith("'") and _is_formula(cell)
    return cell[1:] if guarded else cell


def _is_formula(text: str) -> bool:
    """Return whether text starts like a spreadsheet formula, after any leading apostrophes.

    Ignoring apostrophes lets `unguard` remove exactly the one that `guard` added.
    """
    return text.lstrip("'").startswith(FORMULA_STARTS)


def _each_text(table: pd.DataFrame, change: Callable[[Any], Any]) -> pd.DataFrame:
    """Apply a change to every heading and every cell that may hold text."""
    changed = table.rename(columns=change).rename_axis(index=change(table.index.name))
    for j, dtype in enumerate(table.dtypes):
        if dtype.kind == "O":
            column = table.iloc[:, j]
            if any(change(cell) is not cell for cell in column.unique()):
                changed.isetitem(j, np.array(list(map(change, column)), object))
    return changed


def csv_text(table: pd.DataFrame) -> str:
    """Return a table as CSV text that is safe to open in a spreadsheet.

    The index is written only if it holds dates. If any name is not ASCII, the text starts with a
    byte-order mark, without which Excel garbles such names.
    """
    dated = isinstance(table.index, pd.DatetimeIndex)
    safe = _each_text(table if dated else table.reset_index(drop=True), guard)
    named = (table[key] for key in _NAME_COLUMNS if key in table and table[key].dtype.kind == "O")
    names = set(table.columns).union(*named)
    text = safe.to_csv(index=dated, float_format=FLOAT_FORMAT, lineterminator="\n")
    return text if "".join(map(str, names)).isascii() else f"\ufeff{text}"


def write_csv(table: pd.DataFrame, path: str | Path) -> None:
    """Write a table as CSV, without ever leaving a half-written file."""
    write_atomically({Path(path): csv_text(table)})


def read_csv(path: str | Path, text_columns: Sequence[str] = ()) -> pd.DataFrame:
    """Read back what `write_csv` wrote. Names stay text, even "NA" and "007"."""
    names = dict.fromkeys(_NAME_COLUMNS, str)
    text = {name: str for name in text_columns if name not in names}
    table = pd.read_csv(path, converters=names, dtype=text, keep_default_na=False, na_values=[""])
    return _each_text(table, unguard)
