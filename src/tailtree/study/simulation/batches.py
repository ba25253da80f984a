"""Reading batch files, the CSV files that each hold the results of a range of replications.

The file of a bundle (several grid cells that share a job) holds one table for each cell. A line
such as "# n1000_noise-2_d-5 73012" precedes each table, with the cell's name and the table's length
in bytes.
"""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from itertools import groupby, zip_longest
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from tailtree.io.output import FORMULA_STARTS, guard, read_csv, unguard
from tailtree.study.settings.planning import numbers_of

Row = dict[str, str]
Paths = Sequence[str | Path]

_BYTES_AT_A_TIME = 4096  # `collect` reads from every cell in turn, so this much is held for each


class Batch(NamedTuple):
    """The place of one cell's table in a batch file: the path, and the range of bytes."""

    path: str | Path
    start: int = 0  # in bytes
    end: float = math.inf


def heading_in_a_bundle(cell: str, table: bytes) -> bytes:
    """Return the line "# <cell name> <bytes>" that precedes a table in a file of several cells."""
    return f"# {cell} {len(table)}\n".encode()


def tables_in_a_bundle(path: str | Path) -> dict[str, Batch]:
    """Return the byte range of each table in a file that holds several grid cells, by cell name.

    Each table follows a line "# <cell name> <length in bytes>".
    """
    tables = {}
    with Path(path).open("rb") as file:
        while line := file.readline().decode():
            heading = re.fullmatch(r"# (\S+) (\d+)\n", line)
            if not heading:
                raise ValueError(f"{path} does not hold the whole table of each cell; delete it")
            start = file.tell()
            tables[heading[1]] = Batch(path, start, file.seek(start + int(heading[2])))
    return tables


def read_rows(
    batches: Sequence[Batch | str | Path], replications: int, *, with_models: bool = False
) -> Iterator[Row]:
    """Yield the rows of replications 1 to `replications` from a grid cell's batch files, in order.

    Raise ValueError unless the ranges in the files' names cover each replication exactly once.
    The bulky column of fitted models is kept only if `with_models` is true.
    """
    tables = [batch if isinstance(batch, Batch) else Batch(batch) for batch in batches]
    numbers_in_names = (n for table in tables for n in numbers_of(table.path) if n <= replications)
    if any(a != b for a, b in zip_longest(numbers_in_names, range(1, replications + 1))):
        raise ValueError(
            f"the batches in {Path(tables[0].path).parent} do not hold replications 1 to "
            f"{replications} once each"
        )
    for table in tables:
        for number, rows in read_batch(table, with_models=with_models):
            if number <= replications:
                yield from rows


def read_batch(batch: Batch, *, with_models: bool = False) -> Iterator[tuple[int, Iterator[Row]]]:
    """Yield (replication number, iterator of its rows) for each replication in a batch file.

    The file is streamed, so read the rows before taking the next number. Raise ValueError if a
    replication is missing or incomplete. The bulky column of fitted models is kept only if
    `with_models` is true.
    """
    csv.field_size_limit(2**31 - 1)
    damaged_file_error = ValueError(
        f"{batch.path} does not hold each of its replications once and whole; delete it"
    )
    lines = csv.reader(_lines(batch))
    header = next(lines, [])
    row_counts = set()  # every replication must have equally many rows

    def rows_of(lines: Iterator[list[str]]) -> Iterator[Row]:
        """Yield one replication's CSV lines as dicts; raise if any are short or missing."""
        row_count = 0
        for cells in lines:
            if len(cells) != len(header):
                raise damaged_file_error
            row = dict(zip(header, cells, strict=True))
            if not with_models:
                row.pop("model", None)
            row.update({key: unguard(cell) for key, cell in row.items() if cell.startswith("'")})
            row_count += 1
            yield row
        row_counts.add(row_count)
        if len(row_counts) > 1:
            raise damaged_file_error

    if "replication" not in header:
        raise damaged_file_error
    number_column = header.index("replication")
    by_number = groupby(lines, lambda cells: cells[number_column : number_column + 1])
    for number, group in zip_longest(numbers_of(batch.path), by_number):
        if group is None or group[0] != [str(number)]:
            raise damaged_file_error
        yield number, rows_of(group[1])


def _lines(batch: Batch) -> Iterator[str]:
    """Yield the decoded lines in a batch's byte range.

    The file is reopened for every few lines, since a grid may read from thousands of files at
    once and they cannot all stay open.
    """
    position = batch.start
    while True:
        with Path(batch.path).open("rb") as file:
            file.seek(position)
            lines = file.readlines(_BYTES_AT_A_TIME)
        if not lines:
            return
        for line in lines:
            if position >= batch.end:
                return
            yield line.decode("utf-8-sig" if position == batch.start else "utf-8")
            position += len(line)


def guarded(row: Row) -> Row:
    """Return the row with an apostrophe before any text that a spreadsheet would run as a formula.

    `write_csv` does the same. Numbers, such as -1.5, stay as they are.
    """
    risky = {key: cell for key, cell in row.items() if cell.startswith(("'", *FORMULA_STARTS))}
    return row | {key: guard(cell) for key, cell in risky.items() if not _is_number(cell)}


def _is_number(text: str) -> bool:
    """Return whether a CSV cell holds a number, and not a name such as "+10"."""
    try:
        float(text)
    except ValueError:
        return False
    return not text.startswith("+")  # tailtree never writes a plus before a number


def read_header(table: Batch | str | Path) -> list[str]:
    """Return the column names of a CSV file, or of one table within a batch file."""
    return next(csv.reader(_lines(table if isinstance(table, Batch) else Batch(table))), [])


def read_batches(paths: Paths, replications: int) -> pd.DataFrame:
    """Read batch files into one table of the replications 1 to `replications`.

    Raise ValueError unless the files of each folder hold each of those replications once.
    """
    for _, paths_in_folder in groupby(paths, key=lambda path: Path(path).parent):
        list(read_rows(list(paths_in_folder), replications))  # only to check the files
    rows = pd.concat(map(read_csv, paths))
    return rows[rows["replication"] <= replications]
