"""Columns of text as numbers, under either decimal mark."""

import re
import warnings
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from tailtree._common import Array, DataWarning, listing
from tailtree.io.cells import Stored

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#nv", "<na>", "nan", "null", "none", "."}
    | {"-", "--", "---", "–", "—", "−"}
)

_LOOKS_NUMERIC = re.compile(r"[-+−–]?([.,]?\d[\d.,'’\s]*([eE][-+−]?\d+)?|inf(inity)?)", re.I)
_SPACED = re.compile(r"(?<=\d)['’\s](?=\d{3}(\D|$))")
_GROUPED = {m: re.compile(rf"[-+−–]?[1-9]\d{{0,2}}(\{m}\d{{3}})+") for m in ".,"}
_OTHER = {".": ",", ",": "."}
_CODES = (-99, -99.9, -99.99, -777, -888, -999, -999.9, -999.99, -9999, -9999.9, -99999, -32768)


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def looks_numeric(cell: str) -> bool:
    return _LOOKS_NUMERIC.fullmatch(cell.strip()) is not None


def find_decimal(columns: Mapping[str, Sequence[str]], delimiter: str | None) -> str:
    """The decimal mark that the cells prove; an error where 1,234 could be read both ways."""
    doubtful = {}
    for cells in columns.values():
        for cell in cells:
            if isinstance(cell, Stored) or not looks_numeric(cell):
                continue
            text = cell.strip()
            marks = [mark for mark in ".," if mark in text]
            if len(marks) == 2:
                return max(marks, key=text.rindex)
            if marks and not _GROUPED[marks[0]].fullmatch(text):
                return marks[0]
            if marks and text.count(marks[0]) > 1:
                return _OTHER[marks[0]]
            if marks:
                doubtful[marks[0]] = text
    # Beside commas a point is a decimal point. Where commas might be, 1.234 may be a thousand.
    example = doubtful.get(",") or (doubtful.get(".") if delimiter == ";" else None)
    if example:
        raise ValueError(
            f"the mark in {example!r} may separate decimals or thousands; "
            "settle it with --decimal , or --decimal ."
        )
    return "."


def parse_numbers(
    name: str, cells: Sequence[str], lines: Sequence[int], decimal: str, codes: Iterable[str]
) -> Array:
    codes = [str(code).strip() for code in codes]
    try:
        if decimal != "." or "_" in "".join(cells):
            raise ValueError
        values = np.array(cells, float)
    except ValueError:
        values = np.empty(len(cells))
        for i, cell in enumerate(cells):
            try:
                absent = is_missing(cell) or cell.strip() in codes
                values[i] = np.nan if absent else _number(cell, decimal)
            except ValueError:
                raise ValueError(
                    f"line {lines[i]}, column {name!r}: {cell.strip()[:40]!r} is not a number "
                    f"(decimal mark {decimal!r}); correct it, or declare it with --missing"
                ) from None
    numeric = [float(c.replace(",", ".")) for c in codes if re.fullmatch(r"-?\d+([.,]\d*)?", c)]
    values[np.isin(values, numeric) | np.isin(values, [float(c) for c in codes if _is_inf(c)])] = (
        np.nan
    )
    if np.isinf(values).any():
        line = lines[int(np.isinf(values).argmax())]
        raise ValueError(
            f"line {line}, column {name!r} has an infinite value; "
            "correct it, or declare it with --missing"
        )
    return values


def _is_inf(code: str) -> bool:
    return code.lower().lstrip("+-") in ("inf", "infinity")


def _number(cell: str, decimal: str) -> float:
    if isinstance(cell, Stored):
        return float(cell)
    if not looks_numeric(cell):
        raise ValueError
    text = _SPACED.sub("", cell.strip())
    whole, mark, fraction = text.partition(decimal)
    group = _OTHER[decimal]
    if group in fraction or (group in whole and not _GROUPED[group].fullmatch(whole)):
        raise ValueError
    text = whole.replace(group, "") + "." * len(mark) + fraction
    return float(text.replace("−", "-").replace("–", "-"))


def warn_of_codes(table: pd.DataFrame) -> None:
    """Point out values like −999 that stand apart at the end of their column."""
    found: dict[float, list[str]] = {}
    for name, column in table.items():
        for end in {column.min(), column.max()}:
            if end in _CODES or (end > 999 and -end in _CODES):
                rest = column[column != end]
                gap = (rest - end).abs().min()
                count = int((column == end).sum())
                if gap > (rest.max() - rest.min()) / 2 or end < 0 <= rest.min() or count > 2:
                    found.setdefault(end, []).append(f"{name}: {count}")
    for code, places in found.items():
        warnings.warn(
            f"{code:g} looks like a code for a missing value ({listing(places)}) but was read "
            f"as a number; if it is a code, pass --missing={code:g}",
            DataWarning,
            stacklevel=4,
        )
