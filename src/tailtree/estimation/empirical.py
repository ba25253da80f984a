"""Non-parametric summaries of tail dependence. Rows with a missing value are left out."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from tailtree._choices import Ties
from tailtree._common import Array, Data, Points, check_choice
from tailtree.data.ranks import Ranks

_BLOCK = 4_000_000  # values in a block of rows


def empirical_stdf(data: Data, x: Points, *, k: int, ties: Ties = "auto") -> float | Array:
    """ℓ̂(x) = (1/k) #{rows with rank > n + ½ − k x_j in some column j}.

    x is an array (..., d) or a mapping by column name. ``ties`` is as in `fit`.

    >>> empirical_stdf([[1, 4], [2, 3], [3, 2], [4, 1]], [1, 1], k=2)
    2.0
    """
    ranks = Ranks.of(data, ties)
    k = ranks.check_k(k)
    if isinstance(x, Mapping | pd.Series):
        for name in x.keys():  # noqa: SIM118 (a Series iterates over its values)
            check_choice("column", name, ranks.nodes)
        x = [x.get(name, 0.0) for name in ranks.nodes]
    x = np.asarray(x, float)
    if x.shape[-1:] != (ranks.d,) or not (x >= 0).all():
        raise ValueError(f"x must hold {ranks.d} non-negative values, one a column")
    depth = ranks.depth(ranks.twice.T)
    counts = [(depth < k * point - 1e-9).any(axis=1).sum() for point in x.reshape(-1, ranks.d)]
    return float(counts[0] / k) if x.ndim == 1 else np.reshape(counts, x.shape[:-1]) / k


def empirical_tail_dependence(
    data: Data, *, k: int | None = None, ties: Ties = "auto"
) -> pd.DataFrame:
    """λ̂ = (1/k) #{rows with both empirical cdfs ≥ 1 − k/n}, capped at 1; k defaults to 0.1 n."""
    ranks = Ranks.of(data, ties)
    k = ranks.default_k_lambda() if k is None else ranks.check_k(k)
    return _labelled(lambda_matrix(ranks, k), ranks)


def kendall_tau(data: Data) -> pd.DataFrame:
    """Kendall's τ for all pairs. A tie counts as 0 (τ-a), where R's `cor` rescales (τ-b)."""
    ranks = Ranks.of(data)
    return _labelled(ranks.tau, ranks)


def extremal_variogram(data: Data, *, k: int | None = None, ties: Ties = "auto") -> pd.DataFrame:
    """The empirical extremal variogram of Engelke and Volgushev (2022), averaged over roots.

    It equals `emp_vario` of R's graphicalExtremes with p = 1 − k/n; k defaults to 0.1 n.
    """
    ranks = Ranks.of(data, ties)
    k = ranks.default_k_lambda() if k is None else ranks.check_k(k)
    return _labelled(variogram_matrix(ranks, k), ranks)


def lambda_matrix(ranks: Ranks, k: int) -> Array:
    place = ranks.n - k - 1
    thresholds = np.array([np.partition(column, place)[place] for column in ranks.twice])
    joint = np.zeros((ranks.d, ranks.d))
    size = _BLOCK // ranks.d  # also keeps single-precision counts exact
    for start in range(0, ranks.n, size):
        high = (ranks.twice[:, start : start + size] >= thresholds[:, None]).astype(np.float32)
        joint += high @ high.T
    return np.minimum(joint / k, 1)


def top_k_matrix(ranks: Ranks, k: int) -> Array:
    """The λ̂ of graphicalExtremes: exactly k rows a column. Of tied rows the later rank higher."""
    high = np.zeros((ranks.d, ranks.n))
    np.put_along_axis(high, np.argsort(ranks.mid, axis=1, kind="stable")[:, -k:], 1, axis=1)
    return high @ high.T / k


def variogram_matrix(ranks: Ranks, k: int) -> Array:
    n, d = ranks.n, ranks.d
    high = ranks.twice > 2 * (n + 1) * (1 - k / n)
    counts = high.sum(axis=1)
    if counts.min() < 2:
        name = ranks.nodes[counts.argmin()]
        raise ValueError(f"too few exceedances in column {name!r} for a variogram; raise k")
    # The sum over roots m of the covariance of the logs in the rows where m is high.
    products, sums = np.zeros((d, d)), np.zeros((d, d))
    rows = np.flatnonzero(high.any(axis=0))
    for block in np.array_split(rows, 1 + len(rows) * d // _BLOCK):
        logs = -np.log1p(-ranks.twice[:, block] / (2 * (n + 1)))
        inside = high[:, block].astype(float)
        weighted = logs * np.sqrt((1 / (counts - 1)) @ inside)
        products += weighted @ weighted.T
        sums += logs @ inside.T
    covariance = (products - (sums / (counts * (counts - 1.0))) @ sums.T) / d
    variance = np.diag(covariance)
    return np.maximum(variance[:, None] + variance - (covariance + covariance.T), 0)


def _labelled(matrix: Array, ranks: Ranks) -> pd.DataFrame:
    return pd.DataFrame(matrix, index=list(ranks.nodes), columns=list(ranks.nodes))
