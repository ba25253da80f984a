"""Numbers that stand for no value: those declared, and those that look the part."""

import contextlib
import re
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from tailtree._common import Array, listing
from tailtree._findings import Finding

_TYPE_ENDS = (32767, 32768, 65535, 2**31 - 1, 2**31)  # of the usual integer types


def without_codes(values: Array, codes: Sequence[str]) -> Array:
    for code in codes:
        with contextlib.suppress(ValueError):
            number = float(code.replace(",", ".").replace("−", "-"))
            close = 1e-6 if abs(number) > 1e15 or number % 1 else 0  # single precision moves a code
            values = np.where(np.isclose(values, number, rtol=close, atol=0), np.nan, values)
    return values


def suspect_codes(table: pd.DataFrame) -> Iterator[Finding]:
    found: dict[float, dict[str, int]] = {}
    for name, column in table.items():
        for code, count in _likely_codes(column.to_numpy()):
            found.setdefault(code, {})[name] = count
    for code, counts in found.items():
        text = repr(code).removesuffix(".0")
        places = listing(f"{name}: {count}" for name, count in counts.items())
        yield Finding(
            kind="missing-code",
            stations=tuple(counts),
            size=sum(counts.values()),
            message=f"{text} looks like a code for a missing value ({places}) but was read as a "
            "number",
            remedy=f"if it is a code, pass --missing={text}",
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
    if (re.fullmatch(r"(\d)\1\1+|99", digits) and abs(value) > 9) or abs(value) in _TYPE_ENDS:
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
