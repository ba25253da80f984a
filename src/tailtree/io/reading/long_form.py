"""Tables with a row for each date and station."""

import unicodedata

import numpy as np
import pandas as pd

from tailtree._common import Array, listing, name_order
from tailtree._findings import Finding
from tailtree.io.files import check_shape
from tailtree.io.output import unguard
from tailtree.io.reading.names import STATION, is_named, match_name
from tailtree.io.reading.options import Columns, ReadOptions
from tailtree.io.reading.times import as_text


def take_stations(
    columns: Columns, dates: pd.DatetimeIndex | None, options: ReadOptions
) -> pd.Categorical | None:
    """For long form: remove the columns that tell the series apart, and return each row's."""
    if options.long is not None:
        if len(options.long) != 2 or dates is None:
            raise ValueError("--long takes STATION,VALUE and needs a column of dates")
        names = [str(match_name(options.long[0], columns.cells))]
    else:
        names = [] if dates is None else _station_columns(columns, pd.factorize(dates)[0])
    if not names:
        return None
    labels = [as_text(columns.cells.pop(name)) for name in names]
    at, distinct = pd.factorize(labels[0] if len(labels) == 1 else labels[0] + " " + labels[1])
    check_shape(1, len(distinct))
    spelled = _one_spelling([unguard(label.strip()) for label in distinct], columns.findings)
    if "" in spelled:
        line = columns.lines[(at == spelled.index("")).argmax()]
        raise ValueError(f"line {line}: column {names[0]!r} names no station")
    return pd.Categorical(spelled, sorted(set(spelled), key=name_order))[at]


def _station_columns(columns: Columns, times: Array) -> list[str]:
    n, most = len(times), int(np.bincount(times).max())
    repeats = times.max() + 1 <= 0.9 * n
    labels = {}
    for name, cells in columns.cells.items():
        named = is_named(name, STATION)
        if not (named or repeats) or name in columns.faults:
            continue
        at, distinct = pd.factorize(cells, use_na_sentinel=False)
        numeric = cells.dtype != object
        few = len(distinct) <= min(2 * most, n / 3) and (not numeric or not np.any(distinct % 1))
        in_turn = named and np.count_nonzero(np.diff(at)) < len(distinct) <= n / 5
        if len(distinct) > 1 and ((repeats and (few or not numeric)) or in_turn):
            labels[name] = at
    order = sorted(
        labels, key=lambda name: (not is_named(name, STATION), columns.cells[name].dtype != object)
    )

    def separates(*names: str) -> bool:
        return (
            not pd.DataFrame({"": times} | {name: labels[name] for name in names})
            .duplicated()
            .any()
        )

    for name in order:
        if separates(name):
            return [name]
    for other in order[1:]:  # such as a station with two parameters
        if separates(order[0], other) and not is_named(other, r".*(flag|qual|status).*"):
            return [order[0], other]
    return [name for name in order[:1] if columns.cells[name].dtype == object]


def _one_spelling(stations: list[str], findings: list[Finding]) -> list[str]:
    """Join names that differ only in how accents are composed; point out other near twins."""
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


def refuse_repeats(dates: pd.DatetimeIndex, stations: pd.Categorical | None, lines: Array) -> None:
    keys = pd.DataFrame({"date": dates, "station": "" if stations is None else stations}, lines)
    again = keys[keys.duplicated(keep=False)].sort_values(["date", "station"], kind="stable")
    if len(again):
        names = [
            f"{str(date).removesuffix(' 00:00:00')} {station}".strip()
            + f" (lines {listing(at, 3)})"
            for (date, station), at in again[:1000]
            .groupby(["date", "station"], observed=True)
            .groups.items()
        ]
        other = ", or pass --long STATION,VALUE if the file is in long form"
        hint = other if stations is None else ""
        raise ValueError(f"repeated timestamp: {listing(names, 3)}; keep one row for each{hint}")


def widen(values: Array, dates: pd.DatetimeIndex | None, stations: pd.Categorical) -> pd.DataFrame:
    rows, index = pd.factorize(dates, sort=True)
    check_shape(len(index), len(stations.categories))
    table = np.full((len(index), len(stations.categories)), np.nan)
    table[rows, stations.codes] = values
    return pd.DataFrame(table, index.rename("date"), list(stations.categories), copy=False)
