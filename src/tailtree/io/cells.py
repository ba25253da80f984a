"""The raw cells of a small file, decoded and split in the same way as a table of measurements."""

import tempfile
from pathlib import Path
from typing import NamedTuple

from tailtree._findings import Finding, announce
from tailtree.io.reading.formats.r_data import r_table
from tailtree.io.reading.formats.sources import unpack
from tailtree.io.reading.formats.workbook import sheet_as_text
from tailtree.io.reading.options import ReadOptions
from tailtree.io.reading.text.records import Row, open_text


class Cells(NamedTuple):
    rows: list[Row]  # (line number, cells) for each row that is not empty
    delimiter: str
    decimal: str | None  # the decimal mark, if the format settles it


def read_cells(path: Path) -> Cells:
    """Return the non-empty rows, as text, of a text file, a workbook or an R file's only table."""
    findings: list[Finding] = []
    with tempfile.TemporaryDirectory() as folder:
        source = unpack(path, Path(folder), [])[0]
        options = ReadOptions()
        file = source.path
        try:
            if source.kind == "workbook":
                file, options = sheet_as_text(file, options, Path(folder), findings)
            elif source.kind == "r":
                table = r_table(file, None, findings)
                file = Path(folder, "table.csv")
                options = ReadOptions(delimiter=",", decimal=".")
                table.to_csv(file)
            text = open_text(file, options.encoding, options.delimiter, findings)
            rows = [(line, text.split(line, record)) for line, record in text.records()]
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
    announce(findings)
    filled = [(line, cells) for line, cells in rows if "".join(cells).strip()]
    return Cells(filled, text.delimiter, options.decimal)
