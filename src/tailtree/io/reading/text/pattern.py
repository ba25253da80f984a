"""The kinds of cells, and what a row of data looks like."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

from tailtree._common import Array
from tailtree.io.reading.dates.parsing import looks_like_date, looks_like_time
from tailtree.io.reading.dates.spellings import looks_packed
from tailtree.io.reading.numbers.parsing import is_missing, looks_numeric
from tailtree.io.reading.numbers.qualified import is_trace
from tailtree.io.reading.text.records import Row

RowKind = Literal["data", "damaged", "text"]


@lru_cache(4096)
def cell_kind(cell: str) -> str:
    if is_missing(cell):
        return "missing"
    if looks_like_date(cell):
        return "date"
    if looks_like_time(cell):
        return "time"
    return "number" if looks_numeric(cell) else "text"


def column_kind(cells: Sequence[str] | Array) -> str:
    """The commonest kind among a sample of the cells that are present."""
    sample = [cell for cell in cells[:: 1 + len(cells) // 100] if not is_missing(cell)]
    if len(set(sample)) > 1 and sum(map(looks_packed, sample)) >= 0.9 * len(sample):
        return "date"
    return Counter(map(cell_kind, sample)).most_common(1)[0][0] if sample else "missing"


def is_comment(cells: list[str]) -> bool:
    first = cells[0].strip()
    # A spreadsheet's #N/A or #DIV/0! is a cell, not a comment.
    return first.startswith("#") and not re.fullmatch(r"#(N/A|NV|[A-Z/0]+[!?])", first)


@dataclass(frozen=True)
class Pattern:
    """What a row of data looks like: the kind of each cell."""

    kinds: tuple[str, ...]
    codes: tuple[str, ...] = ()  # declared for no value

    @classmethod
    def of(cls, rows: list[Row], codes: tuple[str, ...]) -> "Pattern":
        plain = [cells for _, cells in rows if not is_comment(cells)]
        if not plain:
            raise ValueError("the file holds no data")
        plain = [c for c in plain if any(cell_kind(x) in ("date", "number") for x in c)] or plain
        sample = plain[len(plain) // 2 :]
        width = Counter(map(len, sample)).most_common(1)[0][0]
        sample = [cells for cells in sample if len(cells) == width][: 10 + 1000 // width]
        sample = [_as_numbers(cells, codes) for cells in sample]
        return cls(tuple(map(column_kind, zip(*sample, strict=True))), codes)

    @cached_property
    def key(self) -> int:
        """The column that tells data from text most surely."""
        return next((self.kinds.index(k) for k in ("date", "number") if k in self.kinds), 0)

    def shape(self, cells: list[str]) -> str:
        """How the key is spelled. Of a plain number, its length tells years from months."""
        key = "".join(cells[self.key : self.key + 1]).strip()
        return (
            re.sub(r"\d", "9", key) if key.isdigit() and len(key) > 3 else re.sub(r"\d+", "9", key)
        )

    def fit(self, cells: list[str]) -> RowKind:
        """A damaged row was meant as data. It is an error, where a row of text may be skipped."""
        if (
            "#" in cells[0]
            and is_comment(cells)
            and (self.kinds[0] != "text" or len(cells) != len(self.kinds))
        ):
            return "text"
        cells = _as_numbers(cells, self.codes) if self.codes else cells
        key = "".join(cells[self.key : self.key + 1])
        if "date" in self.kinds and (cell_kind(key) == "date" or looks_packed(key)):
            return "data" if len(cells) > 1 or len(self.kinds) == 1 else "damaged"
        values = [c for c, kind in zip(cells, self.kinds, strict=False) if kind == "number"]
        numbers = [cell for cell in values if looks_numeric(cell)]
        words = sum(not (is_missing(cell) or is_trace(cell)) for cell in values) - len(numbers)
        if "date" in self.kinds:
            labelled = self.key > 0 and cell_kind(cells[0]) == "text"  # such as a total
            undated = (
                is_missing(key)
                and not labelled
                and not all(cell.strip().isdigit() for cell in numbers)
            )
            datelike = len(re.findall(r"\d", key)) >= max(4, len(key.strip()) / 2)
            meant = (datelike or undated) and len(cells) >= len(self.kinds) > 1
            return "damaged" if meant and len(numbers) >= words else "text"
        if len(numbers) < max(1, words):
            return "data" if all(map(is_missing, cells)) else "text"
        return "data" if len(cells) >= len(self.kinds) else "damaged"


def _as_numbers(cells: list[str], codes: tuple[str, ...]) -> list[str]:
    """A declared word counts as a number: it stands where one would."""
    return ["0" if cell.strip() in codes else cell for cell in cells]
