"""The built-in tree learners as parts of a study, and reading the tree that any learner returns."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tailtree._common import Array, Node, listing
from tailtree.data.ranks.sample import RankedSample, Ranks
from tailtree.estimation.methods import TREE_WEIGHTS
from tailtree.estimation.trees.spanning_tree import (
    LearnedTree,
    learn_tree,
    maximum_tree,
    oriented,
    prim,
)
from tailtree.models.graph import as_edge, index_edges
from tailtree.study.parts.registry import PARTS, Part


def _built_in(weights: str) -> Part:
    """Wrap a built-in maximum spanning tree, with weights such as "tau", as a study's tree learner.

    The wrapper takes `k_lambda` only if the weights use it, so other trees are learned just once.
    """

    def with_k(ranks: Ranks, k_lambda: int) -> LearnedTree:
        return learn_tree(ranks, weights, k_lambda)

    def without_k(ranks: Ranks) -> LearnedTree:
        return learn_tree(ranks, weights, ranks.n)

    with_k.__name__ = without_k.__name__ = weights
    return Part("tree", with_k if TREE_WEIGHTS[weights].uses_k_lambda else without_k)


PARTS["tree"] |= {weights: _built_in(weights) for weights in TREE_WEIGHTS}


def returned_tree(result: Any, ranks: RankedSample, learner: Part) -> LearnedTree:
    """Convert what a tree learner returned into a spanning tree on the sample's columns.

    A d × d matrix of weights gives its maximum spanning tree, and anything else is read as edges.
    Raise ValueError, naming the `learner`, if the result is neither.
    """
    if isinstance(result, LearnedTree):
        return result
    try:
        if _is_square(result, ranks.d):
            return _maximum_tree(_weights(result, ranks.nodes), ranks)
        return _tree_of_edges(getattr(result, "edges", result), ranks.nodes)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{learner} returned {type(result).__name__}, which is neither a {ranks.d} × {ranks.d} "
            f"matrix of weights nor the edges of a spanning tree: {error}"
        ) from None


def _is_square(result: Any, d: int) -> bool:
    """Return whether `result` is a d × d matrix, as an array, a DataFrame or nested lists."""
    if isinstance(result, list | tuple):
        return len(result) == d and all(np.shape(row) == (d,) for row in result)
    return getattr(result, "shape", None) == (d, d)


def _weights(result: Any, nodes: Sequence[Node]) -> Array:
    """Return a tree learner's weights as a symmetric array with zero diagonal, ordered as `nodes`.

    Raise ValueError if they hold NaN or are not symmetric.
    """
    if isinstance(result, pd.DataFrame):
        labels = _labels_for(result.columns, nodes)
        rows = labels if set(result.index) == set(labels) else result.index
        result = result.loc[rows, labels]
    matrix = np.array(result, dtype=float)
    np.fill_diagonal(matrix, 0)
    if np.isnan(matrix).any():
        raise ValueError("some weights are NaN")
    matrix = np.nan_to_num(matrix)  # an infinite weight becomes the largest finite one
    if not np.allclose(matrix / 2, matrix.T / 2):
        raise ValueError("the weights are not symmetric")
    return np.triu(matrix) + np.triu(matrix).T


def _maximum_tree(weights: Array, ranks: RankedSample) -> LearnedTree:
    """Return the maximum spanning tree of the weights.

    Kendall's τ breaks ties if the sample has no gaps. With gaps, ties are not detected.
    """
    if complete := ranks.complete:
        return maximum_tree(complete, weights)
    return LearnedTree(oriented(prim(weights), ranks.nodes), tied=False)


def _tree_of_edges(result: Any, nodes: Sequence[Node]) -> LearnedTree:
    """Convert the edges that a tree learner returned into a spanning tree on `nodes`.

    The edges' ends may be the nodes' names, or else their positions 0 to d − 1.
    """
    if isinstance(result, pd.DataFrame):  # such as the edges of a Fit
        result = result.iloc[:, :2].itertuples(index=False)
    edges = [as_edge(tuple(edge)) for edge in result]
    ends = {node for edge in edges for node in edge}
    labels = range(len(nodes)) if ends != set(nodes) and ends == set(range(len(nodes))) else nodes
    return LearnedTree(oriented(index_edges(edges, labels), nodes), tied=False)


def _labels_for(labels: Iterable[Any], nodes: Sequence[Node]) -> list[Any]:
    """Return a matrix's column labels in the order of `nodes`.

    The labels must be the nodes' names, or else their positions 0 to d − 1.
    """
    for candidates in (nodes, range(len(nodes))):
        if set(candidates) == set(labels):
            return list(candidates)
    raise ValueError(f"it has the columns {listing(labels)}, but the sample has {listing(nodes)}")
