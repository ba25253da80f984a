"""The joint covariance of the edge parameters (the paper's Corollary 2).

Each estimator is, to first order, a sum over observations. The covariance of all of them is the
sum of the products of those terms, which assumes nothing about pairs that no edge joins.
"""

from collections.abc import Callable, Sequence
from operator import methodcaller
from typing import NamedTuple

import numpy as np
from scipy import sparse

from tailtree._common import Array
from tailtree.data.ranks.sample import PairTails
from tailtree.estimation.edges.fitting import EdgeFit, parameters
from tailtree.estimation.edges.solver import jacobian, neighbours
from tailtree.estimation.statistics import Statistics
from tailtree.uncertainty.covariance import Covariance

# A parameter is identified if its diagonal entry in pinv(J) J is 1, up to rounding.
_IDENTIFIED = 0.99


class Terms(NamedTuple):
    """The influence function of one edge's statistics, at each of its rows, times k."""

    rows: Array  # The observations that have an influence.
    of: Callable[[Statistics], Array]  # It returns an array (statistics, rows).
    k: int = 1


def joint_covariance(fits: Sequence[EdgeFit], parts: Sequence[tuple[PairTails, int]]) -> Covariance:
    """Estimate the sandwich covariance of all edges' parameters from their influence functions.

    `parts` holds the data of the edges in the order of `fits`, as groups (tail ranks, k). A row
    number of −1 in the tail ranks is padding.
    """
    edges = [
        (*edge, k) for tails, k in parts for edge in zip(tails.rows, tails.a, tails.b, strict=True)
    ]
    terms = []
    for fit, (rows, a, b, k) in zip(fits, edges, strict=True):
        used = rows >= 0
        influence = methodcaller("influence", fit.law, a[used] / k, b[used] / k)
        terms.append(Terms(rows[used], influence, k))
    return covariance_of(fits, terms)


def covariance_of(fits: Sequence[EdgeFit], edges: Sequence[Terms]) -> Covariance:
    """Return the joint sandwich covariance of the parameters of all the fitted edges.

    `edges` has each edge's influence terms by observation. An entry of the matrix is the sum over
    the observations of the product of two parameters' influences, which are stored sparsely. The
    result also marks the parameters that are infinite or not identified.
    """
    rows, terms, unbounded = [], [], []
    for fit, edge in zip(fits, edges, strict=True):
        influence, is_unbounded = _influence(fit, edge)
        rows += [edge.rows] * len(influence)
        terms += list(influence / edge.k)
        unbounded += list(is_unbounded)
    distinct, position = np.unique(np.concatenate(rows), return_inverse=True)
    starts = np.cumsum([0, *map(len, rows)])
    table = sparse.csc_array((np.concatenate(terms), position, starts)).tocsr()
    matrix = np.zeros((len(rows), len(rows)))
    block_size = max(1, 4_000_000 // len(rows))
    for start in range(0, len(distinct), block_size):
        block = table[start : start + block_size].toarray()
        matrix += block.T @ block
    return Covariance(matrix, np.array(unbounded))


def _influence(fit: EdgeFit, edge: Terms) -> tuple[Array, Array]:
    """Return the influence functions of an edge's p parameters, and a mask of the unbounded ones.

    The influences (p, observations), times k, are those of the matched statistics mapped through
    the linearised least squares fit. A parameter is unbounded if it is infinite or not identified.
    At complete dependence or independence the influences are 0, and independence is unbounded.
    """
    size = len(fit.unit)
    if fit.flag in ("complete dependence", "independence"):
        return np.zeros((size, len(edge.rows))), np.full(size, fit.flag == "independence")
    statistics, root = fit.estimator.design(fit.family)
    slope = root @ jacobian(fit.family, statistics, fit.unit)
    inverse = np.linalg.pinv(slope, rcond=1e-7)
    ends, distance = neighbours(fit.unit)
    values = np.array(parameters(fit.family, ends))
    per_unit = np.diagonal(values[:, 0] - values[:, 1]) / distance
    finite = np.isfinite(per_unit)
    terms = inverse @ root @ edge.of(statistics)
    identified = np.diag(inverse @ slope) >= _IDENTIFIED
    return np.where(finite, per_unit, 0)[:, None] * terms, ~(finite & identified)
