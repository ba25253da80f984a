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
    """Return a table for display, with readable headings and without its empty columns."""

    def heading(name: str) -> str:
        """Return the heading for a column name, such as "γ SE" for "gamma_se"."""
        stem = name.removesuffix("_se")
        words = _WORDS.get(stem, stem.replace("_", " "))
        return words if stem == name else f"{words} SE"

    return table.loc[:, (table.notna() & (table != "")).any()].rename(columns=heading)


def format_cell(value: Any) -> str:
    """Format a value for display: a float to about 4 digits, a bool as yes or no, NaN as ""."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, float):
        return "" if value is None else str(value)
    if math.isnan(value):
        return ""
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:.4g}".replace("inf", "∞")


def table_text(table: pd.DataFrame, most: int | None = None) -> str:
    """Format a table as plain text without its index, abridged to `most` rows if that is given."""
    return table.map(format_cell).to_string(index=False, max_rows=most)


class Summarised:
    """A base class for results that print as the lines and tables of their `_summary`."""

    def _summary(self) -> Iterator[str | pd.DataFrame]:
        """Yield the lines and tables that the result prints as. Subclasses must define this."""
        raise NotImplementedError

    def __repr__(self) -> str:
        parts = self._summary()
        return "\n".join(p if isinstance(p, str) else table_text(p, _MOST_ROWS) for p in parts)

    def _repr_html_(self) -> str:
        """Return the result's summary as HTML, for a Jupyter notebook."""
        return "\n".join(
            f"<div>{escape(part)}</div>"
            if isinstance(part, str)
            else part.map(format_cell).to_html(index=False, max_rows=_MOST_ROWS, border=0)
            for part in self._summary()
        )
