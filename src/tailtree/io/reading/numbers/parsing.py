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
    return cell.strip().lower() in MISSING


def looks_numeric(cell: str) -> bool:
    return _LOOKS_NUMERIC.fullmatch(cell.strip()) is not None


class Marks:
    """Collects what the cells say of the decimal mark. 1.234 alone proves nothing."""

    def __init__(self) -> None:
        self.proven: str | None = None
        self._doubtful: dict[str, str] = {}
        self._mixed = False  # whether a column has plain whole numbers beside those

    def see(self, column: Iterable[str]) -> None:
        plain = marked = False
        for text in map(str.strip, () if self.proven else column):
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
                self._doubtful[marks[0]], marked = text, True
            if self.proven:
                return
        self._mixed |= plain and marked

    def decide(self, delimiter: str | None) -> str:
        """Choose the decimal mark. Beside commas 1.234 is a decimal; elsewhere maybe not."""
        thousand = delimiter == ";" or (delimiter != "," and self._mixed)
        example = self._doubtful.get(",") or (self._doubtful.get(".") if thousand else None)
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
    """The values of some text, and the place of the first cell that is no number."""
    seen = seen or Qualified()
    at, distinct = pd.factorize(cells)
    values, words = np.full(len(distinct) + 1, np.nan), []  # the last serves where pandas saw NaN
    scaled = _has_factors(distinct, seen.ignore)
    for i, cell in enumerate(map(str, distinct)):
        if not is_missing(cell) and cell.strip() not in codes:
            try:
                if scaled and (found := _WITH_FACTOR.fullmatch(cell)):
                    values[i] = number(found[1], decimal) * _FACTORS[found[2].upper()]
                    seen.factors[name] = None
                    continue
                values[i] = (
                    number(cell, decimal) if _PLAIN(cell) else _qualified(cell, decimal, seen, name)
                )
            except ValueError:
                words.append(i)
    amounts = np.fmin.reduce(values) >= 0  # only among those is T a trace
    if traces := [i for i in words if amounts and is_trace(str(distinct[i]))]:
        values[traces], seen.traces[name] = 0, None
    wrong = next((i for i in words if i not in traces), None)
    return values[at], None if wrong is None else int((at == wrong).argmax())


def _has_factors(cells: Array, ignored: Sequence[str]) -> bool:
    """Whether K, M and B mean powers of 1000. One of them alone may be a unit, and a few flags."""
    some = cells[:: 1 + len(cells) // 20]
    if not any(_WITH_FACTOR.fullmatch(str(cell)) for cell in some):
        return False
    letters = [found[2] for cell in cells if (found := _WITH_FACTOR.fullmatch(str(cell)))]
    return len(letters) > len(cells) / 2 and len(set(letters)) > 1 and not {*letters} <= {*ignored}


def _qualified(cell: str, decimal: str, seen: Qualified, name: str) -> float:
    number(Qualified(ignore=seen.ignore).bare(cell, name), decimal)  # text gets no note of marks
    cell = seen.bare(cell, name)
    return seen.marked(cell, number(cell, decimal))


def number(cell: str, decimal: str) -> float:
    if not looks_numeric(cell):
        raise ValueError(f"{cell!r} is not a number")
    whole, mark, fraction = _SPACED.sub("", cell).partition(decimal)
    group = _OTHER[decimal]
    if group in fraction or (group in whole and not _GROUPED[group].fullmatch(whole)):
        raise ValueError(f"{cell!r} is not a number with the decimal mark {decimal!r}")
    text = whole.replace(group, "") + "." * len(mark) + fraction
    return float(text.replace("−", "-").replace("–", "-"))


def not_a_number(name: str, cell: object, line: int, decimal: str) -> str:
    """A cell with digits may hold a true value, so it is never advised as a code for none."""
    text, advice = str(cell).strip(), ""
    beside = re.fullmatch(r"([^\d.,+-]*)[-+]?[\d.,]*\d([^\d]*)", text)
    if not re.search(r"\d", text) or text == "#DIV/0!":
        advice = f", or if it means no value, pass {flag('--missing', text)}"
    elif found := _WITH_FACTOR.fullmatch(text):
        advice = (
            f": write it out if {found[2]} stands for {_FACTORS[found[2].upper()]:,.0f}, "
            f"or if it is only a flag or a unit, pass {flag('--ignore', found[2])}"
        )
    elif beside and (marks := [mark.strip() for mark in beside.groups() if mark.strip()]):
        advice = (
            f", or if the number holds, pass {' '.join(flag('--ignore', mark) for mark in marks)}"
        )
    return (
        f"line {line}, column {name!r}: {text[:40]!r} is not a number "
        f"(decimal mark {decimal!r}); correct it{advice}"
    )
