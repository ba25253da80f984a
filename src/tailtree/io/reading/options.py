"""What the steps of the reader pass to each other."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from tailtree._common import Array, Checked, check_choice
from tailtree._findings import Finding


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Checked):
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

    def __post_init__(self) -> None:
        if self.decimal is not None:
            check_choice("--decimal", self.decimal, ".,")
        several = isinstance(self.missing, Iterable) and not isinstance(self.missing, str)
        codes = self.missing if several else [self.missing]
        object.__setattr__(self, "missing", tuple(str(code).strip() for code in codes))


@dataclass
class Columns:
    """A file's columns by name: floats, or text where the spelling may matter."""

    cells: dict[str, Array]
    lines: Array  # of each row in the file
    notes: list[str]
    decimal: str = "."
    faults: dict[str, str] = field(default_factory=dict)  # the first cell that is no number
    named: bool = True  # whether the file has a header
    findings: list[Finding] = field(default_factory=list)
