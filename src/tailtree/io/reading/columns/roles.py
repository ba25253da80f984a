"""Deciding which of a file's columns name the station, and which hold measurements."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from tailtree._common import Array, listing
from tailtree._findings import Finding
from tailtree.data.time.ensembles import ENSEMBLE, end_to_end, is_member
from tailtree.data.time.model_calendar import USUAL_YEAR, YEAR_DAYS
from tailtree.io.reading.advice import flag
from tailtree.io.reading.columns.long_form import by_year, refuse_repeats, take_stations, widen
from tailtree.io.reading.columns.times import take_time
from tailtree.io.reading.names import COUNTER, FLAG, NUMBERED, PLACE, STATION, is_named, match_name
from tailtree.io.reading.numbers.missing_codes import lost_to_codes, without_codes
from tailtree.io.reading.numbers.parsing import not_a_number, parse_numbers
from tailtree.io.reading.options import REPEATS, Columns, ReadOptions


@dataclass(frozen=True)
class Part:
    """The series that one file holds, with notes on how they were read."""

    table: pd.DataFrame
    notes: list[str]
    by_station: bool = False  # whether the names are those of stations, as in long form
    named: bool = True  # whether the file gives the names
    findings: Sequence[Finding] = ()
    sources: Sequence[str] = ()  # the file's columns that gave the values
    offsets: pd.Series | None = None  # UTC offsets; if there are any, the table is dated in UTC
    by_position: bool = False  # whether the stations are named only by their position
    units: Mapping[str, str] = field(default_factory=dict)  # by the table's names


def find_series(columns: Columns, options: ReadOptions) -> Part:
    """Turn a file's raw columns into a table with one column for each series of measurements.

    The columns of dates, ensemble members and stations are identified and removed, flags and the
    like are left out, and a table in long form is pivoted. The result also has notes and units.
    """
    stamps, coarse = take_time(columns, options)
    dates, offsets, year_days = stamps or (None, None, USUAL_YEAR)
    attrs: dict[str, object] = {YEAR_DAYS: year_days}
    if options.pool and dates is not None:
        members = _members(columns, dates, options.pool)
        if members.any():
            dates, ensemble = end_to_end(dates, members)
            attrs[ENSEMBLE] = tuple(ensemble)
            offsets = None
            columns.notes.append(ensemble.note())
    member = next((name for name in columns.cells if is_member(name)), None)
    stations = take_stations(columns, dates, options)
    if coarse and stations is None and dates is not None and dates.has_duplicates:
        columns.notes.append("The year or month repeats, so it is no date, and no variable.")
        dates = None
    if dates is not None:
        refuse_repeats(dates, stations, columns)
    long = stations is not None
    wanted = _wanted(columns, options, long)
    values = _Roles(columns, options, stations).measurements(wanted)
    if stations is None:
        table = pd.DataFrame(values, index=dates, copy=False)
    elif len(values) > 1 and member and member not in columns.cells:
        raise ValueError(
            f"the dates repeat for each {member}; to pool those, pass {flag('--pool', member)}"
        )
    elif len(values) > 1:
        raise ValueError(
            f"the file is in long form, and {listing(values)} could each be the value; choose one, "
            f"as in {flag('--value', next(iter(values)))}"
        )
    else:
        table = widen(next(iter(values.values())), dates, stations)
        columns.notes.append(f"The file is in long form, with {table.shape[1]} variables.")
        if columns.quantities and offsets is None:
            table = by_year(table, columns.notes)
    table.attrs = attrs
    units = columns.units
    if long:
        unit = units.get(next(iter(values))) or _only_unit(columns)
        units = dict.fromkeys(table, unit) if unit else {}
    elif len(values) == 1:
        unit = _only_unit(columns)
        units = dict.fromkeys(table, unit) if unit else units
    named = long or columns.named
    return Part(
        table, columns.notes, long, named, columns.findings, list(values), offsets, units=units
    )


def _only_unit(columns: Columns) -> str | None:
    """Return the unit in a column named like "unit" if all rows agree, and otherwise None."""
    unit_columns = [
        cells for name, cells in columns.cells.items() if is_named(name, "units?|einheit|unite")
    ]
    return (
        str(unit_columns[0][0]).strip()
        if unit_columns and len(pd.unique(unit_columns[0])) == 1
        else None
    )


def _members(columns: Columns, dates: pd.DatetimeIndex, pool: str) -> Array:
    """Return the ensemble member of each row, numbered from 0.

    `pool` names the column of members, which is removed. If `pool` is "repeats", a row's member is
    the number of times that its date has occurred before.
    """
    if pool == REPEATS:
        return pd.Series(0, dates).groupby(level=0).cumcount().to_numpy()
    return pd.factorize(
        columns.cells.pop(str(match_name(pool, columns.cells))), use_na_sentinel=False
    )[0]


def chosen_names(chosen: Sequence[str], names: Iterable[str]) -> list[str]:
    """Match the names typed for --columns to the table's `names`; none may be repeated."""
    matched = [str(match_name(name, names)) for name in chosen]
    if len(set(matched)) < len(matched):
        raise ValueError(f"--columns names a column twice: {listing(chosen)}")
    return matched


def _wanted(columns: Columns, options: ReadOptions, long: bool) -> list[str] | None:
    """Return the columns of measurements that the user chose, or None to detect them.

    `value` may be a wildcard pattern. In a `long` table, the option `columns` names stations and
    not columns of the file, so it does not apply here.
    """
    value = options.long[1] if options.long else options.value
    if value is not None:
        alike = (
            [] if value in columns.cells else [c for c in columns.cells if fnmatchcase(c, value)]
        )
        return alike or [str(match_name(value, columns.cells))]
    return None if long or options.columns is None else chosen_names(options.columns, columns.cells)


class _Roles:
    """Tells a file's columns of measurements from its flags, identifiers and row counters."""

    def __init__(
        self, columns: Columns, options: ReadOptions, stations: pd.Categorical | None
    ) -> None:
        """Store the file's columns, and note whether the file seems to describe a single station.

        It does if it has no header, or has a constant column named like an identifier. `stations`
        gives each row's station in a long-form table, and is None for a wide table.
        """
        self.columns, self.options, self.stations = columns, options, stations
        self.one_station = not columns.named or any(
            is_named(name, f"{STATION}|{NUMBERED}") and len(pd.unique(cells)) == 1
            for name, cells in columns.cells.items()
        )

    def measurements(self, wanted: list[str] | None) -> dict[str, Array]:
        """Return the columns that hold measurements, as floats by name.

        `wanted` lists the user's choice; with None, flags, identifiers and text are detected and
        left out with a note or a warning. Raise ValueError if no column remains.
        """
        measured, as_read, other_roles, text_columns = {}, {}, {}, {}
        for place, name in enumerate(wanted or list(self.columns.cells)):
            values, fault = self._numbers(name)
            role = None if wanted else self._role(name, values, fault, place)
            if role is None:
                measured[name] = self._checked(name, values, fault)
                as_read[name] = values
            elif role == "text":
                text_columns[name] = fault
            elif role:
                other_roles[name] = role
        self.columns.findings += lost_to_codes(as_read, self.options.common_codes)
        if unread := [name for name in self.columns.cells if wanted and name not in wanted]:
            self.columns.notes.append(f"Column {listing(map(repr, unread))} was not asked for.")
        self.columns.notes += [
            f"Column {n!r} {role} and is no variable." for n, role in other_roles.items()
        ]
        if not measured and text_columns:
            raise ValueError(
                f"no column holds measurements; see {next(iter(text_columns.values()))}"
            )
        if not measured:
            raise ValueError(
                f"no column holds measurements ({listing(other_roles)}); "
                "name one with --value, or check --delimiter"
            )
        if text_columns:
            message = f"left out, as it holds no numbers: {listing(text_columns)}"
            remedy = f"if it should, see {next(iter(text_columns.values()))}"
            self.columns.findings.append(
                Finding(
                    kind="reading", stations=tuple(text_columns), message=message, remedy=remedy
                )
            )
        return measured

    def _numbers(self, name: str) -> tuple[Array, str | None]:
        """Return a column as floats, and an error message for its first non-number, or None."""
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
        """Return the reason why a column is no measurement, or None if it is one.

        The reason is a phrase for a note, such as "holds flags". "" drops the column silently, and
        "text" drops it with a warning. `fault` is the error message for its first cell that is no
        number, if any, and `place` is the column's position.
        """
        present = values[~np.isnan(values)]
        unnamed = name.startswith("(column ") or name == "Unnamed: 0"
        whole = all(np.array_equal(part, part.round()) for part in (present[:50], present))
        if unnamed and not fault and not len(present):  # Each line ends in a delimiter.
            return ""
        if unnamed and place == 0 and (not len(present) or (whole and self._are_labels(present))):
            return "labels the rows"
        few = whole and len(pd.unique(present[:5000])) <= min(12, len(values) / 5)
        numbered = few and len(present) and is_named(name, NUMBERED) and present.min() >= 100
        labels = whole and is_named(name, STATION)  # A "gauge" may also be a water level.
        if numbered or (labels and len(pd.unique(present)) in (0, 1, len(present))):
            return "identifies the station"
        if fault and not len(present):  # In a wide table, this may be a misread station.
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
        """Return whether the whole numbers of an unnamed first column are row labels.

        Row labels may repeat. But beside a single other column, repeated numbers may instead be the
        whole parts of values such as 12,5 that were split at a decimal comma.
        """
        alone = len(self.columns.cells) == 2 and self.stations is None
        return not alone or len(np.unique(values)) == len(values)

    def _is_fixed(self, values: Array) -> bool:
        """Return whether a column is constant within each station, with enough rows to tell."""
        groups = np.zeros(len(values), int) if self.stations is None else self.stations.codes
        enough = len(values) >= 3 * (groups.max() + 1)
        return enough and bool(pd.Series(values).groupby(groups).nunique().max() <= 1)

    def _checked(self, name: str, values: Array, fault: str | None) -> Array:
        """Return a column of measurements with its missing-value codes set to NaN.

        Raise ValueError for an infinite value, or with `fault`, the message about a non-number.
        """
        if fault:
            raise ValueError(fault)
        values = without_codes(values, self.options.codes(name))
        if np.isinf(values).any():
            line = self.columns.lines[np.isinf(values).argmax()]
            raise ValueError(
                f"line {line}, column {name!r} has an infinite value; correct it, or "
                f"pass --missing={values[np.isinf(values)][0]}"
            )
        return values


def _counts_rows(name: str, values: Array) -> bool:
    """Return whether a column of ten or more values just numbers the rows, rising by 1.

    If it is named like a counter, such as "id", the numbers may come in any order.
    """
    ordered = np.sort(values) if is_named(name, COUNTER) else values
    return len(values) >= 10 and bool((np.diff(ordered) == 1).all())
