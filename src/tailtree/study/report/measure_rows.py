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
    """Return the summary rows of the named measures, in that order.

    Most come from summary.csv. Tree errors and run times are summarised here, from their own
    tables. A tree that does not depend on k has no k, unless it is to be drawn `against_k`.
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
    """Mark the summary rows that a measure's name in the config refers to.

    "ae" means all AE columns. If a plugin's measure returns a mapping, its name means all its keys,
    and a key means that key in every measure that has it.
    """
    measures = summary["measure"]
    if name == "ae":
        return measures.str.startswith("ae_")
    if "measured_by" not in summary:
        return measures == name
    makers = summary["measured_by"].fillna("")
    return (measures == name) | (makers == name) | (measures == makers + f"_{name}")


def _with_rates(scenario: Scenario, trees: pd.DataFrame) -> pd.DataFrame:
    """Add `wrong_edge_rate` and `wrong_tree` to the learned trees, and drop the given true tree.

    The rate is the number of wrong edges over d − 1, where d may differ between a grid's models.
    """
    edges = pd.Series(np.nan, trees.index)
    for variant in scenario.variants:
        is_of_variant = pd.Series(True, trees.index)
        for axis, value in variant.columns.items():
            is_of_variant &= has_value(trees[axis], value)
        edges[is_of_variant] = variant.d - 1
    rated = trees.assign(**tree_measures(trees["wrong_edges"], edges))
    return rated[rated["weights"] != "true-tree"]


def has_value(column: pd.Series, value: Any) -> pd.Series:
    """Mark the entries of a column that equal a value from the config, as text or as a number."""
    cells = column.dropna().unique()
    return column.isin([cell for cell in cells if _is_same(cell, value)])


def _is_same(cell: Any, value: Any) -> bool:
    """Say whether an entry that was read from a CSV file stands for this value of the config."""
    if isinstance(cell, str):
        return cell == as_text(value)
    if isinstance(value, float):  # a table keeps ten digits
        return bool(np.isclose(cell, value, rtol=1e-9, atol=0))
    return not isinstance(value, list | dict) and bool(cell == value)


def _for_each_rule(scenario: Scenario, trees: pd.DataFrame, against_k: bool) -> pd.DataFrame:
    """Label the rows of learned trees with k and k_λ as the rows of the fits are labelled.

    A tree's row has the number k_λ that it used. A fit's row has the config's rule, which is either
    a number or the word "k", for k_λ = k. A tree gets a row for each k only under that rule, or if
    it is drawn `against_k`.
    """
    labels = []
    for n in scenario.n:
        ks: list[Any] = list(dict.fromkeys(size_for(k, n) for k in scenario.k))
        for rule in dict.fromkeys(size_for(k, n) for k in scenario.k_lambda):
            has_k = ks and (rule == "k" or against_k)
            for k in ks if has_k else [None]:
                size = k if rule == "k" else rule
                labels.append((n, size, str(rule), k))
    by_size = pd.DataFrame(labels, columns=["n", "_size", "k_lambda", "k"])
    trees = trees[trees["weights"].isin(scenario.weights)]
    sized = trees.assign(_size=trees["k_lambda"].astype(int), family=NONE, estimator=NONE)
    return sized.drop(columns=["k_lambda", "k"], errors="ignore").merge(by_size)


def _summarised(scenario: Scenario, rows: pd.DataFrame, measure: str) -> pd.DataFrame:
    """Summarise one measure over the replications of each method, as summary.csv does."""
    if rows.empty:
        return rows
    keys, rows = row_keys(scenario), rows.reset_index(drop=True)
    grouped: Any = rows.reindex(columns=[*keys, measure]).groupby(keys, sort=False, dropna=False)
    values = rows[[measure]].to_numpy(float)
    groups = ((key, values[part.index]) for key, part in grouped)
    return summary_of(groups, keys, [measure], scenario.may_lack_values)
