"""Reading batch files, which must hold every replication once.

The file of a bundle has the table of each of its cells in turn, after a line such as
"# n1000_noise-2_d-5 73012" that gives the cell's name and the table's length in bytes.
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
    """The table of one cell in a batch file."""

    path: str | Path
    start: int = 0  # in bytes
    end: float = math.inf


def heading_in_a_bundle(cell: str, table: bytes) -> bytes:
    return f"# {cell} {len(table)}\n".encode()


def tables_in_a_bundle(path: str | Path) -> dict[str, Batch]:
    """Find the table of each cell in the file of a bundle."""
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
    """Read the rows of one cell of a grid, in order."""
    tables = [batch if isinstance(batch, Batch) else Batch(batch) for batch in batches]
    promised = (n for table in tables for n in numbers_of(table.path) if n <= replications)
    if any(a != b for a, b in zip_longest(promised, range(1, replications + 1))):
        raise ValueError(
            f"the batches in {Path(tables[0].path).parent} do not hold replications 1 to "
            f"{replications} once each"
        )
    for table in tables:
        for number, rows in read_batch(table, with_models=with_models):
            if number <= replications:
                yield from rows


def read_batch(batch: Batch, *, with_models: bool = False) -> Iterator[tuple[int, Iterator[Row]]]:
    """Yield each replication's number and its rows, which must be read before the next number.

    The fitted models take most of a file's room, and are left out unless asked for.
    """
    csv.field_size_limit(2**31 - 1)
    damage = ValueError(
        f"{batch.path} does not hold each of its replications once and whole; delete it"
    )
    lines = csv.reader(_lines(batch))
    header, sizes = next(lines, []), set()

    def rows_of(lines: Iterator[list[str]]) -> Iterator[Row]:
        size = 0
        for cells in lines:
            if len(cells) != len(header):
                raise damage
            row = dict(zip(header, cells, strict=True))
            if not with_models:
                row.pop("model", None)
            row.update({key: unguard(cell) for key, cell in row.items() if cell.startswith("'")})
            size += 1
            yield row
        sizes.add(size)
        if len(sizes) > 1:
            raise damage

    if "replication" not in header:
        raise damage
    place = header.index("replication")
    by_number = groupby(lines, lambda cells: cells[place : place + 1])
    for number, group in zip_longest(numbers_of(batch.path), by_number):
        if group is None or group[0] != [str(number)]:
            raise damage
        yield number, rows_of(group[1])


def _lines(batch: Batch) -> Iterator[str]:
    """Read a few lines at a time. No file stays open, since a grid may have thousands."""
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
    """Guard the text of a row against spreadsheets, as `write_csv` does. Numbers need no guard."""
    risky = {key: cell for key, cell in row.items() if cell.startswith(("'", *FORMULA_STARTS))}
    return row | {key: guard(cell) for key, cell in risky.items() if not _is_number(cell)}


def _is_number(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return False
    return not text.startswith("+")  # no number is written so, but a name may be


def read_header(table: Batch | str | Path) -> list[str]:
    return next(csv.reader(_lines(table if isinstance(table, Batch) else Batch(table))), [])


def read_batches(paths: Paths, replications: int) -> pd.DataFrame:
    """Read batches as one table. Each folder must have all the replications."""
    for _, own in groupby(paths, key=lambda path: Path(path).parent):
        list(read_rows(list(own), replications))
    rows = pd.concat(map(read_csv, paths))
    return rows[rows["replication"] <= replications]
