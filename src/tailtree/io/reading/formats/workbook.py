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
    """A text file with a line for each row, and the options that read it."""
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
    """Go by the start of the file: an .xls may hold a small zip archive further on."""
    with path.open("rb") as file:
        return file.read(2) == b"PK"


def _counts_from_1904(path: Path) -> bool:
    """Whether dates count from 1904, as on old Macs. An .xls says so in six bytes."""
    if not _is_zip(path):
        return b"\x22\x00\x02\x00\x01\x00" in path.read_bytes()
    with zipfile.ZipFile(path) as archive:
        part = "content.xml" if "content.xml" in archive.namelist() else "xl/workbook.xml"
        start = next(_blocks(archive, part)) if part == "content.xml" else archive.read(part)
    return re.search(rb'date1904="(1|true)"|null-date [^>]*"1904', start) is not None


def _rows(path: Path, sheet: str | None, findings: list[Finding]) -> list[list[Any]]:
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
        filled = {name: page for name in names if (page := book.get_sheet_by_name(name)).height}
    except (KeyboardInterrupt, MemoryError, ValueError):
        raise
    except BaseException as error:  # a panic of the parser is no Exception
        raise ValueError(f"this is not a readable workbook: {error}") from None
    if sheet is not None:
        check_choice("sheet", sheet, book.sheet_names)
    if len(filled) > 1:
        raise ValueError(
            f"the workbook has the sheets {listing(filled)}; "
            f"choose one, as in {flag('--sheet', next(iter(filled)))}"
        )
    for name, page in filled.items():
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
        return [[""] * page.width] * (page.start or (0, 0))[0] + _unmerged(page)
    return []


def _unmerged(page: Any) -> list[list[Any]]:
    """A cell that is merged over several rows holds for each of them."""
    rows, (top, left) = page.to_python(), page.start or (0, 0)
    for (first, column), (last, _) in getattr(page, "merged_cell_ranges", None) or ():
        inside = 0 <= first - top < len(rows) and 0 <= column - left < page.width
        for row in rows[first - top + 1 : last - top + 1] if inside else ():
            # In a header, the cell below a merged one must stay blank.
            if any(isinstance(cell, float | int | date) for cell in row):
                row[column - left] = rows[first - top][column - left]
    return rows


def _text(value: Any, decimal: str) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float):
        return repr(value).removesuffix(".0").replace(".", decimal)
    return " ".join(str(value).splitlines()).replace('"', "″").replace("\0", "")


def _inspect(path: Path) -> dict[str, tuple[list[str], list[str]]]:
    """Enforce the limits before the parser allocates; find each sheet's formulas and errors."""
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
    """A sheet far past the limit is judged by its first part."""
    cells, read, size = 0, 1, archive.getinfo(part).file_size
    for block in _blocks(archive, part) if size > 8 * files.MOST_CELLS else ():
        cells, read = cells + block.count(b"c>"), read + len(block)
        files.check_shape(0, 0, max(cells, int(0.97 * cells * size / read) * (read > size / 10)))


def _scan_sheet(blocks: Iterator[bytes]) -> tuple[list[str], list[str]]:
    uncomputed, errors, width = [], [], 0
    for block in blocks:
        if filled := _FILLED.findall(block):
            last = max({column for column, _ in filled}, key=lambda name: (len(name), name))
            width = max(width, sum((c - 64) * 26**i for i, c in enumerate(last[::-1])))
            files.check_shape(max(int(row) for _, row in filled) - 1, width - 1)
        uncomputed += _UNCOMPUTED.findall(block) if b"<f" in block else []
        errors += _ERRORS.findall(block) if b't="e"' in block else []
    return [cell.decode() for cell in uncomputed], [cell.decode() for cell in errors]


def _check_ods(blocks: Iterator[bytes]) -> None:
    """A row or a cell may stand for a million."""
    row = column = width = 0
    for closing, tag, rest in (found for block in blocks for found in _ODS_TAG.findall(block)):
        repeated = re.search(rb'repeated="(\d+)"', rest)
        count = 0 if closing else int(repeated[1]) if repeated else 1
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
