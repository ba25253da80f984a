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
    family: type[Family]
    estimator: Estimator
    unit: Array  # the estimate in the family's unit cube
    converged: bool

    @cached_property
    def law(self) -> Family:
        return self.family(*map(float, parameters(self.family, self.unit)))

    @property
    def flag(self) -> str:
        """Why the normal approximation to this estimate does not hold, if it does not."""
        if extreme := extreme_dependence(self.law):
            return extreme
        if ((self.unit == 0) | (self.unit == 1)).any():
            return "boundary"
        return "" if self.converged else "not converged"


def extreme_dependence(law: Family) -> str:
    """Name the end of the scale of λ at which a law lies, if it does."""
    strength = law.tail_dependence()
    if strength > 1 - 1e-9:
        return "complete dependence"
    return "independence" if strength < 1e-9 else ""


def parameters(family: type[Family], unit: Array) -> list[Array]:
    with np.errstate(divide="ignore"):
        return family._from_unit(unit)


def estimate(
    tails: PairTails, ks: Sequence[int], family: type[Family], estimator: Estimator
) -> tuple[Array, Array]:
    """Fit one family to E edges at K values of k: unit points (E, K, p), and convergence."""
    statistics, root = estimator.design(family)
    target = np.stack([_observed(statistics, tails, k) for k in ks], axis=1)
    unit, _, converged = solve(family, statistics, target.reshape(-1, len(root)), root)
    unit = unit.reshape(*target.shape[:2], -1)
    # ℓ̂ moves in steps of 1/k, so it misses the two ends of the scale by a little. Settle them.
    weakest, strongest = extreme_corners(family)  # type: ignore[arg-type]
    first_joint = np.maximum(tails.a, tails.b).min(axis=1)
    first_unequal = np.where(tails.a != tails.b, np.minimum(tails.a, tails.b), np.inf).min(axis=1)
    unit[first_joint[:, None] >= ks] = weakest
    unit[first_unequal[:, None] >= ks] = strongest
    return unit, converged.reshape(target.shape[:2])


def fit_edges(
    tails: PairTails, k: int, chosen: Sequence[type[Family]], estimators: Sequence[Estimator]
) -> list[EdgeFit]:
    """Fit each edge with its own family and estimator, like ones together."""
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

    χ² is the least distance from ℓ̂ to the family at nine points, in the metric of ℓ̂'s own
    covariance. All families share that metric. It takes its slopes from a pilot fit of the most
    flexible family, plus a ridge worth one observation.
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
    """Minimise that criterion, given ℓ̂ at `SELECTION` and a root of its inverse covariance."""
    scores = [
        solve(family, SELECTION, target, roots)[1] + len(family.bounds) * np.log(k)
        for family in built_in.BUILT_IN
    ]
    # Rounding lets the first family win where several fit alike, as at complete dependence.
    return [built_in.BUILT_IN[i] for i in np.round(scores, 6).argmin(axis=0)]


def _observed(statistics: Statistics, tails: PairTails, k: int) -> Array:
    size = max(1, 200_000 // tails.a.shape[1])
    parts = [
        statistics.empirical(tails.a[e : e + size] / k, tails.b[e : e + size] / k).sum(axis=-1)
        for e in range(0, len(tails.a), size)
    ]
    return np.hstack(parts).T / k
