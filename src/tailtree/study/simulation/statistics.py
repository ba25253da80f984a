"""Statistics of a measure over the replications, each with its Monte Carlo standard error.

The replications run along the last axis, so that many methods and cells are described at once.
"""

from collections.abc import Collection
from typing import Any

import numpy as np

from tailtree._common import Array

QUANTILES = {"median": 0.5, "q05": 0.05, "q25": 0.25, "q75": 0.75, "q95": 0.95}


def describe(values: Array) -> dict[str, Any]:
    """Return the mean, quantiles, SD and RMSE over the last axis, each with its Monte Carlo error.

    The standard error of a statistic is under "<name>_se". Infinite values, which come from edges
    fitted as independent, are included in every statistic.
    """
    values = np.asarray(values, float)
    n = values.shape[-1]
    row: dict[str, Any] = {"replications": n, "infinite": np.isinf(values).sum(axis=-1)}
    row["mean"], row["mean_se"] = mean_and_error(values)
    p = np.array(list(QUANTILES.values()))
    # The quantiles at p ± 2 √(p (1 − p) / n) are about four standard errors apart.
    bracketing_levels = np.clip(p + 2 * np.sqrt(p * (1 - p) / n) * np.array([[-1], [0], [1]]), 0, 1)
    low, middle, high = _quantiles(values, bracketing_levels)
    with np.errstate(invalid="ignore"):  # ∞ − ∞
        errors = (high - low) / 4
    for name, value, error in zip(QUANTILES, middle, errors, strict=True):
        row[name] = value
        row[f"{name}_se"] = _where(np.isfinite(error) & (n > 1), error, np.inf)
    row["sd"], row["sd_se"] = standard_deviation_and_error(values)
    row["rmse"], row["rmse_se"] = root_mean_square_and_error(values)
    return row


def _quantiles(values: Array, levels: Array) -> Array:
    """Return linearly interpolated quantiles along the last axis, allowing for infinite values.

    A quantile that falls between a finite and an infinite value is that infinite value.
    """
    with np.errstate(invalid="ignore"):  # halfway between −∞ and ∞ there is no value
        below = np.quantile(values, levels, axis=-1, method="lower")
        above = np.quantile(values, levels, axis=-1, method="higher")
        largest = np.abs(values[np.isfinite(values)]).max(initial=0)
        interpolated = np.quantile(values.clip(-largest, largest), levels, axis=-1)
        return np.where(np.isinf(below) | np.isinf(above), below + above, interpolated)


def is_zero_or_one(values: Array) -> Any:
    """Return whether all values along the last axis are 0 or 1, so their mean is a proportion."""
    return ((values == 0) | (values == 1)).all(axis=-1)


def mean_and_error(values: Array) -> tuple[Any, Any]:
    """Return the mean and its standard error, s / √n.

    The mean of zeros and ones is a rate p, whose error is the binomial √(p (1 − p) / n).
    """
    values = np.asarray(values, float)
    n = values.shape[-1]
    with np.errstate(invalid="ignore"):  # −∞ and ∞ together have no mean, and ∞ has no spread
        mean = values.mean(axis=-1)
        if n < 2:
            return mean, _filled_like(mean, np.inf)
        binomial = np.sqrt(mean * (1 - mean) / n)
        error = _where(is_zero_or_one(values), binomial, values.std(axis=-1, ddof=1) / np.sqrt(n))
    return mean, _where(np.isfinite(values).all(axis=-1), error, np.inf)


def standard_deviation_and_error(values: Array) -> tuple[Any, Any]:
    """Return the sample standard deviation s along the last axis, and its standard error.

    The error is SE(s²) / (2s) by the delta method, and does not assume normal data.
    """
    n = values.shape[-1]
    is_finite = np.isfinite(values).all(axis=-1)
    if n < 2:
        return _filled_like(is_finite, np.nan), _filled_like(is_finite, np.inf)
    with np.errstate(invalid="ignore"):  # ∞ − ∞
        deviations = values - values.mean(axis=-1, keepdims=True)
    deviation, error = _root_of_mean(deviations**2 * n / (n - 1))
    return _where(is_finite, deviation, np.inf), error


def root_mean_square_and_error(errors: Array) -> tuple[Any, Any]:
    """Return RMSE = √(mean of x²), and its delta-method error SE(mean of x²) / (2 RMSE)."""
    return _root_of_mean(errors**2)


def _root_of_mean(squares: Array) -> tuple[Any, Any]:
    """Return √m for the mean m along the last axis, and its delta-method error SE(m) / (2 √m)."""
    mean, error = mean_and_error(squares)
    root = np.sqrt(mean)
    with np.errstate(invalid="ignore", divide="ignore"):
        return root, _where((root == 0) | (error == np.inf), error, error / (2 * root))


def _where(condition: Any, if_true: Any, if_false: Any) -> Any:
    """Return `np.where(...)`, but as a scalar and not a 0-d array if the arguments are scalars."""
    return np.where(condition, if_true, if_false)[()]


def _filled_like(statistic: Any, value: float) -> Any:
    """Return `value` repeated in the shape of `statistic`, or as a scalar if that is a scalar."""
    return np.full(np.shape(statistic), value)[()]


def tree_measures(wrong_edges: Any, edges: Any) -> dict[str, Any]:
    """Return a learned tree's share of wrong edges, and an indicator that any edge is wrong.

    `wrong_edges` of its `edges` are not in the true tree. Both counts may be arrays.
    """
    return {"wrong_edge_rate": wrong_edges / edges, "wrong_tree": np.sign(wrong_edges)}


def statistic_column(statistic: str, keys: Collection[str]) -> str:
    """Return the summary's column name for a statistic, such as "sd".

    If a label column in `keys` has that name already, the statistic gets the suffix "_of_measure".
    """
    return f"{statistic}_of_measure" if statistic in keys else statistic
