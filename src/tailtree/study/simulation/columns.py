"""The columns of replications.csv. A measure that returns a mapping names its own as it runs."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from tailtree.io.output import FORMULA_STARTS
from tailtree.study.parts.measures import BUILT_IN_MEASURES
from tailtree.study.settings.scenarios import Scenario

KEY_MARK = ":"  # between a measure's label and a key of its mapping, in a batch file
KEYS = ["n", "noise", "weights", "k_lambda", "family", "estimator", "k"]
_OF_A_FIT = ("wrong_edges", "tree_tied", "flagged_edges", "hidden_nodes", "fitted", "failure")


class MeasureColumn(NamedTuple):
    name: str  # in the scenario's tables
    label: str  # of the measure that gives it


def row_keys(scenario: Scenario) -> list[str]:
    """List the columns that name a row of the summary."""
    return [*scenario.axes, *KEYS[:-1], *scenario.argument_axes, "k"]


def other_measures(scenario: Scenario, header: Iterable[str]) -> list[str]:
    """Pick the columns of all measures but the paper's."""
    fixed = _fixed_columns(scenario)
    return [name for name in header if name not in fixed and not name.startswith("ae_")]


def measure_columns_in(scenario: Scenario, stored: Sequence[str]) -> dict[str, MeasureColumn]:
    """Name the columns of a plugin's measures, by their names in the batch files.

    A key of a mapping is its column's name. If that is taken, the measure's label goes before it.
    """
    by_label = {}
    for use in scenario.measures:
        names = [name for name in stored if name.partition(KEY_MARK)[0] == use.label]
        by_label[use.label] = names or [use.label]
    every = dict.fromkeys([*stored, *(name for names in by_label.values() for name in names)])
    claims = Counter(name.partition(KEY_MARK)[2] or name for name in every)
    fixed, columns = _fixed_columns(scenario), {}
    for label, names in by_label.items():
        for stored_name in names:
            name = key = stored_name.partition(KEY_MARK)[2]
            if stored_name == label:
                name = label
            elif claims[key] != 1 or key in fixed or key.startswith(("ae_", *FORMULA_STARTS)):
                name = f"{label}_{key}"
            columns[stored_name] = MeasureColumn(name, label)
    return columns


def _fixed_columns(scenario: Scenario) -> set[str]:
    targets = [name.removeprefix("ae_") for name in scenario.ae_targets]
    names = {"replication", "model_seed", "model", *_OF_A_FIT, *BUILT_IN_MEASURES}
    return names | {*row_keys(scenario), *(f"p_{target}" for target in targets)}
