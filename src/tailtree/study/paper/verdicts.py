"""Setting one of our results beside the paper's, and judging it by a stated tolerance."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any, NamedTuple

import pandas as pd

from tailtree.io.output import FLOAT_FORMAT

CLOSE = 0.05  # relative distance up to which a number that is not reproduced is "close"
INCONCLUSIVE = "inconclusive"
FINDINGS = {True: "holds", False: "does not hold", None: INCONCLUSIVE}
_OTHER_DESIGN = "The design is not the paper's."


class Outcome(NamedTuple):
    """What our results say about one of the paper's claims."""

    met: bool  # whether the estimate meets the criterion
    evidence: str
    decisive: bool = True  # whether that is beyond Monte Carlo error
    misprint: bool = False  # whether the evidence is a computed account of the print's fault

    @property
    def holds(self) -> bool | None:
        """Return whether the claim holds, or None if the Monte Carlo error leaves that open."""
        return self.met if self.decisive else None


def rounding(printed: str) -> float:
    """Return the largest rounding error of a printed number: half a unit of its last digit."""
    return 0.5 * 10.0 ** -len(printed.partition(".")[2])


@dataclass
class Ledger:
    """The rows of comparison.csv. The printed values enter here and nowhere else."""

    printed: Mapping[str, str]
    rows: list[dict[str, Any]] = field(default_factory=list)

    def number(
        self,
        item: str,
        value: float | None,
        *,
        tolerance: float | None = None,
        exact: bool = False,
        misprint: str = "",
        stand_in: bool = False,
        other_design: bool = False,
        decisive: bool = True,
        note: str = "",
    ) -> None:
        """Add a row that compares our value with the number that the paper prints for `item`.

        A value of None means that the part did not run. Within `tolerance`, by default the print's
        rounding, the number is "reproduced". Otherwise it is a "misprint" if `misprint` explains
        the print's fault, "close" if it is within 5% and need not be `exact`, and else it
        "differs". The verdict is "inconclusive" if the result is not `decisive` or has an
        `other_design` than the paper's, and "stand-in" if it comes from a model that only stands in
        for the paper's.
        """
        text = self.printed[item]
        if value is None:
            self._add(item, text, "", "not run", "", "")
            return
        tolerance = rounding(text) if tolerance is None else tolerance
        gap = abs(value - float(text))
        if gap <= tolerance + 1e-12:
            verdict = "reproduced"
        elif misprint:
            verdict, note = "misprint", f"{misprint} {note}"
        else:
            verdict = "close" if not exact and gap <= CLOSE * float(text) else "differs"
            note = f"Ours is off by {value / float(text) - 1:+.1%}. {note}"
        met, decisive = verdict == "reproduced", decisive and not other_design
        if not decisive:
            why = _OTHER_DESIGN if other_design else "The Monte Carlo error leaves it open."
            verdict, note = INCONCLUSIVE, f"{why} {note}"
        if stand_in:
            within = "Within" if met else "Outside"
            verdict, note = "stand-in", f"{within} the tolerance, on a stand-in model. {note}"
        self._add(
            item, text, FLOAT_FORMAT % value, verdict, note, f"±{tolerance:.2g}", met, decisive
        )

    def claim(
        self,
        item: str,
        criterion: str,
        outcome: Outcome | None,
        *,
        stand_in: bool = False,
        other_design: bool = False,
    ) -> None:
        """Add a row with the verdict on a claim. An outcome of None means that it did not run.

        `stand_in` marks a result from a model that only stands in for the paper's. `other_design`
        marks one from another simulation design, which is inconclusive.
        """
        if outcome is None:
            self._add(item, "holds", "", "not run", "", criterion)
            return
        decisive = outcome.decisive and not other_design
        if stand_in:
            verdict = "stand-in"
        elif not decisive:
            verdict = INCONCLUSIVE
        elif outcome.met:
            verdict = "reproduced"
        elif outcome.misprint:
            verdict = "misprint"
        else:
            verdict = "differs"
        note = f"{_OTHER_DESIGN} {outcome.evidence}" if other_design else outcome.evidence
        self._add(
            item, "holds", FINDINGS[outcome.holds], verdict, note, criterion, outcome.met, decisive
        )

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows)

    def _add(self, *values: str | bool) -> None:
        """Append a row of comparison.csv as text. Columns without a value stay empty."""
        keys = ("item", "paper", "ours", "verdict", "note", "tolerance", "met", "decisive")
        self.rows.append(
            {key: str(v).strip() for key, v in zip_longest(keys, values, fillvalue="")}
        )
