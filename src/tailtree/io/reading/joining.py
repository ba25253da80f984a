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

_FIRST_FILES = 20  # that foretell the width of the table, if each brings only new variables


def check_width(parts: Parts, files: int) -> None:
    """Refuse early what the files that are still to come would make too wide."""
    if len(parts) == _FIRST_FILES:
        names = [name for own in _names(parts, False) for name in own]
        if len(set(names)) == len(names):
            check_shape(1, files * min(part.table.shape[1] for _, part in parts))


def in_one_calendar(parts: Parts, notes: list[str], findings: list[Finding]) -> Parts:
    """Move the files' stamps from UTC to the times that days and months are counted in."""
    zoned = {i: part.offsets for i, (_, part) in enumerate(parts) if part.offsets is not None}
    if not zoned:
        return parts
    local, note = one_calendar(list(zoned.values()))
    notes.append(note)
    found = list(parts)
    for (i, offsets), dates in zip(zoned.items(), local, strict=True):
        source, part = parts[i]
        table = part.table.set_axis(
            pd.Series(dates, offsets.index).groupby(level=0).first()[part.table.index]
        )
        table = table if table.index.is_unique else table.groupby(level=0).first()
        found[i] = source, replace(part, table=table.rename_axis("date"))
    plain = [
        s.label
        for s, p in parts
        if p.offsets is None and not getattr(p.table.index, "is_normalized", True)
    ]
    if plain:
        message = (
            f"the times in {listing(plain, 3)} have no zone, and are taken to be in the others'"
        )
        findings.append(
            Finding(kind="time-axis", message=message, remedy="if they are not, add it")
        )
    return found


def join(parts: Parts, pool: bool, notes: list[str], findings: list[Finding]) -> pd.DataFrame:
    """A file with one series gives it its name. A name in several files is one series in pieces.

    With `pool`, pieces for the same dates are members of an ensemble.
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
    columns = {name: _end_to_end(list(own.values())) for name, own in pieces.items()}
    about = dict(parts[0][1].table.attrs)
    if repeated := next((name for name, own in columns.items() if own.index.has_duplicates), None):
        if not pool:
            raise _refusal(repeated, list(pieces[repeated]), parts)
        every = pd.concat(columns)
        dates, ensemble = end_to_end(
            every.index.get_level_values(1), every.groupby(level=[0, 1]).cumcount().to_numpy()
        )
        columns = dict(
            list(
                every.set_axis(dates).groupby(
                    every.index.get_level_values(0).to_numpy(), sort=False
                )
            )
        )
        about[ENSEMBLE] = tuple(ensemble)
        notes.append(ensemble.note())
    table = _side_by_side(columns)
    table.attrs = about
    return table


def joined_units(parts: Parts, pool: bool) -> dict[str, str]:
    """Return the units under the names that `join` gives."""
    return {
        name: part.units[own]
        for (_, part), names in zip(parts, _names(parts, pool), strict=True)
        for name, own in zip(names, part.table, strict=True)
        if own in part.units
    }


def _names(parts: Parts, pool: bool) -> list[list[str]]:
    stems, found = Counter(source.stem for source, _ in parts), []
    for source, part in parts:
        stem = (
            f"{Path(source.label).parent.name} " * (stems[source.stem] > 1) + source.stem
        ).strip()
        names, alone = list(part.table), part.table.shape[1] == 1
        if not part.by_station and not pool and (alone or not part.named):
            names = [stem] if alone else [f"{stem} {name}" for name in names]
        found.append(names)
    return found


def _end_to_end(pieces: Sequence[pd.Series]) -> pd.Series:
    whole = pieces[0] if len(pieces) == 1 else pd.concat(pieces)
    return whole if len(pieces) == 1 or whole.index.is_unique else whole.dropna()


def _side_by_side(columns: dict[str, pd.Series]) -> pd.DataFrame:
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
    advice = "leave one out, or rename it"
    if any(not p.by_station and name in p.table and p.table.shape[1] > 1 for _, p in parts):
        advice = (
            f"if each file is a station, choose its value column, as in {flag('--value', name)}"
        )
    return ValueError(
        f"{listing(files, 3)} each have {name!r} for the same dates; {advice}. "
        f"If they are ensemble members, pass --pool {REPEATS}"
    )
