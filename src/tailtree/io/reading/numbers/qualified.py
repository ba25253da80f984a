"""Cells that say more than a number: >240 and <0.1, T for a trace of rain, or 12.5* and 40%.

A limit is read as the float next to its number, on its own side. So it keeps its mark through every
reshaping and joining, and gets its number back at the end.
"""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

SIDE = r"(?:[<>]=?|[≤≥]) *"
MARK = r" ?[*#†‡?!^%]+"  # after a number; a letter could be a typing error, or mean thousands


def is_trace(cell: str) -> bool:
    return cell.strip().lower() in ("t", "tr", "trace")


@dataclass
class Qualified:
    """What the cells of some files held of those."""

    limits: dict[float, tuple[str, float]] = field(default_factory=dict)  # by the float read
    traces: dict[str, None] = field(default_factory=dict)  # the columns that have any
    factors: dict[str, None] = field(default_factory=dict)  # the columns with 1.5K or 2M
    marks: dict[str, dict[str, None]] = field(default_factory=dict)  # by column
    ignore: tuple[str, ...] = ()  # further marks, that the user has named

    def bare(self, cell: str, name: str) -> str:
        """Strip a cell of its marks."""
        cell = cell.strip()
        while re.search(r"\d", cell):
            found = re.search(f"({MARK})$", cell)
            named = (m for m in self.ignore if m and (cell.endswith(m) or cell.startswith(m)))
            if not (mark := found[1] if found else next(named, "")):
                break
            self.marks.setdefault(name, {})[mark.strip()] = None
            cell = (
                cell.removesuffix(mark) if cell.endswith(mark) else cell.removeprefix(mark)
            ).strip()
        return cell

    def marked(self, cell: str, value: float) -> float:
        if not re.match(SIDE, cell):
            return value
        side = "<" if cell[0] in "<≤" else ">"
        read = float(np.nextafter(value, -np.inf if side == "<" else np.inf))
        self.limits[read] = side, value
        return read

    def restore(self, table: pd.DataFrame) -> dict[str, list[str]]:
        """Give the table its numbers back, and return the limits of each column as text."""
        found: dict[str, list[str]] = {}
        for name in table if self.limits else ():
            column = table[name]
            own = {x: self.limits[x] for x in np.unique(column[column.isin(self.limits)])}
            if own:
                table[name] = column.replace({x: value for x, (_, value) in own.items()})
                found[name] = [
                    f"{side}{value!r}".removesuffix(".0") for side, value in own.values()
                ]
        return found
