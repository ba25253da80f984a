"""Non-parametric summaries of the tail dependence of all pairs."""

import numpy as np

from tailtree._common import Array
from tailtree.data.ranks.overlaps import Overlaps
from tailtree.data.ranks.sample import RankedSample, Ranks, scaled_k

WIDEST_LEVEL = 0.45  # of two variables, either may pass in 2p of the rows, which must stay below 1
_BLOCK = 4_000_000  # values in a block of rows


def lambda_matrix(ranks: Ranks, k: int) -> Array:
    """Estimate the tail dependence coefficient λ (also called χ) of all pairs."""
    place = ranks.n - k - 1
    thresholds = np.array([np.partition(column, place)[place] for column in ranks.doubled_ranks])
    joint = np.zeros((ranks.d, ranks.d))
    size = _BLOCK // ranks.d  # also keeps single-precision counts exact
    for start in range(0, ranks.n, size):
        high = (ranks.doubled_ranks[:, start : start + size] >= thresholds[:, None]).astype(
            np.float32
        )
        joint += high @ high.T
    return np.minimum(joint / k, 1)


def gappy_lambda_matrix(sample: Overlaps, k: int) -> Array:
    """The same, each pair on its overlap and with its share of k; NaN where that is too short."""
    n, part = sample.counts, sample.counts / sample.n
    sizes = scaled_k(k, part, n - 1)
    thresholds, above, tied = (x[..., 0] for x in sample.order_statistics(sizes[..., None]))
    if (lowest := sample.usable & (above + tied == n)).any():  # k must keep clear of that tie
        most = np.where(lowest, above - 1, n - 1)
        sizes = scaled_k(k, part, np.minimum(most, most.T))
        thresholds = sample.order_statistics(sizes[..., None])[0][..., 0]
    joint = np.zeros(n.shape)
    for a, later in enumerate(np.triu(sample.usable)):
        if later.any():
            rows = np.flatnonzero(sample.doubled_ranks[a] >= thresholds[a, later].min())
            own, others = sample.beside(a, rows)
            high = (own >= thresholds[a]) & (others >= thresholds[:, a])
            joint[a] = later * np.count_nonzero(high, axis=0)
    found = np.where(sample.usable, np.minimum((joint + joint.T) / sizes, 1), np.nan)
    np.fill_diagonal(found, 1)
    return found


def empirical_lambdas(sample: RankedSample, k: int) -> Array:
    """λ̂ of all pairs; NaN where the overlap is too short."""
    if isinstance(sample, Overlaps):
        return gappy_lambda_matrix(sample, k)
    return sample.by_pair(lambda_matrix, k)


def top_k_matrix(ranks: Ranks, k: int) -> Array:
    """The λ̂ of graphicalExtremes: exactly k rows a column. Of tied rows the later rank higher."""
    high = np.zeros((ranks.d, ranks.n))
    np.put_along_axis(
        high, np.argsort(ranks.doubled_midranks, axis=1, kind="stable")[:, -k:], 1, axis=1
    )
    return high @ high.T / k


def variogram_matrix(ranks: Ranks, k: int) -> Array:
    """Estimate the extremal variogram of Engelke and Volgushev (2022), averaged over roots."""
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
