"""The moments, M- and weighted least squares estimators, as choices of what to match."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from itertools import product
from typing import Any, TypeAlias, get_args

import numpy as np

from tailtree._choices import Method
from tailtree._common import Array, Numbers, check_choice
from tailtree.estimation.statistics import Integrals, PointValues, Statistics
from tailtree.models.families.family import Family

Matrix: TypeAlias = Sequence[Sequence[float]]
Tuning: TypeAlias = Mapping[str, Mapping[str, Mapping[str, Matrix]]]  # family, method, argument

ESTIMATORS = get_args(Method)

_LINEAR = ((0, 0), (1, 0), (0, 1))


@dataclass(frozen=True)
class Estimator:
    """An estimator of an edge, with its tuning.

    What is left out gets a default that identifies the family's parameters and does not depend on
    the direction of the edge.

    Parameters
    ----------
    method : {"moments", "m", "wls"}
        The method of moments, the M-estimator, or weighted least squares.
    powers : sequence of pairs, optional
        For "moments" and "m": the weight functions g = x^p y^q, as pairs (p, q).
    points : sequence of pairs, optional
        For "wls": the points (x, y) in (0, 1]².
    omega : array_like, optional
        For "m" and "wls": a positive definite matrix that weights the differences. The default is
        the identity.

    References
    ----------
    Hu, Peng and Segers (2024), Appendix A.3.

    Examples
    --------
    >>> Estimator("wls", points=[(1, 1), (0.5, 0.5)], omega=[[2, 0], [0, 1]]).method
    'wls'
    """

    method: Method
    _: KW_ONLY
    powers: Numbers | None = None
    points: Numbers | None = None
    omega: Numbers | None = None

    def __post_init__(self) -> None:
        check_choice("estimator", self.method, ESTIMATORS)
        unused = {"moments": ("points", "omega"), "m": ("points",), "wls": ("powers",)}
        for key in ("powers", "points", "omega"):
            if getattr(self, key) is None:
                continue
            if key in unused[self.method]:
                raise ValueError(f"the {self.method} estimator takes no {key}")
            value = np.asarray(getattr(self, key), float)
            if value.ndim != 2 or not value.size or not _valid(key, value):
                raise ValueError(f"{key} must be {_RULES[key]}")
            object.__setattr__(self, key, tuple(map(tuple, value.tolist())))

    def design(self, family: type[Family]) -> tuple[Statistics, Array]:
        """The statistics to match, and a matrix R with RᵀR = Ω."""
        size = len(family.bounds)
        items: Any  # __post_init__ has made them tuples
        if self.method == "wls":
            grid = (0.5, 1.0) if size == 1 else (0.1, 0.25, 0.5, 0.75, 1.0)
            items = self.points or tuple(product(grid, grid))
        else:
            items = self.powers or _default_powers(family, exact=self.method == "moments")
        if len(items) < size or (self.method == "moments" and len(items) > size):
            need = "exactly" if self.method == "moments" else "at least"
            raise ValueError(
                f"the {self.method} estimator of {family.name} needs {need} {size} "
                f"{'points' if self.method == 'wls' else 'powers'}, not {len(items)}"
            )
        omega = np.eye(len(items)) if self.omega is None else np.array(self.omega)
        if len(omega) != len(items):
            raise ValueError(f"omega must have {len(items)} rows, one for each point or power")
        statistics = PointValues(items) if self.method == "wls" else Integrals(items)
        return statistics, np.linalg.cholesky(omega).T


def tuned(estimator: Method | Estimator, tuning: Tuning, family: type[Family]) -> Estimator:
    """An estimator by name, with what `tuning[family][name]` sets for it."""
    if isinstance(estimator, Estimator):
        return estimator
    check_choice("estimator", estimator, ESTIMATORS)
    return Estimator(estimator, **tuning.get(family.name, {}).get(estimator, {}))


_RULES = {
    "powers": "a list of pairs (p, q) of non-negative numbers",
    "points": "a list of pairs (x, y) in (0, 1]²",
    "omega": "a symmetric positive definite matrix",
}


def _valid(key: str, value: Array) -> bool:
    if not np.isfinite(value).all():
        return False
    if key == "omega":
        square = value.shape[0] == value.shape[1]
        return square and np.allclose(value, value.T) and np.linalg.eigvalsh(value)[0] > 0
    inside = (value >= 0) if key == "powers" else (value > 0) & (value <= 1)
    return value.shape[1] == 2 and bool(inside.all())


def _default_powers(family: type[Family], exact: bool) -> tuple[tuple[int, int], ...]:
    size = len(family.bounds)
    if not exact:
        higher = [pair for p in range(2, size + 1) for pair in ((p, 0), (0, p))]
        return (*_LINEAR, *higher)
    if family.reversed is Family.reversed:  # symmetric: x and y would say the same
        return tuple((p, p) for p in range(size))
    mirrored = [pair for p in range(1, size // 2 + 1) for pair in ((p, 0), (0, p))]
    return (*_LINEAR[: size % 2], *mirrored)
