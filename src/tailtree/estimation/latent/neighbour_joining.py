"""Latent tree learning: Chow–Liu grouping with neighbour joining, then edge contraction.

The maximum tree of the observed nodes is the true tree with each hidden node drawn into its nearest
observed one (Choi, Tan, Anandkumar and Willsky 2011). So neighbour joining around each node of that
tree opens every place where one could be. Then the edges that the data do not support are closed.
"""

from collections.abc import Sequence
from itertools import count

import numpy as np
from scipy import special

from tailtree._common import Array
from tailtree.estimation.latent.criterion import Criterion
from tailtree.estimation.latent.lengths import Lengths
from tailtree.models.graph import Pair, path_sums

FALSE_SHARE = 0.05  # of the edges at hidden nodes, as in Benjamini and Hochberg's procedure


def learn_hidden_tree(data: Criterion, observed: Sequence[Pair], place: Array) -> Lengths:
    """Learn a latent tree from the observed one. `place` orders nodes whose distances tie."""
    distances = data.distances()
    along = path_sums(observed, distances[tuple(np.transpose(observed))])
    opened = _open(observed, np.where(data.counts > 0, distances, along), place)
    return _close(Lengths(data, opened))


def _open(observed: Sequence[Pair], distances: Array, place: Array) -> list[Pair]:
    d = len(distances)
    neighbours: list[list[int]] = [[] for _ in range(d)]
    for a, b in observed:
        neighbours[a].append(b)
        neighbours[b].append(a)
    hidden, pairs = count(d), []
    socket = {}  # (v, w): the node near v at which the edge towards w starts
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
    """Saitou and Nei's tree on m ≥ 3 leaves, as (inner node, other). Inner nodes count from m."""
    alive, matrix, pairs = list(range(len(distances))), distances.copy(), []
    for new in range(len(distances), 2 * len(distances) - 3):
        totals = matrix.sum(axis=1)
        scores = ((len(alive) - 2) * matrix - (totals[:, None] + totals)).round(7)
        np.fill_diagonal(scores, np.inf)
        i, j = divmod(int(scores.argmin()), len(alive))
        pairs += [(new, alive[i]), (new, alive[j])]
        matrix[i] = matrix[:, i] = (matrix[i] + matrix[j] - matrix[i, j]) / 2
        matrix, alive[i] = np.delete(np.delete(matrix, j, 0), j, 1), new
        del alive[j]
    return pairs + [(2 * len(distances) - 3, node) for node in alive]


def _close(fit: Lengths) -> Lengths:
    """Contract the edge with the least z, until all that touch a hidden node are significant.

    Fixing a length at 0 moves the others, and their covariance, by a linear map.
    """
    d, ends = fit.data.d, np.array(fit.pairs)
    lengths, inverse, covariance = fit.unconstrained(), fit.inverse.copy(), fit.covariance()
    kept, wald_offset = np.ones(len(ends), bool), fit.data.wald_offset(fit.lengths)
    while (open_ := np.flatnonzero(kept & (ends.max(axis=1) >= d))).size:
        # Where no pair tells two edges apart, the sandwich is empty and only the inverse is large.
        variance = np.maximum(covariance.diagonal(), 0.01 * inverse.diagonal())[open_]
        z = (lengths + wald_offset)[open_] / np.sqrt(np.maximum(variance, 1e-30))
        # An edge was picked among all ways to part the branches at its two ends.
        branches = (np.bincount(ends[kept].ravel()) - 1)[ends[open_]] + (ends[open_] < d)
        fewer = branches.min(axis=1)
        ways = special.comb(branches.sum(axis=1), np.where(fewer > 1, fewer.clip(max=3), 0))
        weak = special.ndtr(-z) * ways >= FALSE_SHARE * len(open_) / len(ends)
        if not weak.any():
            break
        e = open_[weak][z[weak].argmin()]
        move = inverse[e] / inverse[e, e]
        cross = covariance[e] - covariance[e, e] * move / 2
        lengths -= move * lengths[e]
        covariance -= np.column_stack([move, cross]) @ np.vstack([cross, move])
        inverse -= np.outer(move, inverse[e])
        kept[e], ends[ends == ends[e].max()] = False, ends[e].min()
    pairs = np.unique(ends[kept], return_inverse=True)[1].reshape(-1, 2).tolist()
    return Lengths(fit.data, [(a, b) for a, b in pairs], lengths[kept].clip(0.01))
