"""Reading a table of measurements as people save it."""

import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterable, Sequence
from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd

from tailtree._common import DataWarning, check_choice, listing, name_order, unknown
from tailtree.io.cells import read_cells
from tailtree.io.dates import DATE_NAMES, parse_dates
from tailtree.io.files import check_shape
from tailtree.io.layout import Layout, column_kind, find_layout
from tailtree.io.numbers import find_decimal, looks_numeric, parse_numbers, warn_of_codes
from tailtree.io.output import unguard

_STATION_NAMES = frozenset(
    {"station", "station_id", "site", "site_no", "gauge", "gage", "id", "name", "variable", "pegel"}
)
_COUNTER_NAMES = frozenset({"x", "...1", "#", "id", "index", "row", "no", "nr", "obs", "year"})

Columns = dict[str, tuple[str, ...]]


def read_table(
    path: str | PathLike[str],
    *,
    columns: Sequence[str] | None = None,
    missing: Iterable[str | float] = (),
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    header: int | None = None,
    sheet: str | None = None,
    date_column: str | None = None,
    date_format: str | None = None,
    long: Sequence[str] | None = None,
) -> pd.DataFrame:
    """Read CSV, TSV or xlsx into a DataFrame of floats, indexed by date if it has dates.

    What the file leaves open is an error that names the option which settles it. The options
    are those of the command line (docs/files.md). ``attrs["notes"]`` lists what was skipped.
    """
    try:
        cells = read_cells(Path(path), encoding, delimiter, sheet)
        layout = find_layout(cells.rows, header)
        notes = [f"Line {listing(layout.skipped)}: skipped, no data."] if layout.skipped else []
        text = _named_columns(layout, notes)
        dates = _take_dates(text, layout.lines, date_column, date_format)
        stations = _take_stations(text, dates, long)
        if stations is None:
            text = _measurements(text, columns, notes)
        if decimal is not None:
            check_choice("--decimal", decimal, ".,")
        mark = decimal or find_decimal(text, cells.delimiter)
        codes = [
            str(code) for code in ([missing] if isinstance(missing, str | int | float) else missing)
        ]
        table = pd.DataFrame(
            {name: parse_numbers(name, c, layout.lines, mark, codes) for name, c in text.items()},
            index=dates,
        )
        if dates is not None:
            _refuse_repeats(dates, stations, layout.lines)
        if stations is not None:
            table = _widen(table, stations, columns)
            notes.append(f"The file is in long form, with {table.shape[1]} variables.")
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    warn_of_codes(table)
    table = table.sort_index()
    table.attrs["notes"] = notes
    return table


def match_name(typed: object, names: Iterable[object]) -> object:
    """The name that was meant, however its accents are composed."""
    known = {unicodedata.normalize("NFC", str(name)): name for name in names}
    key = unicodedata.normalize("NFC", str(typed).strip())
    if key not in known and key.isdecimal():  # 07 may stand for station 7
        key = str(int(key))
    if key not in known:
        raise unknown("column", typed, known)
    return known[key]


def _named_columns(layout: Layout, notes: list[str]) -> Columns:
    repeated = [name for name, count in Counter(layout.names).items() if name and count > 1]
    if repeated:
        raise ValueError(f"repeated column name: {listing(repeated)}")
    text: Columns = {}
    for i, (name, cells) in enumerate(zip(layout.names, layout.columns, strict=True)):
        if name and name != "Unnamed: 0":
            text[name] = cells
        elif not "".join(cells).strip():
            continue
        elif column_kind(cells) == "date":
            text["(date)"] = cells
        elif not text and (column_kind(cells) == "text" or all(c.strip().isdigit() for c in cells)):
            notes.append("The unnamed first column holds row labels and is no variable.")
        else:
            raise ValueError(f"column {i + 1} has values but no name")
    return text


def _take_dates(
    text: Columns, lines: list[int], name: str | None, date_format: str | None
) -> pd.DatetimeIndex | None:
    """Remove the columns that give the time, and return it."""
    kinds = {key: column_kind(cells) for key, cells in text.items()}
    lowered = {key.lower(): key for key in text}
    if name is not None:
        found = [str(match_name(name, text))]
    else:
        found = [key for key in text if kinds[key] == "date"]
        found = found or [key for key in text if key.lower() in DATE_NAMES]
    if len(found) > 1:
        raise ValueError(f"the columns {listing(found)} all hold dates; choose with --date-column")
    if found:
        cells: Sequence[str] = text.pop(found[0])
    elif {"year", "month", "day"} <= set(lowered):
        fields = [text.pop(lowered[part]) for part in ("year", "month", "day")]
        cells = ["-".join(map(str.strip, parts)) for parts in zip(*fields, strict=True)]
    elif date_format:
        raise ValueError("found no column of dates for --date-format; name it with --date-column")
    else:
        return None
    clocks = [key for key in text if kinds[key] == "time"]
    if len(clocks) == 1:
        times = text.pop(clocks[0])
        cells = [f"{c.removesuffix('T00:00:00')} {t}" for c, t in zip(cells, times, strict=True)]
    return parse_dates(cells, lines, date_format)


def _take_stations(
    text: Columns, dates: pd.DatetimeIndex | None, long: Sequence[str] | None
) -> list[str] | None:
    """For long form: reduce the columns to the values, and return each row's station."""
    if long is not None:
        if len(long) != 2 or dates is None:
            raise ValueError("--long takes STATION,VALUE and needs a column of dates")
        station, value = (str(match_name(name, text)) for name in long)
    elif dates is None or dates.nunique() > 0.9 * len(dates):
        return None
    else:
        kinds = {key: column_kind(cells) for key, cells in text.items()}
        labels = [key for key in text if key.lower() in _STATION_NAMES]
        labels = labels or [key for key in text if kinds[key] == "text"]
        numbers = [key for key in text if kinds[key] == "number" and key not in labels]
        if not labels:
            return None
        if len(labels) > 1 or len(numbers) != 1:
            raise ValueError(
                "dates repeat, as in long form; name the columns with --long STATION,VALUE"
            )
        station, value = labels[0], numbers[0]
    stations, values = [unguard(cell.strip()) for cell in text[station]], text[value]
    if not all(stations):
        raise ValueError(f"column {station!r} is empty for {dates[stations.index('')]:%Y-%m-%d}")
    text.clear()
    text[value] = values
    return _one_spelling(stations)


def _one_spelling(stations: list[str]) -> list[str]:
    """Join names that differ only in how accents are composed; point out other near twins."""
    composed = {name: unicodedata.normalize("NFC", name) for name in sorted(set(stations))}
    spelling = {key: name for name, key in composed.items()}
    twins: dict[str, list[str]] = {}
    for name in spelling.values():
        twins.setdefault(unicodedata.normalize("NFKC", name).casefold().strip("."), []).append(name)
    alike = [" and ".join(names) for names in twins.values() if len(names) > 1]
    if alike:
        message = f"these names differ only slightly, yet count as two stations: {listing(alike)}"
        warnings.warn(message, DataWarning, stacklevel=4)
    return [spelling[composed[name]] for name in stations]


def _measurements(text: Columns, chosen: Sequence[str] | None, notes: list[str]) -> Columns:
    if chosen is not None:
        return {name: text[name] for name in _chosen(chosen, text)}
    kept, wordy = {}, []
    for name, cells in text.items():
        if column_kind(cells) not in ("number", "missing") and not any(map(looks_numeric, cells)):
            wordy.append(name)
        elif _counts_rows(name, cells):
            notes.append(f"Column {name!r} counts the rows and is no variable.")
        else:
            kept[name] = cells
    if wordy:
        warnings.warn(
            f"left out, as it holds no numbers: {listing(wordy)}", DataWarning, stacklevel=3
        )
    return kept


def _chosen(chosen: Sequence[str], names: Iterable[str]) -> list[str]:
    found = [str(match_name(name, names)) for name in chosen]
    if len(set(found)) < len(found):
        raise ValueError(f"--columns names a column twice: {listing(chosen)}")
    return found


def _counts_rows(name: str, cells: tuple[str, ...]) -> bool:
    if len(cells) < 10 or not all(cell.strip().isdecimal() for cell in cells):
        return False
    numbers = np.array(cells, float)
    return bool(
        (np.diff(np.sort(numbers) if name.lower() in _COUNTER_NAMES else numbers) == 1).all()
    )


def _refuse_repeats(dates: pd.DatetimeIndex, stations: list[str] | None, lines: list[int]) -> None:
    keys = pd.DataFrame({"date": dates, "station": stations or ""}, index=lines)
    again = keys[keys.duplicated(keep=False)]
    if len(again):
        groups = again.groupby(["date", "station"]).groups
        names = [
            f"{str(date).removesuffix(' 00:00:00')} {station}".strip()
            + f" (lines {listing(at, 3)})"
            for (date, station), at in groups.items()
        ]
        hint = "" if stations else ", or pass --long STATION,VALUE if the file is in long form"
        raise ValueError(f"repeated timestamp: {listing(names, 3)}; keep one row for each{hint}")


def _widen(table: pd.DataFrame, stations: list[str], chosen: Sequence[str] | None) -> pd.DataFrame:
    names = sorted(set(stations), key=name_order)
    check_shape(table.index.nunique(), len(names))
    wide = table.iloc[:, 0].set_axis([table.index, stations]).unstack()
    return wide[names if chosen is None else _chosen(chosen, names)]
