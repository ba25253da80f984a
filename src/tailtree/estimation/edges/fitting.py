"""Fitting a family to each edge, and choosing the family."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailtree._common import Array
from tailtree.data.ranks.sample import PairTails
from tailtree.estimation.edges.estimators import Estimator
from tailtree.estimation.edges.solver import extreme_corners, solve
from tailtree.estimation.statistics import PointValues, Statistics
from tailtree.models.families import built_in
from tailtree.models.families.family import Family

LEAST_K = 5

_SIDE = (0.125, 0.25, 0.5, 0.75)
SELECTION = PointValues(((1.0, 1.0), *((1.0, w) for w in _SIDE), *((w, 1.0) for w in _SIDE)))


@dataclass(frozen=True)
class EdgeFit:
    """The fit of one family to one edge."""

    family: type[Family]
    estimator: Estimator
    unit: Array  # The estimate, in the unit cube that the family maps to its parameters.
    converged: bool

    @cached_property
    def law(self) -> Family:
        """The fitted bivariate law: the family, at the estimated parameters."""
        return self.family(*map(float, parameters(self.family, self.unit)))

    @property
    def flag(self) -> str:
        """The reason why the estimate's normal approximation fails, or "" if it holds."""
        extreme = extreme_dependence(self.law)
        if extreme:
            return extreme
        if ((self.unit == 0) | (self.unit == 1)).any():
            return "boundary"
        return "" if self.converged else "not converged"


def extreme_dependence(law: Family) -> str:
    """Return "complete dependence" if the law's λ is 1, "independence" if it is 0, and else ""."""
    tail_dependence = law.tail_dependence()
    if tail_dependence > 1 - 1e-9:
        return "complete dependence"
    return "independence" if tail_dependence < 1e-9 else ""


def parameters(family: type[Family], unit: Array) -> list[Array]:
    """Map points of the unit cube, where estimators search, to an array for each parameter.

    A face of the cube may map to an infinite parameter, so division by zero is allowed.
    """
    with np.errstate(divide="ignore"):
        return family._from_unit(unit)


def estimate(
    tails: PairTails, ks: Sequence[int], family: type[Family], estimator: Estimator
) -> tuple[Array, Array]:
    """Fit a family with p parameters to E edges, at each of the K numbers of extremes `ks`.

    `tails` has each pair's ranks from the top. Return the estimates (E, K, p), as points of the
    family's unit cube, and whether each search converged (E, K). A pair with no joint extreme is
    set to independence, and a pair whose top ranks are identical to complete dependence.
    """
    statistics, root = estimator.design(family)
    target = np.stack([_observed(statistics, tails, k) for k in ks], axis=1)
    unit, _, converged = solve(family, statistics, target.reshape(-1, len(root)), root)
    unit = unit.reshape(*target.shape[:2], -1)
    # ℓ̂ moves in steps of 1/k, so the search would narrowly miss λ = 0 and λ = 1.
    weakest, strongest = extreme_corners(family)  # type: ignore[arg-type]
    first_joint = np.maximum(tails.a, tails.b).min(axis=1)
    first_unequal = np.where(tails.a != tails.b, np.minimum(tails.a, tails.b), np.inf).min(axis=1)
    unit[first_joint[:, None] >= ks] = weakest
    unit[first_unequal[:, None] >= ks] = strongest
    return unit, converged.reshape(target.shape[:2])


def fit_edges(
    tails: PairTails, k: int, chosen: Sequence[type[Family]], estimators: Sequence[Estimator]
) -> list[EdgeFit]:
    """Fit edge e with the family chosen[e] and estimators[e], from its k largest values.

    Edges with the same family and estimator are fitted in one vectorised call.
    """
    groups: dict[tuple[type[Family], Estimator], list[int]] = {}
    for e, key in enumerate(zip(chosen, estimators, strict=True)):
        groups.setdefault(key, []).append(e)
    fits = {}
    for (family, estimator), members in groups.items():
        units, converged = estimate(tails[members], [k], family, estimator)
        for e, unit, done in zip(members, units[:, 0], converged[:, 0], strict=True):
            fits[e] = EdgeFit(family, estimator, unit, bool(done))
    return [fits[e] for e in range(len(chosen))]


def select_families(tails: PairTails, k: int) -> list[type[Family]]:
    """Choose each edge's family by a BIC-type criterion: χ² + (parameters) · log k.

    χ² is the least distance from the empirical stable tail dependence function ℓ̂ to the family at
    nine points, in the metric of the covariance of ℓ̂. All families share that metric. It takes the
    derivatives of ℓ from a pilot fit of the most flexible family, and has a ridge that is worth one
    observation.
    """
    target = _observed(SELECTION, tails, k)
    eye = np.eye(target.shape[1])
    pilot = built_in.AsymmetricLogistic
    roots = []
    for unit, a, b in zip(solve(pilot, SELECTION, target, eye)[0], tails.a, tails.b, strict=True):
        terms = SELECTION.influence(pilot(*map(float, parameters(pilot, unit))), a / k, b / k)
        roots.append(k * np.linalg.inv(np.linalg.cholesky(terms @ terms.T + eye)))
    return best_families(target, np.array(roots), k)


def best_families(target: Array, roots: Array, k: int) -> list[type[Family]]:
    """Return for each edge the built-in family with the least χ² + (parameters) · log k.

    A row of `target` is an edge's empirical stable tail dependence function at the points
    `SELECTION`, and `roots` has a square root of its inverse covariance, the metric of χ².
    """
    scores = [
        solve(family, SELECTION, target, roots)[1] + len(family.bounds) * np.log(k)
        for family in built_in.BUILT_IN
    ]
    # Rounding lets the first family win where several fit alike, as at complete dependence.
    return [built_in.BUILT_IN[i] for i in np.round(scores, 6).argmin(axis=0)]


def _observed(statistics: Statistics, tails: PairTails, k: int) -> Array:
    """Return the functionals `statistics` of each edge's empirical ℓ̂, as (edges, statistics).

    ℓ̂ is the empirical stable tail dependence function from the k largest values, and `tails` has
    the ranks from the top. Edges are processed in blocks, to bound the memory.
    """
    block_size = max(1, 200_000 // tails.a.shape[1])
    blocks = [
        statistics.empirical(tails.a[e : e + block_size] / k, tails.b[e : e + block_size] / k).sum(
            axis=-1
        )
        for e in range(0, len(tails.a), block_size)
    ]
    return np.hstack(blocks).T / k
