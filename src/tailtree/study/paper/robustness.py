"""The claims of Section 5, judged on many random models, since the paper's are not available."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from tailtree.io.output import read_csv, write_csv
from tailtree.study.paper.design import as_in_the_paper, read_replications
from tailtree.study.paper.monte_carlo import (
    LEAST_REPLICATIONS,
    Replications,
    judged,
    standard_error,
)
from tailtree.study.paper.section5_simulations import TREE_FIGURES, compare_simulations
from tailtree.study.paper.verdicts import FINDINGS, INCONCLUSIVE, Ledger

BANDS = ("small", "middle", "large")  # thirds of the models, by scale
Tables = tuple[pd.DataFrame, pd.DataFrame]  # a scenario's fits and trees
_HOLDS = {"reproduced": True, INCONCLUSIVE: None}


def write_robustness(inputs: Mapping[str, str], outputs: Mapping[str, str]) -> None:
    """Judge the claims on the replications, which lie beside the summaries in `inputs`."""
    printed = dict(pd.read_csv(inputs["printed"], dtype=str).to_numpy())
    trees, others, psi = (
        read_replications(Path(inputs[name]).parent) for name in ("trees", "others", "larger_k")
    )
    scales = read_csv(inputs["trees"]).groupby("model_seed")["scale"].first().to_dict()
    models = model_outcomes(printed, scales, trees, others, psi)
    write_csv(models, outputs["models"])
    write_csv(claim_shares(models), outputs["claims"])
    write_csv(larger_k(psi[0]), outputs["larger_k"])


def model_outcomes(
    printed: Mapping[str, str],
    scales: Mapping[int, float],
    trees: Tables,
    others: Tables,
    psi: Tables,
) -> pd.DataFrame:
    """Judge each claim of Section 5 on each random model, by the criteria of comparison.csv.

    `scales` gives the scale of each model by its seed. `trees` has the results of the random tree
    models, which take the place of Γ₄. `others` takes the place of Γ₅, and `psi` is Ψ₄.
    """
    rows = []
    cells = {"psi4": as_in_the_paper("psi4", *psi)}
    for seed, scale in scales.items():
        for name, tables in (("gamma4", trees), ("gamma5", others)):
            cells[name] = as_in_the_paper(name, *(t[t["model_seed"] == seed] for t in tables))
        for item, (holds, value, note) in _claims_on_one_model(printed, cells).items():
            claim = f"{item} near {printed[item]}" if item in printed else item
            rows.append((seed, scale, claim, holds is True, value, note, FINDINGS[holds]))
    columns = ["model_seed", "scale", "item", "holds", "ours", "note", "verdict"]
    return pd.DataFrame(rows, columns=columns)


def _claims_on_one_model(
    printed: Mapping[str, str], cells: Mapping[str, Replications]
) -> dict[str, tuple[bool | None, str, str]]:
    """Return for each claim about Γ₄ whether it holds (None if open), our value, and a note."""
    ledger = Ledger(printed)
    too_small = ["gamma4"] if cells["gamma4"].count < LEAST_REPLICATIONS else []
    compare_simulations(ledger, cells, other_designs=too_small, resting_on="gamma4")
    outcomes = {
        row["item"]: (_HOLDS.get(row["verdict"], False), row["ours"], row["note"])
        for row in ledger.rows
        if row["verdict"] != "not run"
    }
    if set(TREE_FIGURES) <= set(outcomes):
        each = [outcomes[item][0] for item in TREE_FIGURES]
        together = None if None in each else all(each)
        outcomes["Section 5.1: the three tree figures together"] = (together, "", "")
    return outcomes


def claim_shares(models: pd.DataFrame) -> pd.DataFrame:
    """Tabulate the share of models on which each claim holds: overall, and by thirds of scale."""
    order = models.drop_duplicates("model_seed").sort_values("scale")["model_seed"].to_numpy()
    rows = []
    for item, part in models.groupby("item", sort=False):
        share = part["holds"].mean()
        row: dict[str, Any] = {"item": item, "models": len(part), "holds": part["holds"].sum()}
        row |= {"share": share, "share_se": np.sqrt(share * (1 - share) / len(part))}
        for name, seeds in zip(BANDS, np.array_split(order, 3), strict=True):
            band = part[part["model_seed"].isin(seeds)]
            row |= {f"share_{name}": band["holds"].mean(), f"{name}_up_to": band["scale"].max()}
        undecided = int((part["verdict"] == INCONCLUSIVE).sum())
        rows.append(row | {"fails": len(part) - row["holds"] - undecided, INCONCLUSIVE: undecided})
    return pd.DataFrame(rows)


def larger_k(fits: pd.DataFrame) -> pd.DataFrame:
    """Judge the paper's claim that a larger k is more accurate, for each setting and method.

    The claim holds if the median D̂ is clearly lower at the largest k than at the least.
    """
    keys = ["n", "noise", "k_lambda", "weights", "estimator"]
    rows = []
    for key, part in fits.groupby(keys, sort=False):
        about, ends = dict(zip(keys, key, strict=True)), (part["k"].min(), part["k"].max())
        if ends[0] == ends[1]:
            raise ValueError("robustness.larger_k needs at least two values of k")
        cell = Replications("larger_k", part[part["k"].isin(ends)], part[:0])
        first, last = cell.medians("d_hat", about["estimator"], about["weights"]).T
        holds = judged([first - last], "", cell.count).holds
        rows.append(
            about
            | {"least_k": ends[0], "largest_k": ends[1]}
            | {"at_least_k": first[0], "at_largest_k": last[0]}
            | {"change_se": standard_error(last - first)}
            | {"holds": holds is True, "verdict": FINDINGS[holds]}
        )
    return pd.DataFrame(rows)
