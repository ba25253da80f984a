"""Summaries over the replications of a scenario, each with its Monte Carlo standard error."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailtree._common import Array
from tailtree.io.output import write_csv
from tailtree.study.parts.measures import BUILT_IN_MEASURES
from tailtree.study.settings.axes import as_value
from tailtree.study.settings.models import model_note
from tailtree.study.settings.scenarios import Scenario

KEYS = ["n", "noise", "weights", "k_lambda", "family", "estimator", "k"]
QUANTILES = {"median": 0.5, "q05": 0.05, "q25": 0.25, "q75": 0.75, "q95": 0.95}

Groups = dict[tuple[str, ...], Array]


def write_table(scenario: Scenario, table: pd.DataFrame, path: str) -> None:
    """Write a table whose axes were read as text. A negative number must not pass for a formula."""

    def value(text: str) -> object:
        return number if isinstance(number := as_value(text), int | float) and number < 0 else text

    axes = [key for key in (*scenario.axes, *scenario.argument_axes) if key in table]
    numbers = {key: pd.Series(map(value, table[key]), table.index, object) for key in axes}
    write_csv(table.assign(**numbers, note=model_note(scenario.model)), path)


def measure_columns(replications: str | Path, own: Sequence[str] = ()) -> list[str]:
    columns = pd.read_csv(replications, nrows=0)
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
    return {key: np.vstack(parts)[:, 1:] for key, parts in ordered}


def summarise(
    replications: str | Path,
    by: Sequence[str] = (),
    *,
    arguments: Sequence[str] = (),
    measures: Sequence[str] = (),
    count_failed: bool = False,
) -> pd.DataFrame:
    """A row for each cell of the grid and each measure; `by` names further columns to split by.

    `arguments` and `measures` are the columns of a user's parts. With `count_failed`, the samples
    that have no value are left out and counted.
    """
    keys, rows = [*by, *KEYS[:-1], *arguments, "k"], []
    names = measure_columns(replications, measures)
    for key, values in read_groups(replications, keys, names).items():
        for name, column in zip(names, values.T, strict=True):
            row, absent = dict(zip(keys, key, strict=True)) | {"measure": name}, np.isnan(column)
            if absent.all() and not np.isnan(values).all():  # it does not apply to this estimator
                continue
            if not count_failed:
                rows.append(row | _describe(column))
                continue
            counts = {"replications": int((~absent).sum()), "failed": int(absent.sum())}
            rows.append(row | counts | ({} if absent.all() else _describe(column[~absent])))
    table = pd.DataFrame(rows)
    table = table[table.groupby("measure")["replications"].transform("max") > 0]
    if table.empty:
        raise ValueError(f"every fit failed; the column failure of {replications} says why")
    return table


def _describe(values: Array) -> dict[str, float]:
    """An infinite value, from an edge fitted as independent, counts in all of these."""
    n, infinite = len(values), int(np.isinf(values).sum())
    row = {"replications": n, "infinite": infinite, "mean": values.mean()}
    row["mean_se"] = np.inf if infinite or n < 2 else values.std(ddof=1) / np.sqrt(n)
    p = np.array(list(QUANTILES.values()))
    # A quantile's error follows from the order statistics two binomial errors to either side.
    around = np.clip(p + 2 * np.sqrt(p * (1 - p) / n) * np.array([[-1], [0], [1]]), 0, 1)
    low, middle, high = np.quantile(np.minimum(values, 1e300), around)
    for name, value, error in zip(QUANTILES, middle, (high - low) / 4, strict=True):
        row[name] = value if value < 1e200 else np.inf
        row[f"{name}_se"] = error if error < 1e200 and n > 1 else np.inf
    return row


def tree_errors(
    trees: str | Path, edges: int | Callable[[dict[str, Any]], int], by: Sequence[str] = ()
) -> pd.DataFrame:
    """How often each way of learning the tree goes wrong, with Wilson's 95% interval.

    `edges` is the number in the true tree, or gives it for the values of the columns `by`.
    """
    columns = [
        *by,
        "n",
        "noise",
        "weights",
        "k_lambda",
        "replications",
        "wrong_tree",
        "wrong_tree_se",
    ]
    columns += ["lower", "upper", "one_wrong", "one_wrong_se", "two_wrong", "two_wrong_se"]
    columns += ["wrong_edge_rate", "wrong_edge_rate_se", "tied", "tied_se"]
    text = dict.fromkeys([*by, "noise", "weights"], str)
    table = pd.read_csv(trees, dtype=text, keep_default_na=False, na_values=[""]).dropna()
    table = table[table["weights"] != "true-tree"]
    rows = []
    for key, group in table.groupby(columns[: 4 + len(by)], sort=False, observed=True):
        from statsmodels.stats.proportion import proportion_confint  # slow to import

        wrong = group["wrong_edges"].to_numpy()
        limits = proportion_confint((wrong > 0).sum(), len(wrong), method="wilson")
        count = edges(dict(zip(by, key, strict=False))) if callable(edges) else edges
        others = (wrong == 1, wrong == 2, wrong / count, group["tree_tied"].to_numpy())
        rest = [number for values in others for number in mean_and_error(values)]
        rows.append((*key, len(wrong), *mean_and_error(wrong > 0), *limits, *rest))
    return pd.DataFrame(rows, columns=columns)


def mean_and_error(values: Array) -> tuple[float, float]:
    return float(np.mean(values)), float(np.std(values) / np.sqrt(len(values)))
