"""Summaries over the replications of a scenario, each with its Monte Carlo standard error."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailtree._common import Array
from tailtree.io.output import unguard, write_csv
from tailtree.study.parts.measures import BUILT_IN_MEASURES
from tailtree.study.settings.models import model_note
from tailtree.study.settings.scalars import can_be, read_scalar
from tailtree.study.settings.scenarios import Scenario
from tailtree.study.simulation.batches import read_header
from tailtree.study.simulation.columns import KEYS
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

Groups = dict[tuple[str, ...], Array]


def write_table(scenario: Scenario, table: pd.DataFrame, path: str) -> None:
    """Write a table whose axes were read as text. A negative number must not pass for a formula."""

    def value(text: str) -> object:
        is_negative = text.startswith("-") and can_be(text, "number")
        return read_scalar(text, ["number"]) if is_negative else text

    axes = [key for key in (*scenario.axes, *scenario.argument_axes) if key in table]
    numbers = {key: pd.Series(map(value, table[key]), table.index, object) for key in axes}
    write_csv(table.assign(**numbers, note=model_note(scenario.model)), path)


def measure_columns(replications: str | Path, own: Sequence[str] = ()) -> list[str]:
    columns = read_header(replications)
    return [c for c in columns if c in (*BUILT_IN_MEASURES, *own) or c.startswith("ae_")]


def read_groups(replications: str | Path, keys: list[str], columns: list[str]) -> Groups:
    """Return the numeric columns for each value of the keys, in the order of first appearance."""
    groups: dict[tuple[str, ...], list[Array]] = {}
    # In pieces, so that only the numbers themselves are ever held.
    for piece in pd.read_csv(
        replications,
        usecols=keys + columns,
        dtype=dict.fromkeys(keys, str),
        keep_default_na=False,
        na_values={name: ["", "nan"] for name in columns},
        chunksize=10_000,
    ):
        values = piece[columns].to_numpy(float)
        for key, at in piece.groupby(keys, observed=True).indices.items():
            groups.setdefault(key, []).append(np.column_stack([piece.index[at], values[at]]))
    ordered = sorted(groups.items(), key=lambda item: item[1][0][0, 0])
    return {tuple(map(unguard, key)): np.vstack(parts)[:, 1:] for key, parts in ordered}


def summarise(
    replications: str | Path,
    by: Sequence[str] = (),
    *,
    arguments: Sequence[str] = (),
    measures: Sequence[str] = (),
    count_failed: bool = False,
) -> pd.DataFrame:
    """Make a row for each cell of the grid and each measure. `by` names more columns to split by.

    `arguments` and `measures` are the columns of a plugin's parts.
    """
    keys, names = [*by, *KEYS[:-1], *arguments, "k"], measure_columns(replications, measures)
    table = summary_of(read_groups(replications, keys, names), keys, names, count_failed)
    if table.empty:
        raise ValueError(f"every fit failed; the column failure of {replications} says why")
    return table


def summary_of(
    groups: Groups, keys: Sequence[str], measures: Sequence[str], count_failed: bool
) -> pd.DataFrame:
    """Describe each measure in each group, whose array has a column for each measure.

    With `count_failed`, the samples that have no value are left out and counted.
    """
    rows = []
    for key, values in groups.items():
        for measure, column in zip(measures, values.T, strict=True):
            absent = np.isnan(column)
            if absent.all() and not np.isnan(values).all():  # it does not apply to this estimator
                continue
            row: dict[str, Any] = dict(zip(keys, key, strict=True)) | {"measure": measure}
            if count_failed:
                column = column[~absent]
                row |= {"replications": len(column), "failed": int(absent.sum())}
            if len(column):
                row |= {statistic_column(name, keys): x for name, x in describe(column).items()}
            rows.append(row | {"zero_or_one": is_zero_or_one(column)})
    table = pd.DataFrame(rows)
    by_measure = table.groupby("measure")
    table["zero_or_one"] = by_measure["zero_or_one"].transform("all")
    return table[by_measure["replications"].transform("max") > 0]


def tree_errors(
    trees: str | Path, edges: int | Callable[[dict[str, Any]], int], by: Sequence[str] = ()
) -> pd.DataFrame:
    """Say how often each way of learning the tree goes wrong, with Wilson's 95% interval.

    `edges` is the number in the true tree, or gives it for the values of the columns `by`.
    """
    keys = [*by, "n", "noise", "weights", "k_lambda"]
    text = dict.fromkeys([*by, "noise", "weights", "failure"], str)
    table = pd.read_csv(trees, dtype=text, keep_default_na=False, na_values=[""])
    table[list(by)] = table[list(by)].map(unguard)
    counts = ["replications", "failed"] if "failure" in table else ["replications"]
    rows = []
    for key, group in table[table["weights"] != "true-tree"].groupby(keys, sort=False):
        failed = int(group["failure"].count()) if "failure" in table else 0
        judged = group.dropna(subset="wrong_edges")
        row = dict(zip(keys, key, strict=True)) | {"replications": len(judged), "failed": failed}
        if len(judged):
            count = edges(dict(zip(by, key, strict=False))) if callable(edges) else edges
            rows.append(row | _error_rates(judged, count))
        elif failed == len(group):
            rows.append(row)
    return pd.DataFrame(rows, columns=[*keys, *counts, *_ERROR_RATES])


def _error_rates(trees: pd.DataFrame, edges: int) -> dict[str, float]:
    from statsmodels.stats.proportion import proportion_confint  # slow to import

    wrong, rates = trees["wrong_edges"].to_numpy(), {}
    measures = tree_measures(wrong, edges) | {"one_wrong": wrong == 1, "two_wrong": wrong == 2}
    for name, values in (measures | {"tied": trees["tree_tied"].to_numpy()}).items():
        rates[name], rates[f"{name}_se"] = mean_and_error(values)
    limits = proportion_confint((wrong > 0).sum(), len(wrong), method="wilson")
    return rates | dict(zip(("lower", "upper"), limits, strict=True))
