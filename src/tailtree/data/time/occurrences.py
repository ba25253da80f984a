"""Variables that have a value only when something happened, such as the losses of a region."""

import numpy as np
import pandas as pd

from tailtree._common import Array, Node, by_station
from tailtree.data.time.observed_time import QUIET, UNMEASURED, Note, TimeAxis
from tailtree.data.time.steps import DAY, find_step, in_seconds

# A gap of over this many mean gaps, and over this many days, is no accident: the variable was not
# being recorded then.
_LONG_GAP, _LONG_DAYS = 15, 400
# Blanks are scattered if they follow over this share of the values. A gauge's gaps come in blocks.
_SCATTERED = 0.15


def read_blanks(
    table: pd.DataFrame, axis: TimeAxis, notes: list[Note]
) -> tuple[pd.DataFrame, bool]:
    """Decide whether blank cells mean that nothing happened, and if so fill them (usually with 0).

    Return the table and that decision, and append an explanation to `notes`. Blanks mean that
    nothing happened in a list of occurrences, such as losses. Rows that come almost daily are such
    a list too, if each has a value, every variable has scattered blanks, and some variable is
    blank most of the time.
    """
    if axis.absent == "unmeasured" or not table.isna().any(axis=None):
        return table, False
    rows = table.loc[axis.dates] if axis.absent == "quiet" else table
    times = in_seconds(rows.index)
    present = rows.notna().to_numpy().T
    places = {
        name: np.flatnonzero(has_value)
        for name, has_value in zip(rows, present, strict=True)
        if has_value.sum() > 1
    }
    scattered = {name: at for name, at in places.items() if np.mean(np.diff(at) > 1) > _SCATTERED}
    steps = {name: find_step(times[at]) for name, at in scattered.items()}
    sparse = not all(step and step.dense for step in steps.values())
    listed = axis.is_list or (
        sparse and len(scattered) == len(places) and present.any(axis=0).all()
    )
    if not listed:
        shares: dict[Node, float] = {
            name: 1 - len(at) / (np.ptp(at) + 1) for name, at in scattered.items()
        }
        if shares and present.any(axis=0).mean() > 1 - _SCATTERED:  # Blank rows get another note.
            text = "some variables have scattered blanks, which count as not measured"
            text += f" ({by_station(shares, '.0%')})"
            notes.append(Note(text, f"if nothing happened then, use {QUIET}", in_doubt=True))
        return table, False
    filled = dict(rows.items())
    shares = {}
    for name, at in (places if axis.absent == "quiet" else scattered).items():
        blanks = within_record(times, at, axis.absent == "quiet") & rows[name].isna()
        filled[name] = rows[name].mask(blanks, quiet_value(rows[name]))
        if blanks.any():
            shares[name] = blanks.sum() / filled[name].count()
    if shares:
        text = f"some variables' blanks are read as nothing happening ({by_station(shares, '.0%')})"
        notes.append(
            Note(text, f"if they were not measured, use {UNMEASURED}", axis.absent == "auto")
        )
    return pd.DataFrame(filled), True


def quiet_value(column: pd.Series) -> float:
    """Return the value that stands for "nothing happened": 0, or the minimum if that is lower."""
    return min(0.0, float(column.min()))


def within_record(times: Array, present: Array, inner_gaps: bool) -> Array:
    """Return a mask of the `times` (in seconds) at which a variable was being recorded.

    `present` indexes the times at which it has a value. A very long gap counts as not recorded. If
    `inner_gaps` is true, only a gap before the first value or after the last can count so.
    """
    edges = np.r_[times[0], times[present], times[-1]]
    gaps = np.diff(edges)
    long = gaps > max(_LONG_GAP * gaps[1:-1].mean(), _LONG_DAYS * DAY)
    long[1:-1] &= not inner_gaps
    return ~long[np.searchsorted(times[present], times)]
