"""Paired differences from a baseline on the same samples, with their Monte Carlo errors.

The errors of two estimators on one sample are correlated. So the standard error of their mean
difference is often far below what their separate standard errors suggest (the method of common
random numbers).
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
    """Write each method's mean paired difference from the baseline, from replications.csv."""
    write_table(scenario, paired(scenario, replications), path)


def paired(scenario: Scenario, replications: str) -> pd.DataFrame:
    """Tabulate the mean paired difference, method minus baseline, with its standard error.

    `replications` is the path of replications.csv. There is a row for each grid cell, method and
    measure, and the differences are taken sample by sample.
    """
    if not scenario.baseline:
        raise ValueError(f"the scenario {scenario.name} names no baseline to compare with")
    keys = row_keys(scenario)
    measures = measure_columns(replications, other_measures(scenario, read_header(replications)))
    columns = [*keys, "baseline", "measure", *_STATISTICS]
    cell_key_count = len(scenario.axes) + 2  # the axes, n and noise
    # Every group lists the samples in the same order, and the groups of a cell are consecutive.
    groups = read_groups(replications, keys, measures)
    tables = []
    for _, cell_groups in groupby(groups, lambda group: group[0][:cell_key_count]):
        methods = [(dict(zip(keys, key, strict=True)), values) for key, values in cell_groups]
        selection = _baseline_selection(scenario, methods[0][0]["n"])
        rows = []
        for labels, values, baseline_labels, baseline_values in _pairs(methods, selection):
            pair_labels = labels | {"baseline": _baseline_name(baseline_labels, labels, scenario)}
            for measure, a, b in zip(measures, values.T, baseline_values.T, strict=True):
                if not (np.isnan(a).all() or np.isnan(b).all()):
                    rows.append(pair_labels | {"measure": measure} | _difference(a, b))
        if rows:
            tables.append(pd.DataFrame(rows, columns=columns))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=columns)


def _baseline_selection(scenario: Scenario, n: str) -> dict[str, str]:
    """Return the column values that select the baseline method's rows, as the tables spell them.

    A k or k_lambda that the config gives as a share or a power of n is converted to a count.
    """
    return {
        key: as_text(size_for(value, int(n)) if key in ("k", "k_lambda") else value)
        for key, value in scenario.baseline.items()
    }


def _pairs(
    methods: list[tuple[dict[str, str], Array]], selection: Mapping[str, str]
) -> Iterator[tuple[dict[str, str], Array, dict[str, str], Array]]:
    """Yield (labels, values, baseline's labels, baseline's values) for each comparison to make.

    Baselines are the `methods` whose labels contain `selection`. Each other method is paired with
    the baselines that agree with it in all remaining columns. A column that either of the two does
    not use, such as the tree, matches any value.
    """
    is_baseline = [labels.items() >= selection.items() for labels, _ in methods]
    baselines = list(compress(methods, is_baseline))
    for (labels, values), is_itself_a_baseline in zip(methods, is_baseline, strict=True):
        if is_itself_a_baseline:
            continue
        for baseline_labels, baseline_values in baselines:
            if all(
                key in selection
                or value == baseline_labels[key]
                or _placeholder(key) in (value, baseline_labels[key])
                for key, value in labels.items()
            ):
                yield labels, values, baseline_labels, baseline_values


def _placeholder(key: str) -> str:
    """Return what the table column `key` holds for a method that does not use that setting."""
    return NONE if key in ("weights", "family") else ""


def _baseline_name(
    baseline: Mapping[str, str], method: Mapping[str, str], scenario: Scenario
) -> str:
    """Return a label, such as "wls, k = 50", for the baseline that a method is compared with.

    `baseline` and `method` are the label columns of the two. The label has the values that select
    the baseline, and its arguments. A method that uses no tree (or no family) is compared with the
    baseline on each tree (or family), so the label then names that too.
    """
    keys = list(scenario.baseline)
    if method["weights"] == NONE and len(scenario.weights) > 1:
        keys.append("weights")
    if method["family"] == NONE and len(scenario.families) > 1:
        keys.append("family")
    words = []
    for key in dict.fromkeys([*keys, *scenario.argument_axes]):
        if key in ("estimator", "weights", "family"):
            if baseline[key] != NONE or key in scenario.baseline:
                words.append(baseline[key])
        elif baseline[key]:
            words.append(f"{key} = {baseline[key]}")
    return ", ".join(words)


def _difference(values: Array, baseline: Array) -> dict[str, Any]:
    """Return the mean paired difference `values` − `baseline` over the samples, and its errors.

    Samples where either is NaN are dropped, and counted as failed. `difference_se` is the paired
    standard error, and `unpaired_se` = √(SE₁² + SE₂²) is what independent samples would give.
    """
    has_both = ~(np.isnan(values) | np.isnan(baseline))
    values, baseline = values[has_both], baseline[has_both]
    count = int(has_both.sum())
    mean, error, unpaired = np.nan, np.inf, np.inf
    if count:
        with np.errstate(invalid="ignore"):  # ∞ − ∞, where both fit an edge as independent
            mean, error = mean_and_error(np.where(values == baseline, 0, values - baseline))
        unpaired = np.hypot(mean_and_error(values)[1], mean_and_error(baseline)[1])
    return dict(
        zip(_STATISTICS, (count, len(has_both) - count, mean, error, unpaired), strict=True)
    )
