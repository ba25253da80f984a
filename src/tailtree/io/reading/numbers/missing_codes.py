"""Codes for a missing value, such as -999: applying declared ones, and detecting others."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from tailtree._common import Array, Node, by_station
from tailtree._findings import Finding
from tailtree.io.reading.advice import flag

# An ordinary value has over this share of its column on each side. Other codes make up less.
_INSIDE = 0.02
_TYPE_ENDS = (32767, 32768, 65535, 2**31 - 1, 2**31)  # the limits of the usual integer types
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
    """Return the values with NaN in place of each missing-value code.

    A code written with decimals, such as 99.00, is not applied to a column of whole numbers in
    which it is an ordinary value.
    """
    for code in codes:
        hit = _matches(values, code)
        if not hit.any():
            continue
        has_decimals = re.search(r"[.,]", code)
        if has_decimals and _is_ordinary(values, hit) and not np.nansum(values % 1):
            continue
        values = np.where(hit, np.nan, values)
    return values


def _matches(values: Array, code: str) -> Array:
    """Return a mask of the values that equal a missing-value code; all False if it is no number."""
    try:
        number = float(code.replace(",", ".").replace("−", "-"))
    except ValueError:
        return np.zeros(1, bool)
    close = 1e-6 if abs(number) > 1e15 or number % 1 else 0  # Single precision rounds such codes.
    return np.isclose(values, number, rtol=close, atol=0) if close else values == number


def _is_ordinary(values: Array, hit: Array) -> bool:
    """Return whether the value that the mask `hit` marks lies well inside the column's range.

    It does if over 2% of the values lie on each side, which is unlike a missing-value code.
    """
    value, count = values[hit][0], np.count_nonzero(~np.isnan(values))
    return bool(
        min(np.count_nonzero(values < value), np.count_nonzero(values > value)) > _INSIDE * count
    )


def lost_to_codes(columns: Mapping[str, Array], codes: Sequence[str]) -> Iterator[Finding]:
    """Yield a warning if a missing-value code for all columns also removes plausible values.

    That is so if the code is an ordinary value in some columns, but an outlier in others. The
    remedy declares the code for those others alone.
    """
    for code in codes:
        hits = {}
        for name, values in columns.items():
            removed = np.isnan(without_codes(values, [code])) & ~np.isnan(values)
            if removed.any():
                hits[name] = removed
        ordinary = {
            name: int(hit.sum()) for name, hit in hits.items() if _is_ordinary(columns[name], hit)
        }
        others = [name for name in hits if name not in ordinary]
        if ordinary and others:
            yield Finding(
                kind="missing-code",
                stations=tuple(ordinary),
                size=sum(ordinary.values()),
                message=f"{code} is declared missing, and also took ordinary values "
                f"({by_station(ordinary)})",
                remedy=f"if those are true, pass instead {_for_each(others, code)}",
            )


def _for_each(names: Iterable[Node], code: str) -> str:
    """Return the options "--missing NAME=CODE" that declare a code for each of these columns."""
    return " ".join(flag("--missing", f"{name}={code}") for name in names)


def suspect_codes(table: pd.DataFrame) -> Iterator[Finding]:
    """Yield a warning for each number, such as -999, that looks like an undeclared missing value.

    If the number also occurs as an ordinary value elsewhere, the remedy names the columns.
    """
    counts_by_code: dict[float, dict[Node, int]] = {}
    for name, column in table.items():
        for code, count in _likely_codes(column.to_numpy()):
            counts_by_code.setdefault(code, {})[name] = count
    for code, counts in counts_by_code.items():
        text = repr(code).removesuffix(".0")
        elsewhere = any(
            (values == code).any() for name, values in table.items() if name not in counts
        )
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
    """Yield (value, count) for each value of a column that looks like a missing-value code.

    Such a value is round or repeated, and lies far outside the rest. Up to three distinct values at
    each end of the range are tested.
    """
    values = column
    sample = np.unique(column[:: 1 + len(column) // 2000])
    if len(column) > 2000 and len(sample) > 20:  # A sample is enough for the middle of the range.
        values = np.append(column[(column < sample[5]) | (column > sample[-6])], sample[5:-5])
    values = values[~np.isnan(values)]
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < 3:
        return
    ends = range(min(3, max(len(distinct) // 4, 1)))
    low, high = ends[-1] + 1, len(distinct) - ends[-1] - 2
    # Test from the inside out, so that one code does not hide another. The range of ordinary
    # values grows with each value that passes, and stops growing at a code.
    for i in (i for j in ends[::-1] for i in (j, len(distinct) - 1 - j)):
        rest = distinct[low : high + 1]
        if _is_code(float(distinct[i]), int(counts[i]), rest, len(values)):
            yield float(distinct[i]), int(counts[i])
        elif i in (low - 1, high + 1):
            low, high = min(low, i), max(high, i)


def _is_code(value: float, count: int, rest: Array, n: int) -> bool:
    """Return whether a value, seen `count` times among n, looks like a missing-value code.

    `rest` holds the sorted distinct ordinary values. A typical code, such as 999 or 32767, needs
    only a moderate gap from them. Any other value must be huge, a repeated negative whole number
    among non-negative data, or far away and either repeated or round.
    """
    gap, span = max(rest[0] - value, value - rest[-1]), rest[-1] - rest[0]
    digits = f"{abs(value):.6e}".partition("e")[0].replace(".", "").rstrip("0")
    repeats_a_digit = re.fullmatch(r"99+|888+|(\d)\1{3,}", digits) and abs(value) > 9
    if repeats_a_digit or abs(value) in _TYPE_ENDS:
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
