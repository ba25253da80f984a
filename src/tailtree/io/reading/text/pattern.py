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
    """Classify a cell as "missing", "date", "time", "number" or "text"."""
    if is_missing(cell):
        return "missing"
    if looks_like_date(cell):
        return "date"
    if looks_like_time(cell):
        return "time"
    return "number" if looks_numeric(cell) else "text"


def column_kind(cells: Sequence[str] | Array) -> str:
    """Return the commonest kind, such as "date" or "number", among about 100 cells of a column.

    Missing cells are ignored. A varying column of numbers such as 20010131 counts as dates.
    """
    sample = [cell for cell in cells[:: 1 + len(cells) // 100] if not is_missing(cell)]
    if len(set(sample)) > 1 and sum(map(looks_packed, sample)) >= 0.9 * len(sample):
        return "date"
    return Counter(map(cell_kind, sample)).most_common(1)[0][0] if sample else "missing"


def is_comment(cells: list[str]) -> bool:
    """Return whether a row is a comment, which starts with "#"."""
    first = cells[0].strip()
    # A spreadsheet's #N/A or #DIV/0! is a cell, not a comment.
    return first.startswith("#") and not re.fullmatch(r"#(N/A|NV|[A-Z/0]+[!?])", first)


@dataclass(frozen=True)
class Pattern:
    """What a row of data looks like: the kind of each cell."""

    kinds: tuple[str, ...]
    codes: tuple[str, ...] = ()  # the declared codes for a missing value

    @classmethod
    def of(cls, rows: list[Row], codes: tuple[str, ...]) -> "Pattern":
        """Infer the kind of each column from the later half of a file's first rows.

        That half lies past any preamble. Only rows of the commonest width are used, and the
        missing-value `codes` count as numbers.
        """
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
        """The position of the column that best tells data from text: the first date, or number."""
        return next((self.kinds.index(k) for k in ("date", "number") if k in self.kinds), 0)

    def shape(self, cells: list[str]) -> str:
        """Return the format of a row's key cell (its date or first number), such as "9-9-9".

        Each run of digits becomes one 9. A plain number of over three digits keeps its length,
        which tells years (9999) from months (999999).
        """
        key = "".join(cells[self.key : self.key + 1]).strip()
        return (
            re.sub(r"\d", "9", key) if key.isdigit() and len(key) > 3 else re.sub(r"\d+", "9", key)
        )

    def fit(self, cells: list[str]) -> RowKind:
        """Classify a row as "data", "damaged" or "text", by comparing it with the usual row.

        A damaged row was meant as data, but lacks cells or a valid date. It leads to an error,
        whereas text, such as a title or a comment, may be skipped.
        """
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
    """Replace missing-value codes by "0", so that they are classified as numbers."""
    return ["0" if cell.strip() in codes else cell for cell in cells]
