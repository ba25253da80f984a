"""The columns of replications.csv.

A plugin's measure may return a mapping, whose keys become columns and are known only after it ran.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from tailtree.io.output import FORMULA_STARTS
from tailtree.study.parts.measures import BUILT_IN_MEASURES
from tailtree.study.settings.scenarios import Scenario

KEY_MARK = ":"  # between a measure's label and a key of its mapping, in a batch file
# These columns say which sample size, noise and method a row of results is for.
SETTING_COLUMNS = ["n", "noise", "weights", "k_lambda", "family", "estimator"]
_FIT_COLUMNS = ("wrong_edges", "tree_tied", "flagged_edges", "hidden_nodes", "fitted", "failure")


class MeasureColumn(NamedTuple):
    """A column that one of a plugin's measures fills."""

    name: str  # in the scenario's tables
    label: str  # of the measure that gives it


def row_keys(scenario: Scenario) -> list[str]:
    """List the columns that identify a row of the summary.

    They are the model's parameters that the grid varies, the sample size, noise and method, the
    estimators' arguments that it varies, and the number k of extremes.
    """
    return [*scenario.axes, *SETTING_COLUMNS, *scenario.argument_axes, "k"]


def other_measures(scenario: Scenario, header: Iterable[str]) -> list[str]:
    """Return the columns in `header` that hold measures other than the paper's.

    These are what is left without the labels, the built-in measures and the approximation errors
    (ae_*). Most come from plugins.
    """
    fixed = _fixed_columns(scenario)
    return [name for name in header if name not in fixed and not name.startswith("ae_")]


def measure_columns_in(scenario: Scenario, stored: Sequence[str]) -> dict[str, MeasureColumn]:
    """Map each batch-file column of the plugins' measures to its column in the final tables.

    `stored` lists the batch files' columns. A measure that returns a number is stored as "label"
    and keeps that name. One that returns a mapping is stored as "label:key" for each key, which
    becomes "key", or "label_key" if "key" is taken or unsafe.
    """
    stored_by_label = {}
    for use in scenario.measures:
        names = [name for name in stored if name.partition(KEY_MARK)[0] == use.label]
        stored_by_label[use.label] = names or [use.label]
    all_names = set(stored).union(*stored_by_label.values())
    name_counts = Counter(name.partition(KEY_MARK)[2] or name for name in all_names)
    fixed = _fixed_columns(scenario)
    columns = {}
    for label, names in stored_by_label.items():
        for stored_name in names:
            key = stored_name.partition(KEY_MARK)[2]
            if stored_name == label:
                name = label
            elif name_counts[key] != 1 or key in fixed or key.startswith(("ae_", *FORMULA_STARTS)):
                name = f"{label}_{key}"
            else:
                name = key
            columns[stored_name] = MeasureColumn(name, label)
    return columns


def _fixed_columns(scenario: Scenario) -> set[str]:
    """Return the column names of replications.csv that tailtree itself uses, apart from ae_*.

    These are the labels, the built-in measures, and each target's fitted probability p_<target>.
    """
    targets = [name.removeprefix("ae_") for name in scenario.ae_targets]
    names = {"replication", "model_seed", "model", *_FIT_COLUMNS, *BUILT_IN_MEASURES}
    return names | {*row_keys(scenario), *(f"p_{target}" for target in targets)}
