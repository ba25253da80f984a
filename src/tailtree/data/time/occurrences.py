"""Variables that have a value only when something happened, such as the losses of a region."""

import numpy as np
import pandas as pd

from tailtree._common import Array, Node, by_station
from tailtree.data.time.observed_time import QUIET, UNMEASURED, Note, TimeAxis
from tailtree.data.time.steps import DAY, find_step, in_seconds

# A gap that is this many mean gaps long, and also outlasts a year, is no chance: the variable's
# record had not begun, or had ended.
_LONG_GAP, _LONG_DAYS = 15, 400
_SCATTERED = 0.15  # of a variable's values are followed by a blank; gaps of a gauge come in blocks


def read_blanks(
    table: pd.DataFrame, axis: TimeAxis, notes: list[Note]
) -> tuple[pd.DataFrame, bool]:
    """The table, and whether its blanks mean that nothing happened. They then hold no extreme.

    So they do in a list of occurrences. Rows that come almost daily are such a list too, if each
    has a value, every variable has scattered blanks, and one of them is blank most of the time.
    """
    if axis.absent == "unmeasured" or not table.isna().any(axis=None):
        return table, False
    rows = table.loc[axis.dates] if axis.absent == "quiet" else table
    times, present = in_seconds(rows.index), rows.notna().to_numpy().T
    places = {
        name: np.flatnonzero(own) for name, own in zip(rows, present, strict=True) if own.sum() > 1
    }
    scattered = {v: own for v, own in places.items() if np.mean(np.diff(own) > 1) > _SCATTERED}
    steps = {name: find_step(times[own]) for name, own in scattered.items()}
    sparse = not all(step and step.dense for step in steps.values())
    listed = axis.is_list or (
        sparse and len(scattered) == len(places) and present.any(axis=0).all()
    )
    if not listed:
        shares: dict[Node, float] = {
            v: 1 - len(own) / (np.ptp(own) + 1) for v, own in scattered.items()
        }
        if shares and present.any(axis=0).mean() > 1 - _SCATTERED:  # blank rows have their own note
            text = "some variables have scattered blanks, which count as not measured"
            text += f" ({by_station(shares, '.0%')})"
            notes.append(Note(text, f"if nothing happened then, use {QUIET}", in_doubt=True))
        return table, False
    filled, shares = dict(rows.items()), {}
    for name, own in (places if axis.absent == "quiet" else scattered).items():
        blanks = within_record(times, own, axis.absent == "quiet") & rows[name].isna()
        filled[name] = rows[name].mask(blanks, quiet_value(rows[name]))
        shares |= {name: blanks.sum() / filled[name].count()} if blanks.any() else {}
    if shares:
        text = f"some variables' blanks are read as nothing happening ({by_station(shares, '.0%')})"
        notes.append(
            Note(text, f"if they were not measured, use {UNMEASURED}", axis.absent == "auto")
        )
    return pd.DataFrame(filled), True


def quiet_value(column: pd.Series) -> float:
    """What stands for nothing happening: 0, or else the least extreme value."""
    return min(0.0, float(column.min()))


def within_record(times: Array, present: Array, inner_gaps: bool) -> Array:
    """The rows outside a variable's long gaps; with `inner_gaps`, only those at its ends count."""
    edges = np.r_[times[0], times[present], times[-1]]
    gaps = np.diff(edges)
    long = gaps > max(_LONG_GAP * gaps[1:-1].mean(), _LONG_DAYS * DAY)
    long[1:-1] &= not inner_gaps
    return ~long[np.searchsorted(times[present], times)]
