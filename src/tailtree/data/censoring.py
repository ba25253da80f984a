"""Right-censored and left-censored values, which stand for at least or at most so much."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailtree._choices import LIMIT, Censored
from tailtree._common import Array, Node, check_choice, listing
from tailtree._findings import Finding

CENSORED = "censored"  # in a frame's attrs: the limits that its file marked, as for the option
# Also there, for each of the file's variables: by limit, how many values had it and the labels of
# the first and the last. pandas keeps attrs through arithmetic, so these tell if they still hold.
MARKED = "censored_rows"
_SAME = 1e-7  # a relative difference that single precision can make


class Limit(NamedTuple):
    value: float
    side: int  # 1 if it means this or more, −1 if this or less

    def __str__(self) -> str:
        return f"{self.value:g} or {'more' if self.side > 0 else 'less'}"


def mark(table: pd.DataFrame, limits: Mapping[str, Sequence[str]]) -> dict[str, Any]:
    """The attrs for a table whose file marked these limits. They hold only what JSON can."""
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
    """The limits of the file and of the option, and a finding on those that fit no values."""
    given, marked = given or {}, table.attrs.get(MARKED, {})
    for name in given:
        check_choice("variable in censored", name, table.columns)
    found: dict[Node, list[Limit]] = {}
    lost: list[tuple[Node, Any]] = []
    renamed = bool(marked) and any(name not in marked and name not in given for name in table)
    for name, text in _each(table.attrs.get(CENSORED, {})):
        if name not in table:
            lost += [(name, text)] * renamed
        elif _still_holds(
            table[name], limit := _limit(text, table[name]), marked.get(name, {}).get(text)
        ):
            found.setdefault(name, []).append(limit)
        elif name not in given:
            lost.append((name, text))
    unused = []
    for name, text in _each(given):
        found.setdefault(name, []).append(limit := _limit(text, table[name]))
        unused += [] if _equal(table[name], limit.value).any() else [(name, text)]
    return found, [*_finding(lost, _LOST, _DECLARE), *_finding(unused, _UNUSED, _CORRECT)]


_LOST = (
    "the file marked some values as censored ({}), but they have been changed or renamed since, "
    "and now count as exact"
)
_DECLARE = 'give their limits as they are now, as in censored={"A": "<200"}'
_UNUSED = "no value equals the limit that is to be censored ({})"
_CORRECT = "give the number that stands in the data, in their units"


def _finding(limits: list[tuple[Node, Any]], message: str, remedy: str) -> Iterator[Finding]:
    if limits:
        yield Finding(
            kind="censoring",
            stations=tuple(dict(limits)),
            message=message.format(listing(f"{name}: {text}" for name, text in limits)),
            remedy=remedy,
        )


def _limit(written: float | str, column: pd.Series) -> Limit:
    """A plain number is a cap if it lies above the median."""
    text = re.fullmatch(LIMIT, written) if isinstance(written, str) else None
    value = float(text[2] if text else written)
    above = text[1] == ">" if text and text[1] else value > column.median()
    return Limit(value, 1 if above else -1)


def _still_holds(column: pd.Series, limit: Limit, marked: Sequence[Any] | None) -> bool:
    """Whether the values that a file marked are as it had them, or have been left out."""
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
    return np.isclose(values, limit, rtol=_SAME, atol=0)


def _each(limits: Mapping[Any, Any]) -> Iterator[tuple[Node, Any]]:
    for name, own in limits.items():
        for limit in own if isinstance(own, list | tuple) else [own]:
            yield name, limit


def censoring_codes(values: Array, limits: list[Limit], sign: int = 1) -> Array:
    """Code each value as right-censored (1), left-censored (−1) or exact (0).

    The values have been multiplied by `sign`, and the limits have not.
    """
    found = np.zeros(len(values), np.int8)
    for value, side in limits:
        found[_equal(values, sign * value)] = sign * side
    return found


def censoring_notes(table: pd.DataFrame, limits: Mapping[Node, list[Limit]]) -> Iterator[str]:
    counts = [
        f"{name}: {np.count_nonzero(censoring_codes(table[name].to_numpy(), [limit]))} of {limit}"
        for name, own in limits.items()
        for limit in dict.fromkeys(own)
    ]
    if counts:
        yield f"Some values are censored ({listing(counts)})."
