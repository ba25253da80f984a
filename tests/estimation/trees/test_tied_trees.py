import networkx as nx
import numpy as np
import pytest

from tailtree.estimation.trees.tied_trees import maximum_trees


@pytest.mark.parametrize("seed", range(5))
def test_all_maximum_trees_are_found(seed):
    upper = np.triu(np.random.default_rng(seed).integers(1, 4, (5, 5)), 1)
    weights = (upper + upper.T).astype(float)
    every = list(nx.SpanningTreeIterator(nx.Graph(weights), minimum=False))
    best = [tree for tree in every if tree.size("weight") == every[0].size("weight")]
    expected = sorted(sorted(tuple(sorted(edge)) for edge in tree.edges) for tree in best)
    assert sorted(map(sorted, maximum_trees(weights))) == expected
