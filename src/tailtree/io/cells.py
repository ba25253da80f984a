"""All cells of a small file, through the same decoding and splitting as a table of measurements."""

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
    rows: list[Row]  # those that are not empty, each with the number of its line
    delimiter: str
    decimal: str | None  # the decimal mark, if the format settles it


def read_cells(path: Path) -> Cells:
    """Read a text file, a workbook, or the one table of an R file."""
    findings: list[Finding] = []
    with tempfile.TemporaryDirectory() as folder:
        source, options = unpack(path, Path(folder), [])[0], ReadOptions()
        file = source.path
        try:
            if source.kind == "workbook":
                file, options = sheet_as_text(file, options, Path(folder), findings)
            elif source.kind == "r":
                table = r_table(file, None, findings)
                file, options = Path(folder, "table.csv"), ReadOptions(delimiter=",", decimal=".")
                table.to_csv(file)
            text = open_text(file, options.encoding, options.delimiter, findings)
            rows = [(line, text.split(line, record)) for line, record in text.records()]
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None
    announce(findings)
    filled = [(line, cells) for line, cells in rows if "".join(cells).strip()]
    return Cells(filled, text.delimiter, options.decimal)
