"""Values that stand for at least, or at most, so much."""

import re
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from tailtree._choices import LIMIT, Censored
from tailtree._common import Array, Node, check_choice, listing

CENSORED = "censored"  # in a frame's attrs: the limits that its file marked, as for the option
_SAME = 1e-7  # a relative difference that single precision can make


class Limit(NamedTuple):
    value: float
    side: int  # 1 if it means this or more, −1 if this or less

    def __str__(self) -> str:
        return f"{self.value:g} or {'more' if self.side > 0 else 'less'}"


def read_limits(table: pd.DataFrame, given: Censored | None) -> dict[Node, list[Limit]]:
    """Those of the file and of the option. A plain number is a cap if it lies above the median."""
    for name in given or {}:
        check_choice("variable in censored", name, table.columns)
    marked = {v: own for v, own in table.attrs.get(CENSORED, {}).items() if v in table}
    found: dict[Node, list[Limit]] = {}
    for name, limit in (*_each(marked), *_each(given or {})):
        text = re.fullmatch(LIMIT, limit) if isinstance(limit, str) else None
        value = float(text[2] if text else limit)
        above = text[1] == ">" if text and text[1] else value > table[name].median()
        found.setdefault(name, []).append(Limit(value, 1 if above else -1))
    return found


def _each(limits: Mapping[Node, Any]) -> Iterator[tuple[Node, Any]]:
    for name, own in limits.items():
        for limit in own if isinstance(own, list | tuple) else [own]:
            yield name, limit


def sides(values: Array, limits: list[Limit], turn: int = 1) -> Array:
    """Each value's side, or 0 for an exact one. The values are turned by `turn`, the limits not."""
    found = np.zeros(len(values), np.int8)
    for value, side in limits:
        found[np.isclose(values, turn * value, rtol=_SAME, atol=0)] = turn * side
    return found


def censoring_notes(table: pd.DataFrame, limits: Mapping[Node, list[Limit]]) -> Iterator[str]:
    counts = [
        f"{name}: {np.count_nonzero(sides(table[name].to_numpy(), [limit]))} of {limit}"
        for name, own in limits.items()
        for limit in dict.fromkeys(own)
    ]
    if counts:
        yield f"Some values are censored ({listing(counts)})."
