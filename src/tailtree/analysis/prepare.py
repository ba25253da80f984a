"""From a table of measurements to the samples that dependence and margins are fitted to."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tailtree._choices import Basis, Ties
from tailtree._common import Array, Data, DataWarning, Node, listing
from tailtree.analysis.record import Preparation, Record, make_record
from tailtree.data.calendar import daily_maxima, seasons
from tailtree.data.overlaps import LEAST_OVERLAP, PAIRWISE, Overlaps, Sample
from tailtree.data.ranks import Ranks
from tailtree.data.table import check_variation, complete_rows
from tailtree.margins import clusters, thresholds
from tailtree.margins.declustering import event_maxima, event_windows, series_peaks
from tailtree.margins.tail import MarginSample

_PAPER_THRESHOLD = 0.9

Blocks = Callable[[pd.Index], Array]


@dataclass(frozen=True)
class Prepared:
    record: pd.DataFrame  # every row in the season; for a lower tail, all signs are turned
    common: pd.DataFrame  # the complete ones (pairwise: with two values), in the chosen years
    sample: pd.DataFrame  # those, or their events: what the dependence is fitted to
    ranks: Sample  # of the sample
    blocks: Array  # the bootstrap block of each row of the sample
    n_blocks: int
    margins: dict[Node, MarginSample]
    basis: Basis  # what a probability refers to: "row", "day" or "event"
    per_year: float | None  # how many of those a year holds
    notes: list[str]
    how: Preparation
    months: tuple[int, ...]


def prepare(data: Data, how: Preparation, ties: Ties) -> Prepared:
    notes: list[str] = []
    record = make_record(data, how, notes)
    table, axis, months = record.table, record.axis, record.months
    sample = common = _common_rows(table, how, months, notes)
    basis: Basis = "day" if axis and axis.daily else "row"
    per_year = record.per_year if axis else None
    windows = None
    if axis and how.decluster is not None:
        centres, windows = event_windows(
            common, how.decluster, months, None, how.decluster_ties, how.event_order
        )
        sample = event_maxima(common, centres, windows)
        notes.append(f"Declustering by {how.decluster}-day windows gave {len(sample)} events.")
        if how.margins == "paper":
            basis, per_year = "day", record.per_year * len(table) / len(record.rows)
        else:
            on_common_days = record.rows.index[record.rows.index.normalize().isin(common.index)]
            joint = axis.observed(on_common_days, how.decluster)
            basis, per_year = "event", len(sample) / joint.bridged_years / record.share(joint)
    check_variation(sample)

    def labels(index: pd.Index) -> Array:
        return seasons(index, months) if axis else index.to_numpy()

    known = np.unique(labels(table.index))

    def blocks(index: pd.Index) -> Array:
        return np.searchsorted(known, labels(index))

    if how.margins == "paper":
        margins = {name: _paper_margin(record, name, how, blocks) for name in table}
    else:
        margins = {name: _margin(record, name, how, blocks, per_year) for name in table}
        _warn_of_low_thresholds(margins, how)
        if axis:
            _warn_if_clustered(record, margins, how.decluster)
    notes += _margin_notes(margins, how)
    ranks: Sample
    if common.isna().any(axis=None):
        ranks = Overlaps.of(common, ties, windows)
        lengths = ranks.counts[np.triu_indices(ranks.d, 1)]
        notes.append(
            f"Each pair is fitted to its own overlap, of {lengths.min()} to {lengths.max()} "
            f"{'rows' if windows is None else 'events'}; one under {LEAST_OVERLAP} is not used."
        )
    else:
        ranks = Ranks(sample.to_numpy(), list(sample.columns), ties)
    return Prepared(
        table,
        common,
        sample,
        ranks,
        blocks(sample.index),
        len(known),
        margins,
        basis,
        per_year,
        notes,
        how,
        months,
    )


def _common_rows(
    record: pd.DataFrame, how: Preparation, months: tuple[int, ...], notes: list[str]
) -> pd.DataFrame:
    if how.years is not None:
        first, last = how.years
        year = seasons(record.index, months)
        record = record[(year >= first) & (year <= last)]
        if not len(record):
            raise ValueError(f"no row falls in the years {first} to {last}")
        notes.append(f"The dependence is fitted to the years {first} to {last}.")
    if how.incomplete == "pairwise":
        common, which = record.dropna(thresh=2), "two or more variables"
        if alone := [name for name in common if not common[name].count()]:
            raise ValueError(f"the record of {listing(alone)} overlaps no other; leave it out")
    else:
        common, which = complete_rows(record, PAIRWISE), "every variable"
    notes.append(
        f"{len(common)} rows have a value for {which} and serve for the dependence; "
        f"{len(record) - len(common)} do not."
    )
    return common


def _margin(
    record: Record, name: Node, how: Preparation, blocks: Blocks, per_year: float | None
) -> MarginSample:
    series = values = peaks = record.table[name].dropna()
    if how.decluster is not None:
        values = series_peaks(series, how.decluster, record.months)
        peaks = clusters.true_peaks(series, how.decluster)
    if how.threshold is None:
        level = thresholds.default_threshold(peaks.to_numpy(), len(series))
    else:
        level = float(series.quantile(how.threshold))
    level = thresholds.between_ties(level, series.to_numpy())
    weight, share, index = 1.0, 1.0, None
    if per_year is not None:
        time = record.observed[name]
        share, index = record.share(time), clusters.extremal_index(series.to_numpy(), level)
        if how.decluster is not None:
            # A short gap hides a flood only as often as the flood has just one high row.
            single = (peaks > level).sum() / max((record.rows[name] > level).sum(), 1)
            years = single * time.years + (1 - single) * time.bridged_years
            weight = float(len(values) / (years * per_year * share))
    return MarginSample(
        level,
        values.to_numpy(),
        blocks(values.index),
        thresholds.unrounded(peaks.to_numpy(), level),
        blocks(peaks.index),
        weight,
        share=share,
        extremal_index=index,
    )


def _paper_margin(record: Record, name: Node, how: Preparation, blocks: Blocks) -> MarginSample:
    """Event peaks with the nominal daily rate, though ties at the level lower the count."""
    days, quantile = record.table[name].dropna(), how.threshold or _PAPER_THRESHOLD
    level = float(days.quantile(quantile))
    peaks = series_peaks(days, how.decluster or 1, record.months, level)
    weight = (1 - quantile) / max(float((days > level).mean()), 1 / len(days))
    return MarginSample(
        level,
        days.to_numpy(),
        blocks(days.index),
        peaks.to_numpy(),
        blocks(peaks.index),
        weight,
        count_peaks=False,
    )


def _margin_notes(margins: dict[Node, MarginSample], how: Preparation) -> list[str]:
    kind = "values" if how.decluster is None else "event peaks"
    quantile = how.threshold or (_PAPER_THRESHOLD if how.margins == "paper" else None)
    if quantile:
        tail = f"the {kind} above the {quantile:g} quantile of all its values"
    else:
        counts = _range([len(m.excesses) for m in margins.values()], "d")
        shares = _range([len(m.excesses) / len(m.values) for m in margins.values()], ".1%")
        tail = f"its top {counts} {kind} ({shares}); --threshold overrides that choice"
    notes = [
        f"Each margin uses its variable's whole record, with a generalized Pareto tail for {tail}."
    ]
    indices = [m.extremal_index for m in margins.values() if m.extremal_index is not None]
    if indices:
        notes.append(
            "The extremal index, one over the mean number of high rows in a cluster, "
            f"is {_range(indices, '.2f')}."
        )
    return notes


def _range(numbers: list[float], form: str) -> str:
    return " to ".join(dict.fromkeys(format(x, form) for x in (min(numbers), max(numbers))))


def _warn_of_low_thresholds(margins: dict[Node, MarginSample], how: Preparation) -> None:
    shares = {name: float(np.mean(m.values > m.threshold)) for name, m in margins.items()}
    low = [f"{name}: {s:.0%}" for name, s in shares.items() if s > thresholds.LARGEST_SHARE]
    if low and how.threshold is not None:
        warnings.warn(
            f"the threshold {how.threshold:g} leaves a large share of the "
            f"{'values' if how.decluster is None else 'events'} above it ({listing(low)}), so the "
            "tail is fitted to the body and return periods can be several times too long; "
            "raise the threshold, or leave it to the default",
            DataWarning,
            stacklevel=4,
        )


def _warn_if_clustered(
    record: Record, margins: dict[Node, MarginSample], window: int | None
) -> None:
    table = record.table
    if window is None:
        again = clusters.persistence(table)
        if again <= 0.25 or len(table) < 100:
            return
        worst = min(margins, key=lambda name: margins[name].extremal_index or 1)
        fault = (
            f"high values cluster in time ({again:.0%} are followed by another), so intervals are "
            "too narrow and a return period counts rows, not floods"
        )
    else:
        repeats = {
            name: clusters.repeat_share(table[name].dropna(), margin.values, window)
            for name, margin in margins.items()
        }
        worst = max(repeats, key=repeats.__getitem__)
        if repeats[worst] <= clusters.MOST_REPEATS:
            return
        fault = (
            f"floods outlast the {window}-day window: {repeats[worst]:.0%} of the high events at "
            f"{worst} continue another, so intervals are too narrow and a flood may count twice"
        )
    daily = daily_maxima(table[[worst]])[worst].dropna()
    enough = clusters.sufficient_window(daily, record.months, window or 1)
    remedy = (
        f"decluster with a window of {enough} days (--decluster {enough})"
        if enough
        else "decluster with a long window, and look for a trend or a season in the data"
    )
    index = margins[worst].extremal_index
    warnings.warn(f"{fault} (extremal index {index:.2f}); {remedy}", DataWarning, stacklevel=4)
