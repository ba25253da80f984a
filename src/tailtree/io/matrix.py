"""Reading a variogram with its labels, as spreadsheets, R and pandas save it."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from tailtree._common import listing
from tailtree.io.cells import Cells, read_cells
from tailtree.io.output import unguard
from tailtree.io.reading.numbers.parsing import Marks, is_missing, looks_numeric, number
from tailtree.io.reading.text.records import Row
from tailtree.models.max_stable.husler_reiss import HuslerReiss

Labels = list[int | str]

_WHOLE_NUMBER = re.compile(r"0|-?[1-9]\d*")  # A label such as 007 stays text.


class Matrix(NamedTuple):
    values: list[list[float]]
    labels: Labels | None  # the names of the rows and columns, or None if the file has none


def read_matrix(path: Path) -> Matrix:
    """Read a square matrix with a zero diagonal. It may have a header, row labels and a title."""
    cells = read_cells(path)
    try:
        return _matrix(cells)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


def _matrix(cells: Cells) -> Matrix:
    """Parse a file's cells as a square matrix of numbers, with any labels of rows or columns."""
    header, body = _header_and_body(_without_margins(cells.rows))
    d = len(body)
    width = Counter(len(row) for _, row in body).most_common(1)[0][0]
    for line, row in body:
        if len(row) != width or width not in (d, d + 1):
            raise ValueError(
                f"line {line} has {len(row)} cells, but the matrix has {d} rows and must be square"
            )
    marks = Marks()
    marks.see(cell for _, row in body for cell in row[-d:])
    decimal = cells.decimal or _decimal_mark(marks, cells.delimiter)
    values = [_numbers(line, row, d, decimal) for line, row in body]
    column_labels = header[1][-d:] if header else None
    row_labels = [row[0] for _, row in body] if len(body[0][1]) > d else None
    if header and row_labels and all(map(looks_numeric, header[1][-d:])):
        _check_header_of_numbers(header, row_labels, values, decimal)
    return Matrix(values, _labels(column_labels, row_labels))


def _without_margins(rows: Sequence[Row]) -> list[Row]:
    """Drop comments, the columns that are empty throughout, and the notes below the matrix."""
    rows = [(line, [unguard(cell.strip()) for cell in row]) for line, row in rows]
    rows = [(line, row) for line, row in rows if not (row[0].startswith("#") and _is_text(row))]
    while rows and (_is_text(rows[-1][1]) or len(list(filter(None, rows[-1][1]))) < 2):
        rows.pop()
    if not rows:
        raise ValueError("the file holds no matrix of numbers")
    numeric_rows = [row for _, row in rows if not _is_text(row)]
    used = {j for row in numeric_rows for j, cell in enumerate(row) if cell}
    first, last = min(used), max(used)
    kept = []
    for line, row in rows:
        if not any(row[last + 1 :]):
            row = row[: last + 1]
        kept.append((line, row if any(row[:first]) else row[first:]))
    return kept


def _is_text(row: Sequence[str]) -> bool:
    """Return whether a row is text: its last filled cell is no number, and nor are most cells."""
    filled = list(filter(None, row))
    return not looks_numeric(filled[-1]) and sum(map(looks_numeric, filled)) < len(filled) / 2


def _header_and_body(rows: list[Row]) -> tuple[Row | None, list[Row]]:
    """Split a file's (line number, cells) rows into the header, or None, and a square matrix.

    A header may hold numbers too, so the number of matrix rows is deduced from their width. A row
    with a mistake in it thus stays a row, and cannot pass for the header.
    """
    widths = Counter(len(row) for _, row in reversed(rows) if not _is_text(row))
    width = widths.most_common(1)[0][0]
    rows = [(line, row) for line, row in rows if len(list(filter(None, row))) > 1]  # no titles
    # With row labels, the first cell of the first of width − 1 rows is a label, and the zero of
    # the diagonal comes after it. Without them, that cell of the first of `width` rows is the zero.
    corner = rows[-width][1] if len(rows) >= width else []
    starts_with_zero = bool(corner) and len(corner) == width and _is_zero(corner[0])
    d = width if starts_with_zero else width - 1
    above, body = rows[:-d], rows[-d:]
    header = above[-1] if above and len(above[-1][1]) in (d, d + 1) else None
    for line, row in above[:-1] if header else above:
        if not _is_text(row) and len(row) >= d:
            raise ValueError(f"line {line} is one row too many for a square matrix of {d} columns")
    return header, body


def _is_zero(cell: str) -> bool:
    """Return whether a cell spells zero, such as "0", "0,00" or "-0.0e+00"."""
    return re.fullmatch(r"[-+]?0*[.,]?0*(e[-+]?\d+)?", cell, re.I) is not None and "0" in cell


def _decimal_mark(marks: Marks, delimiter: str) -> str:
    """Return the decimal mark of a matrix file, or raise ValueError if its numbers leave doubt."""
    try:
        return marks.decide(delimiter)
    except ValueError as error:  # The error advises --decimal, which a config cannot give.
        doubt = str(error).partition(";")[0]
        raise ValueError(f"{doubt}; write one number with a fourth decimal to settle it") from None


def _numbers(line: int, row: Sequence[str], d: int, decimal: str) -> list[float]:
    """Parse the last d cells of a matrix row, or raise ValueError with the line and column."""
    values = []
    for column, cell in enumerate(row[-d:], len(row) - d + 1):
        try:
            if not re.fullmatch(r"[-+−–]?[\d.,'’\s]*([eE][-+−]?\d+)?", cell):
                raise ValueError(f"{cell!r} is not a number")  # a mark, such as 4.7* or >4
            values.append(number(cell, decimal))
        except ValueError as error:
            cause = error if cell else "the cell is empty, and both triangles must be filled"
            raise ValueError(f"line {line}, column {column}: {cause}") from None
    return values


def _check_header_of_numbers(
    header: Row, first_column: list[str], values: list[list[float]], decimal: str
) -> None:
    """Raise ValueError if a numeric header may really be the damaged first row of a variogram.

    Suppose that an unlabelled matrix has lost the zero in its corner. By symmetry its first row
    equals its first column, so the two look like labels. `values` is the rest of the matrix.
    Labels pass if they count 1, 2, 3, have a word in the corner, or make no valid variogram.
    """
    line, labels = header[0], header[1][-len(first_column) :]
    corner = header[1][0] if len(header[1]) > len(first_column) else ""
    if labels != first_column:
        are_column_names = (
            _is_a_count(first_column) and not _is_zero(labels[0]) and not _is_a_count(labels)
        )
        if all(map(looks_numeric, first_column)) and not (
            are_column_names and len(header[1]) > len(first_column)
        ):
            raise ValueError(
                f"line {line} is neither a whole row of the matrix, nor a header with the labels "
                f"of the rows, {listing(first_column)}"
            )
        return
    if len(corner) > 1 and corner[0].isalpha() and not is_missing(corner):
        return
    if _is_a_count(labels) or any(re.fullmatch(r"0\d+", label) for label in labels):
        return
    try:
        first = [number(label, decimal) for label in labels]
        rest = [[gamma, *row] for gamma, row in zip(first, values, strict=True)]
        if all(gamma.is_integer() for gamma in first) and not looks_numeric(corner):
            HuslerReiss([[0, *first], *rest])
    except ValueError:  # As values of γ they make no variogram, so they are labels.
        return
    raise ValueError(
        f"line {line}, column 1: the cell holds {corner!r}; write 0 if this is the first row of "
        f"the matrix, or a word such as node if {listing(labels)} are labels"
    )


def _labels(across: list[str] | None, down: list[str] | None) -> Labels | None:
    """Choose a matrix's node names from its column labels (`across`) and row labels (`down`).

    Row labels come first, but automatic names such as V1, V2 give way to real ones. Return None if
    no usable names exist, and raise ValueError if rows and columns are in different orders.
    """
    given = [names for names in (down, across) if names]
    meaningful = [names for names in given if not _is_made_up(names)]
    if len(meaningful) == 2:
        rows, columns = meaningful
        if any(row != column and row in columns for row, column in zip(rows, columns, strict=True)):
            raise ValueError(
                f"the rows are labelled {listing(rows)}, but the columns {listing(columns)}; "
                "they must be in the same order"
            )
    if not given or (not meaningful and given[0] != given[-1]):
        return None
    names = (meaningful or given)[0]
    if "" in names or len(set(names)) < len(names):  # Such labels cannot name the nodes.
        return None
    return [int(name) if _WHOLE_NUMBER.fullmatch(name) else name for name in names]


def _is_made_up(names: list[str]) -> bool:
    """Return whether the names are automatic: 1, 2, … or 0, 1, …, perhaps after R's V or X."""
    return any(_is_a_count([name.removeprefix(start) for name in names]) for start in "VX")


def _is_a_count(names: Sequence[str]) -> bool:
    """Return whether the names are just 0, 1, 2, … or 1, 2, 3, …."""
    return any(list(names) == [str(i + start) for i in range(len(names))] for start in (0, 1))
