"""Checks of what the paper proves about a tree model: Corollary 1, and Propositions 3 and 4."""

from itertools import product

import networkx as nx
import numpy as np
import pandas as pd

from tailtree.models.families.built_in import MaxLinear
from tailtree.models.max_stable.tree import TreeModel
from tailtree.study.settings.study import Theory
from tailtree.study.theory.models import EQUALITY, GAMMA_2, LINE, MIXED, PSI_1, random_edge

_BLOCKS = (1, 3, 10, 30, 100, 300)
_SETS = ((1, 2, 3, 4), (1, 4))
_DRAWS = 6000  # for each replication: 500 of them give ℓ to about 0.015 in the largest blocks
_PIECE = 200_000  # draws held at once
_TREE_SIZE = 5  # it has 125 trees, so all can be tried


def maxima(settings: Theory, rng: np.random.Generator) -> pd.DataFrame:
    """Check Corollary 1: the maxima of m draws of the Markov tree Y, divided by m, approach G_M.

    At the point x = 1 on a set of nodes, their distribution function is P(Y ≤ m)^m, which is
    estimated from draws. The column `stdf` is minus its logarithm. It should approach `stdf_tree`,
    the ℓ of the tree model, and not `stdf_law`, the ℓ of the law that the tree approximates.
    """
    total, rows = _DRAWS * settings.replications, []
    for name, law, tree in (
        ("Γ₂", GAMMA_2, GAMMA_2.tree_approximation(LINE)),
        ("Ψ₁", PSI_1, PSI_1.tree_approximation(LINE)),
        ("Three families", MIXED, MIXED),
    ):
        below = np.zeros((len(_SETS), len(_BLOCKS)))
        for start in range(0, total, _PIECE):
            draws = tree.sample_markov_tree(min(_PIECE, total - start), rng=rng)
            for counts, nodes in zip(below, _SETS, strict=True):
                counts += (draws[list(nodes)].to_numpy().max(axis=1)[:, None] <= _BLOCKS).sum(0)
        for shares, nodes in zip(below / total, _SETS, strict=True):
            point = dict.fromkeys(nodes, 1.0)
            about = {"model": name, "nodes": ", ".join(map(str, nodes))}
            limits = {"stdf_tree": tree.stdf(point), "stdf_law": law.stdf(point)}
            rows += [
                about
                | {"block": m, "stdf": -m * np.log(p), "stdf_se": m * np.sqrt((1 - p) / p / total)}
                | limits
                for m, p in zip(_BLOCKS, shares, strict=True)
            ]
    return pd.DataFrame(rows)


def bounds(settings: Theory, rng: np.random.Generator) -> pd.DataFrame:
    """Check Proposition 3 on chains of three nodes: λ₁₂ λ₂₃ ≤ λ₁₃ ≤ min(λ₁₂, λ₂₃).

    The table has λ₁₃ and both bounds, for random chains and for the two cases of equality.
    """
    falling = TreeModel({(1, 2): MaxLinear(1, 0.6), (2, 3): MaxLinear(0.6, 0.3)})
    chains = [("upper equality", EQUALITY), ("lower equality", falling)] + [
        ("random", TreeModel({(1, 2): random_edge(rng), (2, 3): random_edge(rng)}))
        for _ in range(settings.replications)
    ]
    rows = []
    for case, chain in chains:
        first, second = chain.edge_lambdas()
        rows.append((case, first * second, chain.lambda_matrix()[0, 2], min(first, second)))
    return pd.DataFrame(rows, columns=["case", "lower", "tail_dependence", "upper"])


def maximum_tree(settings: Theory, rng: np.random.Generator) -> pd.DataFrame:
    """Check Proposition 4: no other tree has a larger sum of λ over its edges than the true tree.

    The table has the true tree's sum and the best other sum, for random tree models.
    """
    rows = [("upper equality", *_edge_sums(EQUALITY, _all_trees(3)))]
    trees = _all_trees(_TREE_SIZE)
    for _ in range(settings.replications):
        edges = {edge: random_edge(rng) for edge in trees[rng.integers(len(trees))]}
        rows.append(("random", *_edge_sums(TreeModel(edges, nodes=range(_TREE_SIZE)), trees)))
    return pd.DataFrame(rows, columns=["case", "true_tree", "best_other"])


def _all_trees(d: int) -> list[list[tuple[int, int]]]:
    """List all d^(d − 2) trees on the nodes 0 to d − 1, each as a list of edges."""
    return [list(nx.from_prufer_sequence(code).edges) for code in product(range(d), repeat=d - 2)]


def _edge_sums(model: TreeModel, trees: list[list[tuple[int, int]]]) -> tuple[float, float]:
    """Return the sum of λ over the model's edges, and the largest such sum of any other tree."""
    lambdas = model.lambda_matrix()
    true_edges = set(map(frozenset, model.pairs))
    other_trees = [tree for tree in trees if set(map(frozenset, tree)) != true_edges]
    other_sums = [sum(lambdas[edge] for edge in tree) for tree in other_trees]
    return sum(model.edge_lambdas()), max(other_sums)
