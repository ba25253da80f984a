"""What the steps of the reader pass to each other."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import cast

from tailtree._common import Array, Checked, check_choice
from tailtree._findings import Finding
from tailtree._options import is_span
from tailtree.io.reading.numbers.qualified import Qualified

REPEATS = "repeats"  # With this `pool`, each repeat of a date belongs to the next member.


@dataclass(frozen=True, kw_only=True)
class ReadOptions(Checked):
    """The arguments of `tailtree.read_table`."""

    columns: Sequence[str] | None = None
    missing: tuple[str, ...] = ()  # CODE for every column, or NAME=CODE
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    header: int | None = None
    sheet: str | None = None
    date_column: str | None = None
    date_format: str | None = None
    long: Sequence[str] | None = None
    value: str | None = None
    lines: Sequence[int] | None = None
    ignore: tuple[str, ...] = ()
    pool: str | None = None
    seen: Qualified = field(default_factory=Qualified)  # filled as the files are read

    def __post_init__(self) -> None:
        """Check the options, and normalise `missing` to strings of the form CODE or NAME=CODE."""
        if self.decimal is not None:
            check_choice("--decimal", self.decimal, ".,")
        self.seen.ignore = tuple(_texts(self.ignore))
        if self.lines is not None and not is_span(self.lines):
            raise ValueError(f"lines must be the first and the last line, not {self.lines!r}")
        codes = _texts(self.missing)
        if isinstance(self.missing, Mapping):
            codes = []
            for name, column_codes in self.missing.items():
                codes += [f"{name}={code}" for code in _texts(column_codes)]
        object.__setattr__(self, "missing", tuple(codes))

    @property
    def common_codes(self) -> tuple[str, ...]:
        """The missing-value codes for all columns, which are those not written as NAME=CODE."""
        return tuple(code for code in self.missing if "=" not in code[1:])

    @cached_property
    def codes_by_name(self) -> dict[str, list[str]]:
        """The missing-value codes that were given as NAME=CODE, grouped by column name."""
        codes: dict[str, list[str]] = {}
        for entry in self.missing:
            if "=" in entry[1:]:
                name, _, code = entry.rpartition("=")
                codes.setdefault(name, []).append(code)
        return codes

    def codes(self, name: str) -> tuple[str, ...]:
        """Return the codes for a missing value in one column."""
        return (*self.common_codes, *self.codes_by_name.get(name, ()))


def _texts(codes: object) -> list[str]:
    """Return one code or several as a list of strings, so that -999.0 becomes "-999"."""
    several = isinstance(codes, Iterable) and not isinstance(codes, str)
    given = cast(Iterable[object], codes) if several else [codes]
    return [c.strip() if isinstance(c, str) else str(c).removesuffix(".0") for c in given]


@dataclass
class Columns:
    """A file's columns by name: floats, or text where the spelling may matter."""

    cells: dict[str, Array]
    lines: Array  # the line number of each row in the file
    notes: list[str]
    decimal: str = "."
    faults: dict[str, str] = field(default_factory=dict)  # by column: an error for a non-number
    named: bool = True  # whether the file has a header
    findings: list[Finding] = field(default_factory=list)
    units: Mapping[str, str] = field(default_factory=dict)  # by column, if the file gives them
    quantities: Sequence[str] = ()  # the columns that tell quantities apart, such as stage and flow
    codes: tuple[str, ...] = ()  # the missing-value codes that the file itself declares
