"""The summary rows of the measures that a figure or a table asks for.

Most are in summary.csv. The errors of the trees and the run times are summarised here alike, from
trees.csv and timings.csv. A row about a tree alone has the estimator "none".
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailtree._common import unknown
from tailtree.study.parts.measures import BUILT_IN_MEASURES
from tailtree.study.settings.axes import as_text
from tailtree.study.settings.scenarios import NONE, TREE_MEASURES, Scenario, size_for
from tailtree.study.simulation.columns import row_keys
from tailtree.study.simulation.statistics import tree_measures
from tailtree.study.simulation.summary import summary_of

Tables = Mapping[str, pd.DataFrame]


def measure_rows(
    scenario: Scenario, tables: Tables, names: Sequence[str], *, against_k: bool = False
) -> pd.DataFrame:
    """Return the rows of these measures, in their order.

    A tree that does not depend on k has no k, unless it is to be drawn `against_k`.
    """
    summary, parts = tables["summary"], []
    for name in names:
        rows = summary[_is_named(summary, name)]
        if len(rows) or name in (*BUILT_IN_MEASURES, "ae", *(m.label for m in scenario.measures)):
            parts.append(rows)
        elif name in TREE_MEASURES:
            trees = _for_each_rule(scenario, _with_rates(scenario, tables["trees"]), against_k)
            parts.append(_summarised(scenario, trees, name))
        elif name == "seconds":
            times = tables["timings"]
            of_trees = times["estimator"] == NONE
            trees = _for_each_rule(scenario, times[of_trees], against_k)
            parts += [_summarised(scenario, rows, name) for rows in (trees, times[~of_trees])]
        else:
            known = [*summary["measure"].unique(), *TREE_MEASURES, "seconds"]
            raise ValueError(f"scenarios.{scenario.name}: {unknown('measure', name, known)}")
    parts = [rows.astype({"k": "Int64", "k_lambda": str}) for rows in parts if len(rows)]
    if not parts:
        return summary[:0]
    rows = pd.concat(parts, ignore_index=True).drop_duplicates([*row_keys(scenario), "measure"])
    return rows.assign(failed=rows["failed"].fillna(0).astype(int)) if "failed" in rows else rows


def _is_named(summary: pd.DataFrame, name: str) -> pd.Series:
    """A name picks a measure, all keys of a mapping, or one key in whichever mappings have it."""
    measures = summary["measure"]
    if name == "ae":
        return measures.str.startswith("ae_")
    if "measured_by" not in summary:
        return measures == name
    makers = summary["measured_by"].fillna("")
    return (measures == name) | (makers == name) | (measures == makers + f"_{name}")


def _with_rates(scenario: Scenario, trees: pd.DataFrame) -> pd.DataFrame:
    edges = pd.Series(np.nan, trees.index)
    for variant in scenario.variants:
        is_its_own = pd.Series(True, trees.index)
        for axis, value in variant.columns.items():
            is_its_own &= has_value(trees[axis], value)
        edges[is_its_own] = variant.d - 1
    rated = trees.assign(**tree_measures(trees["wrong_edges"], edges))
    return rated[rated["weights"] != "true-tree"]


def has_value(column: pd.Series, value: Any) -> pd.Series:
    """Mark the cells that hold a value of the config, whether they were read as text or not."""
    cells = column.dropna().unique()
    return column.isin([cell for cell in cells if _is_same(cell, value)])


def _is_same(cell: Any, value: Any) -> bool:
    if isinstance(cell, str):
        return cell == as_text(value)
    if isinstance(value, float):  # a table keeps ten digits
        return bool(np.isclose(cell, value, rtol=1e-9, atol=0))
    return not isinstance(value, list | dict) and bool(cell == value)


def _for_each_rule(scenario: Scenario, trees: pd.DataFrame, against_k: bool) -> pd.DataFrame:
    """Name the k_λ of each tree as the rows of the fits do, where it may be the word "k"."""
    names = []
    for n in scenario.n:
        ks: list[Any] = list(dict.fromkeys(size_for(k, n) for k in scenario.k))
        for rule in dict.fromkeys(size_for(k, n) for k in scenario.k_lambda):
            for k in ks if ks and (rule == "k" or against_k) else [None]:
                names.append((n, k if rule == "k" else rule, str(rule), k))
    by_size = pd.DataFrame(names, columns=["n", "_size", "k_lambda", "k"])
    trees = trees[trees["weights"].isin(scenario.weights)]
    sized = trees.assign(_size=trees["k_lambda"].astype(int), family=NONE, estimator=NONE)
    return sized.drop(columns=["k_lambda", "k"], errors="ignore").merge(by_size)


def _summarised(scenario: Scenario, rows: pd.DataFrame, measure: str) -> pd.DataFrame:
    if rows.empty:
        return rows
    keys, rows = row_keys(scenario), rows.reset_index(drop=True)
    grouped: Any = rows.reindex(columns=[*keys, measure]).groupby(keys, sort=False, dropna=False)
    values = rows[[measure]].to_numpy(float)
    groups = ((key, values[part.index]) for key, part in grouped)
    return summary_of(groups, keys, [measure], scenario.may_lack_values)
