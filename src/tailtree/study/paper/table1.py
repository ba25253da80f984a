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
    """The 12 lines and 4 stars, named as in the paper: a star's centre comes first."""
    yield from (("line", order) for order in permutations((1, 2, 3, 4)) if order[0] < order[-1])
    yield from (("star", tuple((c + i) % 4 + 1 for i in range(4))) for c in range(4))


def tree_edges(structure: str, order: tuple[int, ...]) -> list[tuple[int, int]]:
    return list(pairwise(order)) if structure == "line" else [(order[0], v) for v in order[1:]]


def table1(specs: Mapping[str, ModelSpec]) -> pd.DataFrame:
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
