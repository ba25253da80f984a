"""The claims of Section 5 over a population of models, since the paper's own are not at hand."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from tailtree.io.output import read_csv, write_csv
from tailtree.study.paper.section5_simulations import TREE_FIGURES, compare_simulations
from tailtree.study.paper.verdicts import Ledger

BANDS = ("small", "middle", "large")  # thirds of the models, by scale


def write_robustness(inputs: Mapping[str, str], outputs: Mapping[str, str]) -> None:
    printed = dict(pd.read_csv(inputs["printed"], dtype=str).to_numpy())
    trees, errors, others, psi = (
        read_csv(inputs[name]) for name in ("trees", "tree_errors", "others", "larger_k")
    )
    models = model_outcomes(printed, trees, errors, others, psi)
    write_csv(models, outputs["models"])
    write_csv(claim_shares(models), outputs["claims"])
    write_csv(larger_k(psi), outputs["larger_k"])


def model_outcomes(
    printed: Mapping[str, str],
    trees: pd.DataFrame,
    errors: pd.DataFrame,
    others: pd.DataFrame,
    psi: pd.DataFrame,
) -> pd.DataFrame:
    """Judge each claim on each model, by the criteria of comparison.csv."""
    rows = []
    for (seed, scale), summary in trees.groupby(["model_seed", "scale"]):
        ledger = Ledger(printed)
        summaries = {"gamma4": summary, "gamma5": others[others["model_seed"] == seed], "psi4": psi}
        own = errors[errors["model_seed"] == seed]
        compare_simulations(ledger, {}, summaries, own, resting_on="gamma4")
        found = {
            row["item"]: (row["verdict"] == "reproduced", row["ours"], row["note"])
            for row in ledger.rows
            if row["verdict"] != "not run"
        }
        if set(TREE_FIGURES) <= set(found):
            together = all(found[item][0] for item in TREE_FIGURES)
            found["Section 5.1: the three tree figures together"] = (together, "", "")
        for item, outcome in found.items():
            claim = f"{item} near {printed[item]}" if item in printed else item
            rows.append((seed, scale, claim, *outcome))
    return pd.DataFrame(rows, columns=["model_seed", "scale", "item", "holds", "ours", "note"])


def claim_shares(models: pd.DataFrame) -> pd.DataFrame:
    """The share of the models on which each claim holds, in all and in each third by scale."""
    order = models.drop_duplicates("model_seed").sort_values("scale")["model_seed"].to_numpy()
    rows = []
    for item, part in models.groupby("item", sort=False):
        share = part["holds"].mean()
        row: dict[str, Any] = {"item": item, "models": len(part), "holds": part["holds"].sum()}
        row |= {"share": share, "share_se": np.sqrt(share * (1 - share) / len(part))}
        for name, seeds in zip(BANDS, np.array_split(order, 3), strict=True):
            band = part[part["model_seed"].isin(seeds)]
            row |= {f"share_{name}": band["holds"].mean(), f"{name}_up_to": band["scale"].max()}
        rows.append(row)
    return pd.DataFrame(rows)


def larger_k(summary: pd.DataFrame) -> pd.DataFrame:
    """Whether the median D̂ is lower at the largest k than at the least."""
    keys = ["n", "noise", "k_lambda", "weights", "estimator"]
    rows = []
    for key, part in summary[summary["measure"] == "d_hat"].groupby(keys, sort=False):
        first, last = (part.loc[at] for at in (part["k"].idxmin(), part["k"].idxmax()))
        rows.append(
            dict(zip(keys, key, strict=True))
            | {"least_k": first["k"], "largest_k": last["k"]}
            | {"at_least_k": first["median"], "at_largest_k": last["median"]}
            | {"change_se": np.hypot(first["median_se"], last["median_se"])}
            | {"holds": last["median"] < first["median"]}
        )
    return pd.DataFrame(rows)
