"""A sheet of a workbook, written out as text for the common reader."""

import csv
import re
import tempfile
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, time
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from tailtree._common import check_choice, listing
from tailtree._findings import Finding
from tailtree.io import files
from tailtree.io.reading.advice import flag
from tailtree.io.reading.formats.sources import ARCHIVE_ERRORS
from tailtree.io.reading.numbers.parsing import Marks
from tailtree.io.reading.options import ReadOptions

_FILLED = re.compile(rb' r="([A-Z]+)(\d+)"[^<>]*(?<!/)>')
_UNCOMPUTED = re.compile(
    rb'<c r="(\w+)"(?![^>]*t="str")[^>]*><f\b(?:[^>]*/>|[^<]*</f>)(?:<v ?/>|<v></v>)?</c>'
)
_ERRORS = re.compile(rb' r="(\w+)"[^<>]* t="e"')
_ODS_TAG = re.compile(
    rb"<(/?)table:(table-row|table-cell|covered-table-cell|table)(?![\w-])([^>]*)>"
)


def sheet_as_text(
    path: Path, options: ReadOptions, scratch: Path, findings: list[Finding]
) -> tuple[Path, ReadOptions]:
    """Write a workbook's sheet to a tab-separated file in `scratch`, for the text reader.

    Return the file's path, and the options with its encoding, delimiter and decimal mark.
    """
    rows = _rows(path, options.sheet, findings)
    marks = Marks()
    for column in zip(*rows, strict=True):
        marks.see(cell for cell in column if isinstance(cell, str))
    decimal = options.decimal or marks.decide(None)
    with tempfile.NamedTemporaryFile(
        "w", encoding="utf-8", newline="", dir=scratch, delete=False
    ) as file:
        csv.writer(file, delimiter="\t").writerows([_text(v, decimal) for v in row] for row in rows)
    if options.date_format == "excel" and _counts_from_1904(path):
        options = replace(options, date_format="excel1904")
    return Path(file.name), replace(options, encoding="utf-8", delimiter="\t", decimal=decimal)


def _is_zip(path: Path) -> bool:
    """Return whether a file is a zip archive, as .xlsx and .ods are, by its first two bytes.

    A search of the whole file would mislead, since an .xls may contain a small zip archive.
    """
    with path.open("rb") as file:
        return file.read(2) == b"PK"


def _counts_from_1904(path: Path) -> bool:
    """Return whether a workbook's day numbers count from 1904, as on old Macs."""
    if not _is_zip(path):  # An .xls file says so in a record of six bytes.
        return b"\x22\x00\x02\x00\x01\x00" in path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        part = "content.xml" if "content.xml" in archive.namelist() else "xl/workbook.xml"
        start = next(_blocks(archive, part)) if part == "content.xml" else archive.read(part)
    return re.search(rb'date1904="(1|true)"|null-date [^>]*"1904', start) is not None


def _rows(path: Path, sheet: str | None, findings: list[Finding]) -> list[list[Any]]:
    """Return the rows of the named sheet, or of the only sheet with content if `sheet` is None.

    A formula without a stored value raises ValueError. Cells that hold an error add a warning to
    `findings`. Empty rows at the top are kept, so that line numbers match the sheet.
    """
    from python_calamine import CalamineWorkbook

    try:
        doubts = _inspect(path) if _is_zip(path) else {}
        with path.open("rb") as file:
            book = CalamineWorkbook.from_filelike(file)
        names = (
            book.sheet_names
            if sheet is None
            else [name for name in book.sheet_names if name == sheet]
        )
        pages = {name: book.get_sheet_by_name(name) for name in names}
        filled = {name: page for name, page in pages.items() if page.height}
    except (KeyboardInterrupt, MemoryError, ValueError):
        raise
    except BaseException as error:  # A panic of the Rust parser is not an Exception.
        raise ValueError(f"this is not a readable workbook: {error}") from None
    if sheet is not None:
        check_choice("sheet", sheet, book.sheet_names)
    if len(filled) > 1:
        raise ValueError(
            f"the workbook has the sheets {listing(filled)}; "
            f"choose one, as in {flag('--sheet', next(iter(filled)))}"
        )
    if not filled:
        return []
    name, page = filled.popitem()
    uncomputed, errors = doubts.get(name, ([], []))
    if uncomputed:
        raise ValueError(
            f"the formulas in {listing(uncomputed, 4)} have no stored value; "
            "open the workbook in a spreadsheet program and save it"
        )
    if errors:
        message = f"the cells {listing(errors, 4)} hold an error, and count as missing"
        remedy = "if they should have values, correct the workbook"
        findings.append(Finding(kind="reading", message=message, remedy=remedy))
    empty_rows = page.start[0] if page.start else 0
    return [[""] * page.width] * empty_rows + _unmerged(page)


def _unmerged(page: Any) -> list[list[Any]]:
    """Return a sheet's rows, with each vertically merged cell copied into its rows of data."""
    rows = page.to_python()
    top, left = page.start or (0, 0)
    for (first, column), (last, _) in getattr(page, "merged_cell_ranges", None) or ():
        inside = 0 <= first - top < len(rows) and 0 <= column - left < page.width
        if not inside:
            continue
        for row in rows[first - top + 1 : last - top + 1]:
            # In a header, the cell below a merged one must stay blank.
            if any(isinstance(cell, float | int | date) for cell in row):
                row[column - left] = rows[first - top][column - left]
    return rows


def _text(value: Any, decimal: str) -> str:
    """Return a workbook's cell as one line of text, with ISO dates and the given decimal mark."""
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", decimal)
    return " ".join(str(value).splitlines()).replace('"', "″").replace("\0", "")


def _inspect(path: Path) -> dict[str, tuple[list[str], list[str]]]:
    """Check a zipped workbook against the size limits, before the parser allocates its memory.

    Return, by sheet, the cells with formulas that were never computed and the cells with errors.
    An .ods file gives {}, because its uncomputed formulas raise ValueError at once.
    """
    try:
        with zipfile.ZipFile(path) as archive:
            if "content.xml" in archive.namelist():
                _check_ods(_blocks(archive, "content.xml"))
                return {}
            parts = _sheet_parts(archive)
            for part in parts.values():
                _check_cell_count(archive, part)
            return {name: _scan_sheet(_blocks(archive, part)) for name, part in parts.items()}
    except (*ARCHIVE_ERRORS, ElementTree.ParseError) as error:
        raise ValueError(f"this is not a readable .xlsx workbook: {error}") from None


def _sheet_parts(archive: zipfile.ZipFile) -> dict[str, str]:
    """Map each sheet name of an .xlsx workbook to the path of its XML file in the archive."""
    book, links = (
        ElementTree.fromstring(archive.read(f"xl/{name}"))
        for name in ("workbook.xml", "_rels/workbook.xml.rels")
    )
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    return {
        sheet.get("name", ""): "xl/" + targets[value].removeprefix("/").removeprefix("xl/")
        for sheet in book.findall(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id") and value in targets
    }


def _blocks(archive: zipfile.ZipFile, name: str) -> Iterator[bytes]:
    """Read a sheet's XML in blocks that each end where a row does."""
    rest = b""
    with archive.open(name) as stream:
        while block := stream.read(2**22):
            whole, end, rest = (rest + block).rpartition(b"row>")
            yield whole + end
    yield rest


def _check_cell_count(archive: zipfile.ZipFile, part: str) -> None:
    """Raise ValueError if a sheet's XML file, `part`, holds too many cells.

    Only a large file is scanned. Once a tenth has been read, the count is extrapolated to the whole
    file, so that a huge sheet is refused early.
    """
    size = archive.getinfo(part).file_size
    if size <= 8 * files.MOST_CELLS:
        return
    cells, read = 0, 1
    for block in _blocks(archive, part):
        cells += block.count(b"c>")
        read += len(block)
        projected = int(0.97 * cells * size / read) if read > size / 10 else 0
        files.check_shape(0, 0, max(cells, projected))


def _scan_sheet(blocks: Iterator[bytes]) -> tuple[list[str], list[str]]:
    """Return the cells of an .xlsx sheet with uncomputed formulas, and the cells with errors.

    Cells are named like "B7". Raise ValueError if the filled cells span too large a table.
    """
    uncomputed, errors, width = [], [], 0
    for block in blocks:
        if filled := _FILLED.findall(block):
            last = max({column for column, _ in filled}, key=lambda name: (len(name), name))
            width = max(width, sum((c - 64) * 26**i for i, c in enumerate(last[::-1])))
            files.check_shape(max(int(row) for _, row in filled) - 1, width - 1)
        if b"<f" in block:
            uncomputed += _UNCOMPUTED.findall(block)
        if b't="e"' in block:
            errors += _ERRORS.findall(block)
    return [cell.decode() for cell in uncomputed], [cell.decode() for cell in errors]


def _check_ods(blocks: Iterator[bytes]) -> None:
    """Raise ValueError if an .ods sheet is too large, or has a formula without a stored value.

    The XML can repeat one row or cell a million times, so a small file may hold a huge table.
    """
    row = column = width = 0
    for closing, tag, rest in (match for block in blocks for match in _ODS_TAG.findall(block)):
        repeated = re.search(rb'repeated="(\d+)"', rest)
        count = int(repeated[1]) if repeated else 1
        if closing:
            count = 0
        if tag == b"table":
            row = width = 0
        elif tag == b"table-row":
            row, column = row + count, 0
        else:
            column += count
            if b"value-type" in rest:
                width = max(width, column)
                files.check_shape(row - 1, width - 1)
            elif b"formula=" in rest:
                raise ValueError(
                    f"a formula in row {row} has no stored value; "
                    "open the workbook in a spreadsheet program and save it"
                )
