"""Summaries over the replications of a scenario, each with its Monte Carlo standard error."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from tailtree._common import Array

KEYS = ["n", "noise", "weights", "k_lambda", "family", "estimator", "k"]
QUANTILES = {"median": 0.5, "q05": 0.05, "q25": 0.25, "q75": 0.75, "q95": 0.95}

_MEASURES = ("variogram_distance", "variogram_bias", "d_hat", "ae_")


def summarise(replications: str | Path, by: Sequence[str] = ()) -> pd.DataFrame:
    """A row for each cell of the grid and each measure; `by` names further columns to split by."""
    keys = [*by, *KEYS]
    groups: dict[tuple[str, ...], list[Array]] = {}
    names = [c for c in pd.read_csv(replications, nrows=0) if c.startswith(_MEASURES)]
    text = dict.fromkeys(keys, "category")
    # In pieces, so that only the numbers themselves are ever held.
    for piece in pd.read_csv(replications, usecols=keys + names, dtype=text, chunksize=10_000):
        values = piece[names].to_numpy(float)
        for key, at in piece.groupby(keys, observed=True).indices.items():
            groups.setdefault(key, []).append(np.column_stack([piece.index[at], values[at]]))
    rows = []
    for key, parts in sorted(groups.items(), key=lambda item: item[1][0][0, 0]):
        for name, column in zip(names, np.vstack(parts).T[1:], strict=True):
            if not np.isnan(column).all():
                rows.append(
                    dict(zip(keys, key, strict=True)) | {"measure": name} | _describe(column)
                )
    return pd.DataFrame(rows)


def _describe(values: Array) -> dict[str, float]:
    """An infinite value, from an edge fitted as independent, counts in all of these."""
    n, infinite = len(values), int(np.isinf(values).sum())
    row = {"replications": n, "infinite": infinite, "mean": values.mean()}
    row["mean_se"] = np.inf if infinite or n < 2 else values.std(ddof=1) / np.sqrt(n)
    p = np.array(list(QUANTILES.values()))
    # A quantile's error follows from the order statistics two binomial errors to either side.
    around = np.clip(p + 2 * np.sqrt(p * (1 - p) / n) * np.array([[-1], [0], [1]]), 0, 1)
    low, middle, high = np.quantile(np.minimum(values, 1e300), around)
    for name, value, error in zip(QUANTILES, middle, (high - low) / 4, strict=True):
        row[name] = value if value < 1e200 else np.inf
        row[f"{name}_se"] = error if error < 1e200 and n > 1 else np.inf
    return row


def tree_errors(trees: str | Path, edges: int, by: Sequence[str] = ()) -> pd.DataFrame:
    """How often each way of learning the tree goes wrong, with Wilson's 95% interval."""
    columns = [
        *by,
        "n",
        "noise",
        "weights",
        "k_lambda",
        "replications",
        "wrong_tree",
        "wrong_tree_se",
    ]
    columns += ["lower", "upper", "one_wrong", "one_wrong_se", "two_wrong", "two_wrong_se"]
    columns += ["wrong_edge_rate", "wrong_edge_rate_se", "tied", "tied_se"]
    table = pd.read_csv(trees, dtype={"noise": "category", "weights": "category"}).dropna()
    rows = []
    for key, group in table.groupby(columns[: 4 + len(by)], sort=False, observed=True):
        from statsmodels.stats.proportion import proportion_confint  # slow to import

        wrong = group["wrong_edges"].to_numpy()
        limits = proportion_confint((wrong > 0).sum(), len(wrong), method="wilson")
        others = (wrong == 1, wrong == 2, wrong / edges, group["tree_tied"].to_numpy())
        rest = [number for values in others for number in mean_and_error(values)]
        rows.append((*key, len(wrong), *mean_and_error(wrong > 0), *limits, *rest))
    return pd.DataFrame(rows, columns=columns)


def mean_and_error(values: Array) -> tuple[float, float]:
    return float(np.mean(values)), float(np.std(values) / np.sqrt(len(values)))
