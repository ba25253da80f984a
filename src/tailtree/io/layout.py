"""Finding the header and the body among titles, comments, units and footnotes."""

import re
from collections import Counter
from dataclasses import dataclass

from tailtree._common import listing
from tailtree.io.cells import Row
from tailtree.io.dates import looks_like_date, looks_like_time
from tailtree.io.numbers import is_missing, looks_numeric
from tailtree.io.output import unguard

_UNIT = re.compile(
    r"[\[(].*[\])]|.*/(s|d|h|day|yr)|m|[cm]m|cfs|cumecs|%|°[CF]|-|units?|yyyy.*|", re.I
)


@dataclass(frozen=True)
class Layout:
    names: list[str]
    columns: list[tuple[str, ...]]
    lines: list[int]
    skipped: list[int]  # lines that are no part of the table


def cell_kind(cell: str) -> str:
    if is_missing(cell):
        return "missing"
    if looks_like_date(cell):
        return "date"
    if looks_like_time(cell):
        return "time"
    return "number" if looks_numeric(cell) else "text"


def column_kind(cells: tuple[str, ...] | list[str]) -> str:
    """The commonest kind among a sample of the cells that are present."""
    kinds = Counter(map(cell_kind, cells[:: 1 + len(cells) // 200]))
    del kinds["missing"]
    if not kinds:
        return next((cell_kind(cell) for cell in cells if not is_missing(cell)), "missing")
    return kinds.most_common(1)[0][0]


def find_layout(rows: list[Row], header: int | None) -> Layout:
    """`header` is the line of the column names, 0 for none, or None to find it."""
    table = [row for row in rows if not _is_comment(row[1])]
    if not table:
        raise ValueError("the file holds no data")
    sample = [cells for _, cells in table[len(table) // 2 :][:200]]
    width = Counter(map(len, sample)).most_common(1)[0][0]
    sample = [cells for cells in sample if len(cells) == width]
    kinds = [column_kind(column) for column in zip(*sample, strict=True)]
    if header is None:
        names, header = _find_header(rows, table, kinds)
        body = [row for row in table if row[0] > header]
        while body and _is_units(body[0][1]):
            body.pop(0)
    else:
        body = [row for row in table if row[0] > header]
        named = {0: [f"V{i + 1}" for i in range(width)]} | dict(rows[:1000])
        if header not in named:
            raise ValueError(f"--header {header}: that line is empty or past the end")
        names = named[header]
    while body and width > 2 and _is_footnote(body[-1][1], kinds):
        body.pop()
    if "date" in kinds:  # a row of dashes without a date is a rule, not a day without values
        body = [row for row in body if not all(map(is_missing, row[1]))]
    if not body:
        raise ValueError("the file has no rows of data below its header")

    names = [unguard(" ".join(name.splitlines()).strip()) for name in names]
    if len(names) == width - 1:  # R's write.table names no first column; or a trailing delimiter
        trailing = not any(cells[-1].strip() for _, cells in body)
        names = [*names, ""] if trailing else ["", *names]
    while len(names) > width and not names[-1]:
        names.pop()
    for line, cells in body:
        if len(cells) != len(names):
            if "".join(cells[len(names) :]).strip() or any(names[len(cells) :]):
                raise ValueError(
                    f"line {line} has {len(cells)} cells where the header has {len(names)}; "
                    "correct it, or check --delimiter and --header"
                )
            cells[:] = (cells + [""] * len(names))[: len(names)]
    lines = [line for line, _ in body]
    used = {header, *lines}
    columns = list(zip(*(cells for _, cells in body), strict=True))
    return Layout(names, columns, lines, [line for line, _ in rows if line not in used])


def _is_comment(cells: list[str]) -> bool:
    first = cells[0].lstrip()
    # A spreadsheet's #N/A or #DIV/0! is a cell, not a comment.
    return first.startswith("#") and not re.fullmatch(r"#(N/A|NV|[A-Z/0]+[!?])", first.strip())


def _is_units(cells: list[str]) -> bool:
    return not all(map(is_missing, cells)) and all(_UNIT.fullmatch(c.strip()) for c in cells)


def _is_footnote(cells: list[str], kinds: list[str]) -> bool:
    alone = not "".join(cells[1:]).strip()
    return alone and cell_kind(cells[0]) == "text" and kinds[0] != "text"


def _is_data(cells: list[str], kinds: list[str]) -> bool:
    if len(cells) != len(kinds) and "".join(cells[len(kinds) :]).strip():
        return False
    seen = list(zip(map(cell_kind, cells), kinds, strict=False))
    if "date" in kinds:
        return ("date", "date") in seen and (len(cells) > 1 or len(kinds) == 1)
    numbers = seen.count(("number", "number"))
    return numbers >= max(1, seen.count(("text", "number")))


def _find_header(rows: list[Row], table: list[Row], kinds: list[str]) -> tuple[list[str], int]:
    start = next((row for row in table[:1000] if _is_data(row[1], kinds)), None)
    if start is None:
        raise ValueError("found no rows of numbers; check the file, --delimiter and --header")
    filled = sum(kind != "missing" for kind in kinds)

    def could_name(cells: list[str], spare: int) -> bool:
        count = 0 if all(map(is_missing, cells)) else sum(bool(cell.strip()) for cell in cells)
        return max(filled - spare, 1) <= count <= len(kinds) and not _is_units(cells)

    above = [row for row in rows[:2000] if row[0] < start[0]]
    plain = [row for row in above if not _is_comment(row[1])]
    for candidates, spare in ((plain, 0), (plain, 1), (above[-1:], 0)):
        found = [row for row in candidates if could_name(row[1], spare)]
        if len(found) > 1 and found[-1][0] == found[-2][0] + 1 and filled > 3 and not spare:
            raise ValueError(
                f"lines {listing(line for line, _ in found)} could each be the header; "
                "remove the extra ones, or name the last with --header"
            )
        if found:
            line, cells = found[-1]
            return [re.sub(r"^\s*#\s*(?=\S)", "", cells[0]), *cells[1:]], line

    line, cells = start
    labels = [cell.strip() for cell in cells]
    counting = [[str(i) for i in range(first, first + len(labels))] for first in (0, 1)]
    if labels in counting or (not labels[0] and all(label.isdigit() for label in labels[1:])):
        return cells, line
    raise ValueError(
        f"line {line} holds data, not column names ({listing(labels, 4)}); pass --header 0 if the "
        f"file has no header, or --header {line} if these are the names"
    )
