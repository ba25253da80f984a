"""How results print, in a terminal and in a notebook."""

import math
from collections.abc import Iterator
from html import escape
from typing import Any

import pandas as pd

_MOST_ROWS = 40
_WORDS = {
    "a": "from",
    "b": "to",
    "d_hat": "D̂",
    "gamma": "γ",
    "rho": "ρ",
    "nu": "ν",
    "inverse_nu": "1/ν",
    "k_lambda": "k of λ̂",
    "tail_dependence": "λ",
    "in_tree": "in the tree",
}


def worded(table: pd.DataFrame) -> pd.DataFrame:
    """Give a table headings for a reader, and drop its empty columns."""

    def heading(name: str) -> str:
        stem = name.removesuffix("_se")
        words = _WORDS.get(stem, stem.replace("_", " "))
        return words if stem == name else f"{words} SE"

    return table.loc[:, (table.notna() & (table != "")).any()].rename(columns=heading)


def format_cell(value: Any) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if math.isnan(value):
        return ""
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}".replace("inf", "∞")


def table_text(table: pd.DataFrame, most: int | None = None) -> str:
    return table.map(format_cell).to_string(index=False, max_rows=most)


class Summarised:
    """Prints as the lines and tables that `_summary` gives."""

    def _summary(self) -> Iterator[str | pd.DataFrame]:
        raise NotImplementedError

    def __repr__(self) -> str:
        parts = self._summary()
        return "\n".join(p if isinstance(p, str) else table_text(p, _MOST_ROWS) for p in parts)

    def _repr_html_(self) -> str:
        return "\n".join(
            f"<div>{escape(part)}</div>"
            if isinstance(part, str)
            else part.map(format_cell).to_html(index=False, max_rows=_MOST_ROWS, border=0)
            for part in self._summary()
        )
