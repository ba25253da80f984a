"""Latent tree learning: Chow–Liu grouping with neighbour joining, then edge contraction.

The maximum spanning tree of the observed nodes is the true tree with each hidden node merged into
its nearest observed node (Choi, Tan, Anandkumar and Willsky 2011). So neighbour joining around each
node of that tree inserts a hidden node wherever one could be. Then the edges that the data do not
support are contracted.
"""

from collections.abc import Sequence
from itertools import count

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.estimation.latent.criterion import Criterion
from tailtree.estimation.latent.lengths import Lengths
from tailtree.models.graph import Pair, path_sums

FALSE_SHARE = 0.05  # Benjamini and Hochberg's false discovery rate, for the edges at hidden nodes.


def learn_hidden_tree(data: Criterion, observed: Sequence[Pair], place: Array) -> Lengths:
    """Learn a tree with hidden nodes, and its edge lengths, from the spanning tree `observed`.

    Neighbour joining inserts all possible hidden nodes, and insignificant edges are then
    contracted. A pair without data gets its distance along `observed`. `place` has each node's rank
    by name, which breaks ties.
    """
    distances = data.distances()
    along = path_sums(observed, distances[tuple(np.transpose(observed))])
    opened = _insert_hidden_nodes(observed, np.where(data.counts > 0, distances, along), place)
    return _contract_edges(Lengths(data, opened))


def _insert_hidden_nodes(observed: Sequence[Pair], distances: Array, place: Array) -> list[Pair]:
    """Return the edges of the tree `observed` after inserting every possible hidden node.

    Each node and its neighbours are replaced by their neighbour-joining tree for the `distances`,
    and these subtrees are linked along the original edges. Hidden nodes are numbered from d on.
    `place` has each node's rank by name, which breaks ties.
    """
    d = len(distances)
    neighbours: list[list[int]] = [[] for _ in range(d)]
    for a, b in observed:
        neighbours[a].append(b)
        neighbours[b].append(a)
    hidden = count(d)
    pairs = []
    socket = {}  # socket[v, w] is the node of v's subtree at which the edge towards w starts.
    for v in np.argsort(place).tolist():
        group = sorted([v, *neighbours[v]], key=lambda w: place[w])
        if len(group) == 2:
            socket[v, neighbours[v][0]] = v
            continue
        names = [*group, *(next(hidden) for _ in group[2:])]
        for inner, outer in neighbour_joining(distances[np.ix_(group, group)]):
            if outer < len(group) and group[outer] != v:
                socket[v, group[outer]] = names[inner]
            else:
                pairs.append((names[inner], names[outer]))
    return pairs + [(socket[a, b], socket[b, a]) for a, b in observed]


def neighbour_joining(distances: Array) -> list[Pair]:
    """Return the edges of Saitou and Nei's neighbour-joining tree for the `distances` of m leaves.

    m is at least 3. Each edge is (inner node, other node), and inner nodes are numbered from m on.
    """
    unjoined = list(range(len(distances)))
    matrix = distances.copy()
    pairs = []
    for new in range(len(distances), 2 * len(distances) - 3):
        totals = matrix.sum(axis=1)
        scores = ((len(unjoined) - 2) * matrix - (totals[:, None] + totals)).round(7)
        np.fill_diagonal(scores, np.inf)
        i, j = divmod(int(scores.argmin()), len(unjoined))
        pairs += [(new, unjoined[i]), (new, unjoined[j])]
        matrix[i] = matrix[:, i] = (matrix[i] + matrix[j] - matrix[i, j]) / 2
        matrix = np.delete(np.delete(matrix, j, 0), j, 1)
        unjoined[i] = new
        del unjoined[j]
    return pairs + [(2 * len(distances) - 3, node) for node in unjoined]


def _contract_edges(fit: Lengths) -> Lengths:
    """Contract the edges at hidden nodes whose length is not significantly above 0, and refit.

    The edge with the smallest Wald z goes first, until all the rest pass a test that controls the
    false discovery rate and allows for their selection. Fixing a length at 0 changes the other
    lengths and their covariance by a linear map, so no refit is needed between the steps.
    """
    d = fit.data.d
    ends = np.array(fit.pairs)
    lengths = fit.unconstrained()
    inverse = fit.inverse.copy()
    covariance = fit.covariance()
    kept = np.ones(len(ends), bool)
    wald_offset = fit.data.wald_offset(fit.lengths)
    for _ in range(len(ends)):  # Each step contracts one edge.
        candidates = np.flatnonzero(kept & (ends.max(axis=1) >= d))
        if not candidates.size:
            break
        # Where no pair tells two edges apart, the sandwich is empty and only the inverse is large.
        variance = np.maximum(covariance.diagonal(), 0.01 * inverse.diagonal())[candidates]
        z = (lengths + wald_offset)[candidates] / np.sqrt(np.maximum(variance, 1e-30))
        # An edge was selected among all ways to split the branches at its two ends.
        branches = (np.bincount(ends[kept].ravel()) - 1)[ends[candidates]] + (ends[candidates] < d)
        fewer = branches.min(axis=1)
        ways = special.comb(branches.sum(axis=1), np.where(fewer > 1, fewer.clip(max=3), 0))
        weak = special.ndtr(-z) * ways >= FALSE_SHARE * len(candidates) / len(ends)
        if not weak.any():
            break
        e = candidates[weak][z[weak].argmin()]
        move = inverse[e] / inverse[e, e]
        cross = covariance[e] - covariance[e, e] * move / 2
        lengths -= move * lengths[e]
        covariance -= np.column_stack([move, cross]) @ np.vstack([cross, move])
        inverse -= np.outer(move, inverse[e])
        kept[e] = False
        ends[ends == ends[e].max()] = ends[e].min()  # Merge the edge's two ends.
    pairs = np.unique(ends[kept], return_inverse=True)[1].reshape(-1, 2).tolist()
    return Lengths(fit.data, [(a, b) for a, b in pairs], lengths[kept].clip(0.01))
