"""The parts that the tree-learning study of Engelke and Volgushev (2022) needs beside ours."""

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

import tailtree as tt

MOST_NEIGHBOURS = 3
GAMMA_RANGE = (0.2, 1)


@tt.study.model
def bushy(d, rng):
    """Draw a Hüsler–Reiss tree. Naming rng gives each replication a new one.

    The tree starts from one edge. Each further node joins one of the nodes that have fewer than
    three neighbours, chosen uniformly. The labels 1 to d are given out in random order.
    """
    labels = (rng.permutation(d) + 1).tolist()
    neighbours = np.zeros(d, int)
    edges = {}
    for new in range(1, d):
        old = rng.choice(np.flatnonzero(neighbours[:new] < MOST_NEIGHBOURS))
        neighbours[[old, new]] += 1
        edges[labels[old], labels[new]] = tt.families.HuslerReiss(rng.uniform(*GAMMA_RANGE))
    return tt.TreeModel(edges, nodes=range(1, d + 1))


@tt.study.tree
def variogram_one_root(sample, k_lambda):
    """Weigh each pair by minus its extremal variogram, given only that the first node is extreme.

    With Y = 1 / (1 − F) on the Pareto scale, Γᵢⱼ is the variance of log Yᵢ − log Yⱼ over the
    k rows in which the first node is largest.
    """
    n = len(sample)
    ranks = sample.rank().to_numpy()
    logs = -np.log1p(-ranks[ranks[:, 0] > n - k_lambda] / (n + 1))
    covariance = np.cov(logs, rowvar=False)
    variance = np.diag(covariance)
    return -(variance[:, None] + variance - 2 * covariance)


@tt.study.tree
def lambda_without_tau(lambda_hat):
    """Learn the λ tree, but let the order of the labels decide ties, and not Kendall's τ."""
    rows, columns = minimum_spanning_tree(2 - lambda_hat.to_numpy()).nonzero()
    return list(zip(lambda_hat.index[rows], lambda_hat.index[columns], strict=True))
