"""Preparing a table for the fit of the dependence: its margins, and its ranked rows or events."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, assert_never

import numpy as np
import pandas as pd

from tailtree._choices import Basis, Tails, Ties
from tailtree._common import Array, Data, Node, listing, tail_sign, tails_of
from tailtree._progress import step
from tailtree.analysis.preparation.fit_margins import fit_margins, whole_margin
from tailtree.analysis.preparation.make_record import make_record
from tailtree.analysis.preparation.record import Preparation, Record
from tailtree.data.ranks.overlaps import Overlaps
from tailtree.data.ranks.sample import RankedSample, Ranks
from tailtree.data.table import PAIRWISE, Selection, check_variation, complete_rows
from tailtree.data.time.calendar import in_years
from tailtree.estimation.lags import find_lags
from tailtree.estimation.year_lags import find_year_lags
from tailtree.margins.declustering.events import event_maxima, event_windows
from tailtree.margins.kinds import FITS
from tailtree.margins.margin import Margin
from tailtree.margins.margin_fit import MarginFit


@dataclass(frozen=True, kw_only=True)
class Prepared:
    """Everything that comes before the fit of the dependence: record, margin fits and ranks."""

    how: Preparation
    record: Record
    margin_fits: dict[Node, MarginFit]
    selection: Selection  # the complete rows (pairwise: with two values), in the chosen years
    sample: pd.DataFrame  # those rows or their events, in the record's units
    standard: pd.DataFrame  # the sample with any trend removed
    ranks: RankedSample  # the ranks of `standard`, to which the dependence is fitted
    basis: Basis  # what a probability refers to: "row", "day", "event" or "year"
    per_year: float | None  # how many such rows, days or events a year holds
    notes: list[str]

    @property
    def margin_kind(self) -> type[MarginFit]:
        """The class that fitted the margins."""
        return self.how.margin_kind(self.record)

    @property
    def tail(self) -> Tails:
        """Which tail, upper or lower, was fitted for the variables that were not left out."""
        names = self.margin_fits
        return tails_of({v: "lower" for v in names if tail_sign(self.how.tail, v) < 0}, names)

    @property
    def blocks(self) -> Array:
        """The bootstrap block of each row of the sample."""
        return self.record.blocks(self.sample.index)

    def margins(self, resamples: Mapping[Node, Sequence[Any]]) -> dict[Node, Margin]:
        """Build each variable's final margin, given its bootstrap refits, which may be empty."""
        return {
            name: whole_margin(fit, self.record, self.per_year, resamples[name])
            for name, fit in self.margin_fits.items()
        }

    def in_data_sign(self, name: Node, value: float) -> float:
        """Undo the negation of a lower tail, to show a value. Adding 0.0 avoids a printed "-0"."""
        return float(self.margin_fits[name].station.sign * value) + 0.0


@step("preparing the record")
def prepare(data: Data, how: Preparation, ties: Ties) -> Prepared:
    """Clean the data, fit the margins, and rank the rows that the dependence will be fitted to.

    The options `how` may ask for lags, detrending and declustering into joint events. `ties` says
    how tied values are ranked. The result has notes on what was done.
    """
    notes: list[str] = []
    if isinstance(how.lags, str):
        how = replace(how, lags=_estimated_lags(make_record(data, how, [])))
        if not how.lags:
            notes.append("No lag was found between the variables.")
    record = make_record(data, how, notes)
    if record.annual and how.decluster is not None:
        how = replace(how, decluster=None)
        notes.append("Annual maxima need no declustering, so none was done.")
    selection = _common_rows(record, how, notes)
    check_variation(selection.rows)
    margin_notes: list[str] = []
    fits = fit_margins(record, how, margin_notes)
    sample = selection.rows
    rows = standard = pd.DataFrame(
        np.transpose([fit.standardise(sample[name]) for name, fit in fits.items()]),
        sample.index,
        sample.columns,
    )
    windows = None
    if how.decluster is not None:
        centres, windows = event_windows(
            rows, how.decluster, record.months, None, how.decluster_ties, how.event_order
        )
        sample, standard = (event_maxima(table, centres, windows) for table in (sample, rows))
        check_variation(sample)
        notes.append(f"Declustering by {how.decluster}-day windows gave {len(sample)} events.")
    notes += margin_notes
    ranks: RankedSample
    if rows.isna().any(axis=None):
        ranks = Overlaps.of(rows, ties, windows, record.is_max_stable)
        lengths = ranks.counts[np.triu_indices(ranks.d, 1)]
        notes.append(
            f"Each pair is fitted to its own overlap, of {lengths.min()} to {lengths.max()} "
            f"{'rows' if windows is None else 'events'}; one under {ranks.least} is not used."
        )
    else:
        ranks = Ranks(standard.to_numpy(), list(standard.columns), ties, record.is_max_stable)
    basis, per_year = _basis(record, how, rows.index, len(sample))
    return Prepared(
        how=how,
        record=record,
        margin_fits=fits,
        selection=selection,
        sample=sample,
        standard=standard,
        ranks=ranks,
        basis=basis,
        per_year=per_year,
        notes=notes,
    )


def _estimated_lags(record: Record) -> dict[Node, int]:
    """Estimate how much later each variable's extremes come, in years if annual or else in days.

    Variables without a lag are left out.
    """
    if record.annual:
        by_year = record.table.set_axis(record.years(pd.DatetimeIndex(record.table.index)))
        return find_year_lags({name: column.dropna() for name, column in by_year.items()})[0]
    if not record.has_days:
        raise ValueError("lags are estimated in days, and these rows are further apart")
    lags = find_lags({name: column.dropna() for name, column in record.table.items()})
    return {name: lag for name, lag in lags.items() if lag}


def _common_rows(record: Record, how: Preparation, notes: list[str]) -> Selection:
    """Select the rows to which the dependence is fitted, and append their number to `notes`.

    They are the complete rows of the chosen years, or with `incomplete="pairwise"` the rows with at
    least two values.
    """
    table = record.table
    if record.lags:  # the two ends of the record then lack some variables, which is no gap
        spread = pd.Timedelta(days=np.ptp([0, *record.lags.values()]))
        table = table.loc[table.index[0] + spread : table.index[-1] - spread]
    if how.dependence_years is not None:
        table = in_years(table, record.years(table.index), how.dependence_years)
        notes.append(
            "The dependence is fitted to the years {} to {}.".format(*how.dependence_years)
        )
    if how.incomplete == "pairwise":
        selection = Selection(table.dropna(thresh=2), table, pairwise=True)
        which = "two or more variables"
        if alone := [name for name in table if not selection.rows[name].count()]:
            raise ValueError(f"the record of {listing(alone)} overlaps no other; leave it out")
    elif how.incomplete == "drop":
        selection = complete_rows(table, PAIRWISE)
        which = "every variable"
    else:
        assert_never(how.incomplete)
    notes.append(
        f"{len(selection.rows)} rows have a value for {which} and serve for the dependence; "
        f"{len(table) - len(selection.rows)} do not."
    )
    return replace(selection, empty=record.empty)


def _basis(
    record: Record, how: Preparation, days: pd.Index, events: int
) -> tuple[Basis, float | None]:
    """Return the unit that probabilities refer to, and how many such units a year holds.

    The unit is a year, a row, a day or an event. The number is None if nothing tells it. `days`
    holds the dates that were declustered, and `events` is the number of events that they gave.
    """
    if record.annual:
        return "year", 1.0
    if record.axis is None:
        return "row", None if how.per_year is None else float(how.per_year)
    if how.decluster is None:
        return "day" if record.axis.daily else "row", record.per_year
    if not FITS[how.margins].per_event:
        return "day", record.per_year * len(record.table) / len(record.rows)
    dates = record.rows.index
    joint = record.axis.observed(dates[dates.normalize().isin(days)], how.decluster)
    return "event", events / joint.bridged_years / record.share(joint)
