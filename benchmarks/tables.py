"""Each table of measurements is printed as it grows, and then written for the manual."""

import csv
from collections.abc import Iterable, Mapping
from pathlib import Path

FOLDER = Path(__file__).parents[1] / "docs/measured"
Row = Mapping[str, object]


def duration(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 1 else f"{seconds:.3g} s"


def show(rows: Iterable[Row]) -> list[Row]:
    found = []
    for row in rows:
        print(*row.values(), sep=" | ", flush=True)
        found.append(row)
    return found


def write(name: str, rows: Iterable[Row]) -> None:
    found = show(rows)
    with (FOLDER / f"{name}.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(found[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(found)
