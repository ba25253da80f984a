"""The paper's Table 1: every tree on four nodes, for each of its models."""

from collections.abc import Iterator, Mapping
from itertools import pairwise, permutations
from typing import Any

import pandas as pd

from tailtree.io.output import write_csv
from tailtree.models.max_stable.approximation import approximation_error
from tailtree.study.settings.models import build_model
from tailtree.study.settings.scenarios import ModelSpec

ROUNDING = 5e-4  # the paper prints three decimals


def four_node_trees() -> Iterator[tuple[str, tuple[int, ...]]]:
    """Yield the 12 lines and 4 stars as (structure, order of nodes). A star's centre is first."""
    yield from (("line", order) for order in permutations((1, 2, 3, 4)) if order[0] < order[-1])
    yield from (("star", tuple((c + i) % 4 + 1 for i in range(4))) for c in range(4))


def tree_edges(structure: str, order: tuple[int, ...]) -> list[tuple[int, int]]:
    """List the edges of a line through the nodes in `order`, or of a star on the first of them."""
    return list(pairwise(order)) if structure == "line" else [(order[0], v) for v in order[1:]]


def table1(specs: Mapping[str, ModelSpec]) -> pd.DataFrame:
    """Compute the paper's Table 1: S and D for each tree on four nodes and each model.

    S is the sum of λ over the edges. D is the sum of the errors in λ over the other pairs.
    """
    models: dict[str, Any] = {name: build_model(spec) for name, spec in specs.items()}
    rows = []
    for structure, order in four_node_trees():
        for name, model in models.items():
            error = approximation_error(
                model, model.tree_approximation(tree_edges(structure, order))
            )
            label = "-".join(map(str, order))
            rows.append((structure, label, name, round(error.S, 12), round(error.D, 12)))
    return pd.DataFrame(rows, columns=["structure", "tree", "model", "S", "D"])


def write_table1(specs: Mapping[str, ModelSpec], path: str) -> None:
    write_csv(table1(specs), path)
