"""A text file or a workbook as rows of cells."""

import codecs
import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from dataclasses import dataclass
from datetime import date, time
from itertools import islice
from pathlib import Path
from typing import Any

from tailtree._common import DataWarning, check_choice, listing
from tailtree.io.files import MOST_BYTES, check_shape, check_size

Row = tuple[int, list[str]]  # line number, cells

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DELIMITERS = "\t;|, "  # in order of trust: a comma may be a decimal mark, a space part of a name


@dataclass(frozen=True)
class Cells:
    rows: list[Row]  # without empty ones
    delimiter: str | None  # None for a workbook


class Stored(str):
    """A number that a workbook holds as such, so its point is a decimal point."""


def read_cells(path: Path, encoding: str | None, delimiter: str | None, sheet: str | None) -> Cells:
    check_size(path)
    with path.open("rb") as file:
        raw = file.read(MOST_BYTES + 1)
    if len(raw) > MOST_BYTES:
        raise ValueError(f"the input is larger than the limit of {MOST_BYTES // 2**20} MiB")
    if raw.startswith(b"PK\x03\x04"):
        return Cells(_workbook_rows(raw, sheet), None)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError("this is an old or encrypted Excel file; save it as .xlsx or CSV")
    if sheet is not None:
        raise ValueError("--sheet applies to .xlsx files, and this is none")
    text = _decode(raw, encoding).lstrip("\ufeff").rstrip("\x1a")
    del raw
    if hint := re.match(r'"?sep=(.)"?(?=[\r\n])', text):  # Excel's own first line
        delimiter, text = delimiter or hint[1], text[hint.end() :]
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter or "", delimiter)
    if delimiter is None:
        delimiter = _find_delimiter(text)
    elif len(delimiter) != 1:
        raise ValueError(f"--delimiter takes one character, 'tab' or 'space', not {delimiter!r}")
    width = max(
        (len(cells) for _, cells in islice(_split(text[:2_000_000], delimiter), 50)), default=0
    )
    check_shape(max(text.count("\n"), text.count("\r")) - 1, width - 1)
    return Cells(list(_split(text, delimiter)), delimiter)


def _decode(raw: bytes, encoding: str | None) -> str:
    encoding = next((name for mark, name in _MARKS.items() if raw.startswith(mark)), encoding)
    for name, high_bytes in (("utf-16-le", raw[1:400:2]), ("utf-16-be", raw[:400:2])):
        if encoding is None and high_bytes.count(0) > 0.7 * len(high_bytes):  # without a mark
            encoding = name
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(f"unknown --encoding {encoding!r}; try cp1252 or cp1250") from None
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        if b"\0" in raw[:4000] and not encoding:
            raise ValueError("this is not a text table or an .xlsx workbook") from None
        partly_utf8 = re.search(rb"\xc3[\xa0-\xbf]", raw)
        if encoding or partly_utf8 or re.search(rb"[\x81\x8d\x8f\x90\x9d]", raw):
            raise ValueError(
                f"line {line} is not valid {encoding or 'UTF-8 or Windows-1252'}; "
                "name the file's encoding with --encoding, such as cp1250"
            ) from None
        text = raw.decode("cp1252")
        words = re.findall(r"\w*[^\x00-\x7f]\w*", raw.split(b"\n", line)[line - 1].decode("cp1252"))
        warnings.warn(
            f"the file is not UTF-8 and was read as Windows-1252, giving {listing(words, 4)}; "
            "if that is wrong, pass --encoding, such as cp1250",
            DataWarning,
            stacklevel=4,
        )
    if "\0" in text:
        raise ValueError("the file holds NUL bytes, so it is damaged or not a text table")
    return text


def _split(text: str, delimiter: str) -> Any:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if any(cells) and "".join(cells).strip():
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line} cannot be split ({error}); is a quote left open?") from None


def _find_delimiter(text: str) -> str:
    lines = [line for line in text[:2_000_000].splitlines()[:400] if line.strip()]
    lines = [line for line in lines if not line.lstrip().startswith("#")]
    sample = "\n".join(lines[len(lines) // 2 :])  # past any title
    for delimiter in _DELIMITERS:
        widths = Counter(len(cells) > 1 for _, cells in _split(sample, delimiter))
        if widths[True] > widths[False]:
            return delimiter
    return ","


def _workbook_rows(raw: bytes, sheet: str | None) -> list[Row]:
    import openpyxl  # slow to import

    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            unpacked = sum(item.file_size for item in archive.infolist())
        if unpacked > MOST_BYTES:
            raise ValueError(f"it unpacks to more than the limit of {MOST_BYTES // 2**20} MiB")
        book = openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=True)
        sheets = {page.title: page for page in book.worksheets}
        for page in sheets.values():
            page.reset_dimensions()  # some programs store wrong ones
        filled = [name for name, page in sheets.items() if any(map(any, page.values))]
    except (zipfile.BadZipFile, KeyError, OSError, SyntaxError, ValueError) as error:
        raise ValueError(f"this is not a readable .xlsx workbook: {error}") from None
    if sheet is None and len(filled) > 1:
        raise ValueError(f"the workbook has the sheets {listing(filled)}; choose one with --sheet")
    if sheet is None and not filled:
        return []
    check_choice("sheet", sheet or filled[0], sheets)
    rows = []
    for line, values in enumerate(sheets[sheet or filled[0]].values, 1):
        cells = list(map(_cell_text, values))
        while cells and not cells[-1].strip():
            cells.pop()
        if cells:
            rows.append((line, cells))
            check_shape(len(rows) - 1, len(cells) - 1)
    width = max((len(cells) for _, cells in rows), default=0)
    check_shape(len(rows) - 1, width - 1)
    return [(line, cells + [""] * (width - len(cells))) for line, cells in rows]


def _cell_text(value: Any) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(repr(value))
    return "" if value is None else str(value)
