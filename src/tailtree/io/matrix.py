"""Small tables that go with the data: a variogram, or the edges of a tree."""

import tempfile
from collections.abc import Iterable
from pathlib import Path

from tailtree._common import Edge
from tailtree._findings import Finding, announce
from tailtree.io.output import unguard
from tailtree.io.reading.formats.sources import unpack
from tailtree.io.reading.formats.workbook import sheet_as_text
from tailtree.io.reading.names import match_name
from tailtree.io.reading.numbers.parsing import Marks, looks_numeric, number
from tailtree.io.reading.options import ReadOptions
from tailtree.io.reading.text.records import open_text


def _rows(path: Path) -> tuple[list[list[str]], str]:
    """Read all cells of a small file, and its delimiter."""
    with tempfile.TemporaryDirectory() as folder:
        source, options = unpack(path, Path(folder), [])[0], ReadOptions()
        file = source.path
        findings: list[Finding] = []
        if source.kind == "workbook":
            file, options = sheet_as_text(file, options, Path(folder), findings)
        text = open_text(file, options.encoding, options.delimiter, findings)
        rows = [text.split(*record) for record in text.records()]
    announce(findings)
    return [row for row in rows if "".join(row).strip()], text.delimiter


def read_matrix(path: Path) -> list[list[float]]:
    """A square matrix, with or without a header and row labels."""
    rows, delimiter = _rows(path)
    if rows and (len(rows) > len(rows[-1]) or not all(map(looks_numeric, rows[0]))):
        rows = rows[1:]
    d = len(rows)
    if not d or any(len(row) not in (d, d + 1) for row in rows):
        raise ValueError(f"{path} does not hold a square matrix")
    marks = Marks()
    marks.see(cell for row in rows for cell in row[-d:])
    decimal = marks.decide(delimiter)
    return [[number(cell, decimal) for cell in row[-d:]] for row in rows]


def read_tree(given: str, names: Iterable[str]) -> list[Edge]:
    """Edges from a file with the columns a and b, or from text such as "A:B,B:C"."""
    names = list(names)
    if len(given) < 255 and Path(given).is_file():
        rows = [[unguard(cell.strip()) for cell in row] for row in _rows(Path(given))[0]]
        head = rows[0] if rows else []
        at = [head.index(key) for key in "ab"] if {"a", "b"} <= set(head) else [0, 1]
        if len(rows) == len(names) or not set(head[:2]) <= set(names):
            rows = rows[1:] if {"a", "b"} <= set(head) or not set(head[:2]) & set(names) else rows
        pairs = [[row[i] for i in at if i < len(row)] for row in rows]
    else:
        pairs = [_ends(item, names) for item in given.split(",")]
    for pair in pairs:
        if len(pair) != 2:
            raise ValueError(
                f"--tree takes edges like A:B,B:C or a file; {' '.join(pair)!r} is neither"
            )
    return [(match_name(a, names), match_name(b, names)) for a, b in pairs]


def _ends(item: str, names: list[str]) -> list[str]:
    """Split at the colon or hyphen that leaves two known names, since names may hold either."""
    cuts = [[item[:i].strip(), item[i + 1 :].strip()] for i, c in enumerate(item) if c in ":-"]
    return next(
        (cut for cut in cuts if set(cut) <= set(names)), item.split(":" if ":" in item else "-")
    )
