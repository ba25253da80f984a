"""The edges of a tree, from a file or from the command line."""

from collections.abc import Iterable
from pathlib import Path

from tailtree._common import Edge
from tailtree.io.cells import read_cells
from tailtree.io.output import unguard
from tailtree.io.reading.names import match_name


def read_tree(given: str, names: Iterable[str]) -> list[Edge]:
    """Edges from a file with the columns a and b, or from text such as "A:B,B:C"."""
    names = list(names)
    if len(given) < 255 and Path(given).is_file():
        rows = [[unguard(cell.strip()) for cell in row] for _, row in read_cells(Path(given)).rows]
        head = rows[0] if rows else []
        at = [head.index(key) for key in "ab"] if {"a", "b"} <= set(head) else [0, 1]
        if len(rows) == len(names) or not set(head[:2]) <= set(names):
            rows = rows[1:] if {"a", "b"} <= set(head) or not set(head[:2]) & set(names) else rows
        pairs = [[row[i] for i in at if i < len(row)] for row in rows]
    else:
        pairs = [_ends(item, names) for item in given.split(",")]
    for pair in pairs:
        if len(pair) != 2:
            raise ValueError(
                f"--tree takes edges like A:B,B:C or a file; {' '.join(pair)!r} is neither"
            )
    return [(match_name(a, names), match_name(b, names)) for a, b in pairs]


def _ends(item: str, names: list[str]) -> list[str]:
    """Split at the colon or hyphen that leaves two known names, since names may hold either."""
    cuts = [[item[:i].strip(), item[i + 1 :].strip()] for i, c in enumerate(item) if c in ":-"]
    return next(
        (cut for cut in cuts if set(cut) <= set(names)), item.split(":" if ":" in item else "-")
    )
