"""From a table of measurements to the samples that dependence and margins are fitted to."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd

from tailtree._choices import Basis, EventOrder, EventTies, MarginRule, Ties
from tailtree._common import Array, Data, DataWarning, Node, check_choice, name_order
from tailtree.data.calendar import check_months, daily_maxima, in_months, rows_per_year, seasons
from tailtree.data.ranks import Ranks
from tailtree.data.table import as_record, check_variation, complete_rows
from tailtree.margins.declustering import find_events, series_peaks
from tailtree.margins.tail import MarginSample


@dataclass(frozen=True)
class Preparation:
    """The arguments of `tailtree.analyse` that concern the data."""

    decluster: int | None = None
    months: Iterable[int] | None = None
    years: Sequence[int] | None = None
    threshold: float = 0.9
    margins: MarginRule = "consistent"
    decluster_ties: EventTies = "rank-sum"
    event_order: EventOrder = "date"


@dataclass(frozen=True)
class Prepared:
    record: pd.DataFrame  # every row in the season
    common: pd.DataFrame  # the complete ones, in the chosen years
    sample: pd.DataFrame  # those, or their events: what the dependence is fitted to
    blocks: Array  # the bootstrap block of each row of the sample
    n_blocks: int
    margins: dict[Node, MarginSample]
    basis: Basis  # what a probability refers to: "row", "day" or "event"
    per_year: float | None  # how many of those a year holds
    notes: list[str]
    how: Preparation
    months: tuple[int, ...]

    def ranks(self, ties: Ties = "average") -> Ranks:
        return Ranks(self.sample.to_numpy(), list(self.sample.columns), ties)


def prepare(data: Data, how: Preparation) -> Prepared:
    check_choice("margin rule", how.margins, get_args(MarginRule))
    if not 0 < how.threshold < 1:
        raise ValueError(f"threshold is a quantile level between 0 and 1, not {how.threshold!r}")
    if how.margins == "paper" and how.decluster is None:
        raise ValueError("the paper's margins are fitted to event peaks, so they need decluster")
    months = check_months(how.months)
    notes: list[str] = []
    asked = [key for key in ("decluster", "months", "years") if getattr(how, key) is not None]
    record = _record(as_record(data, dates_for=next(iter(asked), "")), how, months, notes)
    dated = isinstance(record.index, pd.DatetimeIndex)
    common = _common_rows(record, how, months, notes)

    basis: Basis
    sample, basis, per_year = common, "row", None
    if dated:
        step = np.median(np.diff(record.index.to_numpy())) / np.timedelta64(1, "D")
        basis = "day" if step == 1 else "row"
        per_year = rows_per_year(record.index, regular=how.decluster is not None)
    if how.decluster is not None:
        sample = find_events(
            common,
            how.decluster,
            months,
            ties=how.decluster_ties,
            order=how.event_order,
        )
        notes.append(f"Declustering by {how.decluster}-day windows gave {len(sample)} events.")
        if how.margins == "consistent" and per_year:
            basis, per_year = "event", per_year * len(sample) / len(common)
    elif dated:
        _warn_if_clustered(common)

    check_variation(sample)

    def labels(index: pd.Index) -> Array:
        return seasons(index, months) if dated else index.to_numpy()

    known = np.unique(labels(record.index))

    def blocks(index: pd.Index) -> Array:
        return np.searchsorted(known, labels(index))

    margins = {}
    for name, column in record.items():
        values = peaks = column.dropna()
        level, weight = float(values.quantile(how.threshold)), 1.0
        if how.decluster is not None:
            stop = level if how.margins == "paper" else None
            peaks = series_peaks(values, how.decluster, months, stop)
        if basis == "event":
            weight, values = len(peaks) / len(values) * len(common) / len(sample), peaks
        elif how.margins == "paper":  # the nominal rate, though ties at the level lower the count
            weight = (1 - how.threshold) / max(float((values > level).mean()), 1 / len(values))
        margins[name] = MarginSample(
            level,
            values.to_numpy(),
            blocks(values.index),
            peaks.to_numpy(),
            blocks(peaks.index),
            weight,
        )
    notes.append(
        f"Each margin uses its variable's whole record, with a generalized Pareto tail for the "
        f"{'values' if how.decluster is None else 'event peaks'} above the {how.threshold:g} "
        "quantile of all its values."
    )
    return Prepared(
        record,
        common,
        sample,
        blocks(sample.index),
        len(known),
        margins,
        basis,
        per_year,
        notes,
        how,
        months,
    )


def _record(
    table: pd.DataFrame, how: Preparation, months: tuple[int, ...], notes: list[str]
) -> pd.DataFrame:
    """The rows in the season, in an order that does not depend on the one they came in."""
    notes.append(f"The data have {len(table)} rows and {table.shape[1]} variables.")
    if not isinstance(table.index, pd.DatetimeIndex):
        check_variation(table)
        keys = table[sorted(table.columns, key=name_order)].to_numpy().T
        return table.iloc[np.lexsort(keys)].reset_index(drop=True)
    record = in_months(table, months)
    if len(months) < 12:
        notes.append(
            f"{len(record)} rows fall in the months {', '.join(map(str, months))}; "
            f"the other {len(table) - len(record)} are left out."
        )
    if how.decluster is not None and not record.index.is_normalized:
        record = daily_maxima(record)
        notes.append(f"The rows were reduced to {len(record)} daily maxima.")
    check_variation(record)
    return record


def _common_rows(
    record: pd.DataFrame, how: Preparation, months: tuple[int, ...], notes: list[str]
) -> pd.DataFrame:
    if how.years is not None:
        if len(how.years) != 2:
            raise ValueError(f"years takes the first and the last year, not {how.years!r}")
        first, last = how.years
        year = seasons(record.index, months)
        record = record[(year >= first) & (year <= last)]
        if not len(record):
            raise ValueError(f"no row falls in the years {first} to {last}")
        notes.append(f"The dependence is fitted to the years {first} to {last}.")
    common = complete_rows(record)
    notes.append(
        f"{len(common)} rows have a value for every variable and serve for the dependence; "
        f"{len(record) - len(common)} do not."
    )
    return common


def persistence(table: pd.DataFrame) -> float:
    """The share of each column's top 5% that the next row follows with another."""
    high = (table > table.quantile(0.95)).to_numpy()
    return float((high[1:] & high[:-1]).sum() / max(high.sum(), 1))


def _warn_if_clustered(table: pd.DataFrame) -> None:
    again = persistence(table)
    if again > 0.25 and len(table) >= 100:
        warnings.warn(
            f"high values cluster in time ({again:.0%} are followed by another), so standard "
            "errors are too small and a return period counts rows, not floods; decluster the data",
            DataWarning,
            stacklevel=4,
        )
