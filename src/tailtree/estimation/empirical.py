"""Non-parametric summaries of the tail dependence of all pairs."""

import numpy as np

from tailtree._common import Array
from tailtree.data.ranks.overlaps import Overlaps
from tailtree.data.ranks.sample import RankedSample, Ranks, scaled_k

# The largest exceedance probability p that is used. Either of two variables may exceed its level
# in a fraction 2p of the rows, and that fraction must stay below 1.
WIDEST_LEVEL = 0.45
_BLOCK = 4_000_000  # The number of values in a block of rows.


def lambda_matrix(ranks: Ranks, k: int) -> Array:
    """Return the empirical tail dependence coefficient λ̂ (also called χ) of all pairs.

    λ̂ is the number of rows in which both variables are at or above their (k + 1)-th largest value,
    divided by k and capped at 1.
    """
    place = ranks.n - k - 1
    thresholds = np.array([np.partition(column, place)[place] for column in ranks.doubled_ranks])
    joint = np.zeros((ranks.d, ranks.d))
    size = _BLOCK // ranks.d  # Blocks also keep the single-precision counts exact.
    for start in range(0, ranks.n, size):
        high = (ranks.doubled_ranks[:, start : start + size] >= thresholds[:, None]).astype(
            np.float32
        )
        joint += high @ high.T
    return np.minimum(joint / k, 1)


def gappy_lambda_matrix(sample: Overlaps, k: int) -> Array:
    """Return the empirical tail dependence coefficient λ̂ of all pairs, for data with gaps.

    Each pair uses the rows that both variables have (their overlap), and k is reduced in proportion
    to the overlap's length. λ̂ is NaN if the overlap is too short.
    """
    n = sample.counts
    fraction = sample.counts / sample.n
    sizes = scaled_k(k, fraction, n - 1)
    thresholds, above, tied = (x[..., 0] for x in sample.order_statistics(sizes[..., None]))
    tied_with_minimum = sample.usable & (above + tied == n)
    if (
        tied_with_minimum.any()
    ):  # A threshold is tied with the smallest value, so k must be lowered.
        most = np.where(tied_with_minimum, above - 1, n - 1)
        sizes = scaled_k(k, fraction, np.minimum(most, most.T))
        thresholds = sample.order_statistics(sizes[..., None])[0][..., 0]
    joint = np.zeros(n.shape)
    for a, later in enumerate(np.triu(sample.usable)):
        if later.any():
            rows = np.flatnonzero(sample.doubled_ranks[a] >= thresholds[a, later].min())
            values_of_a, others = sample.paired_with_all(a, rows)
            high = (values_of_a >= thresholds[a]) & (others >= thresholds[:, a])
            joint[a] = later * np.count_nonzero(high, axis=0)
    lambdas = np.where(sample.usable, np.minimum((joint + joint.T) / sizes, 1), np.nan)
    np.fill_diagonal(lambdas, 1)
    return lambdas


def empirical_lambdas(sample: RankedSample, k: int) -> Array:
    """Return the empirical tail dependence λ̂ of all pairs, from the k largest values.

    The sample may have gaps. λ̂ is NaN for a pair that shares too few rows.
    """
    if isinstance(sample, Overlaps):
        return gappy_lambda_matrix(sample, k)
    return sample.by_pair(lambda_matrix, k)


def top_k_matrix(ranks: Ranks, k: int) -> Array:
    """Return the empirical tail dependence λ̂ of all pairs, as R's graphicalExtremes computes it.

    Exactly k rows of each column count as extreme. Among tied values, later rows rank higher.
    """
    high = np.zeros((ranks.d, ranks.n))
    np.put_along_axis(
        high, np.argsort(ranks.doubled_midranks, axis=1, kind="stable")[:, -k:], 1, axis=1
    )
    return high @ high.T / k


def variogram_matrix(ranks: Ranks, k: int) -> Array:
    """Return the empirical extremal variogram Γ̂ (d, d) of Engelke and Volgushev (2022).

    Γ̂_ab is the sample variance of log X_a − log X_b on the Pareto scale, in the rows where a root
    variable is among its k largest values. The result is the average over all d roots.
    """
    n, d = ranks.n, ranks.d
    high = ranks.doubled_ranks > 2 * (n + 1) * (1 - k / n)
    counts = high.sum(axis=1)
    if counts.min() < 2:
        name = ranks.nodes[counts.argmin()]
        raise ValueError(f"too few exceedances in column {name!r} for a variogram; raise k")
    # The sum over roots m of the covariance of the logs in the rows where m is high.
    products, sums = np.zeros((d, d)), np.zeros((d, d))
    rows = np.flatnonzero(high.any(axis=0))
    for block in np.array_split(rows, 1 + len(rows) * d // _BLOCK):
        logs = -np.log1p(-ranks.doubled_ranks[:, block] / (2 * (n + 1)))
        inside = high[:, block].astype(float)
        weighted = logs * np.sqrt((1 / (counts - 1)) @ inside)
        products += weighted @ weighted.T
        sums += logs @ inside.T
    covariance = (products - (sums / (counts * (counts - 1.0))) @ sums.T) / d
    variance = np.diag(covariance)
    return np.maximum(variance[:, None] + variance - (covariance + covariance.T), 0)
