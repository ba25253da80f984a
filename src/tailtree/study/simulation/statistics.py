"""Statistics of a measure over the replications, each with its Monte Carlo standard error."""

from collections.abc import Collection
from typing import Any

import numpy as np

from tailtree._common import Array

QUANTILES = {"median": 0.5, "q05": 0.05, "q25": 0.25, "q75": 0.75, "q95": 0.95}


def describe(values: Array) -> dict[str, float]:
    """Compute every statistic. Infinite values, from edges fitted as independent, count in all."""
    n, values = len(values), np.asarray(values, float)
    row: dict[str, float] = {"replications": n, "infinite": int(np.isinf(values).sum())}
    row["mean"], row["mean_se"] = mean_and_error(values)
    p = np.array(list(QUANTILES.values()))
    # A quantile's error follows from the order statistics two binomial errors to either side.
    around = np.clip(p + 2 * np.sqrt(p * (1 - p) / n) * np.array([[-1], [0], [1]]), 0, 1)
    low, middle, high = _quantiles(values, around)
    with np.errstate(invalid="ignore"):  # ∞ − ∞
        errors = (high - low) / 4
    for name, value, error in zip(QUANTILES, middle, errors, strict=True):
        row[name] = value
        row[f"{name}_se"] = error if np.isfinite(error) and n > 1 else np.inf
    row["sd"], row["sd_se"] = standard_deviation_and_error(values)
    row["rmse"], row["rmse_se"] = root_mean_square_and_error(values)
    return row


def _quantiles(values: Array, levels: Array) -> Array:
    """Interpolate as NumPy does. Next to an infinite value, a quantile is that value."""
    with np.errstate(invalid="ignore"):  # halfway between −∞ and ∞ there is no value
        below, above = (np.quantile(values, levels, method=side) for side in ("lower", "higher"))
        largest = np.abs(values[np.isfinite(values)]).max(initial=0)
        interpolated = np.quantile(values.clip(-largest, largest), levels)
        return np.where(np.isinf(below) | np.isinf(above), below + above, interpolated)


def is_zero_or_one(values: Array) -> bool:
    return bool(((values == 0) | (values == 1)).all())


def mean_and_error(values: Array) -> tuple[float, float]:
    """Return the mean and its standard error, s / √n.

    The mean of zeros and ones is a rate p, whose error is the binomial √(p (1 − p) / n).
    """
    with np.errstate(invalid="ignore"):  # −∞ and ∞ together have no mean
        n, mean = len(values), float(np.mean(values))
    if n < 2 or not np.isfinite(values).all():
        return mean, np.inf
    if is_zero_or_one(values):
        return mean, float(np.sqrt(mean * (1 - mean) / n))
    return mean, float(np.std(values, ddof=1) / np.sqrt(n))


def standard_deviation_and_error(values: Array) -> tuple[float, float]:
    """Return s, and its delta-method error SE(s²) / 2s, which assumes no normal law."""
    n = len(values)
    if n < 2:
        return np.nan, np.inf
    if not np.isfinite(values).all():
        return np.inf, np.inf
    return _root_of_mean((values - values.mean()) ** 2 * n / (n - 1))


def root_mean_square_and_error(errors: Array) -> tuple[float, float]:
    """Return RMSE = √(mean of x²), and its delta-method error SE(mean of x²) / (2 RMSE)."""
    return _root_of_mean(errors**2)


def _root_of_mean(squares: Array) -> tuple[float, float]:
    mean, error = mean_and_error(squares)
    root = float(np.sqrt(mean))
    if root == 0 or error == np.inf:
        return root, error
    return root, error / (2 * root)


def tree_measures(wrong_edges: Any, edges: Any) -> dict[str, Any]:
    """Return the share of a tree's edges that are wrong, and 1 if any is. Arrays work too."""
    return {"wrong_edge_rate": wrong_edges / edges, "wrong_tree": np.sign(wrong_edges)}


def statistic_column(statistic: str, keys: Collection[str]) -> str:
    """Name the column of a statistic. An axis that is called sd or rmse keeps that name."""
    return f"{statistic}_of_measure" if statistic in keys else statistic
