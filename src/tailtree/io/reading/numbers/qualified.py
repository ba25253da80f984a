"""Cells that say more than a number: >240 and <0.1, T for a trace of rain, or 12.5* and 40%.

A limit such as >240 is read as the next float above 240. It thus stays recognisable through every
reshaping and joining, and is set back to 240 at the end.
"""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

SIDE = r"(?:[<>]=?|[≤≥]) *"
MARK = r" ?[*#†‡?!^%]+"  # Letters are no marks: they could be typing errors, or mean thousands.


def is_trace(cell: str) -> bool:
    """Return whether a cell means a trace of rain, an amount too small to measure."""
    return cell.strip().lower() in ("t", "tr", "trace")


@dataclass
class Qualified:
    """A record of the limits, traces, factors and marks that were met while reading files."""

    limits: dict[float, tuple[str, float]] = field(default_factory=dict)  # by the float read
    traces: dict[str, None] = field(default_factory=dict)  # the columns that have any
    factors: dict[str, None] = field(default_factory=dict)  # the columns with 1.5K or 2M
    marks: dict[str, dict[str, None]] = field(default_factory=dict)  # by column
    ignore: tuple[str, ...] = ()  # further marks, that the user has named

    def bare(self, cell: str, name: str) -> str:
        """Strip marks such as "*", or those in `ignore`, from a number, and record them.

        `name` is the column under which they are recorded.
        """
        cell = cell.strip()
        while re.search(r"\d", cell):
            match = re.search(f"({MARK})$", cell)
            named = (m for m in self.ignore if m and (cell.endswith(m) or cell.startswith(m)))
            mark = match[1] if match else next(named, "")
            if not mark:
                break
            self.marks.setdefault(name, {})[mark.strip()] = None
            cell = (
                cell.removesuffix(mark) if cell.endswith(mark) else cell.removeprefix(mark)
            ).strip()
        return cell

    def marked(self, cell: str, value: float) -> float:
        """Return `value`, moved to the adjacent float if its cell is a limit such as ">240".

        The moved float is recorded, so that censored values can be recognised and restored later.
        """
        if not re.match(SIDE, cell):
            return value
        side = "<" if cell[0] in "<≤" else ">"
        read = float(np.nextafter(value, -np.inf if side == "<" else np.inf))
        self.limits[read] = side, value
        return read

    def restore(self, table: pd.DataFrame) -> dict[str, list[str]]:
        """Set censored values back to their exact limits, in place, and list those by column.

        While reading, a cell such as ">240" was stored as the next float above 240. The result
        holds such texts.
        """
        texts: dict[str, list[str]] = {}
        if not self.limits:
            return texts
        for name in table:
            column = table[name]
            limits = {x: self.limits[x] for x in np.unique(column[column.isin(self.limits)])}
            if limits:
                table[name] = column.replace({x: value for x, (_, value) in limits.items()})
                texts[name] = [
                    f"{side}{value!r}".removesuffix(".0") for side, value in limits.values()
                ]
        return texts
