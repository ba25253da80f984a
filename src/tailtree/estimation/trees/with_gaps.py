"""Weights and the tree of a sample with gaps."""

from collections.abc import Sequence

import numpy as np

from tailtree._common import Array, listing
from tailtree.data.ranks.sample import RankedSample
from tailtree.estimation.methods import TREE_WEIGHTS, Weights
from tailtree.estimation.trees.spanning_tree import LearnedTree, named_order, prim
from tailtree.models.graph import Pair

# An overlap is thin if it is below this fraction of the longest overlaps of both its variables.
# Such a pair becomes an edge only if no other pair can.
_THIN = 0.1
_LAST_RESORT, _NEVER = 10, -100  # Both lie far beyond the range of any weight.


def learn_gappy_tree(
    sample: RankedSample, weights: Weights, k: int, lambda_hat: Array | None
) -> LearnedTree:
    """Learn the maximum spanning tree of data with gaps, for the measure named `weights`.

    Each weight is reduced by its standard error, so that no pair with few shared rows wins by luck.
    A pair with comparatively few shared rows is a last resort, and one with too few is never used.
    """
    matrix, error = TREE_WEIGHTS[weights].with_gaps(sample, k, lambda_hat)
    order = np.argsort(named_order(sample.nodes))
    scores = np.where(sample.usable, matrix - error - _LAST_RESORT * thin_pairs(sample), _NEVER)
    pairs = [sorted(pair) for pair in prim(scores[np.ix_(order, order)])]
    return LearnedTree([(int(order[a]), int(order[b])) for a, b in sorted(pairs)], tied=False)


def check_overlaps(sample: RankedSample, pairs: Sequence[Pair]) -> None:
    """Raise ValueError if the two variables of any edge in `pairs` share too few rows."""
    short = [pair for pair in pairs if not sample.usable[pair]]
    if short:
        raise ValueError(
            f"an edge needs {sample.least} shared rows or events "
            f"({shared_counts(sample, short)}); give another tree, or let it be learned"
        )


def shared_counts(sample: RankedSample, pairs: Sequence[Pair]) -> str:
    """List the number of rows that each pair shares, as in "a–b: 12", for a message."""
    return listing(f"{sample.nodes[a]}–{sample.nodes[b]}: {sample.counts[a, b]}" for a, b in pairs)


def thin_pairs(sample: RankedSample) -> Array:
    """Return a mask (d, d) of the pairs of variables that share comparatively few rows.

    Such a pair shares under a tenth (`_THIN`) of what each of the two shares with its best partner.
    """
    longest = (sample.counts * sample.usable).max(axis=1)
    return sample.counts < _THIN * np.minimum.outer(longest, longest)
