"""The estimate of D̃ in the paper's Section 4.3: the largest gap between a tree's ℓ and ℓ̂.

ℓ̂ is constant on rectangles and ℓ rises in each argument, so the supremum over a rectangle lies at
its lowest or its highest corner.
"""

from itertools import compress, pairwise

import numpy as np

from tailtree._common import Array
from tailtree.data.ranks.sample import Ranks
from tailtree.models.graph import non_edges
from tailtree.models.max_stable.tree import TreeModel

# ℓ is computed at so many points of x + y = 1, and interpolated linearly. On the finest grid the
# error is under 0.004 at a kink of ℓ, and about 1e-5 where ℓ is smooth.
_POINTS = (9, 33, 257)


def supremum_distance(model: TreeModel, ranks: Ranks, k: int) -> float:
    """Return the largest |ℓ − ℓ̂| over the unit square and the pairs that are not edges.

    This estimates the paper's D̃. ℓ is a pair's stable tail dependence function under the model,
    and ℓ̂ the empirical one from k extremes. ℓ is interpolated on ever finer grids, but only for
    the pairs that could still have the maximum.
    """
    pairs = [
        [model.nodes[i] for i in p] for p in np.argwhere(non_edges(model.pairs, len(model.nodes)))
    ]
    if not pairs:
        return 0.0
    for count in _POINTS:
        angles = np.linspace(0, 1, count)
        gaps_and_errors = []
        for a, b in pairs:
            pickands = np.asarray(model.stdf({a: 1 - angles, b: angles}))
            tails = ranks.pair_tails([(ranks.nodes.index(a), ranks.nodes.index(b))], k)
            gap = _largest_gap(pickands, tails.a[0] / k, tails.b[0] / k, k)
            gaps_and_errors.append((gap, _chord_error(pickands)))
        gaps, errors = np.transpose(gaps_and_errors)
        pairs = list(compress(pairs, gaps + errors >= (gaps - errors).max()))
    return float(gaps.max())


def _chord_error(pickands: Array) -> float:
    """Return a bound on the error in ℓ from interpolating a Pickands function linearly.

    `pickands` has its values on an even grid of [0, 1]. It is convex, with slopes from −1 to 1.
    """
    step = 1 / (len(pickands) - 1)
    slopes = np.concatenate([[-1], np.diff(pickands) / step, [1]])
    return float(step * (slopes[2:] - slopes[:-2]).max() / 2)


def _largest_gap(pickands: Array, u: Array, v: Array, k: int) -> float:
    """Return sup |ℓ − ℓ̂| over the unit square, for one pair's stable tail dependence function.

    The model's ℓ is interpolated from its Pickands function `pickands`, on an even grid. The
    empirical ℓ̂(x, y) is #{u < x or v < y} / k, where u and v are ranks from the top divided by k.
    ℓ̂ is constant on rectangles, so only their lowest and highest corners are compared.
    """

    angles = np.linspace(0, 1, len(pickands))

    def stdf(x: float, y: Array) -> Array:
        """Return ℓ(x, y) = (x + y) A(y / (x + y)), with the Pickands function A interpolated."""
        return (x + y) * np.interp(y / np.maximum(x + y, 1e-300), angles, pickands)

    xs, ys = (np.unique(np.append(np.minimum(depth, 1), [0, 1])) for depth in (u, v))
    strip_of = np.searchsorted(ys, v)
    gap = 0.0
    left = stdf(0, ys)
    for start, end in pairwise(xs):
        counted = u <= start
        right = stdf(end, ys)
        others = np.bincount(strip_of[~counted], minlength=len(ys))[: len(ys) - 1].cumsum()
        empirical = (counted.sum() + others) / k
        gap = max(gap, np.abs(empirical - left[:-1]).max(), np.abs(empirical - right[1:]).max())
        left = right
    return float(gap)
