"""Paired differences from a baseline on the same samples, with their Monte Carlo errors.

Two estimators err alike on a given sample, so the error of their mean difference is often far
below what their separate errors suggest (the method of common random numbers).
"""

from collections.abc import Iterator, Mapping
from itertools import compress, groupby
from typing import Any

import numpy as np
import pandas as pd

from tailtree._common import Array
from tailtree.study.settings.axes import as_text
from tailtree.study.settings.scenarios import NONE, Scenario, size_for
from tailtree.study.simulation.batches import read_header
from tailtree.study.simulation.columns import other_measures, row_keys
from tailtree.study.simulation.groups_on_disk import read_groups
from tailtree.study.simulation.statistics import mean_and_error
from tailtree.study.simulation.summary import measure_columns, write_table

_STATISTICS = ["replications", "failed", "difference", "difference_se", "unpaired_se"]


def write_paired(scenario: Scenario, replications: str, path: str) -> None:
    write_table(scenario, paired(scenario, replications), path)


def paired(scenario: Scenario, replications: str) -> pd.DataFrame:
    """A row for each method, measure and cell: the mean of its value less the baseline's."""
    if not scenario.baseline:
        raise ValueError(f"the scenario {scenario.name} names no baseline to compare with")
    keys = row_keys(scenario)
    names = measure_columns(replications, other_measures(scenario, read_header(replications)))
    columns, parts = [*keys, "baseline", "measure", *_STATISTICS], []
    # Every group lists the samples in the same order, and those of one cell follow each other.
    groups = read_groups(replications, keys, names)
    for _, of_a_cell in groupby(groups, lambda group: group[0][: len(scenario.axes) + 2]):
        methods = [(dict(zip(keys, key, strict=True)), values) for key, values in of_a_cell]
        rows = []
        for labels, ours, base, theirs in _pairs(methods, _picked(scenario, methods[0][0]["n"])):
            about = labels | {"baseline": _name(base, labels, scenario)}
            for name, a, b in zip(names, ours.T, theirs.T, strict=True):
                if not (np.isnan(a).all() or np.isnan(b).all()):
                    rows.append(about | {"measure": name} | _difference(a, b))
        if rows:
            parts.append(pd.DataFrame(rows, columns=columns))
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame(columns=columns)


def _picked(scenario: Scenario, n: str) -> dict[str, str]:
    """The baseline's values as the tables have them, where a share of n is a count."""
    return {
        key: as_text(size_for(value, int(n)) if key in ("k", "k_lambda") else value)
        for key, value in scenario.baseline.items()
    }


def _pairs(
    methods: list[tuple[dict[str, str], Array]], picked: Mapping[str, str]
) -> Iterator[tuple[dict[str, str], Array, dict[str, str], Array]]:
    """Pair each method with the baseline's rows that are like it in all other columns.

    A column that one of the two does not use, such as the tree, matches any value.
    """
    chosen = [labels.items() >= picked.items() for labels, _ in methods]
    for (labels, ours), is_base in zip(methods, chosen, strict=True):
        for base, theirs in () if is_base else compress(methods, chosen):
            if all(
                key in picked or value == base[key] or _unused(key) in (value, base[key])
                for key, value in labels.items()
            ):
                yield labels, ours, base, theirs


def _unused(key: str) -> str:
    """Return what stands in a column that a method does not use."""
    return NONE if key in ("weights", "family") else ""


def _name(base: Mapping[str, str], method: Mapping[str, str], scenario: Scenario) -> str:
    """Name a baseline's row by what picked it, and by what the method's own row does not say.

    A method without a tree is paired with the baseline on each tree, so the name gives the tree.
    """
    keys = list(scenario.baseline)
    if method["weights"] == NONE and len(scenario.weights) > 1:
        keys.append("weights")
    if method["family"] == NONE and len(scenario.families) > 1:
        keys.append("family")
    words = []
    for key in dict.fromkeys([*keys, *scenario.argument_axes]):
        if key in ("estimator", "weights", "family"):
            if base[key] != NONE or key in scenario.baseline:
                words.append(base[key])
        elif base[key]:
            words.append(f"{key} = {base[key]}")
    return ", ".join(words)


def _difference(ours: Array, theirs: Array) -> dict[str, Any]:
    both = ~(np.isnan(ours) | np.isnan(theirs))
    ours, theirs, count = ours[both], theirs[both], int(both.sum())
    mean, error, unpaired = np.nan, np.inf, np.inf
    if count:
        with np.errstate(invalid="ignore"):  # ∞ − ∞, where both fit an edge as independent
            mean, error = mean_and_error(np.where(ours == theirs, 0, ours - theirs))
        unpaired = np.hypot(mean_and_error(ours)[1], mean_and_error(theirs)[1])
    return dict(zip(_STATISTICS, (count, len(both) - count, mean, error, unpaired), strict=True))
