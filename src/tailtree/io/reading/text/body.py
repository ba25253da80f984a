"""Reading the block of data rows into columns with pandas' C parser, some megabytes at a time."""

import io
import re
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import pandas as pd

from tailtree._common import Array, listing
from tailtree._findings import Finding
from tailtree.io.files import check_shape
from tailtree.io.reading.names import DATE, STATION, is_named
from tailtree.io.reading.numbers.missing_codes import declared_codes
from tailtree.io.reading.numbers.parsing import (
    Marks,
    is_missing,
    looks_numeric,
    not_a_number,
    parse_numbers,
)
from tailtree.io.reading.options import Columns, ReadOptions
from tailtree.io.reading.text.header import find_units
from tailtree.io.reading.text.layout import Layout, find_layout
from tailtree.io.reading.text.records import Text
from tailtree.io.reading.text.rows import Rows

_AHEAD = 2  # The parser works on this many chunks at once.
_NO_MARK = "\x01"  # As a decimal mark, this leaves every cell with a point or a comma as text.


def read_columns(text: Text, options: ReadOptions, findings: list[Finding]) -> Columns:
    """Find the header and the data rows of a text file, and read them into raw columns.

    Reading starts again if a late cell settles the decimal mark. Missing-value codes that the lines
    above the data declare are recorded in the result, and warnings are appended to `findings`.
    """
    head = text.head()
    check_shape(1, max((len(cells) for _, cells in head[-20:]), default=0) - 1)
    codes = (
        *options.common_codes,
        *(c for column_codes in options.codes_by_name.values() for c in column_codes),
    )
    layout = find_layout(head, options.header, codes, findings)
    check_shape(text.line_count - layout.start, len(layout.pattern.kinds) - 1)
    body = _Body(text, layout, options, [cells for line, cells in head if line >= layout.start])
    decimal = options.decimal or body.sampled_mark()
    while (columns := body.read(decimal)) is None:
        decimal = body.marks.proven
    preamble = " \n".join(text.delimiter.join(cells) for _, cells in layout.above)
    columns.codes = declared_codes(preamble)
    if columns.codes:
        columns.notes.append(f"The file declares {listing(columns.codes)} as a code for no value.")
    return columns


class _Body:
    """The data rows of a text file, below its header."""

    def __init__(
        self, text: Text, layout: Layout, options: ReadOptions, sample: list[list[str]]
    ) -> None:
        """Name the columns, and decide from a `sample` of rows which of them are numeric.

        Dates, station names and numbers with leading zeros stay text, since their spelling matters.
        """
        self.text, self.layout, self.options, self.marks = text, layout, options, Marks()
        kinds = layout.pattern.kinds
        self.names = layout.names or [f"V{j + 1}" for j in range(len(kinds))]
        self.kinds = [*kinds, *["missing"] * (len(self.names) - len(kinds))]
        if repeated := [name for name, count in Counter(self.names).items() if name and count > 1]:
            raise ValueError(f"repeated column name: {listing(repeated)}")
        self.sample = [
            c for c in sample if len(c) >= len(kinds) and layout.pattern.fit(c) == "data"
        ]
        chosen = (options.date_column, *(options.long or ())[:1])
        self.as_text = [
            j
            for j, (name, kind) in enumerate(zip(self.names, self.kinds, strict=True))
            if kind not in ("number", "missing")
            or name in chosen
            or is_named(name, f"{DATE}|{STATION}")
            or any(
                re.fullmatch(r" *0\d{2,} *", "".join(cells[j : j + 1])) for cells in self.sample[:5]
            )
        ]
        self.numeric = [j for j in range(len(self.names)) if j not in self.as_text]
        # Words for a missing value, such as NA, are added only when seen: each slows the parser.
        self.absent = {"", *(code for code in options.common_codes if not looks_numeric(code))}
        self.absent |= {c.strip() for row in self.sample[:30] for c in row if is_missing(c)}

    def sampled_mark(self) -> str | None:
        """Return the decimal mark if the first rows settle it, and otherwise None.

        In a comma-separated file, points are decimal marks unless some quoted cell holds a comma.
        """
        for j in self.numeric:
            cells = ("".join(row[j : j + 1]) for row in self.sample)
            self.marks.see(cell for cell in cells if cell.strip() not in self.layout.pattern.codes)
        points = self.text.delimiter == "," and any("." in "".join(row) for row in self.sample)
        quoted = any("," in cell for row in self.sample for cell in row)
        return self.marks.proven or ("." if points and not quoted else None)

    def read(self, decimal: str | None) -> Columns | None:
        """Parse all data rows into columns, under the decimal mark `decimal`.

        If `decimal` is None and some cell then proves the mark, return None, so that the caller
        can start again with that mark.
        """
        numbers = {j: np.empty(self.text.line_count) for j in self.numeric}
        texts: dict[int, list[Array]] = {j: [] for j in self.as_text}
        faults: dict[int, str] = {}
        lines: list[int] = []
        rows = Rows(self.text, self.layout, self.kinds)
        for chunk_lines, table in self._tables(rows, decimal):
            for j in self.numeric:
                name, values = self.names[j], table[j].to_numpy()
                if values.dtype.kind not in "fiu":
                    cells = table[j].to_numpy(object, na_value="")
                    self.absent.update(filter(is_missing, map(str, pd.unique(cells))))
                    if not decimal:
                        self.marks.see(map(str, cells))
                        if self.marks.proven:
                            return None
                    values, wrong = parse_numbers(
                        cells, decimal or ".", self.options.codes(name), self.options.seen, name
                    )
                    if wrong is not None and j not in faults:
                        faults[j] = not_a_number(
                            name, cells[wrong], chunk_lines[wrong], decimal or "."
                        )
                numbers[j][len(lines) : len(lines) + len(chunk_lines)] = values
            for j in self.as_text:
                cells = table[j].to_numpy(object, na_value="")
                if lines:  # in a large file, equal cells share their memory
                    codes, distinct = pd.factorize(cells)
                    cells = distinct[codes]
                texts[j].append(cells)
            lines += chunk_lines
        if not lines:
            raise ValueError("the file has no rows of data below its header")
        arrays = {j: np.concatenate(parts) for j, parts in texts.items()}
        arrays |= {j: values[: len(lines)] for j, values in numbers.items()}
        keys = [name or f"(column {j + 1})" for j, name in enumerate(self.names)]
        header = self.layout.header
        below = [row for row in self.layout.above if header and row[0] > header[-1]]
        return Columns(
            {key: arrays[j] for j, key in enumerate(keys)},
            np.array(lines),
            rows.notes(),
            decimal or self.marks.decide(self.text.delimiter),
            {keys[j]: fault for j, fault in faults.items()},
            self.layout.names is not None,
            rows.findings,
            find_units(below, self.names),
        )

    def _tables(
        self, rows: Rows, decimal: str | None
    ) -> Iterator[tuple[Sequence[int], pd.DataFrame]]:
        """Yield (line numbers, parsed frame) for each chunk of data rows, in order.

        Threads parse some chunks while the lines of the next are being checked.
        """
        with ThreadPoolExecutor(_AHEAD) as pool:
            waiting: deque[tuple[Sequence[int], Future[pd.DataFrame]]] = deque()
            for lines, chunk in rows.chunks():
                waiting.append(
                    (
                        lines,
                        pool.submit(self._parse, chunk, len(lines), decimal, sorted(self.absent)),
                    )
                )
                if len(waiting) > _AHEAD:
                    yield waiting[0][0], waiting.popleft()[1].result()
            yield from ((lines, future.result()) for lines, future in waiting)

    def _parse(
        self, chunk: str, count: int, decimal: str | None, absent: list[str]
    ) -> pd.DataFrame:
        """Parse a chunk of `count` rows with pandas, reading the words in `absent` as missing.

        If `decimal` is None, cells with a point or a comma stay text.
        """
        mark = self.text.delimiter
        table = pd.read_csv(
            io.BytesIO(chunk.encode()),
            sep=r"\s+" if mark == " " else mark,
            names=range(len(self.names)),
            index_col=False,
            dtype=dict.fromkeys(self.as_text, object),
            decimal=decimal or _NO_MARK,
            na_values=dict.fromkeys(self.numeric, absent) if absent[1:] else "",
            keep_default_na=False,
            skipinitialspace=f"{mark} " in chunk[:100_000] or '"' in chunk,
            skip_blank_lines=False,
            low_memory=False,
        )
        if len(table) != count:
            raise ValueError("the rows cannot be told apart; is a quote left open?")
        return table
