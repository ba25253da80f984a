"""Where a result differs from its reference: a table by its keys, a text by lines, a figure."""

from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

import numpy as np
import pandas as pd

from tailtree._common import Array
from tailtree.study.verification.drawn import read_panels

# The columns that name a row, in any table that has them.
KEYS = (
    *("item", "fact", "structure", "tree", "model", "n", "noise", "weights", "k_lambda"),
    *("family", "estimator", "k", "measure", "station", "level", "a", "b", "links"),
)
# Each tolerance is at least 100 times what other arithmetic does to a number, which
# tests/environments checks. Another seed moves a simulated mean by about 1e-2 of its size.
RELATIVE = 1e-6
RELATIVE_FOR_ERRORS = 1e-4  # standard errors and limits rest on numerical derivatives
ABSOLUTE = 1e-7  # AE may be near 0, and the last digit of a stored probability moves it by 7e-10
_ERROR_COLUMNS = ("_se", "lower", "upper")
MONTE_CARLO_ERRORS = 4.5  # of a difference: one run in a hundred has any difference beyond it
_SHADE = 0.25  # of a colour's range: such last digits can move the shading of an edge, but less


@dataclass(frozen=True)
class Differences:
    found: list[str]
    lacking: int = 0  # rows of the reference that the result does not have


def tolerance(column: str, reference: Array) -> Array:
    """Return how far each number of a column may lie from the reference."""
    relative = RELATIVE_FOR_ERRORS if column.endswith(_ERROR_COLUMNS) else RELATIVE
    return ABSOLUTE + relative * np.abs(reference)


def table_differences(ours: pd.DataFrame, theirs: pd.DataFrame, by_error: bool) -> Differences:
    """Compare each row of the reference with the row of ours that has its keys.

    Where a grid with further axes has several, the best counts. Other rows of ours do not.
    With `by_error`, the numbers need only agree within their Monte Carlo errors.
    """
    if lacking := [column for column in theirs if column not in ours]:
        return Differences([f"it lacks the columns {', '.join(lacking)}"])
    keys = [c for c in theirs if c in KEYS and (c != "model" or "structure" in theirs)]
    rows = pd.merge(
        _key_texts(ours, keys).assign(ours_=range(len(ours))),
        _key_texts(theirs, keys).assign(theirs_=range(len(theirs))),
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


def _key_texts(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Spell the keys as text. A column that also holds 1.5 has read its 2 as 2.0."""
    return table[keys].map(lambda value: str(value).removesuffix(".0")).astype(object)


def _close(ours: pd.DataFrame, theirs: pd.DataFrame, column: str, by_error: bool) -> Array:
    texts = [table[column].map(str).to_numpy() for table in (ours, theirs)]
    a, b = (pd.to_numeric(t[column], errors="coerce").to_numpy(float) for t in (ours, theirs))
    same = texts[0] == texts[1]
    if not by_error:
        return same | _within_tolerance(column, a, b)
    if f"{column}_se" in theirs:
        error = np.hypot(*(table[f"{column}_se"].to_numpy() for table in (ours, theirs)))
        return same | ~(np.abs(a - b) > MONTE_CARLO_ERRORS * error)
    # An error or a limit has no error of its own, and a count of cases is random.
    return same | (column.endswith(_ERROR_COLUMNS) or column == "infinite")


def _within_tolerance(column: str, ours: Array, theirs: Array) -> Array:
    with np.errstate(invalid="ignore"):  # ∞ − ∞
        is_close = np.abs(ours - theirs) <= tolerance(column, theirs)
    return np.where(np.isfinite(theirs), is_close, ours == theirs)


def text_differences(ours: Path, theirs: Path) -> Differences:
    lines = (path.read_text(encoding="utf-8").splitlines() for path in (ours, theirs))
    pairs = enumerate(zip_longest(*lines, fillvalue=""), 1)
    return Differences([f"line {number} is “{a}”, not “{b}”" for number, (a, b) in pairs if a != b])


def figure_differences(ours: Path, theirs: Path, by_pixels: bool) -> Differences:
    """Compare the numbers and text that two figures show, and if asked also their pixels."""
    try:
        our_panels = read_panels(ours)
    except OSError:
        return Differences(["it is no PNG picture"])
    their_panels, found = read_panels(theirs), []
    if len(our_panels) != len(their_panels):
        return Differences(["it has other panels"])
    for number, (a, b) in enumerate(zip(our_panels, their_panels, strict=True), 1):
        for text, expected in zip_longest(a["texts"], b["texts"], fillvalue=""):
            if text != expected:
                found.append(f"panel {number} says “{text}”, not “{expected}”")
        values, expected_values = np.array(a["values"]), np.array(b["values"])
        if len(values) != len(expected_values):
            found.append(f"panel {number} draws other points, lines or boxes")
        elif count := int((~_within_tolerance("", values, expected_values)).sum()):
            found.append(f"in panel {number}, {count} of the {len(values)} drawn values differ")
    if by_pixels and not found:
        return _pixel_differences(ours, theirs)
    return Differences(found)


def _pixel_differences(ours: Path, theirs: Path) -> Differences:
    from matplotlib.image import imread

    a, b = imread(ours), imread(theirs)
    if a.shape != b.shape:
        return Differences(["it is a picture of another size"])
    pixels = int((np.abs(a - b).max(axis=-1) > _SHADE).sum())
    return Differences([f"{pixels:,} pixels differ"] if pixels else [])
