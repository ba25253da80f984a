"""Weights and the tree of a sample with gaps."""

from collections.abc import Sequence

import numpy as np

from tailtree._common import Array, listing
from tailtree.data.ranks.sample import RankedSample
from tailtree.estimation.methods import TREE_WEIGHTS, Weights
from tailtree.estimation.trees.spanning_tree import LearnedTree, named_order, prim
from tailtree.models.graph import Pair

_THIN = 0.1  # of the longest overlaps of both ends: such a pair is an edge only where none else is
_LAST_RESORT, _NEVER = 10, -100  # far beyond the range of any weight


def learn_gappy_tree(
    sample: RankedSample, weights: Weights, k: int, lambda_hat: Array | None
) -> LearnedTree:
    """Learn the tree from weights less their standard errors, so no short overlap wins by luck."""
    matrix, error = TREE_WEIGHTS[weights].with_gaps(sample, k, lambda_hat)
    order = np.argsort(named_order(sample.nodes))
    scores = np.where(sample.usable, matrix - error - _LAST_RESORT * thin_pairs(sample), _NEVER)
    pairs = [sorted(pair) for pair in prim(scores[np.ix_(order, order)])]
    return LearnedTree([(int(order[a]), int(order[b])) for a, b in sorted(pairs)], tied=False)


def check_overlaps(sample: RankedSample, pairs: Sequence[Pair]) -> None:
    """Refuse an edge that the data cannot support."""
    short = [pair for pair in pairs if not sample.usable[pair]]
    if short:
        raise ValueError(
            f"an edge needs {sample.least} shared rows or events "
            f"({shared_counts(sample, short)}); give another tree, or let it be learned"
        )


def shared_counts(sample: RankedSample, pairs: Sequence[Pair]) -> str:
    return listing(f"{sample.nodes[a]}–{sample.nodes[b]}: {sample.counts[a, b]}" for a, b in pairs)


def thin_pairs(sample: RankedSample) -> Array:
    longest = (sample.counts * sample.usable).max(axis=1)
    return sample.counts < _THIN * np.minimum.outer(longest, longest)
