"""Table 1, and the numbers of Sections 3 and 4, against the print."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from tailtree.study.paper.table1 import tree_edges
from tailtree.study.paper.verdicts import Ledger
from tailtree.study.settings.models import build_model
from tailtree.study.settings.scenarios import ModelSpec

_KEYS = ["structure", "tree", "model"]


def printed_cells(printed: pd.DataFrame) -> dict[str, str]:
    return {_item(row, key): row[key] for _, row in printed.iterrows() for key in "SD"}


def compare_trees(
    ledger: Ledger,
    printed: pd.DataFrame,
    table: pd.DataFrame | None,
    specs: Mapping[str, ModelSpec],
) -> None:
    ours = {} if table is None else {tuple(row[_KEYS]): row for _, row in table.iterrows()}
    residuals = {name: _edge_sum_residual(rows) for name, rows in printed.groupby("model")}
    for _, row in printed.iterrows():
        found = ours.get(tuple(row[_KEYS]))
        for key in "SD":
            value, note = None if found is None else found[key], ""
            if value is not None and abs(value - float(row[key])) > 5e-4:
                note = _explain(row, value, specs[row["model"]], residuals[row["model"]])
            ledger.number(_item(row, key), value, tolerance=5e-4, exact=True, note=note)

    gamma = None
    if "gamma2" in specs and specs["gamma2"].variogram:
        model: Any = build_model(specs["gamma2"])
        gamma = model.tree_approximation(tree_edges("line", (1, 2, 3, 4))).variogram[0, 3]
    ledger.number("Section 3.2: γ of nodes 1 and 4 on line 1-2-3-4 under gamma2", gamma, exact=True)
    for item, name, key in (
        ("Section 3.2: least D under gamma3", "gamma3", "D"),
        ("Section 3.2: largest S under gamma3", "gamma3", "S"),
        ("Section 4.1: largest S under gamma1", "gamma1", "S"),
    ):
        rows = [row for row in ours.values() if row["model"] == name]
        best = (max if key == "S" else min)((row[key] for row in rows), default=None)
        at = [f"{row['structure']} {row['tree']}" for row in rows if row[key] == best]
        ledger.number(item, best, exact=True, note=f"Ours is at {' and '.join(at)}.")

    outcome = None
    if table is not None and "gamma3" in specs:
        rows = table[table["model"] == "gamma3"]
        closest = rows.loc[rows["D"].idxmin()]
        evidence = f"S is {closest['S']:.3f} there, and at most {rows['S'].max():.3f}."
        outcome = (closest["S"] < rows["S"].max(), evidence)
    ledger.claim(
        "Section 3.2: under gamma3 the tree of least D is no maximum tree", "exact", outcome
    )


def _item(row: pd.Series, key: str) -> str:
    return f"Table 1: {row['structure']} {row['tree']} {row['model']} {key}"


def _order(row: pd.Series) -> tuple[int, ...]:
    return tuple(map(int, row["tree"].split("-")))


def _edge_sum_residual(rows: pd.DataFrame) -> float:
    """How far the printed S are from being the edge sums of any one matrix."""
    trees = [set(map(frozenset, tree_edges(r["structure"], _order(r)))) for _, r in rows.iterrows()]
    design = np.array(
        [[frozenset(p) in t for p in combinations(range(1, 5), 2)] for t in trees], float
    )
    sums = rows["S"].astype(float).to_numpy()
    return float(np.linalg.norm(design @ np.linalg.lstsq(design, sums)[0] - sums))


def _explain(row: pd.Series, ours: float, spec: ModelSpec, residual: float) -> str:
    if residual > 0.01:
        return f"The printed S are no edge sums of any one matrix (residual norm {residual:.2f})."
    if spec.psi and row["structure"] == "line":
        a, b, c, d = (spec.psi[v - 1] for v in _order(row))
        slip = ours + min(a * b * c, b * c * d) - min(a * b * c, a * c * d)
        if abs(slip - float(row["D"])) <= 5e-4:
            return "The print uses min(ψaψbψc, ψaψcψd) for the end pair; the formula has ψbψcψd."
    return "It does not follow from the paper's formulas and this model."
