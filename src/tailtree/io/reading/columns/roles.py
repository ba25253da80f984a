"""From a file's columns to its series: which name the station, and which hold measurements."""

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
    """What one file holds."""

    table: pd.DataFrame
    notes: list[str]
    by_station: bool = False  # whether the names are those of stations, as in long form
    named: bool = True
    findings: Sequence[Finding] = ()
    sources: Sequence[str] = ()  # the file's columns that gave the values
    offsets: pd.Series | None = None  # from UTC, which the table is then dated in
    by_position: bool = False  # whether its stations have nothing but their place to name them
    units: Mapping[str, str] = field(default_factory=dict)  # by the table's names


def find_series(columns: Columns, options: ReadOptions) -> Part:
    stamps, coarse = take_time(columns, options)
    dates, offsets, year_days = stamps or (None, None, USUAL_YEAR)
    about: dict[str, object] = {YEAR_DAYS: year_days}
    if (
        options.pool
        and dates is not None
        and (members := _members(columns, dates, options.pool)).any()
    ):
        dates, ensemble = end_to_end(dates, members)
        about[ENSEMBLE], offsets = tuple(ensemble), None
        columns.notes.append(ensemble.note())
    member = next((name for name in columns.cells if is_member(name)), None)
    stations = take_stations(columns, dates, options)
    if coarse and stations is None and dates is not None and dates.has_duplicates:
        columns.notes.append("The year or month repeats, so it is no date, and no variable.")
        dates = None
    if dates is not None:
        refuse_repeats(dates, stations, columns)
    wanted = _wanted(columns, options, stations is not None)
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
    table.attrs, long = about, stations is not None
    units = columns.units
    if long:
        unit = units.get(next(iter(values))) or _only_unit(columns)
        units = dict.fromkeys(table, unit) if unit else {}
    elif len(values) == 1 and (unit := _only_unit(columns)):
        units = dict.fromkeys(table, unit)
    named = long or columns.named
    return Part(
        table, columns.notes, long, named, columns.findings, list(values), offsets, units=units
    )


def _only_unit(columns: Columns) -> str | None:
    """Read a column of units that holds only one."""
    own = [cells for name, cells in columns.cells.items() if is_named(name, "units?|einheit|unite")]
    return str(own[0][0]).strip() if own and len(pd.unique(own[0])) == 1 else None


def _members(columns: Columns, dates: pd.DatetimeIndex, pool: str) -> Array:
    """The number of each row's member: by that column, or by how often its date has come before."""
    if pool == REPEATS:
        return pd.Series(0, dates).groupby(level=0).cumcount().to_numpy()
    return pd.factorize(
        columns.cells.pop(str(match_name(pool, columns.cells))), use_na_sentinel=False
    )[0]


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
        found, as_read, others, wordy = {}, {}, {}, {}
        for place, name in enumerate(wanted or list(self.columns.cells)):
            values, fault = self._numbers(name)
            role = None if wanted else self._role(name, values, fault, place)
            if role is None:
                found[name], as_read[name] = self._checked(name, values, fault), values
            elif role == "text":
                wordy[name] = fault
            elif role:
                others[name] = role
        self.columns.findings += lost_to_codes(as_read, self.options.common_codes)
        if unread := [name for name in self.columns.cells if wanted and name not in wanted]:
            self.columns.notes.append(f"Column {listing(map(repr, unread))} was not asked for.")
        self.columns.notes += [
            f"Column {n!r} {role} and is no variable." for n, role in others.items()
        ]
        if not found and wordy:
            raise ValueError(f"no column holds measurements; see {next(iter(wordy.values()))}")
        if not found:
            raise ValueError(
                f"no column holds measurements ({listing(others)}); "
                "name one with --value, or check --delimiter"
            )
        if wordy:
            message = f"left out, as it holds no numbers: {listing(wordy)}"
            remedy = f"if it should, see {next(iter(wordy.values()))}"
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
        if (
            unnamed and not fault and not len(present)
        ):  # as a delimiter at the end of each line gives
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
                f"line {line}, column {name!r} has an infinite value; correct it, or "
                f"pass --missing={values[np.isinf(values)][0]}"
            )
        return values


def _counts_rows(name: str, values: Array) -> bool:
    ordered = np.sort(values) if is_named(name, COUNTER) else values
    return len(values) >= 10 and bool((np.diff(ordered) == 1).all())
