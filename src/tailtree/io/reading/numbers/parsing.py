"""Cells as numbers, under either decimal mark."""

import re
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from tailtree._common import Array
from tailtree.io.reading.advice import flag
from tailtree.io.reading.numbers.qualified import MARK, SIDE, Qualified, is_trace

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "#nv", "<na>", "nan", "null", "none", "."}
    | {"-", "--", "---", "–", "—", "−"}
)

_LOOKS_NUMERIC = re.compile(
    rf"({SIDE})?[-+−–]?([.,]?\d([\d.,]|['’\s](?=\d{{3}}(?!\d)))*([eE][-+−]?\d+)?|inf(inity)?)"
    rf"({MARK})?",
    re.I,
)
_SPACED = re.compile(rf"{SIDE}|{MARK}|['’\s]")
_GROUPED = {m: re.compile(rf"({SIDE})?[-+−–]?[1-9]\d{{0,2}}(\{m}\d{{3}})+") for m in ".,"}
_PLAIN = re.compile(r"[-\d., ]*").fullmatch
_FACTORS = {"K": 1e3, "M": 1e6, "B": 1e9}
_WITH_FACTOR = re.compile(r" *([-+]?[\d.,]+) ?([kKMB]) *")
_OTHER = {".": ",", ",": "."}


def is_missing(cell: str) -> bool:
    """Return whether a cell is blank, or is a usual word for a missing value, such as "NA"."""
    return cell.strip().lower() in MISSING


def looks_numeric(cell: str) -> bool:
    """Return whether a cell is spelled like a number, under either decimal mark.

    A limit such as ">240" and a marked number such as "12.5*" count too.
    """
    return _LOOKS_NUMERIC.fullmatch(cell.strip()) is not None


class Marks:
    """Gathers evidence on whether a file's decimal mark is a point or a comma.

    A cell such as 1.234 proves nothing, because its mark could also separate thousands.
    """

    def __init__(self) -> None:
        """Start with no evidence on the decimal mark."""
        self.proven: str | None = None  # "." or ",", once some cell has settled it
        self._doubtful: dict[str, str] = {}  # for each mark, an ambiguous cell such as 1.234
        self._mixed = False  # whether a column has plain whole numbers beside ambiguous cells

    def see(self, column: Iterable[str]) -> None:
        """Look through a column for a cell that proves the decimal mark, and set `proven` to it.

        "1,5", "1.234,5" and "1.234.567" all prove a comma. Ambiguous cells such as "1.234" are
        remembered for `decide`.
        """
        if self.proven:
            return
        plain = marked = False
        for text in map(str.strip, column):
            marks = [mark for mark in ".," if mark in text]
            if not marks or not looks_numeric(text):
                plain |= text.isdigit() and text != "0"
            elif len(marks) == 2:
                self.proven = max(marks, key=text.rindex)
            elif not _GROUPED[marks[0]].fullmatch(text):
                self.proven = marks[0] if text.count(marks[0]) == 1 else None
            elif text.count(marks[0]) > 1:
                self.proven = _OTHER[marks[0]]
            else:
                self._doubtful[marks[0]] = text
                marked = True
            if self.proven:
                return
        self._mixed |= plain and marked

    def decide(self, delimiter: str | None) -> str:
        """Return the decimal mark, "." by default, or raise ValueError if it is ambiguous.

        Without proof, 1,234 is always ambiguous. 1.234 is so only if the delimiter is a semicolon,
        or if the delimiter is no comma and the column also has plain whole numbers.
        """
        point_is_doubtful = delimiter == ";" or (delimiter != "," and self._mixed)
        example = self._doubtful.get(",") or (
            self._doubtful.get(".") if point_is_doubtful else None
        )
        if example and not self.proven:
            mark = "," if "," in example else "."
            raise ValueError(
                f"the mark in {example!r} may separate decimals or thousands; pass "
                f"--decimal {mark} for decimals, or --decimal {_OTHER[mark]} for thousands"
            )
        return self.proven or "."


def parse_numbers(
    cells: Array, decimal: str, codes: Sequence[str], seen: Qualified | None = None, name: str = ""
) -> tuple[Array, int | None]:
    """Return a column of text as floats, and the position of its first non-number or None.

    Blanks, the missing-value `codes` and non-numbers become NaN. Cells such as ">240", "12.5*",
    "1.5K" and "T" (a trace, read as 0) are recorded in `seen` under the column's `name`.
    """
    seen = seen or Qualified()
    at, distinct = pd.factorize(cells)
    values = np.full(len(distinct) + 1, np.nan)  # The last entry serves the cells that are NaN.
    words = []
    scaled = _has_factors(distinct, seen.ignore)
    for i, cell in enumerate(map(str, distinct)):
        if is_missing(cell) or cell.strip() in codes:
            continue
        with_factor = _WITH_FACTOR.fullmatch(cell) if scaled else None
        try:
            if with_factor:
                values[i] = number(with_factor[1], decimal) * _FACTORS[with_factor[2].upper()]
                seen.factors[name] = None
            elif _PLAIN(cell):
                values[i] = number(cell, decimal)
            else:
                values[i] = _qualified(cell, decimal, seen, name)
        except ValueError:
            words.append(i)
    non_negative = np.fmin.reduce(values) >= 0  # T means a trace only among amounts.
    traces = [i for i in words if non_negative and is_trace(str(distinct[i]))]
    if traces:
        values[traces] = 0
        seen.traces[name] = None
    wrong = next((i for i in words if i not in traces), None)
    return values[at], None if wrong is None else int((at == wrong).argmax())


def _has_factors(cells: Array, ignored: Sequence[str]) -> bool:
    """Return whether the suffixes K, M and B in a column mean thousands, millions and billions.

    Most cells must have a suffix, since a few may be flags. The suffixes must vary, since a single
    letter may be a unit. They do not count if the user has `ignored` them all.
    """
    sample = cells[:: 1 + len(cells) // 20]
    if not any(_WITH_FACTOR.fullmatch(str(cell)) for cell in sample):
        return False
    matches = (_WITH_FACTOR.fullmatch(str(cell)) for cell in cells)
    letters = [match[2] for match in matches if match]
    return len(letters) > len(cells) / 2 and len(set(letters)) > 1 and not {*letters} <= {*ignored}


def _qualified(cell: str, decimal: str, seen: Qualified, name: str) -> float:
    """Parse a number with a mark or a limit, such as "12.5*" or ">240", and record it in `seen`.

    `name` is the cell's column. A cell that is not a number raises ValueError, and records nothing.
    """
    throwaway = Qualified(ignore=seen.ignore)
    value = number(throwaway.bare(cell, name), decimal)
    unmarked = seen.bare(cell, name)  # This records a mark such as "*", and leaves a ">" in place.
    return seen.marked(unmarked, value)


def number(cell: str, decimal: str) -> float:
    """Parse one cell as a float under the given decimal mark, or raise ValueError.

    Thousands separators, signs such as ">" and marks such as "*" are dropped.
    """
    if not looks_numeric(cell):
        raise ValueError(f"{cell!r} is not a number")
    whole, mark, fraction = _SPACED.sub("", cell).partition(decimal)
    group = _OTHER[decimal]
    if group in fraction or (group in whole and not _GROUPED[group].fullmatch(whole)):
        raise ValueError(f"{cell!r} is not a number with the decimal mark {decimal!r}")
    text = whole.replace(group, "") + ("." if mark else "") + fraction
    return float(text.replace("−", "-").replace("–", "-"))


def not_a_number(name: str, cell: object, line: int, decimal: str) -> str:
    """Return the error message for a cell of column `name` that is no number, with advice.

    A cell with digits may hold a true value, so the advice never declares such a cell missing.
    """
    text = str(cell).strip()
    beside = re.fullmatch(r"([^\d.,+-]*)[-+]?[\d.,]*\d([^\d]*)", text)
    marks = [mark.strip() for mark in beside.groups() if mark.strip()] if beside else []
    advice = ""
    if not re.search(r"\d", text) or text == "#DIV/0!":
        advice = f", or if it means no value, pass {flag('--missing', text)}"
    elif match := _WITH_FACTOR.fullmatch(text):
        advice = (
            f": write it out if {match[2]} stands for {_FACTORS[match[2].upper()]:,.0f}, "
            f"or if it is only a flag or a unit, pass {flag('--ignore', match[2])}"
        )
    elif marks:
        advice = (
            f", or if the number holds, pass {' '.join(flag('--ignore', mark) for mark in marks)}"
        )
    return (
        f"line {line}, column {name!r}: {text[:40]!r} is not a number "
        f"(decimal mark {decimal!r}); correct it{advice}"
    )
