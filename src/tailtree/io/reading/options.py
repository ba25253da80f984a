"""What the steps of the reader pass to each other."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from tailtree._common import Array


@dataclass(frozen=True)
class ReadOptions:
    """The arguments of `tailtree.read_table`."""

    columns: Sequence[str] | None = None
    missing: tuple[str, ...] = ()
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None
    sheet: str | None = None
    date_column: str | None = None
    date_format: str | None = None
    long: Sequence[str] | None = None
    value: str | None = None


@dataclass
class Columns:
    """A file's columns by name: floats, or text where the spelling may matter."""

    cells: dict[str, Array]
    lines: Array  # of each row in the file
    notes: list[str]
    decimal: str = "."
    faults: dict[str, str] = field(default_factory=dict)  # the first cell that is no number
    named: bool = True  # whether the file has a header
