"""Reading batch files, which must hold every replication once."""

import csv
from collections.abc import Iterator, Sequence
from itertools import groupby
from pathlib import Path

import pandas as pd

from tailtree.io.output import FORMULA_STARTS, guard, read_csv, unguard
from tailtree.study.settings.planning import numbers_of

Row = dict[str, str]
Paths = Sequence[str | Path]


def read_rows(paths: Paths, replications: int, *, with_models: bool = False) -> Iterator[Row]:
    """Read the rows of one cell of a grid, in order."""
    promised = [number for path in paths for number in numbers_of(path) if number <= replications]
    if promised != list(range(1, replications + 1)):
        raise ValueError(
            f"the batches in {Path(paths[0]).parent} do not hold replications 1 to "
            f"{replications} once each"
        )
    for path in paths:
        rows = read_batch(path, with_models=with_models)
        yield from (row for row in rows if int(row["replication"]) <= replications)


def read_batch(path: str | Path, *, with_models: bool = False) -> list[Row]:
    """Read one file. The fitted models take most of its room, and are left out unless asked for."""
    csv.field_size_limit(2**31 - 1)
    rows = []
    with Path(path).open(newline="", encoding="utf-8-sig") as file:
        for row in csv.DictReader(file):
            if not with_models and row.get("model") is not None:  # None marks a row cut short
                del row["model"]
            rows.append(row)
    _check_whole(path, rows)
    for row in rows:
        row.update({key: unguard(cell) for key, cell in row.items() if cell.startswith("'")})
    return rows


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


def read_header(path: str | Path) -> list[str]:
    with Path(path).open(newline="", encoding="utf-8-sig") as file:
        return next(csv.reader(file), [])


def read_batches(paths: Paths, replications: int) -> pd.DataFrame:
    """Read batches as one table. Each folder must have all the replications."""
    for _, own in groupby(paths, key=lambda path: Path(path).parent):
        list(read_rows(list(own), replications))
    rows = pd.concat(map(read_csv, paths))
    return rows[rows["replication"] <= replications]


def _check_whole(path: str | Path, rows: list[Row]) -> None:
    sizes = [
        (number, len(list(own))) for number, own in groupby(row.get("replication") for row in rows)
    ]
    each = sizes[0][1] if sizes else 0
    if sizes != [(str(n), each) for n in numbers_of(path)] or any(map(_is_ragged, rows)):
        raise ValueError(f"{path} does not hold each of its replications once and whole; delete it")


def _is_ragged(row: Row) -> bool:
    """`csv` marks a missing cell by the value None, and a surplus cell by the key None."""
    return None in row or None in row.values()
