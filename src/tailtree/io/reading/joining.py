"""Several files as one table, joined by date."""

from collections import Counter
from pathlib import Path

import pandas as pd

from tailtree._common import listing
from tailtree.io.files import check_shape
from tailtree.io.reading.roles import Part
from tailtree.io.reading.sources import Source


def join(parts: list[tuple[Source, Part]]) -> pd.DataFrame:
    """A file with one series gives it its name. A name in several files is one series in pieces."""
    stems = Counter(source.stem for source, _ in parts)
    pieces: dict[str, dict[str, pd.Series]] = {}
    for source, part in parts:
        if not isinstance(part.table.index, pd.DatetimeIndex):
            raise ValueError(f"{source.label} has no dates, and several files are joined by date")
        stem = f"{Path(source.label).parent.name} " * (stems[source.stem] > 1) + source.stem
        for name, series in part.table.items():
            if not part.by_station and (part.table.shape[1] == 1 or not part.named):
                name = stem.strip() + f" {name}" * (part.table.shape[1] > 1)
            pieces.setdefault(name, {})[source.label] = series
    columns = {}
    for name, by_file in pieces.items():
        columns[name] = pd.concat(by_file.values())
        if columns[name].index.has_duplicates:
            columns[name] = columns[name].dropna()
        if columns[name].index.has_duplicates:
            several = any(
                not p.by_station and name in p.table and p.table.shape[1] > 1 for _, p in parts
            )
            advice = f"if each file is a station, choose its value column, as in --value {name}"
            raise ValueError(
                f"{listing(by_file, 3)} each have {name!r} for the same dates; "
                f"{advice if several else 'leave one out, or rename it'}"
            )
    first, *others = (column.index for column in columns.values())
    dates = first.append(others).unique().sort_values()
    check_shape(len(dates), len(columns))
    return pd.DataFrame({name: series.reindex(dates) for name, series in columns.items()})
