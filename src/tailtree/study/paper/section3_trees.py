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
    """Map the name of each cell of the paper's Table 1 to its printed S or D."""
    return {_item(row, key): row[key] for _, row in printed.iterrows() for key in "SD"}


def compare_trees(
    ledger: Ledger,
    printed: pd.DataFrame,
    table: pd.DataFrame | None,
    specs: Mapping[str, ModelSpec],
) -> None:
    """Add the verdicts on Table 1 and on the numbers of Sections 3 and 4 to the ledger.

    `printed` is the paper's Table 1, and `table` is our version, or None if it did not run.
    """
    computed = {} if table is None else {tuple(row[_KEYS]): row for _, row in table.iterrows()}
    faults = _compare_cells(ledger, printed, computed, specs)
    gamma = None
    if "gamma2" in specs and specs["gamma2"].variogram:
        model: Any = build_model(specs["gamma2"])
        gamma = model.tree_approximation(tree_edges("line", (1, 2, 3, 4))).variogram[0, 3]
    ledger.number("Section 3.2: γ of nodes 1 and 4 on line 1-2-3-4 under gamma2", gamma, exact=True)
    for item, name, key, best_of in (
        ("Section 3.2: least D under gamma3", "gamma3", "D", min),
        ("Section 3.2: largest S under gamma3", "gamma3", "S", max),
        ("Section 4.1: largest S under gamma1", "gamma1", "S", max),
    ):
        rows = [row for row in computed.values() if row["model"] == name]
        best = best_of((row[key] for row in rows), default=None)
        at = [f"{row['structure']} {row['tree']}" for row in rows if row[key] == best]
        # The text quotes Table 1, so it shares a fault that the whole column has.
        quoted = ledger.printed[item] in set(printed.loc[printed["model"] == name, key])
        fault = faults[name, key][0] if quoted and all(faults[name, key]) else ""
        ledger.number(
            item, best, exact=True, misprint=fault, note=f"Ours is at {' and '.join(at)}."
        )


def _compare_cells(
    ledger: Ledger,
    printed: pd.DataFrame,
    computed: Mapping[tuple[Any, ...], pd.Series],
    specs: Mapping[str, ModelSpec],
) -> dict[tuple[str, str], list[str]]:
    """Add a verdict on each cell of Table 1 to the ledger.

    For each tree, the table has the sum S of λ over its edges, and the sum D of the errors in λ
    over the other pairs. Return, for each column (model, "S" or "D"), the explanation of each
    cell's misprint, or "" where there is none. One sign of a misprint is that the printed S of a
    model contradict each other.
    """
    residuals = {name: _edge_sum_residual(rows) for name, rows in printed.groupby("model")}
    largest_sums = printed["S"].astype(float).groupby(printed["model"]).max()
    faults: dict[tuple[str, str], list[str]] = {}
    for _, row in printed.iterrows():
        name = row["model"]
        computed_row = computed.get(tuple(row[_KEYS]))
        for key in "SD":
            value = None if computed_row is None else computed_row[key]
            fault = ""
            if value is not None:
                fault = _fault(row, key, value, specs[name], residuals[name], largest_sums[name])
            faults.setdefault((name, key), []).append(fault)
            ledger.number(_item(row, key), value, tolerance=ROUNDING, exact=True, misprint=fault)
    return faults


def _item(row: pd.Series, key: str) -> str:
    """Name a cell of Table 1 as comparison.csv does. `key` is "S" or "D"."""
    return f"Table 1: {row['structure']} {row['tree']} {row['model']} {key}"


def _order(row: pd.Series) -> tuple[int, ...]:
    """Return the nodes of a row of Table 1, such as (1, 2, 3, 4) for the tree "1-2-3-4"."""
    return tuple(map(int, row["tree"].split("-")))


def _edge_sum_residual(rows: pd.DataFrame) -> float:
    """Return the residual norm of a least squares fit of six pairwise λ to one model's printed S.

    Each S should be the sum of λ over its tree's edges. A residual beyond rounding thus shows that
    no one matrix of λ gives the printed column.
    """
    trees = [set(map(frozenset, tree_edges(r["structure"], _order(r)))) for _, r in rows.iterrows()]
    design = np.array(
        [[frozenset(p) in t for p in combinations(range(1, 5), 2)] for t in trees], float
    )
    sums = rows["S"].astype(float).to_numpy()
    return float(np.linalg.norm(design @ np.linalg.lstsq(design, sums)[0] - sums))


def _fault(
    row: pd.Series, key: str, value: float, spec: ModelSpec, residual: float, largest_sum: float
) -> str:
    """Explain why a cell of Table 1 is misprinted, or return "" if we have no explanation.

    The print is blamed only if our value equals the paper's closed form. `key` is "S" or "D".
    `residual` and `largest_sum` describe the printed S of this model: how far they are from being
    edge sums, and their maximum.
    """
    closed_form = _closed_form(row, key, spec)
    if closed_form is None or abs(value - closed_form) > 1e-6:
        return ""
    if residual > 0.01:
        fault = (
            "No matrix of λ gives the printed S as its sums over the edges. The best least squares "
            f"fit leaves a residual norm of {residual:.2f}."
        )
        return f"{fault} {_bound_on_sums(spec, largest_sum)}".strip()
    if spec.psi and row["structure"] == "line" and key == "D":
        a, b, c, d = (spec.psi[v - 1] for v in _order(row))
        slip = closed_form + min(a * b * c, b * c * d) - min(a * b * c, a * c * d)
        if abs(slip - float(row["D"])) <= ROUNDING:
            return (
                "For the ends of the line a-b-c-d, the paper's formula gives "
                "λ = min(ψaψbψc, ψbψcψd). The printed value follows from min(ψaψbψc, ψaψcψd), "
                "so we infer that this was computed."
            )
    return ""


def _bound_on_sums(spec: ModelSpec, printed: float) -> str:
    """Return a sentence that refutes a printed S above the sum of the three largest λ, else ""."""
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
    """Return a cell's S or D by the paper's formulas, or None if the model has no such formula."""
    if not spec.psi and not spec.variogram:
        return None
    tree = tuple(tree_edges(row["structure"], _order(row)))
    return edge_sum(spec, tree) if key == "S" else distance(spec, tree)
