"""Tables in long form, which have a row for each date and station."""

import unicodedata

import numpy as np
import pandas as pd

from tailtree._common import Array, listing, name_order
from tailtree._findings import Finding
from tailtree.data.time.calendar import ALL_YEAR, seasons, year_dates
from tailtree.data.time.ensembles import is_member
from tailtree.io.files import check_shape
from tailtree.io.output import unguard
from tailtree.io.reading.advice import flag
from tailtree.io.reading.columns.times import as_text
from tailtree.io.reading.names import FLAG, QUANTITY, STATION, is_named, match_name
from tailtree.io.reading.numbers.parsing import looks_numeric
from tailtree.io.reading.options import REPEATS, Columns, ReadOptions

_MOST_KINDS = 8  # A column that names the quantity has at most this many labels.
_MOST_PEAKS = 2000  # A station with more rows has a series, and not annual peaks.
_SCHEDULED = 24  # Monthly or seasonal dates fall on at most this many days of the year; peaks vary.
# Few rows repeat a year among annual peaks, but half do if two quantities are mixed.
_FEW_DOUBLES, _MANY_DOUBLES = 0.05, 1 / 3


def take_stations(
    columns: Columns, dates: pd.DatetimeIndex | None, options: ReadOptions
) -> pd.Categorical | None:
    """Return the station of each row of a long-form table, or None if the table is not long.

    The columns that identify the series are removed from `columns`. If there are several, such as
    a station and a quantity, their labels are joined with a space.
    """
    if options.long is not None:
        if len(options.long) != 2 or dates is None:
            raise ValueError("--long takes STATION,VALUE and needs a column of dates")
        names = [str(match_name(options.long[0], columns.cells))]
    else:
        names = [] if dates is None else _station_columns(columns, pd.factorize(dates)[0])
    if dates is not None:
        columns.quantities = _further_keys(columns, dates, names)
        names += columns.quantities
    if not names:
        return None
    series_of_row, distinct = pd.factorize(as_text(columns.cells.pop(names[0])))
    for name in names[1:]:
        codes, labels = pd.factorize(as_text(columns.cells.pop(name)))
        series_of_row, pairs = pd.factorize(series_of_row * len(labels) + codes)
        distinct = distinct[pairs // len(labels)] + " " + labels[pairs % len(labels)]
    check_shape(1, len(distinct))
    spelled = _one_spelling([unguard(label.strip()) for label in distinct], columns.findings)
    if "" in spelled:
        line = columns.lines[(series_of_row == spelled.index("")).argmax()]
        raise ValueError(f"line {line}: column {names[0]!r} names no station")
    return pd.Categorical(spelled, sorted(set(spelled), key=name_order))[series_of_row]


def _station_columns(columns: Columns, times: Array) -> list[str]:
    """Guess which columns name the station in a long-form table; return [] for a wide table.

    `times` numbers the date of each row. If dates repeat, any column of labels is a candidate; if
    not, only one named like a station. The result is one column, or two, that makes each (date,
    station) unique. Failing that it is the best text column, so that the repeats can be reported.
    """
    n = len(times)
    most_per_date = int(np.bincount(times).max())
    repeats = times.max() + 1 <= 0.9 * n
    labels = {}
    for name, cells in columns.cells.items():
        named = is_named(name, STATION)
        if not (named or repeats) or name in columns.faults:
            continue
        codes, distinct = pd.factorize(cells, use_na_sentinel=False)
        numeric = cells.dtype != object
        few = len(distinct) <= min(2 * most_per_date, n / 3) and (
            not numeric or not np.any(distinct % 1)
        )
        in_blocks = named and np.count_nonzero(np.diff(codes)) < len(distinct) <= n / 5
        if len(distinct) > 1 and ((repeats and (few or not numeric)) or in_blocks):
            labels[name] = codes
    order = sorted(
        labels, key=lambda name: (not is_named(name, STATION), columns.cells[name].dtype != object)
    )

    def separates(*names: str) -> bool:
        """Return whether these columns, together with the date, identify every row."""
        return not len(_repeated(times, *(labels[name] for name in names)))

    for name in order:
        if separates(name):
            return [name]
    for other in order[1:]:  # such as a station with two parameters
        if separates(order[0], other) and not is_named(other, r".*(flag|qual|status).*"):
            if is_member(other):  # An ensemble member is no station. The error will advise --pool.
                return order[:1]
            return [order[0], other]
    return [name for name in order[:1] if columns.cells[name].dtype == object]


def _further_keys(columns: Columns, dates: pd.DatetimeIndex, keys: list[str]) -> list[str]:
    """Return the label columns without which a series would mix quantities, such as stage and flow.

    `keys` are the station columns found so far. A further column counts if it is named like a
    quantity, or if annual peaks need it to have one value a year in each series.
    """
    others = {name: cells for name, cells in columns.cells.items() if name not in keys}
    words = {
        name: cells
        for name, cells in others.items()
        if cells.dtype == object and not _has_numbers(cells)
    }
    if not keys and len(others) - len(words) > 1:  # The table has a column for each variable.
        return []
    known = [pd.factorize(columns.cells[name], use_na_sentinel=False)[0] for name in keys]
    series_count = len(dates) - len(_repeated(np.zeros(len(dates), int), *known))
    labels = {}
    for name, cells in words.items():
        if is_member(name):
            continue
        codes = pd.factorize(cells)[0]
        if not 0 < codes.max() < _MOST_KINDS:
            continue
        if len(dates) - len(_repeated(codes, *known)) > series_count:  # It splits some series.
            labels[name] = codes
    named = [name for name in labels if is_named(name, QUANTITY)]
    if (
        not labels
        or len(dates) > _MOST_PEAKS * series_count
        or dates.day_of_year.nunique() <= _SCHEDULED
    ):
        return named
    years = [pd.factorize(seasons(dates, ALL_YEAR, start))[0] for start in (1, 4, 7, 10)]

    def repeated_share(names: list[str]) -> float:
        """Return the share of rows that repeat a year, in series split by these columns too."""
        series_keys = [*known, *(labels[name] for name in names)]
        return min(len(_repeated(year, *series_keys)) for year in years) / len(dates)

    needed = list(labels)
    if repeated_share(needed) > _FEW_DOUBLES or repeated_share(named) < _MANY_DOUBLES:
        return named
    for name in sorted(labels, key=lambda name: not is_named(name, FLAG)):
        rest = [other for other in needed if other != name]
        if name not in named and repeated_share(rest) <= _FEW_DOUBLES:
            needed = rest
    return needed


def _has_numbers(cells: Array) -> bool:
    """Return whether any of about 20 evenly spaced cells looks like a number."""
    return any(looks_numeric(str(cell)) for cell in cells[:: 1 + len(cells) // 20])


def _one_spelling(stations: list[str], findings: list[Finding]) -> list[str]:
    """Return the station names, with one spelling for those that differ only in Unicode encoding.

    Names that differ only in case, final dots or the like stay apart, with a warning in `findings`.
    """
    composed = {name: unicodedata.normalize("NFC", name) for name in sorted(set(stations))}
    spelling = {key: name for name, key in composed.items()}
    twins: dict[str, list[str]] = {}
    for name in spelling.values():
        twins.setdefault(unicodedata.normalize("NFKC", name).casefold().strip("."), []).append(name)
    alike = [" and ".join(names) for names in twins.values() if len(names) > 1]
    if alike:
        message = f"these names differ only slightly, yet count as two stations: {listing(alike)}"
        remedy = "if they are one, spell them alike"
        findings.append(Finding(kind="reading", message=message, remedy=remedy))
    return [spelling[composed[name]] for name in stations]


def _repeated(*keys: Array) -> Array:
    """Return the positions of the rows whose integer keys all equal those of an earlier row.

    It sorts instead of hashing, to save memory.
    """
    packed = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        packed = packed * (int(key.max()) + 1) + key
    order = np.argsort(packed, kind="stable")
    packed = packed[order]
    return order[1:][packed[1:] == packed[:-1]]


def refuse_repeats(
    dates: pd.DatetimeIndex, stations: pd.Categorical | None, columns: Columns
) -> None:
    """Raise ValueError, naming the lines, if a date occurs more than once for the same station.

    `stations` gives each row's station in a long-form table, and is None for a wide table.
    """
    if stations is None and dates.is_unique:
        return
    times = pd.factorize(dates, sort=True)[0]
    places = np.zeros(len(dates), int) if stations is None else stations.codes
    repeats = _repeated(times, places)
    if not len(repeats):
        return
    names = dict.fromkeys(
        str(dates[i]).removesuffix(" 00:00:00")
        + ("" if stations is None else f" {stations[i]}")
        + f" (lines {listing(columns.lines[(times == times[i]) & (places == places[i])], 3)})"
        for i in repeats[:4]
    )
    hint = ""
    if len(repeats) > len(dates) / 3:
        member = next((name for name in columns.cells if is_member(name)), REPEATS)
        hint = f", or if they are ensemble members pass {flag('--pool', member)}"
    if stations is None:
        hint += "; for a file in long form, name its two columns with --long"
    raise ValueError(f"repeated timestamp: {listing(names, 3)}; keep one row for each{hint}")


def widen(values: Array, dates: pd.DatetimeIndex | None, stations: pd.Categorical) -> pd.DataFrame:
    """Pivot long-form values to a table with a row for each date and a column for each station."""
    rows, index = pd.factorize(dates, sort=True)
    check_shape(len(index), len(stations.categories))
    table = np.full((len(index), len(stations.categories)), np.nan)
    table[rows, stations.codes] = values
    return pd.DataFrame(table, index.rename("date"), list(stations.categories), copy=False)


def by_year(table: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    """Merge the rows of each calendar year, if no series has more than one value in a year.

    This puts annual peaks from different days side by side, and appends a remark to `notes`. Any
    other table is returned unchanged.
    """
    years = table.groupby(year_dates(table.index.year.to_numpy(), 1).rename("date"))
    if years.count().max(axis=None) > 1 or years.ngroups in (1, len(table)):
        return table
    notes.append("Each series has one peak a year, so they are dated by the year alone.")
    return years.first()
