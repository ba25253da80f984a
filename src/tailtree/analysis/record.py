"""From a table to its record: the rows of the season, at one step, and the time they observe."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailtree._choices import Absent, EventOrder, EventTies, Incomplete, MarginRule, Side
from tailtree._common import Checked, Data, DataWarning, Node, listing, name_order
from tailtree.data.calendar import check_months, daily_maxima, in_months
from tailtree.data.frames import YEAR_DAYS
from tailtree.data.observed_time import Observed, TimeAxis
from tailtree.data.steps import parse_step, shared_step, step_maxima, step_name
from tailtree.data.table import as_record, varying_columns


@dataclass(frozen=True, kw_only=True)
class Preparation(Checked):
    """The arguments of `tailtree.analyse` that concern the data."""

    decluster: int | None = None
    months: Iterable[int] | None = None
    years: Sequence[int] | None = None
    threshold: float | None = None
    margins: MarginRule = "consistent"
    decluster_ties: EventTies = "rank-sum"
    event_order: EventOrder = "date"
    tail: Side = "upper"
    absent: Absent = "auto"
    step: str | None = None
    incomplete: Incomplete = "drop"

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.margins == "paper" and self.decluster is None:
            raise ValueError(
                "the paper's margins are fitted to event peaks, so they need decluster"
            )


@dataclass(frozen=True)
class Record:
    """Large values are the extreme ones here: for a lower tail, the signs are turned."""

    table: pd.DataFrame  # daily maxima, if it is to be declustered
    rows: pd.DataFrame  # before that
    months: tuple[int, ...]
    axis: TimeAxis | None  # None without dates
    observed: dict[Node, Observed]

    @property
    def per_year(self) -> float:
        """The rows in a year of the variable that has most."""
        return max(time.per_year for time in self.observed.values())

    def share(self, time: Observed) -> float:
        """The part of that year which these rows observe."""
        share = time.per_year / self.per_year
        return 1.0 if share > 0.95 else share


def make_record(data: Data, how: Preparation, notes: list[str]) -> Record:
    """The rows are in an order that does not depend on the one they came in."""
    months = check_months(how.months)
    needs = ("decluster", "months", "years", "step", "absent")
    asked = [key for key in needs if not _is_default(getattr(how, key))]
    table = as_record(data, dates_for=next(iter(asked), ""))
    year_days = table.attrs.get(YEAR_DAYS, 365.25)
    notes.append(f"The data have {len(table)} rows and {table.shape[1]} variables.")
    if how.tail == "lower":
        table = -table
        notes.append("The lower tail is fitted: small values are extreme, and maxima are minima.")
    table = varying_columns(table)
    if not isinstance(table.index, pd.DatetimeIndex):
        keys = table[sorted(table.columns, key=name_order)].to_numpy().T
        table = table.iloc[np.lexsort(keys)].reset_index(drop=True)
        return Record(table, table, months, None, {})

    table, step = _at_one_step(table, how, notes)
    axis = TimeAxis(
        (table.dropna(how="all") if how.absent == "quiet" else table).index,
        months,
        how.absent,
        step,
        year_days,
    )
    rows = in_months(table, months)
    if len(months) < 12:
        notes.append(
            f"{len(rows)} rows fall in the months {', '.join(map(str, months))}; "
            f"the other {len(table) - len(rows)} are left out."
        )
    table = rows
    if how.decluster is not None and not rows.index.is_normalized:
        table = daily_maxima(rows)
        notes.append(f"The rows were reduced to {len(table)} daily maxima.")
    table = varying_columns(table)
    rows = rows[table.columns]
    record = Record(table, rows, months, axis, _observed(rows, axis, how.decluster or 1))
    for text, in_doubt in axis.notes(axis.observed(rows.dropna(how="all").index)):
        _tell(text, in_doubt, notes)
    partial = {name: record.share(time) for name, time in record.observed.items()}
    if min(partial.values()) < 1:
        names = listing(f"{name}: {share:.0%}" for name, share in partial.items() if share < 1)
        text = (
            f"some variables are observed in only a part of the time that others are ({names}), "
            "and their exceedances count in that part alone; --months can give all one season"
        )
        _tell(text, min(partial.values()) < 0.85, notes)
    return record


def _is_default(value: object) -> bool:
    return value is None or (isinstance(value, str) and value == "auto")


def _at_one_step(
    table: pd.DataFrame, how: Preparation, notes: list[str]
) -> tuple[pd.DataFrame, float | None]:
    found = shared_step(table) if how.step is None else (parse_step(how.step), "")
    if found is None:
        return table, None
    step, reason = found
    reduced = step_maxima(table, step)
    text = (
        f"the {len(table)} rows were reduced to {len(reduced)} maxima, with step {step_name(step)}"
    )
    _tell(
        f"{reason}, so {text}" if reason else text,
        bool(reason) and len(reduced) < 0.99 * len(table),
        notes,
    )
    return reduced, step


def _observed(rows: pd.DataFrame, axis: TimeAxis, window: int) -> dict[Node, Observed]:
    by_pattern: dict[bytes, Observed] = {}
    found = {}
    for name, present in zip(rows.columns, rows.notna().to_numpy().T, strict=True):
        pattern = np.packbits(present).tobytes()
        if pattern not in by_pattern:
            by_pattern[pattern] = axis.observed(rows.index[present], window)
        found[name] = by_pattern[pattern]
    return found


def _tell(text: str, in_doubt: bool, notes: list[str]) -> None:
    notes.append(f"{text[0].upper() if text.startswith(('the ', 'some ')) else text[0]}{text[1:]}.")
    if in_doubt:
        warnings.warn(text, DataWarning, stacklevel=5)
