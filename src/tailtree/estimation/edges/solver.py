"""Least squares on the unit cube for many edges at once.

SciPy's solvers take one problem a call, which costs more than a whole replication does here.
"""

from functools import lru_cache
from itertools import product

import numpy as np

from tailtree._common import Array
from tailtree.estimation.statistics import PointValues, Statistics
from tailtree.models.families.family import Family

_STEP = 1e-6
_MOST_ITERATIONS = 300
_ROUNDING = 1e-15  # The absolute error of a statistic, whose size is about 1.
_LEAST_MOVE = 1e-9  # A shorter step ends a search. It is taken, so the error left is smaller still.


def model_values(family: type[Family], statistics: Statistics, unit: Array) -> Array:
    """Return the Q functionals `statistics` of a family's ℓ, for many parameter values at once.

    `unit` (..., p) holds points of the unit cube that the family maps to its p parameters. The
    result has shape (..., Q).
    """
    with np.errstate(divide="ignore", over="ignore"):
        law = family._batch(family._from_unit(unit.reshape(-1, 1, unit.shape[-1])))
        return statistics.model(law).reshape(*unit.shape[:-1], -1)


def neighbours(unit: Array) -> tuple[Array, Array]:
    """Return the points for central differences at `unit` (..., p), and the distances between them.

    The points (2, ..., p, p) lie a small step up and down along each axis, clipped to the unit
    cube. The distances (..., p) are the denominators of the differences.
    """
    moves = _STEP * np.eye(unit.shape[-1])
    ends = np.clip([unit[..., None, :] + moves, unit[..., None, :] - moves], 0, 1)
    return ends, (ends[0] - ends[1]).sum(axis=-1)


def jacobian(family: type[Family], statistics: Statistics, unit: Array) -> Array:
    """Return the Jacobian (..., Q, p) of a family's Q `statistics`, by central differences.

    The derivatives are taken in the coordinates of the family's unit cube, at the points `unit`.
    """
    ends, distance = neighbours(unit)
    high, low = model_values(family, statistics, ends)
    return ((high - low) / distance[..., None]).swapaxes(-1, -2)


@lru_cache(maxsize=64)
def _start_grid(family: type[Family], statistics: Statistics) -> tuple[Array, Array]:
    """Return a grid of starting points in a family's unit cube, and the statistics at each."""
    size = len(family.bounds)
    count = {1: 257, 2: 31, 3: 13}.get(size, 5)
    axis = np.linspace(0, 1, count)
    if size > 1:  # On a face some parameters have no effect, and a search would stall there.
        axis = (np.arange(count) + 0.5) / count
    grid = np.array(list(product(axis, repeat=size)))
    return grid, model_values(family, statistics, grid)


@lru_cache
def extreme_corners(family: type[Family]) -> tuple[Array, Array]:
    """Return the corners of a family's unit cube with the weakest and the strongest dependence.

    They have the largest and the smallest extremal coefficient ℓ(1, 1).
    """
    corners = np.array(list(product((0.0, 1.0), repeat=len(family.bounds))))
    extremal = model_values(family, PointValues(((1.0, 1.0),)), corners)[:, 0]
    return corners[extremal.argmax()], corners[extremal.argmin()]


def solve(
    family: type[Family], statistics: Statistics, target: Array, root: Array
) -> tuple[Array, Array, Array]:
    """Fit a family to B targets at once, by minimising |root · (statistics − target)|² for each.

    `target` is (B, Q), and the weights `root` are (Q, Q) or (B, Q, Q). Levenberg–Marquardt searches
    start from the best points of a grid. Return the estimates (B, p) in the family's unit cube, the
    minima, and whether each search converged.
    """
    grid, table = _start_grid(family, statistics)  # type: ignore[arg-type]
    starts = 1 if grid.shape[1] == 1 else 3
    if root.ndim == 2:
        table = table @ root.T
        weighted_target = target @ root.T
        distance = (table**2).sum(axis=1) - 2 * weighted_target @ table.T
    else:
        distance = np.array(
            [(((table - t) @ r.T) ** 2).sum(axis=1) for t, r in zip(target, root, strict=True)]
        )
    nearest = distance.argmin(axis=1) if starts == 1 else distance.argsort(axis=1)[:, :starts]
    roots = np.broadcast_to(root, (len(target), *root.shape[-2:]))
    unit, cost, converged = _descend(
        family,
        statistics,
        grid[nearest.ravel()],
        target.repeat(starts, axis=0),
        roots.repeat(starts, axis=0),
    )
    best = cost.reshape(-1, starts).argmin(axis=1) + starts * np.arange(len(target))
    return unit[best], cost[best], converged[best]


def _descend(
    family: type[Family], statistics: Statistics, unit: Array, target: Array, root: Array
) -> tuple[Array, Array, Array]:
    """Minimise |root · (statistics − target)|² by Levenberg–Marquardt, for many problems at once.

    Each row of `unit` is a starting point in the family's unit cube, and is updated in place. A
    coordinate that is pushed against a face stays on it. Return the points, their costs, and
    whether each search converged.

    Near the minimum, the cost changes by less than its rounding error while the gradient still
    shows the way. Such a step is taken, so that the last bits of the cost do not decide the result.
    """

    def residuals(points: Array, rows: Array) -> Array:
        """Return root · (model statistics − target) at `points`, for the problems `rows`."""
        gap = model_values(family, statistics, points) - target[rows]
        return (root[rows] @ gap[..., None])[..., 0]

    rows = np.arange(len(unit))
    residual = residuals(unit, rows)
    cost = (residual**2).sum(axis=1)
    damping = np.full(len(unit), 1e-6)
    eye = np.eye(unit.shape[1])
    residual_error = _ROUNDING * np.linalg.norm(root, axis=(1, 2))
    for _ in range(_MOST_ITERATIONS):
        here = unit[rows]
        slope = root[rows] @ jacobian(family, statistics, here)
        gradient = (residual[rows, None] @ slope)[:, 0]
        free = ~(((here <= 0) & (gradient > 0)) | ((here >= 1) & (gradient < 0)))
        slope = slope * free[:, None]
        normal = slope.swapaxes(1, 2) @ slope
        ridge = damping[rows] * normal.max(axis=(1, 2)) + 1e-30
        step = np.linalg.solve(normal + ridge[:, None, None] * eye, (gradient * free)[..., None])
        trial = np.clip(here - step[..., 0], 0, 1)
        trial_residual = residuals(trial, rows)
        gain = cost[rows] - (trial_residual**2).sum(axis=1)
        better = gain > 0
        taken = gain > -2 * np.sqrt(cost[rows]) * residual_error[rows]
        moved = rows[taken]
        unit[moved], residual[moved] = trial[taken], trial_residual[taken]
        cost[moved] = (trial_residual[taken] ** 2).sum(axis=1)
        damping[rows] = np.maximum(damping[rows] * np.where(better, 0.25, 8), 1e-14)
        flat = better & (gain < 1e-8 * cost[rows]) & (len(eye) > 1)
        rows = rows[(np.abs(trial - here).max(axis=1) > _LEAST_MOVE) & ~flat]
        if not len(rows):
            break
    return unit, cost, ~np.isin(np.arange(len(unit)), rows)
