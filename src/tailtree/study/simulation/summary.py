"""Summaries over the replications of a scenario, each with its Monte Carlo standard error."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailtree._common import Array
from tailtree.io.output import write_csv
from tailtree.study.parts.measures import BUILT_IN_MEASURES
from tailtree.study.settings.models import model_note
from tailtree.study.settings.scalars import can_be, read_scalar
from tailtree.study.settings.scenarios import Scenario
from tailtree.study.simulation.batches import read_header
from tailtree.study.simulation.columns import SETTING_COLUMNS
from tailtree.study.simulation.groups_on_disk import read_groups
from tailtree.study.simulation.statistics import (
    describe,
    is_zero_or_one,
    mean_and_error,
    statistic_column,
    tree_measures,
)

_ERROR_RATES = (
    *("wrong_tree", "wrong_tree_se", "lower", "upper", "one_wrong", "one_wrong_se", "two_wrong"),
    *("two_wrong_se", "wrong_edge_rate", "wrong_edge_rate_se", "tied", "tied_se"),
)

_NUMBERS_AT_A_TIME = 200_000  # values that are summarised in one vectorised step, for speed
_ROWS_AT_A_TIME = 2000

Groups = Iterable[tuple[tuple[Any, ...], Array]]  # each group's labels and its values by measure


def write_table(scenario: Scenario, table: pd.DataFrame, path: str) -> None:
    """Write one of a scenario's summary tables as CSV, with a column of notes on its true model.

    The values of the grid's axes were read as text. Negative numbers among them are converted
    back, or the writer would take them for spreadsheet formulas and escape them.
    """

    def value(text: str) -> object:
        """Return a negative number's text as a number, and any other text unchanged."""
        is_negative = text.startswith("-") and can_be(text, "number")
        return read_scalar(text, ["number"]) if is_negative else text

    axes = [key for key in (*scenario.axes, *scenario.argument_axes) if key in table]
    numbers = {key: pd.Series(map(value, table[key]), table.index, object) for key in axes}
    write_csv(table.assign(**numbers, note=model_note(scenario.model)), path)


def measure_columns(replications: str | Path, other_measures: Sequence[str] = ()) -> list[str]:
    """List the columns to summarise in the CSV file `replications`.

    These are the built-in measures, the approximation errors ae_*, and the `other_measures`.
    """
    measures = (*BUILT_IN_MEASURES, *other_measures)
    columns = read_header(replications)
    return [name for name in columns if name in measures or name.startswith("ae_")]


def summarise(
    replications: str | Path,
    by: Sequence[str] = (),
    *,
    arguments: Sequence[str] = (),
    measures: Sequence[str] = (),
    count_failed: bool = False,
) -> pd.DataFrame:
    """Summarise replications.csv: Monte Carlo statistics for each cell, method and measure.

    `by` and `arguments` (those of a plugin's estimator) are further columns to group by, and
    `measures` are further columns to summarise. With `count_failed`, missing values are left out
    and counted.
    """
    keys = [*by, *SETTING_COLUMNS, *arguments, "k"]
    names = measure_columns(replications, measures)
    table = summary_of(read_groups(replications, keys, names), keys, names, count_failed)
    if table.empty:
        raise ValueError(f"every fit failed; the column failure of {replications} says why")
    return table


def summary_of(
    groups: Groups, keys: Sequence[str], measures: Sequence[str], count_failed: bool
) -> pd.DataFrame:
    """Return a row of Monte Carlo statistics (mean, quantiles, ...) for each group and measure.

    Each group is (its values of `keys`, an array of replications × `measures`). With
    `count_failed`, NaN values are left out and counted. A measure with no values at all is dropped,
    and `zero_or_one` marks a measure that is 0 or 1 in every group.
    """
    parts = []
    for portion in _in_portions(groups, measures):
        labels = pd.DataFrame([label for label, _ in portion], columns=[*keys, "measure"])
        statistics = _statistics([values for _, values in portion], count_failed)
        parts.append(labels.join(statistics.rename(columns=lambda c: statistic_column(c, keys))))
    table = pd.concat(parts, ignore_index=True)
    by_measure = table.groupby("measure")
    table["zero_or_one"] = by_measure["zero_or_one"].transform("all")
    return table[by_measure["replications"].transform("max") > 0]


def _in_portions(
    groups: Groups, measures: Sequence[str]
) -> Iterator[list[tuple[tuple[Any, ...], Array]]]:
    """Yield lists of (group labels + measure name, that measure's values), of a bounded size.

    A measure that is all NaN in a group does not apply there and is skipped. But if all measures
    are NaN then every fit failed, and they are kept so that the failures are counted.
    """
    portion = []
    value_count = 0
    for key, values in groups:
        is_absent: Any = np.isnan(values).all(axis=0)
        for j, measure in enumerate(measures):
            if is_absent.all() or not is_absent[j]:
                portion.append(((*key, measure), values[:, j]))
        value_count += values.size
        if value_count >= _NUMBERS_AT_A_TIME or len(portion) >= _ROWS_AT_A_TIME:
            yield portion
            portion = []
            value_count = 0
    if portion:
        yield portion


def _statistics(columns: list[Array], count_failed: bool) -> pd.DataFrame:
    """Return a row of Monte Carlo statistics (mean, quantiles, ...) for each array in `columns`.

    With `count_failed`, NaN values are left out and counted under "failed". Arrays of equal length
    are processed together, for speed. An empty array gets NaN for every statistic. The column
    "zero_or_one" marks a measure with no other values, whose mean is a proportion.
    """
    kept = [column[~np.isnan(column)] for column in columns] if count_failed else columns
    counts = pd.DataFrame({"replications": list(map(len, kept))})
    if count_failed:
        counts["failed"] = list(map(len, columns)) - counts["replications"]
    parts = []
    for size, places in counts.groupby("replications").groups.items():
        values = np.array([kept[place] for place in places])
        statistics = describe(values) if size else dict.fromkeys(describe(np.zeros(1)), np.nan)
        parts.append(pd.DataFrame(statistics | {"zero_or_one": is_zero_or_one(values)}, places))
    return counts.join(pd.concat(parts).drop(columns="replications"))


def tree_errors(
    trees: str | Path, edges: int | Callable[[dict[str, Any]], int], by: Sequence[str] = ()
) -> pd.DataFrame:
    """Tabulate how often each tree learner misses the true tree, with Wilson's 95% interval.

    `trees` is the path of trees.csv, and `by` names further columns to group by. `edges` is the
    number of edges in the true tree, or a function that gives it from the values of `by`.
    """
    keys = [*by, "n", "noise", "weights", "k_lambda"]
    counts = ["replications", "failed"] if "failure" in read_header(trees) else ["replications"]
    rows = []
    for key, values in read_groups(trees, keys, ["wrong_edges", "tree_tied"]):
        row: dict[str, Any] = dict(zip(keys, key, strict=True))
        if row["weights"] == "true-tree":
            continue
        wrong, tied = values[~np.isnan(values[:, 0])].T
        failed = int(np.isnan(values[:, 1]).sum())  # tree_tied is NaN only if the learner failed
        row |= {"replications": len(wrong), "failed": failed}
        if len(wrong):
            count = edges(dict(zip(by, key, strict=False))) if callable(edges) else edges
            rows.append(row | _error_rates(wrong, tied, count))
        elif failed == len(values):
            rows.append(row)
    table = pd.DataFrame(rows, columns=[*keys, *counts, *_ERROR_RATES])
    return table.astype({"n": int, "k_lambda": int})


def _error_rates(wrong: Array, tied: Array, edges: int) -> dict[str, float]:
    """Return the error rates of a tree learner over the replications, with their standard errors.

    For each replication, `wrong` counts the wrong edges out of `edges`, and `tied` is 1 if another
    tree had equal weight. "lower" and "upper" are Wilson's 95% limits for P(any edge is wrong).
    """
    from statsmodels.stats.proportion import proportion_confint  # slow to import

    rates = {}
    measures = tree_measures(wrong, edges) | {"one_wrong": wrong == 1, "two_wrong": wrong == 2}
    for name, values in (measures | {"tied": tied}).items():
        rates[name], rates[f"{name}_se"] = mean_and_error(values)
    limits = proportion_confint((wrong > 0).sum(), len(wrong), method="wilson")
    return rates | dict(zip(("lower", "upper"), limits, strict=True))
