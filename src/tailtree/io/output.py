"""Tables as CSV and LaTeX, with names kept as text."""

from pathlib import Path
from typing import Any

import pandas as pd

from tailtree.io.files import write_atomically

FLOAT_FORMAT = "%.10g"
FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")

_NAME_COLUMNS = ("station", "a", "b")


def guard(name: Any) -> Any:
    """Put an apostrophe before a name that a spreadsheet would run as a formula."""
    return f"'{name}" if isinstance(name, str) and name.startswith(FORMULA_STARTS) else name


def unguard(name: str) -> str:
    return name[1:] if name.startswith("'") and name[1:].startswith(FORMULA_STARTS) else name


def csv_text(table: pd.DataFrame) -> str:
    """CSV of the columns, after the index if that holds dates.

    Names beyond ASCII bring a byte-order mark, without which Excel garbles them.
    """
    dated = isinstance(table.index, pd.DatetimeIndex)
    safe = table.rename(columns=guard)
    names = set(safe.columns)
    for key in _NAME_COLUMNS:
        if key in safe and safe[key].dtype.kind not in "fiu":
            safe[key] = safe[key].map(guard)
            names |= set(safe[key])
    text = safe.to_csv(index=dated, float_format=FLOAT_FORMAT, lineterminator="\n")
    return text if "".join(map(str, names)).isascii() else f"\ufeff{text}"


def write_csv(table: pd.DataFrame, path: str | Path) -> None:
    write_atomically({Path(path): csv_text(table)})


def read_csv(path: str | Path) -> pd.DataFrame:
    """Read back what `write_csv` wrote. Names stay text, even "NA" and "007"."""
    names = dict.fromkeys(_NAME_COLUMNS, unguard)
    table = pd.read_csv(path, converters=names, keep_default_na=False, na_values=[""])
    return table.rename(columns=unguard)
