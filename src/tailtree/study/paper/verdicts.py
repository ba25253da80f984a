"""Setting one of our results beside the paper's, and judging it by a stated tolerance."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

CLOSE = 0.05  # relative distance up to which a number that is not reproduced is "close"


def rounding(printed: str) -> float:
    """Half a unit of the last printed digit."""
    return 0.5 * 10.0 ** -len(printed.partition(".")[2])


@dataclass
class Ledger:
    """The rows of comparison.csv. The printed values enter here and nowhere else."""

    printed: Mapping[str, str]
    rows: list[dict[str, Any]] = field(default_factory=list)

    def number(
        self,
        item: str,
        ours: float | None,
        *,
        tolerance: float | None = None,
        exact: bool = False,
        misprint: str = "",
        stand_in: bool = False,
        note: str = "",
    ) -> None:
        """An `exact` value has no "close". `misprint` is a checked account of the print's fault."""
        text = self.printed[item]
        if ours is None:
            self._add(item, text, "", "not run", "", "")
            return
        tolerance = rounding(text) if tolerance is None else tolerance
        gap = abs(ours - float(text))
        if gap <= tolerance + 1e-12:
            verdict = "reproduced"
        elif misprint:
            verdict, note = "misprint", f"{misprint} {note}"
        else:
            verdict = "close" if not exact and gap <= CLOSE * float(text) else "differs"
            note = f"Ours is off by {ours / float(text) - 1:+.1%}. {note}"
        if stand_in:
            within = "Within" if verdict == "reproduced" else "Outside"
            verdict, note = "stand-in", f"{within} the tolerance, on a stand-in model. {note}"
        self._add(item, text, f"{ours:.6g}", verdict, note, f"±{tolerance:.2g}")

    def claim(
        self, item: str, criterion: str, found: tuple[Any, str] | None, stand_in: bool = False
    ) -> None:
        """Record a claim. `found` has the verdict and evidence, or None if it did not run."""
        if found is None:
            self._add(item, "holds", "", "not run", "", criterion)
            return
        holds, evidence = found
        verdict = "stand-in" if stand_in else "reproduced" if holds else "differs"
        self._add(
            item, "holds", "holds" if holds else "does not hold", verdict, evidence, criterion
        )

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows)

    def _add(self, *values: str) -> None:
        keys = ("item", "paper", "ours", "verdict", "note", "tolerance")
        self.rows.append({key: value.strip() for key, value in zip(keys, values, strict=True)})
