"""Numbers that stand for no value: those declared, and those that look the part."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from tailtree._common import Array, Node, by_station
from tailtree._findings import Finding
from tailtree.io.reading.advice import flag

_INSIDE = 0.02  # of a column's values lie on either side of an ordinary one; other codes are fewer
_TYPE_ENDS = (32767, 32768, 65535, 2**31 - 1, 2**31)  # of the usual integer types
# A count of missing values may follow the same words, so a code is negative or starts with nines.
_DECLARED = re.compile(
    r"(?:rinval|(?:missing|no.?data|fill.?value|invalid|fehlwert)[^\d\n]{0,40}?(?<![\w.]))"
    r"(-\d+(?:\.\d+)?|999+(?:\.\d+)?)(?!\d|-\d)",
    re.I,
)


def declared_codes(preamble: str) -> tuple[str, ...]:
    """Find the codes in lines such as "missing values are indicated by -999"."""
    return tuple({repr(float(x)).removesuffix(".0"): None for x in _DECLARED.findall(preamble)})


def without_codes(values: Array, codes: Sequence[str]) -> Array:
    """A code with decimals, such as 99.00, spares a column of whole numbers that lie around it."""
    for code in codes:
        if (hit := _matches(values, code)).any() and not (
            re.search(r"[.,]", code) and _is_ordinary(values, hit) and not np.nansum(values % 1)
        ):
            values = np.where(hit, np.nan, values)
    return values


def _matches(values: Array, code: str) -> Array:
    try:
        number = float(code.replace(",", ".").replace("−", "-"))
    except ValueError:
        return np.zeros(1, bool)
    close = 1e-6 if abs(number) > 1e15 or number % 1 else 0  # single precision moves a code
    return np.isclose(values, number, rtol=close, atol=0) if close else values == number


def _is_ordinary(values: Array, hit: Array) -> bool:
    """Whether the values that were hit have many others on both sides."""
    value, count = values[hit][0], np.count_nonzero(~np.isnan(values))
    return bool(
        min(np.count_nonzero(values < value), np.count_nonzero(values > value)) > _INSIDE * count
    )


def lost_to_codes(columns: Mapping[str, Array], codes: Sequence[str]) -> Iterator[Finding]:
    """Where a code for all columns also takes values that look true."""
    for code in codes:
        taken = {v: np.isnan(without_codes(x, [code])) & ~np.isnan(x) for v, x in columns.items()}
        hits = {name: hit for name, hit in taken.items() if hit.any()}
        true = {v: int(hit.sum()) for v, hit in hits.items() if _is_ordinary(columns[v], hit)}
        if true and (others := [name for name in hits if name not in true]):
            yield Finding(
                kind="missing-code",
                stations=tuple(true),
                size=sum(true.values()),
                message=f"{code} is declared missing, and also took ordinary values "
                f"({by_station(true)})",
                remedy=f"if those are true, pass instead {_for_each(others, code)}",
            )


def _for_each(names: Iterable[Node], code: str) -> str:
    return " ".join(flag("--missing", f"{name}={code}") for name in names)


def suspect_codes(table: pd.DataFrame) -> Iterator[Finding]:
    found: dict[float, dict[Node, int]] = {}
    for name, column in table.items():
        for code, count in _likely_codes(column.to_numpy()):
            found.setdefault(code, {})[name] = count
    for code, counts in found.items():
        text = repr(code).removesuffix(".0")
        elsewhere = any((own == code).any() for name, own in table.items() if name not in counts)
        advice = _for_each(counts, text) if elsewhere else f"--missing={text}"
        yield Finding(
            kind="missing-code",
            stations=tuple(counts),
            size=sum(counts.values()),
            message=f"{text} looks like a code for a missing value ({by_station(counts)}) but was "
            "read as a number",
            remedy=f"if it is a code, pass {advice}",
        )


def _likely_codes(column: Array) -> Iterator[tuple[float, int]]:
    """Round or repeated values, far outside the rest. A column may have a few at each end."""
    values, some = column, np.unique(column[:: 1 + len(column) // 2000])
    if len(column) > 2000 and len(some) > 20:  # of the middle, a sample is enough
        values = np.append(column[(column < some[5]) | (column > some[-6])], some[5:-5])
    values = values[~np.isnan(values)]
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < 3:
        return
    ends = range(min(3, max(len(distinct) // 4, 1)))
    low, high = ends[-1] + 1, len(distinct) - ends[-1] - 2
    # From the inside out, so that one code does not hide another. After one, the rest stays fixed.
    for i in (i for j in ends[::-1] for i in (j, len(distinct) - 1 - j)):
        rest = distinct[low : high + 1]
        if _is_code(float(distinct[i]), int(counts[i]), rest, len(values)):
            yield float(distinct[i]), int(counts[i])
        elif i in (low - 1, high + 1):
            low, high = min(low, i), max(high, i)


def _is_code(value: float, count: int, rest: Array, n: int) -> bool:
    gap, span = max(rest[0] - value, value - rest[-1]), rest[-1] - rest[0]
    digits = f"{abs(value):.6e}".partition("e")[0].replace(".", "").rstrip("0")
    if (re.fullmatch(r"99+|888+|(\d)\1{3,}", digits) and abs(value) > 9) or abs(
        value
    ) in _TYPE_ENDS:
        apart = value < 0 <= rest[0] and gap > 9
        return bool(gap > span / 2 or apart or (count > 2 and gap > span / 10 and len(digits) > 2))
    if abs(value) > 1e15 and gap > 1e6 * span:
        return True
    if n < 20 or len(rest) < 8:
        return False
    spacing = (rest[len(rest) // 2] - rest[0]) / (len(rest) // 2)
    if value < 0 <= rest[0] and count > 1 and value == round(value) and -value > 5 * spacing:
        return True
    return bool(gap > span if count > 1 else len(digits) <= 2 and gap > 3 * span)
