"""A list in place of a parameter's value is an axis of the grid, and a column of the tables."""

import json
import re
from collections.abc import Collection, Iterator, Mapping
from itertools import product
from typing import Any, TypeAlias

from tailtree.study.provenance.digest import text_digest

Labels: TypeAlias = dict[str, Any]  # a value for each axis

# The fixed columns of a scenario's tables, whose names an axis cannot take.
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
_LONGEST = 80  # the most characters that the axes may add to the name of a folder


def combinations(axes: Mapping[Any, list[Any]]) -> Iterator[dict[Any, Any]]:
    """Return the Cartesian product of the axes' values, each combination as a dict by axis name.

    Raise ValueError if an axis is empty, or has two values that are equal or print alike.
    """
    for name, values in axes.items():
        is_repeated = any(value in values[:i] for i, value in enumerate(values))
        if not values or is_repeated or len(set(map(as_text, values))) < len(values):
            raise ValueError(f"{name} needs one value or more, each once; it has {values}")
    return (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))


def column_name(argument: str, owner: str, taken: Collection[str]) -> str:
    """Return the table column for a function's `argument`: its name, or "<owner>_<name>" if taken.

    `owner` is the name of the function. The fixed columns count as taken, besides `taken`.
    """
    return f"{owner}_{argument}" if argument in COLUMNS or argument in taken else argument


def as_text(value: Any) -> str:
    """Return a value as the tables spell it: text as it is, and all else as JSON with ∞ as inf."""
    return value if isinstance(value, str) else json.dumps(value).replace("Infinity", "inf")


def folder_suffix(labels: Labels) -> str:
    """Encode axis values for a folder's name, as in _d-10_gamma-2.

    A value that is long or unsafe in a file name is replaced by its hash, as is a long suffix.
    """

    def spelled(text: str) -> str:
        """Return the text if it is short and safe in a file name, and otherwise its hash."""
        return text if re.fullmatch(r"[a-z0-9.+-]{1,20}", text) else text_digest(text)

    suffix = "".join(f"_{key}-{spelled(as_text(labels[key]))}" for key in sorted(labels))
    return suffix if len(suffix) <= _LONGEST else f"_{text_digest(suffix)}"
