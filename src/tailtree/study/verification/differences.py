"""Where a result differs from its reference: a table by its keys, a text by lines, a picture."""

from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pandas as pd

from tailtree._common import Array

# The columns that name a row, in any table that has them.
KEYS = (
    *("item", "fact", "structure", "tree", "model", "n", "noise", "weights", "k_lambda"),
    *("estimator", "k", "measure", "station", "level", "a", "b", "links"),
)
# Another BLAS or version moves the last digits, and so where a solver stops. A numerical Hessian
# magnifies that. Another seed moves a simulated mean by about 1e-2 of its size.
_RELATIVE, _OF_ERRORS, _ABSOLUTE = 1e-6, 1e-4, 1e-8
_LOOSER = ("_se", "lower", "upper", "ours")  # comparison.csv prints `ours` to six digits
_MONTE_CARLO = 4.5  # standard errors of a difference: one run in a hundred has any beyond it
_SHADE = 0.25  # of a colour's range: such last digits can move the shading of an edge, but less


@dataclass(frozen=True)
class Differences:
    found: list[str]
    lacking: int = 0  # rows of the reference that the result does not have


def table_differences(ours: pd.DataFrame, theirs: pd.DataFrame, by_error: bool) -> Differences:
    """Compare each row of the reference with the row of ours that has its keys.

    Where a grid with further axes has several, the best counts. Other rows of ours do not.
    """
    if lacking := [column for column in theirs if column not in ours]:
        return Differences([f"it lacks the columns {', '.join(lacking)}"])
    keys = [c for c in theirs if c in KEYS and (c != "model" or "structure" in theirs)]
    rows = pd.merge(
        *(
            t[keys].astype(str).assign(**{name: range(len(t))})
            for name, t in (("ours_", ours), ("theirs_", theirs))
        )
    )
    a, b = ours.iloc[rows["ours_"]], theirs.iloc[rows["theirs_"]]
    values = [column for column in theirs if column not in keys]
    wrong = pd.DataFrame({column: ~_close(a, b, column, by_error) for column in values})
    best = wrong.sum(axis=1).groupby(rows["theirs_"]).idxmin()
    named, found = [key for key in keys if theirs[key].nunique() > 1], []
    for row in best[wrong.iloc[best].any(axis=1).to_numpy()]:
        where = ", ".join(f"{key} {b[key].iloc[row]}" for key in named)
        found += [
            f"line {a.index[row] + 2} ({where}): {c} is {a[c].iloc[row]}, not {b[c].iloc[row]}"
            for c in wrong.columns[wrong.iloc[row]]
        ]
    return Differences(found, len(theirs) - len(best))


def _close(ours: pd.DataFrame, theirs: pd.DataFrame, column: str, by_error: bool) -> Array:
    texts = [table[column].map(str).to_numpy() for table in (ours, theirs)]
    a, b = (pd.to_numeric(t[column], errors="coerce").to_numpy(float) for t in (ours, theirs))
    same = texts[0] == texts[1]
    if not by_error:
        return same | np.isclose(
            a, b, _OF_ERRORS if column.endswith(_LOOSER) else _RELATIVE, _ABSOLUTE
        )
    if f"{column}_se" in theirs:
        error = np.hypot(*(table[f"{column}_se"].to_numpy() for table in (ours, theirs)))
        return same | ~(np.abs(a - b) > _MONTE_CARLO * error)
    # An error or a limit has no error of its own, and a count of cases is random.
    return same | (column.endswith(_LOOSER) or column == "infinite")


def text_differences(ours: Path, theirs: Path) -> Differences:
    lines = (path.read_text(encoding="utf-8").splitlines() for path in (ours, theirs))
    pairs = enumerate(zip_longest(*lines, fillvalue=""), 1)
    return Differences([f"line {number} is “{a}”, not “{b}”" for number, (a, b) in pairs if a != b])


def picture_differences(ours: Path, theirs: Path) -> Differences:
    from matplotlib.image import imread

    try:
        a, b = imread(ours), imread(theirs)
    except (OSError, SyntaxError):
        return Differences(["it is no PNG picture"])
    if a.shape != b.shape:
        return Differences(["it is a picture of another size"])
    pixels = int((np.abs(a - b).max(axis=-1) > _SHADE).sum())
    return Differences([f"{pixels:,} pixels differ"] if pixels else [])
