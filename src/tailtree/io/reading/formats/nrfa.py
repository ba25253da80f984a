"""The annual maxima (.AM) files of the UK National River Flow Archive."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from tailtree._common import listing
from tailtree.data.time.calendar import ALL_YEAR, seasons
from tailtree.io.reading.dates.parsing import parse_dates
from tailtree.io.reading.options import Columns

_NAMES = ("date", "flow", "stage")
_UNITS = {"flow": "m³/s", "stage": "m"}
_NO_STAGE = "-9999"
_YEAR_START = 10  # The archive's water years begin in October, and take that October's year.


def annual_maxima_columns(path: Path) -> Columns | None:
    """Read the annual peaks of a National River Flow Archive file, less the years it rejects.

    Return the columns date, flow and stage, or None if the file has no annual maxima.
    """
    sections = _sections(path.read_text("latin-1"))
    rows = sections.get("am values")
    if not rows:
        return None
    for line, cells in rows:
        if not 2 <= len(cells) <= len(_NAMES):
            raise ValueError(f"line {line} should hold a date, a flow and a stage; correct it")
    lines = np.array([line for line, _ in rows])
    notes: list[str] = []
    table = pd.DataFrame([[*cells, ""][:3] for _, cells in rows], columns=_NAMES, dtype=object)
    table["stage"] = table["stage"].mask(table["stage"].str.startswith(_NO_STAGE), "")
    dates = parse_dates(table["date"].to_numpy(), lines, None, notes).dates
    years = seasons(dates, ALL_YEAR, _YEAR_START)
    rejected = np.zeros(len(rows), bool)
    for line, cells in sections.get("am rejected", ()):
        if not all(re.fullmatch(r"\d{4}", cell) for cell in cells):
            raise ValueError(f"line {line} should hold the first and the last rejected year")
        rejected |= (years >= int(cells[0])) & (years <= int(cells[-1]))
    if rejected.all():
        raise ValueError("the file rejects all its years")
    if rejected.any():
        notes.append(
            f"The water years that the file rejects ({listing(years[rejected])}) are left out."
        )
    kept = table[~rejected].loc[:, (table != "").any()]
    columns = {name: cells.to_numpy(object) for name, cells in kept.items()}
    return Columns(columns, lines[~rejected], notes, units=_UNITS)


def _sections(text: str) -> dict[str, list[tuple[int, list[str]]]]:
    """Group a file's comma-separated lines by their [heading], each as (line number, cells)."""
    sections: dict[str, list[tuple[int, list[str]]]] = {}
    heading = ""
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if line.startswith("["):
            heading = line.strip("[]").lower()
        elif line:
            sections.setdefault(heading, []).append((number, [c.strip() for c in line.split(",")]))
    return sections
