"""The outcome of a comparison with the reference, in words."""

import textwrap
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

from tailtree.study.verification.differences import (
    ABSOLUTE,
    RELATIVE,
    RELATIVE_FOR_ERRORS,
    Differences,
)

_WIDTH = 100
_MOST_LINES = 10  # of differences in one file
_KINDS = {".csv": "tables of numbers", ".tex": "LaTeX tables", ".png": "figures"}
_HOW_TO_READ = f"""\
Each difference names a file in the results folder, a place in it, your value, and then the value
in config/reference. A number may differ by {ABSOLUTE:.0e} plus {RELATIVE:.0e} of its size,
or {RELATIVE_FOR_ERRORS:.0e} of its size for a standard error or limit. That is over 100 times what
other arithmetic does, so look for a change in the seed, the code or a package. provenance.json
lists your versions, and config/reference/about.json ours."""


@dataclass
class Verdict:
    """What `verify` compared with the reference, and which differences it saw."""

    total: int
    differences: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # on what was compared in another way, or not
    compared: Counter[str] = field(default_factory=Counter)  # by the kind of file
    in_part: int = 0  # of those compared, how many lack some rows
    differing: int = 0

    @property
    def passed(self) -> bool:
        return not self.differing

    @property
    def lines(self) -> list[str]:
        return self.differences + self.notes

    @property
    def outcome(self) -> str:
        """Return the last line of the report, which says how much was checked and if it agrees."""
        count = self.compared.total()
        checked = f"{count} of the {self.total} reference results were checked"
        if self.in_part:
            checked += f", {self.in_part} of them in part"
        if self.differing:
            verb = "differs" if self.differing == 1 else "differ"
            return f"Not verified: {checked}, and {self.differing} {verb}."
        if not count:
            return f"Not compared: this run makes none of the {self.total} reference results."
        if count < self.total or self.in_part:
            return f"Verified in part: {checked}, and those agree."
        return f"Verified in full: all {self.total} reference results were checked, and agree."

    def __str__(self) -> str:
        lines = list(self.differences)
        if self.differing:
            lines += ["", textwrap.fill(_HOW_TO_READ, _WIDTH), ""]
        lines += self.notes
        if self.compared:
            counts = [f"{kind}: {count}" for kind, count in self.compared.items()]
            lines.append(f"Checked were {'; '.join(counts)}.")
        return "\n".join([*lines, self.outcome])

    def add(self, name: str, differences: Differences) -> None:
        """Record the comparison of the result file `name`, with at most ten of its differences."""
        self.differences += [f"{name}: {line}" for line in differences.messages[:_MOST_LINES]]
        if (more := len(differences.messages) - _MOST_LINES) > 0:
            self.differences.append(f"{name}: and {more} more differences")
        if differences.lacking:
            self.notes.append(
                f"{name}: {differences.lacking} rows of the reference were not compared, "
                "since they were not run in the same way"
            )
        self.compared[_KINDS[Path(name).suffix]] += 1
        self.in_part += bool(differences.lacking)
        self.differing += bool(differences.messages)
