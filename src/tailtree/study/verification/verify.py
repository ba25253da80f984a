"""Comparing a run with the reference, result by result."""

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from tailtree._common import listing
from tailtree.io.output import read_csv
from tailtree.study.settings.study import PAPER_SCENARIOS, Settings
from tailtree.study.verification.changes import Change, changes, is_restyled
from tailtree.study.verification.differences import (
    MONTE_CARLO_ERRORS,
    Differences,
    figure_differences,
    table_differences,
    text_differences,
)
from tailtree.study.verification.reference import (
    COMPARISON,
    PART_OF,
    Reference,
    random_streams,
    reference_for,
    renderer,
)
from tailtree.study.verification.verdict import Verdict

# For each part of the study, the first words of the items in comparison.csv that rest on it.
# Section 5 compares its scenarios with each other, so all its items rest on each of them.
_ITEMS = {
    "table1": ("Table 1", "Section 2", "Section 3", "Section 4", "Example"),
    "danube": ("Table 2", "Table 3", "Section 6"),
} | dict.fromkeys(PAPER_SCENARIOS, ("Section 5",))


class _NotComparedError(Exception):
    """A result cannot be expected to equal the reference. The message says why."""


def verify(
    results: Path, made: Iterable[str], reference: Path, settings: Settings | None = None
) -> Verdict:
    """Compare the results of a run with the reference, and return the verdict.

    `made` has the paths that the run makes, so that a left-over file is not checked. A part whose
    `settings` would give other numbers than the reference's is not compared.
    """
    check = _Check(results, reference_for(reference), settings)
    verdict, paths = Verdict(len(check.reference.sources)), set(map(Path, made))
    skipped: Counter[str] = Counter()
    for name, source in check.reference.sources.items():
        part = PART_OF[source]
        if results / name not in paths:
            skipped[f"{part}: not run"] += 1
            continue
        try:
            verdict.add(name, check.differences(name, source))
        except _NotComparedError as reason:
            skipped[f"{part}: not compared, since {reason}"] += 1
    verdict.notes += [f"{why} ({count} of the results)" for why, count in skipped.items()]
    verdict.notes += check.notes()
    return verdict


class _Check:
    def __init__(self, results: Path, reference: Reference, settings: Settings | None) -> None:
        self.results, self.reference = results, reference
        self.settings = settings or reference.settings
        self.changes = changes(self.settings, reference.settings)
        self.same_draws = np.allclose(
            random_streams(), reference.about["random_streams"], rtol=1e-12
        )
        self.same_renderer = renderer() == reference.about["renderer"]

    def notes(self) -> list[str]:
        """Say where the seed, NumPy or Matplotlib differ from those of the reference."""
        about, seed, notes = self.reference.about, self.reference.settings.seed, []
        if self.settings.seed != seed:
            notes.append(f"This run has the seed {self.settings.seed}, and the reference {seed}.")
        if not self.same_draws:
            notes.append(
                f"NumPy {np.__version__} draws other random numbers than it did for the reference, "
                f"so a simulated result must agree within {MONTE_CARLO_ERRORS} Monte Carlo "
                "standard errors."
            )
        if not self.same_renderer:
            notes.append(
                "Figures are compared by the numbers and text that they show. Their pixels are "
                f"compared only under {about['renderer']}."
            )
        return notes

    def differences(self, name: str, source: str) -> Differences:
        """Compare the result `name` with the reference file `source`, in the way that suits it.

        Raise `_NotComparedError` if the config or another NumPy gives a reason for them to differ.
        """
        part, result, reference = (
            PART_OF[source],
            self.results / name,
            self.reference.folder / source,
        )
        change = self.changes.get(part, Change())
        is_redrawn = not self.same_draws and part in (*PAPER_SCENARIOS, "example_river")
        if change.of_numbers:
            raise _NotComparedError(f"the config changes {listing(change.of_numbers)}")
        if is_redrawn and not name.startswith("simulation"):
            raise _NotComparedError("NumPy draws other data")
        if name == COMPARISON:
            return _shared_rows(
                self._comparable_verdicts(read_csv(result)), read_csv(reference), False
            )
        if name.endswith(".csv") and change.any_setting:
            return _shared_rows(read_csv(result), read_csv(reference), is_redrawn)
        if name.endswith(".csv"):
            return _all_rows(read_csv(result), read_csv(reference), is_redrawn)
        if change.any_setting:
            raise _NotComparedError("the config changes what is shown")
        if name.endswith(".tex"):
            return text_differences(result, reference)
        if is_restyled(self.settings, self.reference.settings):
            raise _NotComparedError("the config changes the style")
        return figure_differences(result, reference, by_pixels=self.same_renderer)

    def _comparable_verdicts(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Keep the rows of comparison.csv whose parts ran as they did for the reference."""
        changed = [part for part, change in self.changes.items() if change.any_setting]
        if not self.same_draws:
            changed += PAPER_SCENARIOS
        left_out = tuple(start for part in changed for start in _ITEMS.get(part, ()))
        return rows[(rows["verdict"] != "not run") & ~rows["item"].str.startswith(left_out)]


def _shared_rows(result: pd.DataFrame, reference: pd.DataFrame, by_error: bool) -> Differences:
    """Compare the rows that both tables have. Raise `_NotComparedError` if they share none."""
    differences = table_differences(result, reference, by_error)
    if differences.lacking == len(reference):
        raise _NotComparedError("this run has none of the reference's rows")
    return differences


def _all_rows(result: pd.DataFrame, reference: pd.DataFrame, by_error: bool) -> Differences:
    """Compare two tables, and count a missing row of the reference as a difference."""
    differences = table_differences(result, reference, by_error)
    if differences.lacking:
        return Differences([*differences.messages, f"it lacks {differences.lacking} of the rows"])
    return differences
