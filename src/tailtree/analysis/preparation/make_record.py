"""Turning the user's table into a `Record`: the rows of the season, at one time step."""

import shlex
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tailtree._common import (
    Array,
    Data,
    Node,
    by_station,
    check_choice,
    listing,
    name_order,
    oriented,
    tail_sign,
    tails_of,
)
from tailtree._options import is_default
from tailtree.analysis.preparation.record import Preparation, Record
from tailtree.data.adapters.dataframes import TIME_NOTES
from tailtree.data.censoring import censoring_notes, read_limits
from tailtree.data.covariate import read_covariate, take_covariate
from tailtree.data.table import as_record, left_out, varying_columns
from tailtree.data.time.annual_maxima import Annual, annual_maxima, first_month_of_maxima
from tailtree.data.time.calendar import (
    ALL_YEAR,
    check_months,
    daily_maxima,
    in_months,
    in_years,
    seasons,
)
from tailtree.data.time.ensembles import ENSEMBLE, Ensemble
from tailtree.data.time.model_calendar import USUAL_YEAR, YEAR_DAYS
from tailtree.data.time.observed_time import Note, Observed, TimeAxis
from tailtree.data.time.occurrences import read_blanks
from tailtree.data.time.steps import (
    DAY,
    YEAR,
    at_span_starts,
    find_step,
    in_seconds,
    parse_step,
    shared_step,
    step_maxima,
    step_name,
)

_NEED_DATES = (
    "decluster",
    "months",
    "years",
    "dependence_years",
    "year_start",
    "step",
    "absent",
    "trend",
    "lags",
)
_STRAY_ROWS = 0.01  # a share of rows off the step that changes no answer


def make_record(data: Data, how: Preparation, notes: list[str]) -> Record:
    """Clean the user's data into a record, and append to `notes` what was done.

    Lower tails are negated. Dated rows become annual maxima or a series at one time step, as the
    options `how` ask. Undated rows are sorted, so that their original order cannot affect results.
    """
    asked = [key for key in _NEED_DATES if not is_default(key, getattr(how, key))]
    table = as_record(data, dates_for=next(iter(asked), ""))
    attributes = table.attrs
    covariate_series = None
    if how.trend is not None:
        table, covariate_series = take_covariate(table, how.trend)
    year_days = attributes.get(YEAR_DAYS, USUAL_YEAR)
    names = table.columns
    ensemble = Ensemble(*attributes[ENSEMBLE]) if ENSEMBLE in attributes else None
    notes.append(f"The data have {len(table)} rows and {table.shape[1]} variables.")
    notes += attributes.get(TIME_NOTES, ())
    limits, lost = read_limits(table, how.censored)
    notes += censoring_notes(table, limits)
    tail = tails_of(how.tail, names)
    if tail != "upper":
        table = oriented(table, tail)
        lower = [name for name in names if tail_sign(tail, name) < 0]
        whose = "" if tail == "lower" else f" of {listing(lower)}"
        notes.append(
            f"The lower tail{whose} is fitted: small values are extreme, and maxima are minima."
        )
    table = varying_columns(table)
    if not isinstance(table.index, pd.DatetimeIndex):
        keys = table[sorted(table.columns, key=name_order)].to_numpy().T
        table = table.iloc[np.lexsort(keys)].reset_index(drop=True)
        record = Record(table=table, rows=table, months=ALL_YEAR, annual=how.per_year == 1)
    elif how.per_year is not None:
        raise ValueError("per_year is for data without dates, and these have some; leave it out")
    elif annual := _annual(table, how):
        record = _annual_record(annual, how, ensemble, notes)
    else:
        record = _series_record(at_span_starts(table), how, year_days, ensemble, notes)
    record = replace(
        record,
        empty=left_out(names, record.table),
        limits=limits,
        lost_limits=tuple(lost),
        ensemble=ensemble,
    )
    if how.trend is None:
        return record
    dates = record.table.dropna(how="all").index
    # A covariate from a column was moved with its rows when ensemble members were put end to end.
    is_a_column = isinstance(how.trend, str) and covariate_series is not None
    years = record.years if is_a_column else record.member_years
    covariate, values = read_covariate(
        covariate_series, dates, years, months=record.months, annual=record.annual, at=how.at
    )
    return replace(record, covariate=covariate, covariate_on=values)


def _annual(table: pd.DataFrame, how: Preparation) -> Annual | None:
    """Return the annual maxima if the table holds them or `step` asks for them, and else None."""
    holds_maxima = how.step is None and how.absent != "quiet" and first_month_of_maxima(table)
    if holds_maxima or how.step == "year":
        return annual_maxima(table, check_months(how.months), how.year_start, how.absent)
    return None


def _annual_record(
    annual: Annual, how: Preparation, ensemble: Ensemble | None, notes: list[str]
) -> Record:
    """Build the record of annual maxima, after applying any lags and choice of years.

    What was done is appended to `notes`.
    """
    months = check_months(how.months)
    notes += [note.sentence() for note in annual.notes]
    table = annual.table
    if how.lags is not None and (how.step is not None or ensemble):
        raise ValueError(
            "lags cannot be used with the step year, or with an ensemble's annual maxima; "
            "leave that option out"
        )
    if isinstance(how.lags, Mapping) and how.lags:
        table = _aligned_by_years(table, how.lags)
        notes.append(
            f"Each record is moved back by its lag, in years ({by_station(how.lags, 'g')})."
        )
    years = seasons(table.index, ALL_YEAR, annual.start)
    table = varying_columns(_chosen_years(table, years, how.years, ensemble, notes))
    return Record(
        table=table,
        rows=table,
        months=months,
        year_start=annual.start,
        annual=True,
        quiet=annual.quiet,
        axis=TimeAxis(table.index, ALL_YEAR, "unmeasured", YEAR),
        observed={
            name: Observed(rows=n, years=n, bridged_years=n, months=months)
            for name, n in table.count().items()
        },
        time_notes=tuple(annual.notes),
    )


def _series_record(
    table: pd.DataFrame,
    how: Preparation,
    year_days: float,
    ensemble: Ensemble | None,
    notes: list[str],
) -> Record:
    """Build the record of a dated series or list of occurrences, and append to `notes`.

    The table is cut to the chosen years, brought to one time step, shifted by any lags and cut to
    the chosen months. Declustering needs daily maxima. `year_days` is the calendar year's length.
    """
    months = check_months(how.months)
    year_start = how.year_start or 1
    table = _chosen_years(
        table, seasons(table.index, months, year_start), how.years, ensemble, notes
    )
    table, step, step_notes = _at_one_step(table, how)
    lags = how.lags if isinstance(how.lags, Mapping) else {}
    if lags:
        table = _aligned(table, lags)
        notes.append(f"Each record is moved back by its lag, in days ({by_station(lags, 'g')}).")
    dates = (table.dropna(how="all") if how.absent == "quiet" else table).index
    axis = TimeAxis(dates, months, how.absent, step, year_days)
    table, listed = read_blanks(table, axis, step_notes)
    if listed and not axis.is_list:
        axis = TimeAxis(dates, months, "quiet", step, year_days)
    rows = in_months(table, months)
    notes += [note.sentence() for note in step_notes]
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
    axis_notes = list(axis.notes(axis.observed(rows.dropna(how="all").index)))
    notes += [note.sentence() for note in axis_notes]
    record = Record(
        table=table,
        rows=rows,
        months=months,
        year_start=year_start,
        lags=lags,
        axis=axis,
        observed=_observed(rows, axis, how.decluster or 1),
        time_notes=(*step_notes, *axis_notes),
    )
    if record.short_seasons:
        notes.append(record.season_note().sentence())
    return record


def _chosen_years(
    table: pd.DataFrame,
    years: Array,
    span: Sequence[int] | None,
    ensemble: Ensemble | None,
    notes: list[str],
) -> pd.DataFrame:
    """Keep the rows whose `years` lie in `span` = (first, last), and note how many are left out.

    A `span` of None keeps all rows. The rows of an ensemble go by their member's original years.
    """
    if span is None:
        return table
    chosen = in_years(table, ensemble.member_years(years) if ensemble else years, span)
    notes.append(
        f"{len(chosen)} rows fall in the years {span[0]} to {span[1]}; "
        f"the other {len(table) - len(chosen)} are left out."
    )
    return chosen


def _aligned(table: pd.DataFrame, lags: Mapping[Node, float]) -> pd.DataFrame:
    """Move each column back in time by its lag in days, which must be a multiple of the step."""
    step = find_step(in_seconds(table.index))
    for name, lag in lags.items():
        check_choice("variable in lags", name, table.columns)
        steps = lag * DAY / step.seconds if step else 0
        if step and abs(steps - round(steps)) > 1e-6:
            raise ValueError(
                f"the lag of {name}, {lag:g} days, is no multiple of the step "
                f"'{step_name(step.seconds)}'"
            )
    offsets = {name: pd.Timedelta(days=lags.get(name, 0)).round("s") for name in table}
    return _moved_back(table, offsets)


def _aligned_by_years(table: pd.DataFrame, lags: Mapping[Node, float]) -> pd.DataFrame:
    """Move each column of annual maxima back by its lag, which must be in whole years."""
    for name, lag in lags.items():
        check_choice("variable in lags", name, table.columns)
        if lag % 1:
            raise ValueError(f"annual maxima take lags in whole years, and {name} has {lag:g}")
    offsets = {name: pd.DateOffset(years=int(lags.get(name, 0))) for name in table}
    return _moved_back(table, offsets).dropna(how="all")


def _moved_back(
    table: pd.DataFrame, offsets: Mapping[Node, pd.Timedelta | pd.DateOffset]
) -> pd.DataFrame:
    """Subtract each column's offset from its dates, and join the columns again by date."""
    moved = {name: column.set_axis(column.index - offsets[name]) for name, column in table.items()}
    return pd.DataFrame(moved).sort_index()


def _at_one_step(
    table: pd.DataFrame, how: Preparation
) -> tuple[pd.DataFrame, float | None, list[Note]]:
    """Reduce all columns to their maxima over one time step, chosen by the user or by the data.

    Return the table, the step in seconds (None if nothing was reduced), and notes. A step that the
    data impose is marked as doubtful if it merges more than a few stray rows.
    """
    step_and_reason = shared_step(table) if how.step is None else (parse_step(how.step), "")
    if step_and_reason is None:
        return table, None, []
    step, reason = step_and_reason
    reduced = step_maxima(table, step)
    if reason and reduced.count().equals(table.count()) and step > DAY:
        return reduced, step, [Note(f"{reason}, and are matched by that")]
    text = (
        f"the {len(table)} rows were reduced to {len(reduced)} maxima, with step {step_name(step)}"
    )
    if not reason:
        return reduced, step, [Note(text)]
    in_doubt = len(reduced) < (1 - _STRAY_ROWS) * len(table)
    remedy = f"confirm that with --step {shlex.quote(step_name(step))}, or give another step"
    return reduced, step, [Note(f"{reason}, so {text}", remedy, in_doubt)]


def _observed(rows: pd.DataFrame, axis: TimeAxis, window: int) -> dict[Node, Observed]:
    """Return how long each variable was observed, allowing for its missing values.

    `window` is the declustering window in days. Columns with the same gaps share one computation.
    """
    by_pattern: dict[bytes, Observed] = {}
    by_variable = {}
    for name, present in zip(rows.columns, rows.notna().to_numpy().T, strict=True):
        pattern = np.packbits(present).tobytes()
        if pattern not in by_pattern:
            by_pattern[pattern] = axis.observed(rows.index[present], window)
        by_variable[name] = by_pattern[pattern]
    return by_variable
