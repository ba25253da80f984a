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
_YEAR_START = 10  # its water years begin in October, and are named after that year


def annual_maxima_columns(path: Path) -> Columns | None:
    """Read the peaks without the years that the file rejects; None for its other kinds of file."""
    sections = _sections(path.read_text("latin-1"))
    if not (rows := sections.get("am values")):
        return None
    for line, cells in rows:
        if not 2 <= len(cells) <= len(_NAMES):
            raise ValueError(f"line {line} should hold a date, a flow and a stage; correct it")
    lines, notes = np.array([line for line, _ in rows]), list[str]()
    table = pd.DataFrame([[*cells, ""][:3] for _, cells in rows], columns=_NAMES, dtype=object)
    table["stage"] = table["stage"].mask(table["stage"].str.startswith(_NO_STAGE), "")
    dates = parse_dates(table["date"].to_numpy(), lines, None, notes).dates
    years, rejected = seasons(dates, ALL_YEAR, _YEAR_START), np.zeros(len(rows), bool)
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
    """Gather the numbered rows under each [heading]."""
    found: dict[str, list[tuple[int, list[str]]]] = {}
    heading = ""
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        if line.startswith("["):
            heading = line.strip("[]").lower()
        elif line:
            found.setdefault(heading, []).append((number, [c.strip() for c in line.split(",")]))
    return found
