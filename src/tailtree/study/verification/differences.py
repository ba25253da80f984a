"""Finding where a table, a text or a figure differs from its reference."""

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
# With other random numbers, one run in a hundred has any difference of this many standard errors.
MONTE_CARLO_ERRORS = 4.5
# Rounding errors can change the shading along a line, but by less than this share of the range.
_SHADE = 0.25


@dataclass(frozen=True)
class Differences:
    messages: list[str]  # one sentence for each difference
    lacking: int = 0  # rows of the reference that the result does not have


def tolerance(column: str, reference: Array) -> Array:
    """Return how far each number of a column may lie from the reference."""
    relative = RELATIVE_FOR_ERRORS if column.endswith(_ERROR_COLUMNS) else RELATIVE
    return ABSOLUTE + relative * np.abs(reference)


def table_differences(result: pd.DataFrame, reference: pd.DataFrame, by_error: bool) -> Differences:
    """Compare each row of the reference with the row of the result that has the same keys.

    A grid with further axes may have several such rows, and then the closest one counts. Other rows
    of the result are ignored. With `by_error`, the numbers need only agree within their Monte Carlo
    errors.
    """
    if lacking := [column for column in reference if column not in result]:
        return Differences([f"it lacks the columns {', '.join(lacking)}"])
    keys = [column for column in reference if column in KEYS]
    if "model" in keys and "structure" not in reference:  # outside Table 1, it holds the model's λ
        keys.remove("model")
    matches = pd.merge(
        _key_texts(result, keys).assign(result_row=range(len(result))),
        _key_texts(reference, keys).assign(reference_row=range(len(reference))),
    )
    actual = result.iloc[matches["result_row"]]
    expected = reference.iloc[matches["reference_row"]]
    values = [column for column in reference if column not in keys]
    wrong = pd.DataFrame({column: ~_close(actual, expected, column, by_error) for column in values})
    closest = wrong.sum(axis=1).groupby(matches["reference_row"]).idxmin()
    varying_keys = [key for key in keys if reference[key].nunique() > 1]
    messages = []
    for row in closest[wrong.iloc[closest].any(axis=1).to_numpy()]:
        where = ", ".join(f"{key} {expected[key].iloc[row]}" for key in varying_keys)
        for column in wrong.columns[wrong.iloc[row]]:
            messages.append(
                f"line {actual.index[row] + 2} ({where}): {column} is {actual[column].iloc[row]}, "
                f"not {expected[column].iloc[row]}"
            )
    return Differences(messages, len(reference) - len(closest))


def _key_texts(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    """Return the key columns as text, so that 2 and 2.0 match when the rows are joined."""
    return table[keys].map(lambda value: str(value).removesuffix(".0")).astype(object)


def _close(result: pd.DataFrame, reference: pd.DataFrame, column: str, by_error: bool) -> Array:
    """Mark the rows in which one column of two aligned tables agrees.

    Equal texts always agree. Numbers agree within the fixed tolerance, or with `by_error` within
    4.5 standard errors of their difference.
    """
    texts = [table[column].map(str).to_numpy() for table in (result, reference)]
    a, b = (pd.to_numeric(t[column], errors="coerce").to_numpy(float) for t in (result, reference))
    same = texts[0] == texts[1]
    if not by_error:
        return same | _within_tolerance(column, a, b)
    if f"{column}_se" in reference:
        error = np.hypot(*(table[f"{column}_se"].to_numpy() for table in (result, reference)))
        return same | ~(np.abs(a - b) > MONTE_CARLO_ERRORS * error)
    # A standard error, a limit or a count of infinite values has no error to be judged by.
    return same | (column.endswith(_ERROR_COLUMNS) or column == "infinite")


def _within_tolerance(column: str, result: Array, reference: Array) -> Array:
    """Mark the values that agree with the reference. An infinite value must be equal to it."""
    with np.errstate(invalid="ignore"):  # ∞ − ∞
        is_close = np.abs(result - reference) <= tolerance(column, reference)
    return np.where(np.isfinite(reference), is_close, result == reference)


def text_differences(result: Path, reference: Path) -> Differences:
    """Compare two text files line by line."""
    lines = (path.read_text(encoding="utf-8").splitlines() for path in (result, reference))
    pairs = enumerate(zip_longest(*lines, fillvalue=""), 1)
    return Differences([f"line {number} is “{a}”, not “{b}”" for number, (a, b) in pairs if a != b])


def figure_differences(result: Path, reference: Path, by_pixels: bool) -> Differences:
    """Compare the numbers and text that two figures show, and if asked also their pixels."""
    try:
        panels = read_panels(result)
    except OSError:
        return Differences(["it is no PNG picture"])
    reference_panels, messages = read_panels(reference), []
    if len(panels) != len(reference_panels):
        return Differences(["it has other panels"])
    for number, (a, b) in enumerate(zip(panels, reference_panels, strict=True), 1):
        for text, expected in zip_longest(a["texts"], b["texts"], fillvalue=""):
            if text != expected:
                messages.append(f"panel {number} says “{text}”, not “{expected}”")
        values, expected_values = np.array(a["values"]), np.array(b["values"])
        if len(values) != len(expected_values):
            messages.append(f"panel {number} draws other points, lines or boxes")
        elif count := int((~_within_tolerance("", values, expected_values)).sum()):
            messages.append(f"in panel {number}, {count} of the {len(values)} drawn values differ")
    if by_pixels and not messages:
        return _pixel_differences(result, reference)
    return Differences(messages)


def _pixel_differences(result: Path, reference: Path) -> Differences:
    """Count the pixels in which two pictures differ by more than a slight change of shade."""
    from matplotlib.image import imread

    a, b = imread(result), imread(reference)
    if a.shape != b.shape:
        return Differences(["it is a picture of another size"])
    pixels = int((np.abs(a - b).max(axis=-1) > _SHADE).sum())
    return Differences([f"{pixels:,} pixels differ"] if pixels else [])
