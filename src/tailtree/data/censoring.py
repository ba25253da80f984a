"""Right-censored and left-censored values, which mean "at least" or "at most" some limit."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailtree._choices import LIMIT, Censored
from tailtree._common import Array, Node, check_choice, listing
from tailtree._findings import Finding

LEFT_CENSORED, EXACT, RIGHT_CENSORED = -1, 0, 1  # the codes that say how a value is censored
# This key of a frame's attrs holds the limits that its file marked, in the form of the option.
CENSORED = "censored"
# This key holds, by variable and limit, [number of values, first row label, last row label].
# pandas keeps attrs through arithmetic, so these are needed to tell whether a limit still holds.
MARKED = "censored_rows"
_SAME = 1e-7  # a relative difference that single precision can make


class Limit(NamedTuple):
    """A censoring limit: a recorded value that stands for "this or more" or "this or less"."""

    value: float
    side: int  # 1 if it means this or more, −1 if this or less

    def __str__(self) -> str:
        return f"{self.value:g} or {'more' if self.side > 0 else 'less'}"


def mark(table: pd.DataFrame, limits: Mapping[str, Sequence[str]]) -> dict[str, Any]:
    """Return the `attrs` that record which values of a table its file marked as censored.

    `limits` gives texts such as ">240" by variable. For each, the attrs also hold the number of
    such values and the first and last row label, to detect later changes. All of it fits in JSON.
    """
    marked: dict[str, dict[str, list[Any]]] = {name: {} for name in table}
    for name, text in _each(limits):
        rows = table.index[_equal(table[name], _limit(text, table[name]).value)]
        ends = rows[[0, -1]]
        labels = map(str, ends) if isinstance(ends, pd.DatetimeIndex) else ends.tolist()
        marked[str(name)][text] = [len(rows), *labels]
    return {CENSORED: limits, MARKED: marked}


def read_limits(
    table: pd.DataFrame, given: Censored | None
) -> tuple[dict[Node, list[Limit]], list[Finding]]:
    """Return the censoring limits by variable, and warnings about limits that match no value.

    The limits come from the marks of the file, kept in `table.attrs`, and from `given`, the option
    `censored`. A limit of the file is dropped if its values or column name have since changed.
    """
    given = given or {}
    marked = table.attrs.get(MARKED, {})
    for name in given:
        check_choice("variable in censored", name, table.columns)
    limits: dict[Node, list[Limit]] = {}
    lost: list[tuple[Node, Any]] = []
    renamed = bool(marked) and any(name not in marked and name not in given for name in table)
    for name, text in _each(table.attrs.get(CENSORED, {})):
        if name not in table:
            if renamed:
                lost.append((name, text))
            continue
        limit = _limit(text, table[name])
        if _still_holds(table[name], limit, marked.get(name, {}).get(text)):
            limits.setdefault(name, []).append(limit)
        elif name not in given:
            lost.append((name, text))
    unused = []
    for name, text in _each(given):
        limit = _limit(text, table[name])
        limits.setdefault(name, []).append(limit)
        if not _equal(table[name], limit.value).any():
            unused.append((name, text))
    return limits, [*_finding(lost, _LOST, _DECLARE), *_finding(unused, _UNUSED, _CORRECT)]


_LOST = (
    "the file marked some values as censored ({}), but they have been changed or renamed since, "
    "and now count as exact"
)
_DECLARE = 'give their limits as they are now, as in censored={"A": "<200"}'
_UNUSED = "no value equals the limit that is to be censored ({})"
_CORRECT = "give the number that stands in the data, in their units"


def _finding(limits: list[tuple[Node, Any]], message: str, remedy: str) -> Iterator[Finding]:
    """Yield one warning that lists these (variable, limit) pairs, or nothing if there are none."""
    if limits:
        yield Finding(
            kind="censoring",
            stations=tuple(dict(limits)),
            message=message.format(listing(f"{name}: {text}" for name, text in limits)),
            remedy=remedy,
        )


def _limit(written: float | str, column: pd.Series) -> Limit:
    """Parse a censoring limit, such as ">240", "<0.1" or a plain number.

    A plain number means "or more" if it exceeds the column's median, and otherwise "or less".
    """
    text = re.fullmatch(LIMIT, written) if isinstance(written, str) else None
    value = float(text[2] if text else written)
    above = text[1] == ">" if text and text[1] else value > column.median()
    return Limit(value, 1 if above else -1)


def _still_holds(column: pd.Series, limit: Limit, marked: Sequence[Any] | None) -> bool:
    """Return whether a censoring limit from a file still applies to a column that may be edited.

    `marked` is [count, first row label, last row label] of the censored values as they were read.
    Leaving out rows keeps the limit valid. Changing the values, as to other units, does not.
    """
    matches = int(_equal(column, limit.value).sum())
    if marked is None or matches == marked[0]:
        return matches > 0
    ends = pd.Index(marked[1:])
    if ends.dtype.kind != "i" and isinstance(column.index, pd.DatetimeIndex):
        ends = pd.DatetimeIndex(ends)
        if column.index.max() < ends[0] or column.index.min() > ends[1]:
            return True
    kept = column[column.index.isin(ends)].dropna()
    return matches > 0 and bool(_equal(kept, limit.value).all())


def _equal(values: Array | pd.Series, limit: float) -> Array:
    """Return which values equal the limit, up to the rounding of single precision."""
    return np.isclose(values, limit, rtol=_SAME, atol=0)


def _each(limits: Mapping[Any, Any]) -> Iterator[tuple[Node, Any]]:
    """Yield (variable, limit) pairs from a mapping to one limit or to a list of limits."""
    for name, entry in limits.items():
        for limit in entry if isinstance(entry, list | tuple) else [entry]:
            yield name, limit


def censoring_codes(values: Array, limits: list[Limit], sign: int = 1) -> Array:
    """Code each value as right-censored (1), left-censored (−1) or exact (0).

    A value is censored if it equals a limit. `sign` is −1 if the values were negated to study the
    lower tail. The limits keep their original sign, and the codes refer to the negated values.
    """
    codes = np.zeros(len(values), np.int8)
    for value, side in limits:
        codes[_equal(values, sign * value)] = sign * side
    return codes


def censoring_notes(table: pd.DataFrame, limits: Mapping[Node, list[Limit]]) -> Iterator[str]:
    """Yield a sentence that counts the censored values at each limit, if there are any limits."""
    counts = [
        f"{name}: {np.count_nonzero(censoring_codes(table[name].to_numpy(), [limit]))} of {limit}"
        for name, variable_limits in limits.items()
        for limit in dict.fromkeys(variable_limits)
    ]
    if counts:
        yield f"Some values are censored ({listing(counts)})."
