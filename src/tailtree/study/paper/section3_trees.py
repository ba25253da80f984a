"""Table 1, and the numbers of Sections 3 and 4, against the print."""

from collections.abc import Mapping
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from tailtree.study.paper.closed_forms import distance, edge_sum, path_lambda
from tailtree.study.paper.table1 import ROUNDING, tree_edges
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
    largest_sums = printed["S"].astype(float).groupby(printed["model"]).max()
    faults: dict[tuple[str, str], list[str]] = {}
    for _, row in printed.iterrows():
        found, name = ours.get(tuple(row[_KEYS])), row["model"]
        for key in "SD":
            value = None if found is None else found[key]
            fault = ""
            if value is not None:
                fault = _fault(row, key, value, specs[name], residuals[name], largest_sums[name])
            faults.setdefault((name, key), []).append(fault)
            ledger.number(_item(row, key), value, tolerance=ROUNDING, exact=True, misprint=fault)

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
        # The text quotes Table 1, so it shares a fault that the whole column has.
        quoted = ledger.printed[item] in set(printed.loc[printed["model"] == name, key])
        fault = faults[name, key][0] if quoted and all(faults[name, key]) else ""
        ledger.number(
            item, best, exact=True, misprint=fault, note=f"Ours is at {' and '.join(at)}."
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


def _fault(
    row: pd.Series, key: str, ours: float, spec: ModelSpec, residual: float, largest_sum: float
) -> str:
    """What is wrong with the print, provided that our value follows from the paper's formulas."""
    right = _closed_form(row, key, spec)
    if right is None or abs(ours - right) > 1e-6:
        return ""
    if residual > 0.01:
        fault = f"The printed S are no edge sums of any one matrix (residual norm {residual:.2f})."
        return f"{fault} {_bound_on_sums(spec, largest_sum)}".strip()
    if spec.psi and row["structure"] == "line" and key == "D":
        a, b, c, d = (spec.psi[v - 1] for v in _order(row))
        slip = right + min(a * b * c, b * c * d) - min(a * b * c, a * c * d)
        if abs(slip - float(row["D"])) <= ROUNDING:
            return (
                "For the ends of the line a-b-c-d, the paper's formula gives "
                "λ = min(ψaψbψc, ψbψcψd). The printed value follows from min(ψaψbψc, ψaψcψd), "
                "so we infer that this was computed."
            )
    return ""


def _bound_on_sums(spec: ModelSpec, printed: float) -> str:
    """Give a check by hand, if the printed S exceeds the sum of the three largest λ."""
    lambdas = [path_lambda(spec, pair) for pair in combinations(range(1, 5), 2)]
    largest = sorted(lambdas, reverse=True)[:3]
    if printed <= sum(largest) + ROUNDING:
        return ""
    terms = " + ".join(f"{value:.3f}" for value in largest)
    return (
        f"No tree can have S above the sum of the three largest λ, {terms} = {sum(largest):.3f}, "
        f"yet {printed:.3f} is printed."
    )


def _closed_form(row: pd.Series, key: str, spec: ModelSpec) -> float | None:
    if not spec.psi and not spec.variogram:
        return None
    tree = tuple(tree_edges(row["structure"], _order(row)))
    return edge_sum(spec, tree) if key == "S" else distance(spec, tree)
