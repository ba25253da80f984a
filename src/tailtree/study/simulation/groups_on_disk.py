"""Reading a long table group by group, with only a few groups in memory at a time."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from tailtree._common import Array
from tailtree.io.output import unguard
from tailtree.study.settings.costs import GROUPS_IN_MEMORY

_ROWS_AT_A_TIME = 20_000


def read_groups(
    path: str | Path, keys: Sequence[str], columns: Sequence[str]
) -> Iterator[tuple[tuple[str, ...], Array]]:
    """Group a large CSV by the columns `keys`, and yield (key values, array of its `columns`).

    Groups come in order of first appearance. Each has rows all through the file, so one pass first
    distributes the rows over temporary files of a few groups each, which keeps the memory small.
    """
    group_numbers: dict[tuple[str, ...], int] = {}
    with TemporaryDirectory() as folder:
        for chunk in _read_chunks(path, keys, columns):
            labels = zip(*(chunk[key].tolist() for key in keys), strict=True)
            groups = np.array(
                [group_numbers.setdefault(label, len(group_numbers)) for label in labels], int
            )
            rows = np.column_stack([groups, chunk[list(columns)].to_numpy(float)])
            for file_number, row_positions in chunk.groupby(
                groups // GROUPS_IN_MEMORY
            ).indices.items():
                with Path(folder, str(file_number)).open("ab") as file:
                    file.write(rows[row_positions].tobytes())
        for label, group in group_numbers.items():
            file_number, place_in_file = divmod(group, GROUPS_IN_MEMORY)
            if place_in_file == 0:
                rows = np.fromfile(Path(folder, str(file_number))).reshape(-1, len(columns) + 1)
            yield tuple(map(unguard, label)), rows[rows[:, 0] == group, 1:]


def _read_chunks(
    path: str | Path, keys: Sequence[str], columns: Sequence[str]
) -> Iterator[pd.DataFrame]:
    """Read a CSV in chunks, with `keys` as plain text and `columns` as numbers that may be NaN."""
    with pd.read_csv(
        path,
        usecols=[*keys, *columns],
        dtype=dict.fromkeys(keys, str),
        keep_default_na=False,
        na_values={name: ["", "nan"] for name in columns},
        chunksize=_ROWS_AT_A_TIME,
    ) as reader:
        yield from reader
