"""Weights and the tree of a sample with gaps."""

from collections.abc import Sequence

import numpy as np

from tailtree._choices import Weights
from tailtree._common import Array, listing
from tailtree.data.ranks.overlaps import Overlaps
from tailtree.data.ranks.sample import RankedSample
from tailtree.estimation.empirical import gappy_lambda_matrix, lambda_matrix, variogram_matrix
from tailtree.estimation.trees.spanning_tree import LearnedTree, named_order, prim
from tailtree.models.graph import Pair
from tailtree.models.max_stable.husler_reiss_formulas import husler_reiss_lambda

_THIN = 0.1  # of the longest overlaps of both ends: such a pair is an edge only where none else is
_VARIOGRAM_SHARE = 0.5  # of the standard error of λ̂, about what the variogram's λ has
_LAST_RESORT, _NEVER = 10, -100  # far beyond the range of any weight


def empirical_lambdas(sample: RankedSample, k: int) -> Array:
    """λ̂ of all pairs; NaN where the overlap is too short."""
    if isinstance(sample, Overlaps):
        return gappy_lambda_matrix(sample, k)
    return sample.by_pair(lambda_matrix, k)


def learn_gappy_tree(
    sample: RankedSample, weights: Weights, k: int, lambda_hat: Array | None
) -> LearnedTree:
    """Learn the tree from weights less their standard errors, so no short overlap wins by luck."""
    counts = np.maximum(sample.counts, 1)
    if weights == "tau":
        matrix = sample.by_pair(lambda ranks, _: ranks.tau)
        # As for a Gaussian pair: 4/9n under independence, and 0 under complete dependence.
        spearman = 2 / np.pi * np.arcsin(np.sin(np.pi / 2 * matrix) / 2)
        error = 2 * np.sqrt((1 / 9 - spearman**2).clip(0) / counts)
    else:
        if weights == "variogram":
            matrix = husler_reiss_lambda(sample.by_pair(variogram_matrix, k))
        else:
            matrix = empirical_lambdas(sample, k) if lambda_hat is None else lambda_hat
        variance = matrix * (1 - matrix) * (2 - matrix) / (2 * k * counts / sample.n)
        error = np.sqrt(variance.clip(0)) * (_VARIOGRAM_SHARE if weights == "variogram" else 1)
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
