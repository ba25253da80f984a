"""The edges of a tree, from a file or from the command line."""

from collections.abc import Iterable
from pathlib import Path

from tailtree._common import Edge
from tailtree.io.cells import read_cells
from tailtree.io.output import unguard
from tailtree.io.reading.names import match_name


def read_tree(given: str, names: Iterable[str]) -> list[Edge]:
    """Return a tree's edges from the path of a file, or from text such as "A:B,B:C".

    The ends of each edge must be among `names`, the variables of the data.
    """
    names = list(names)
    if len(given) < 255 and Path(given).is_file():
        pairs = _pairs_in_file(Path(given), names)
    else:
        pairs = [_ends(item, names) for item in given.split(",")]
    for pair in pairs:
        if len(pair) != 2:
            raise ValueError(
                f"--tree takes edges like A:B,B:C or a file; {' '.join(pair)!r} is neither"
            )
    return [(match_name(a, names), match_name(b, names)) for a, b in pairs]


def _pairs_in_file(path: Path, names: list[str]) -> list[list[str]]:
    """Read the ends of a tree's edges from a file's columns a and b, or else its first two.

    A first row that names no variables is a header. If variables are themselves called a and b,
    the number of rows decides, since a tree has one edge fewer than it has nodes.
    """
    rows = [[unguard(cell.strip()) for cell in row] for _, row in read_cells(path).rows]
    head = rows[0] if rows else []
    has_a_and_b = {"a", "b"} <= set(head)
    positions = [head.index("a"), head.index("b")] if has_a_and_b else [0, 1]
    may_have_header = len(rows) == len(names) or not set(head[:2]) <= set(names)
    if may_have_header and (has_a_and_b or not set(head[:2]) & set(names)):
        rows = rows[1:]
    return [[row[i] for i in positions if i < len(row)] for row in rows]


def _ends(item: str, names: list[str]) -> list[str]:
    """Split an edge such as "A:B" or "A-B" into its two ends.

    Names may contain a colon or a hyphen, so a split that leaves two known `names` is preferred.
    """
    cuts = [[item[:i].strip(), item[i + 1 :].strip()] for i, c in enumerate(item) if c in ":-"]
    return next(
        (cut for cut in cuts if set(cut) <= set(names)), item.split(":" if ":" in item else "-")
    )
