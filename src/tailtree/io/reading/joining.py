"""Several files as one table, joined by date."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from tailtree._common import listing
from tailtree._findings import Finding
from tailtree.data.time.ensembles import ENSEMBLE, end_to_end
from tailtree.data.time.zones import one_calendar
from tailtree.io.files import check_shape
from tailtree.io.reading.advice import flag
from tailtree.io.reading.columns.roles import Part
from tailtree.io.reading.formats.sources import Source
from tailtree.io.reading.options import REPEATS

Parts = list[tuple[Source, Part]]

_FIRST_FILES = 20  # If so many files each bring only new variables, the rest will too.


def check_width(parts: Parts, files: int) -> None:
    """Raise ValueError early if reading all `files` would give a table with too many columns.

    `parts` holds the files read so far. After 20 with distinct variables, the width is projected.
    """
    if len(parts) == _FIRST_FILES:
        names = [name for file_names in _names(parts, False) for name in file_names]
        if len(set(names)) == len(names):
            check_shape(1, files * min(part.table.shape[1] for _, part in parts))


def in_one_calendar(parts: Parts, notes: list[str], findings: list[Finding]) -> Parts:
    """Redate the files that have time zones from UTC to one shared local clock.

    `parts` holds (source, series) for each file. A note names the clock, and a warning is appended
    to `findings` if other files have times without a zone.
    """
    zoned = {i: part.offsets for i, (_, part) in enumerate(parts) if part.offsets is not None}
    if not zoned:
        return parts
    local, note = one_calendar(list(zoned.values()))
    notes.append(note)
    redated = list(parts)
    for (i, offsets), dates in zip(zoned.items(), local, strict=True):
        source, part = parts[i]
        table = part.table.set_axis(
            pd.Series(dates, offsets.index).groupby(level=0).first()[part.table.index]
        )
        table = table if table.index.is_unique else table.groupby(level=0).first()
        redated[i] = source, replace(part, table=table.rename_axis("date"))
    without_zone = [
        file.label
        for file, content in parts
        if content.offsets is None and not getattr(content.table.index, "is_normalized", True)
    ]
    if without_zone:
        labels = listing(without_zone, 3)
        message = f"the times in {labels} have no zone, and are taken to be in the others'"
        findings.append(
            Finding(kind="time-axis", message=message, remedy="if they are not, add it")
        )
    return redated


def join(parts: Parts, pool: bool, notes: list[str], findings: list[Finding]) -> pd.DataFrame:
    """Join the series of several files by date, into one table.

    A file's only series is named after the file. Series with the same name are pieces of one
    series. If their dates overlap, they are ensemble members with `pool`, and an error without.
    """
    pieces: dict[str, dict[str, pd.Series]] = {}
    for (source, part), names in zip(parts, _names(parts, pool), strict=True):
        if not isinstance(part.table.index, pd.DatetimeIndex):
            raise ValueError(f"{source.label} has no dates, and several files are joined by date")
        for name, (_, series) in zip(names, part.table.items(), strict=True):
            pieces.setdefault(name, {})[source.label] = series
    if numbered := [source.label for source, part in parts if part.by_position]:
        message = (
            f"the stations in {listing(numbered, 3)} have no names, and are joined by position"
        )
        findings.append(
            Finding(kind="reading", message=message, remedy="see that each has one order")
        )
    columns = {name: _end_to_end(list(by_file.values())) for name, by_file in pieces.items()}
    attrs = dict(parts[0][1].table.attrs)
    repeated = next((name for name, series in columns.items() if series.index.has_duplicates), None)
    if repeated:
        if not pool:
            raise _refusal(repeated, list(pieces[repeated]), parts)
        stacked = pd.concat(columns)
        members = stacked.groupby(level=[0, 1]).cumcount().to_numpy()
        dates, ensemble = end_to_end(stacked.index.get_level_values(1), members)
        variables = stacked.index.get_level_values(0).to_numpy()
        columns = dict(list(stacked.set_axis(dates).groupby(variables, sort=False)))
        attrs[ENSEMBLE] = tuple(ensemble)
        notes.append(ensemble.note())
    table = _side_by_side(columns)
    table.attrs = attrs
    return table


def joined_units(parts: Parts, pool: bool) -> dict[str, str]:
    """Return the unit of each variable of several files, by its name in the joined table."""
    return {
        name: part.units[name_in_file]
        for (_, part), names in zip(parts, _names(parts, pool), strict=True)
        for name, name_in_file in zip(names, part.table, strict=True)
        if name_in_file in part.units
    }


def _names(parts: Parts, pool: bool) -> list[list[str]]:
    """Return, for each file, the names that its series take in the joined table.

    A file's only series takes the file's name, and unnamed series take it as a prefix. Names stay
    as they are if they name stations, or if the files are pooled as ensemble members.
    """
    stem_counts = Counter(source.stem for source, _ in parts)
    names_by_file = []
    for source, part in parts:
        stem = source.stem
        if stem_counts[stem] > 1:  # The folder tells files of the same name apart.
            stem = f"{Path(source.label).parent.name} {stem}"
        stem = stem.strip()
        names = list(part.table)
        alone = len(names) == 1
        if not part.by_station and not pool and (alone or not part.named):
            names = [stem] if alone else [f"{stem} {name}" for name in names]
        names_by_file.append(names)
    return names_by_file


def _end_to_end(pieces: Sequence[pd.Series]) -> pd.Series:
    """Concatenate the pieces of one series. If their dates overlap, drop the blank values."""
    whole = pieces[0] if len(pieces) == 1 else pd.concat(pieces)
    return whole if len(pieces) == 1 or whole.index.is_unique else whole.dropna()


def _side_by_side(columns: dict[str, pd.Series]) -> pd.DataFrame:
    """Return a table of the series on the sorted union of their dates, with NaN for gaps."""
    dates = pd.DatetimeIndex([], name="date").as_unit("us")
    for series in columns.values():
        dates = dates if dates.equals(series.index) else dates.union(series.index)
        check_shape(len(dates), len(columns))
    dates = dates.sort_values().rename("date")
    values = np.full((len(columns), len(dates)), np.nan)
    for row, series in zip(values, columns.values(), strict=True):
        row[dates.get_indexer(series.index)] = series.to_numpy()
    return pd.DataFrame(values.T, dates, list(columns), copy=False)


def _refusal(name: str, files: list[str], parts: Parts) -> ValueError:
    """Return the error for a variable that several files hold for the same dates, with advice."""
    advice = "leave one out, or rename it"
    if any(not p.by_station and name in p.table and p.table.shape[1] > 1 for _, p in parts):
        advice = (
            f"if each file is a station, choose its value column, as in {flag('--value', name)}"
        )
    return ValueError(
        f"{listing(files, 3)} each have {name!r} for the same dates; {advice}. "
        f"If they are ensemble members, pass --pool {REPEATS}"
    )
