"""Finding the block of data rows and its header, among titles, comments, units and footnotes."""

import re
from collections import Counter
from dataclasses import dataclass

from tailtree._common import listing
from tailtree._findings import Finding
from tailtree.io.reading.numbers.parsing import is_missing, looks_numeric, number
from tailtree.io.reading.text.header import (
    aligned,
    bare_names,
    find_header,
    is_wide,
    names_a_time,
    numbers_as_names,
)
from tailtree.io.reading.text.pattern import Pattern, is_comment
from tailtree.io.reading.text.records import Row

_LONGEST_PREAMBLE = 100  # A preamble with dates in it is sought within this many lines.
_MOST_DATED = 10  # At most this many of its lines may look like data.
_FEWEST_SHORT = 3  # Fewer short rows are damage, and not a habit of the file.


@dataclass(frozen=True)
class Layout:
    pattern: Pattern
    names: list[str] | None  # None without a header
    start: int  # the first line of data
    above: list[Row]  # the rows before the data
    header: list[int]  # the line numbers of the header
    first: list[str]  # the first row of data
    ragged: bool  # whether rows leave off their last cells by habit


def find_layout(
    rows: list[Row], header: int | None, codes: tuple[str, ...], findings: list[Finding]
) -> Layout:
    """Find where the data start in a text file's first rows, and what the columns are called.

    `header` is the line with the names, 0 if there is none, or None to detect it. `codes` are the
    declared missing-value codes. Warnings about skipped lines are appended to `findings`.
    """
    below = [row for row in rows if row[0] > (header or 0)]
    if header and not below:
        raise ValueError(f"--header {header}: no data follow that line")
    pattern = Pattern.of(below, codes)
    start = _first_of_block(_past_dated_preamble(below, pattern, findings), pattern)
    first, *rest = (row for row in rows if row[0] >= start)
    # A header such as "year, 101, 102" names gauges by number, and so looks like data.
    if header is None and rest and names_a_time(first[1], pattern):
        start = rest[0][0]
    if header != 0:
        start = _past_identifiers(
            [row for row in rows if row[0] >= start], pattern, start > rows[0][0], findings
        )
    above = [row for row in rows if row[0] < start]
    if header is None:
        chosen = find_header(above, pattern)
        if not chosen and "date" not in pattern.kinds:
            chosen = [numbers_as_names(next(row for row in rows if row[0] == start))]
            above = above + chosen
            start += 1
    else:
        chosen = [row for row in rows if row[0] == header]
        if header and not chosen:
            raise ValueError(f"--header {header}: that line is empty or past the end")
    names = aligned(chosen, pattern, [c for line, c in rows if line >= start]) if chosen else None
    data = [
        cells
        for line, cells in rows
        if line >= start and (len(cells) == len(pattern.kinds) or pattern.fit(cells) != "text")
    ]
    widths = Counter(map(len, data[:-1]))  # the last row may have been cut short
    short = sum(count for width, count in widths.items() if width < len(names or ()))
    ragged = short >= max(_FEWEST_SHORT, len(data) / 20)
    header_lines = [line for line, _ in chosen]
    return Layout(pattern, names, start, above, header_lines, data[0] if data else [], ragged)


def _past_dated_preamble(rows: list[Row], pattern: Pattern, findings: list[Finding]) -> list[Row]:
    """Drop a preamble whose few dated lines, such as a gauge's history, would pass for data.

    Such lines are followed by more text, and then by the real data. The rows come back unchanged if
    that text is a repeated header or one damaged row. If the dropped dates are spelled like those
    of the data, a warning is appended to `findings`.
    """
    uncommented = [row for row in rows if not is_comment(row[1])]
    is_text = [pattern.fit(cells) == "text" for _, cells in uncommented[:_LONGEST_PREAMBLE]]
    last = max((i for i, text in enumerate(is_text[:-1]) if text and not is_text[i + 1]), default=0)
    early_data = [row for row, text in zip(uncommented[:last], is_text, strict=False) if not text]
    after = uncommented[last + 1 :]
    if (
        "date" not in pattern.kinds
        or not early_data
        or len(early_data) > min(_MOST_DATED, len(after) / 2)
    ):
        return rows
    earlier_names = [bare_names(cells) for line, cells in uncommented if line < early_data[0][0]]
    between = [
        cells
        for (line, cells), text in zip(uncommented, is_text[: last + 1], strict=False)
        if text and line > early_data[0][0]
    ]
    unlike = all(pattern.shape(cells) != pattern.shape(after[0][1]) for _, cells in early_data)
    if (
        any(bare_names(cells) in earlier_names for cells in between if is_wide(cells, pattern))
        and not unlike
    ):
        return rows  # The text only repeats the header.
    if len(between) < 2 and not unlike:
        return rows  # The text is a damaged row of the table.
    if not unlike:
        message = f"line {listing(line for line, _ in early_data)} could be data, but was skipped"
        remedy = "if it is data, remove the text below it"
        findings.append(Finding(kind="reading", message=message, remedy=remedy))
    return [row for row in rows if row[0] >= uncommented[last][0]]


def _first_of_block(rows: list[Row], pattern: Pattern) -> int:
    """Return the line number at which the block of data starts.

    A stray line of numbers just above the header is skipped. Damaged rows directly above the first
    good row are included, so that they are reported later and not silently lost.
    """
    fits = [(line, pattern.fit(cells), cells) for line, cells in rows]
    fits = [row for row in fits if row[1] != "text" or not is_comment(row[2])]
    data = [
        i for i, (_, fit, c) in enumerate(fits) if fit == "data" and not all(map(is_missing, c))
    ]
    if not data:
        raise ValueError("found no rows of numbers; check the file, --delimiter and --header")
    first = data[0]
    if not any(is_wide(cells, pattern) for _, _, cells in fits[:first]):
        # So far there is no header. If one follows within a few lines, this was its preamble.
        later = range(first + 1, min(first + 6, data[-1]))
        named = [i for i in later if fits[i][1] == "text" and is_wide(fits[i][2], pattern)]
        first = next(i for i in data if i > named[-1]) if named else first
    while first and fits[first - 1][1] == "damaged" and len(fits[first - 1][2]) > 1:
        first -= 1
    return fits[first][0]


def _past_identifiers(
    rows: list[Row], pattern: Pattern, has_header: bool, findings: list[Finding]
) -> int:
    """Return the first line of data, skipping a row of gauge numbers below the header.

    In a table without dates such a row would pass for data. It is skipped, with a warning, if each
    of its numbers is whole and either zero-padded or far larger than the values below it.
    """
    if "date" in pattern.kinds or not has_header or len(rows) < 20:
        return rows[0][0]
    numeric_columns = [j for j, kind in enumerate(pattern.kinds) if kind == "number"]

    def apart(j: int) -> bool:
        """Return whether column j's first cell looks like an identifier, unlike those below it."""
        first, *rest = ("".join(cells[j : j + 1]).strip() for _, cells in rows)
        try:
            sizes = [abs(number(c, "," if "," in c else ".")) for c in rest if looks_numeric(c)]
        except ValueError:
            return False
        factor = 20 if all(cell.isdigit() for cell in rest) else 2
        padded = re.match(r"0\d", first) and not any(re.match(r"0\d", cell) for cell in rest)
        return first.isdecimal() and (bool(padded) or float(first) > factor * max(sizes, default=0))

    if not all(map(apart, numeric_columns)):
        return rows[0][0]
    message = (
        f"line {rows[0][0]} ({listing(rows[0][1], 4)}) looks like identifiers, and was skipped"
    )
    remedy = "if it holds data, move it further down"
    findings.append(Finding(kind="reading", message=message, remedy=remedy))
    return rows[1][0]
