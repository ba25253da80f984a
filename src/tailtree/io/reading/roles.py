"""From a file's columns to its series: which name the station, and which hold measurements."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from tailtree._common import Array, listing
from tailtree._findings import Finding
from tailtree.io.reading.codes import without_codes
from tailtree.io.reading.long_form import refuse_repeats, take_stations, widen
from tailtree.io.reading.names import COUNTER, FLAG, NUMBERED, PLACE, STATION, is_named, match_name
from tailtree.io.reading.numbers import not_a_number, parse_numbers
from tailtree.io.reading.options import Columns, ReadOptions
from tailtree.io.reading.times import take_time


@dataclass(frozen=True)
class Part:
    """What one file holds."""

    table: pd.DataFrame
    notes: list[str]
    by_station: bool = False  # whether the names are those of stations, as in long form
    named: bool = True
    short_years: bool = False  # of 360 days
    findings: Sequence[Finding] = ()
    sources: Sequence[str] = ()  # the file's columns that gave the values


def find_series(columns: Columns, options: ReadOptions) -> Part:
    dates, short_years, coarse = take_time(columns, options)
    stations = take_stations(columns, dates, options)
    if coarse and stations is None and dates is not None and dates.has_duplicates:
        columns.notes.append("The year or month repeats, so it is no date, and no variable.")
        dates = None
    if dates is not None:
        refuse_repeats(dates, stations, columns.lines)
    wanted = _wanted(columns, options, stations is not None)
    values = _Roles(columns, options, stations).measurements(wanted)
    if stations is None:
        table = pd.DataFrame(values, index=dates, copy=False)
        return Part(
            table, columns.notes, False, columns.named, short_years, columns.findings, list(values)
        )
    if len(values) > 1:
        first = next(iter(values))
        raise ValueError(
            f"the file is in long form, and {listing(values)} could each be the value; choose one, "
            f"as in --value {first} (or with --long STATION,VALUE)"
        )
    table = widen(next(iter(values.values())), dates, stations)
    columns.notes.append(f"The file is in long form, with {table.shape[1]} variables.")
    return Part(table, columns.notes, True, True, short_years, columns.findings, list(values))


def chosen_names(chosen: Sequence[str], names: Iterable[str]) -> list[str]:
    found = [str(match_name(name, names)) for name in chosen]
    if len(set(found)) < len(found):
        raise ValueError(f"--columns names a column twice: {listing(chosen)}")
    return found


def _wanted(columns: Columns, options: ReadOptions, long: bool) -> list[str] | None:
    """The columns that the options name."""
    value = options.long[1] if options.long else options.value
    if value is not None:
        alike = (
            [] if value in columns.cells else [c for c in columns.cells if fnmatchcase(c, value)]
        )
        return alike or [str(match_name(value, columns.cells))]
    return None if long or options.columns is None else chosen_names(options.columns, columns.cells)


class _Roles:
    def __init__(
        self, columns: Columns, options: ReadOptions, stations: pd.Categorical | None
    ) -> None:
        self.columns, self.options, self.stations = columns, options, stations
        self.one_station = not columns.named or any(
            is_named(name, f"{STATION}|{NUMBERED}") and len(pd.unique(cells)) == 1
            for name, cells in columns.cells.items()
        )

    def measurements(self, wanted: list[str] | None) -> dict[str, Array]:
        found, others, wordy = {}, {}, []
        for place, name in enumerate(wanted or list(self.columns.cells)):
            values, fault = self._numbers(name)
            role = None if wanted else self._role(name, values, fault, place)
            if role is None:
                found[name] = self._checked(name, values, fault)
            elif role == "text":
                wordy.append(name)
            elif role:
                others[name] = role
        self.columns.notes += [
            f"Column {n!r} {role} and is no variable." for n, role in others.items()
        ]
        if not found:
            raise ValueError(
                f"no column holds measurements ({listing([*others, *wordy])}); "
                "name one with --value, or check --delimiter"
            )
        if wordy:
            message = f"left out, as it holds no numbers: {listing(wordy)}"
            remedy = "if it should, check --decimal and --delimiter"
            self.columns.findings.append(
                Finding(kind="reading", stations=tuple(wordy), message=message, remedy=remedy)
            )
        return found

    def _numbers(self, name: str) -> tuple[Array, str | None]:
        cells, decimal = self.columns.cells[name], self.columns.decimal
        if cells.dtype != object:
            return cells, self.columns.faults.get(name)
        values, wrong = parse_numbers(
            cells, decimal, self.options.codes(name), self.options.seen, name
        )
        if wrong is None:
            return values, None
        return values, not_a_number(name, cells[wrong], self.columns.lines[wrong], decimal)

    def _role(self, name: str, values: Array, fault: str | None, place: int) -> str | None:
        """Why a column is no measurement; None if it is one, and empty if it needs no word."""
        present, unnamed = (
            values[~np.isnan(values)],
            name.startswith("(column ") or name == "Unnamed: 0",
        )
        whole = all(np.array_equal(part, part.round()) for part in (present[:50], present))
        if unnamed and not fault and not len(present):
            return ""
        if unnamed and place == 0 and (not len(present) or (whole and self._are_labels(present))):
            return "labels the rows"
        few = whole and len(pd.unique(present[:5000])) <= min(12, len(values) / 5)
        numbered = few and len(present) and is_named(name, NUMBERED) and present.min() >= 100
        labels = whole and is_named(name, STATION)  # but a "gauge" may also be a level
        if numbered or (labels and len(pd.unique(present)) in (0, 1, len(present))):
            return "identifies the station"
        if fault and not len(present):  # among stations side by side, it may be a misread one
            beside = self.stations is None and not self.one_station and not unnamed
            return "text" if beside else "holds no numbers"
        if is_named(name, FLAG) and (few or (whole and fault)):
            return "holds flags"
        if unnamed:
            advice = "; if the commas are decimal marks, pass --delimiter tab" if place == 0 else ""
            raise ValueError(f"{name.strip('()')} has values but no name{advice}")
        if is_named(name, PLACE) and self._is_fixed(values):
            return "gives the place"
        if (self.one_station or self.stations is not None) and self._is_fixed(values):
            return "is constant for a station"
        return "counts the rows" if whole and _counts_rows(name, values) else None

    def _are_labels(self, values: Array) -> bool:
        """Row numbers may repeat. Beside one other column they may be the start of 12,5 instead."""
        alone = len(self.columns.cells) == 2 and self.stations is None
        return not alone or len(np.unique(values)) == len(values)

    def _is_fixed(self, values: Array) -> bool:
        groups = np.zeros(len(values), int) if self.stations is None else self.stations.codes
        enough = len(values) >= 3 * (groups.max() + 1)
        return enough and bool(pd.Series(values).groupby(groups).nunique().max() <= 1)

    def _checked(self, name: str, values: Array, fault: str | None) -> Array:
        if fault:
            raise ValueError(fault)
        values = without_codes(values, self.options.codes(name))
        if np.isinf(values).any():
            line = self.columns.lines[np.isinf(values).argmax()]
            raise ValueError(
                f"line {line}, column {name!r} has an infinite value; correct it, or declare it "
                f"with --missing={values[np.isinf(values)][0]}"
            )
        return values


def _counts_rows(name: str, values: Array) -> bool:
    ordered = np.sort(values) if is_named(name, COUNTER) else values
    return len(values) >= 10 and bool((np.diff(ordered) == 1).all())
