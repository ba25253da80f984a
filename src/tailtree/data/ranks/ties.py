"""Ordering tied values, so that rounding does not bias the dependence.

Mid-ranks make rounded variables look more dependent than they are, and a random order less.
Here each value's normal score is drawn within its tie, given the other variables of its row, as
in the rank likelihood of Hoff (2007). The regression is local, since dependence in the tail may be
tighter than in the body. It only orders the values inside a tie.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from tailtree._common import Array, Node, name_order

_SWEEPS = 25


def tie_sizes(doubled_ranks: Array) -> Array:
    """Return, for each doubled mid-rank of one column, the number of values that share it."""
    return np.bincount(doubled_ranks)[doubled_ranks]


def ties_matter(doubled_ranks: Array) -> bool:
    """Return whether some variable of the (d, n) doubled mid-ranks has ties worth breaking.

    That is so if, among its top 2% to 20%, a tie has over 8 values and ties make the count of
    exceedances uncertain by over 2% on average. A tie at the minimum, such as zeros, is ignored.
    """
    n = doubled_ranks.shape[1]
    for column in doubled_ranks:
        depth = n + 0.5 - column / 2
        near = (depth > 0.02 * n) & (depth < 0.2 * n) & (column > column.min())
        if not near.any():  # A single tie spans that whole range.
            near = (column == np.partition(column, int(0.9 * n))[int(0.9 * n)]) & (
                column > column.min()
            )
        sizes = tie_sizes(column)[near]
        if len(sizes) and sizes.max() > 8 and np.mean((sizes - 1) / 2 / depth[near]) > 0.02:
            return True
    return False


def spread_ties(doubled_ranks: Array, nodes: Sequence[Node]) -> Array:
    """Return the (d, n) doubled ranks with their ties broken, as in Hoff's (2007) rank likelihood.

    A Gibbs sampler draws each normal score within the bounds of its tie, given the other variables
    in its row, and the scores then order the tie. The result does not depend on the order of rows
    or columns. A rank of 0 is a missing value, whose score has no bounds and whose rank stays 0.
    """
    d, n = doubled_ranks.shape
    columns = sorted(range(d), key=lambda j: name_order(nodes[j]))
    rows = np.lexsort(doubled_ranks[columns])
    sorted_ranks = doubled_ranks[columns][:, rows]
    sizes = np.array([tie_sizes(column) for column in sorted_ranks])
    present = np.count_nonzero(sorted_ranks, axis=1)[:, None]
    low, high = (
        np.where(
            sorted_ranks > 0,
            special.ndtri((sorted_ranks + side * sizes) / (2 * present + 2)),
            side * 8,
        )
        for side in (-1, 1)
    )
    rng = np.random.default_rng(0)
    z = _truncated_normal(low, high, rng)
    for _ in range(_SWEEPS):
        precision = np.linalg.inv(z @ z.T / n + 1e-4 * np.eye(d))
        for j in np.flatnonzero(sizes.max(axis=1) > 1).tolist():
            mean, sd = _local_regression(z[j] - precision[j] @ z / precision[j, j], z[j])
            z[j] = mean + sd * _truncated_normal((low[j] - mean) / sd, (high[j] - mean) / sd, rng)
    result = np.empty_like(doubled_ranks)
    for j, column, scores in zip(columns, sorted_ranks, z, strict=True):
        result[j, rows[np.lexsort((scores, column))]] = 2 * (
            np.arange(1, n + 1) - (column == 0).sum()
        ).clip(0)
    return result


def _local_regression(x: Array, y: Array) -> tuple[Array, Array]:
    """Return the conditional mean and standard deviation of y given x, at each point.

    A separate least-squares line is fitted in each of a few quantile bands of x. The bands narrow
    towards the upper tail, where the dependence may be tighter.
    """
    shares = [share for share in (0.02, 0.06, 0.15, 0.4) if share * len(x) >= 25]
    band = np.searchsorted(np.quantile(x, 1 - np.array(shares[::-1])), x)
    count = np.bincount(band).clip(1)

    def mean(values: Array) -> Array:
        """Return, for each point, the mean of the values in its band of x."""
        return (np.bincount(band, values) / count)[band]

    dx, dy = x - mean(x), y - mean(y)
    residual = dy - dx * mean(dx * dy) / (mean(dx**2) + 1e-12)
    return y - residual, np.sqrt(mean(residual**2) + 1e-4)


def _truncated_normal(low: Array, high: Array, rng: np.random.Generator) -> Array:
    """Draw standard normal values truncated to [low, high], by inverting the cdf."""
    side = np.where(low > 0, -1, 1)  # Reflect into the lower tail, where the cdf is more precise.
    start, end = special.ndtr(side * low), special.ndtr(side * high)
    return np.clip(side * special.ndtri(start + rng.random(low.shape) * (end - start)), low, high)
