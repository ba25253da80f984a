"""A list in place of a parameter's value is an axis of the grid, and a column of the tables."""

import json
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from itertools import product
from typing import Any, TypeAlias

from tailtree._common import check_choice, unknown
from tailtree.study.provenance.digest import text_digest

Labels: TypeAlias = dict[str, Any]  # a value for each axis

# The other columns of a scenario's tables.
COLUMNS = frozenset(
    (
        *("replication", "n", "noise", "noise_scale", "model_seed", "weights", "k_lambda", "k"),
        *("family", "estimator", "wrong_edges", "tree_tied", "flagged_edges", "hidden_nodes"),
        *("variogram_distance", "variogram_bias", "d_hat", "ae", "fitted", "failure", "model"),
        *("measure", "replications", "failed", "infinite", "mean", "median", "note", "baseline"),
        *("difference", "target", "u", "probability", "error", "lower", "upper", "tied"),
        *("a", "b", "edge_family", "parameter", "value", "label", "tail_dependence"),
    )
)
_WORDS = {"true": True, "false": False, "null": None}
_LONGEST = 80  # letters that the axes may add to the name of a folder


def combinations(axes: Mapping[Any, list[Any]]) -> Iterator[dict[Any, Any]]:
    """Yield each way to take one value from every axis."""
    for name, values in axes.items():
        if not values or any(value in values[:i] for i, value in enumerate(values)):
            raise ValueError(f"{name} needs one value or more, each once; it has {values}")
    return (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))


def column_name(argument: str, owner: str, taken: Collection[str]) -> str:
    """Name a column for an argument, with its owner's name before it if need be."""
    return f"{owner}_{argument}" if argument in COLUMNS or argument in taken else argument


def as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value).replace("Infinity", "inf")


def as_value(value: Any) -> Any:
    """Read the numbers in a plugin's arguments. `--config` gives text, as YAML does for 1e-3."""
    if isinstance(value, list | tuple):
        return list(map(as_value, value))
    if isinstance(value, Mapping):
        return {key: as_value(item) for key, item in value.items()}
    if isinstance(value, str) and re.fullmatch(r"[-+]?(\.inf|[\d.]+([eE][-+]?\d+)?)", value):
        with suppress(ValueError):
            return int(value) if value.lstrip("+-").isdecimal() else float(value.replace(".i", "i"))
    return _WORDS.get(value.lower(), value) if isinstance(value, str) else value


def picked_values(given: Labels, values: Mapping[str, list[Any]], kind: str = "column") -> Labels:
    """Read a choice of one value for some columns. `values` has all that each column takes."""
    picked: Labels = as_value(given)
    for column, value in picked.items():
        check_choice(kind, column, values)
        if value not in values[column]:
            raise unknown(column, as_text(value), map(as_text, values[column]))
    return picked


def folder_suffix(labels: Labels) -> str:
    """Spell values for a folder's name, as in _d-10_gamma-2. Awkward ones are hashed."""

    def spelled(text: str) -> str:
        return text if re.fullmatch(r"[a-z0-9.+-]{1,20}", text) else text_digest(text)

    suffix = "".join(f"_{key}-{spelled(as_text(labels[key]))}" for key in sorted(labels))
    return suffix if len(suffix) <= _LONGEST else f"_{text_digest(suffix)}"
