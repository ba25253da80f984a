"""The moments, M- and weighted least squares estimators, as choices of what to match."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TypeAlias

import numpy as np

from tailtree._common import Array, Numbers, check_choice
from tailtree.estimation.methods import EDGE_ESTIMATORS, Method
from tailtree.estimation.statistics import Statistics
from tailtree.models.families.family import Family

Matrix: TypeAlias = Sequence[Sequence[float]]
Tuning: TypeAlias = Mapping[str, Mapping[str, Mapping[str, Matrix]]]  # By family, method, argument.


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
        """Check that the method accepts each tuning argument given, and store it as tuples."""
        check_choice("estimator", self.method, EDGE_ESTIMATORS)
        record = EDGE_ESTIMATORS[self.method]
        accepted = [record.tuned_by] if record.is_exactly_identified else [record.tuned_by, "omega"]
        for key in ("powers", "points", "omega"):
            if getattr(self, key) is None:
                continue
            if key not in accepted:
                raise ValueError(f"the {self.method} estimator takes no {key}")
            value = np.asarray(getattr(self, key), float)
            if value.ndim != 2 or not value.size or not _valid(key, value):
                raise ValueError(f"{key} must be {_RULES[key]}")
            object.__setattr__(self, key, tuple(map(tuple, value.tolist())))

    def design(self, family: type[Family]) -> tuple[Statistics, Array]:
        """Return the functionals of ℓ that this estimator matches for a family, and their weights.

        The weights are a matrix R with RᵀR = Ω, and the fit minimises |R (model − empirical)|².
        Raise ValueError if the number of functionals does not suit the family's parameters or Ω.
        """
        record = EDGE_ESTIMATORS[self.method]
        n_parameters = len(family.bounds)
        statistics = record.statistics(family, getattr(self, record.tuned_by))
        count = len(statistics)
        if count < n_parameters or (record.is_exactly_identified and count > n_parameters):
            need = "exactly" if record.is_exactly_identified else "at least"
            raise ValueError(
                f"the {self.method} estimator of {family.name} needs {need} {n_parameters} "
                f"{record.tuned_by}, not {count}"
            )
        omega = np.eye(count) if self.omega is None else np.array(self.omega)
        if len(omega) != count:
            raise ValueError(f"omega must have {count} rows, one for each point or power")
        return statistics, np.linalg.cholesky(omega).T


def tuned(estimator: Method | Estimator, tuning: Tuning, family: type[Family]) -> Estimator:
    """Return the `Estimator` with this name, with the arguments in `tuning[family][name]`.

    An `Estimator` object is returned unchanged.
    """
    if isinstance(estimator, Estimator):
        return estimator
    check_choice("estimator", estimator, EDGE_ESTIMATORS)
    return Estimator(estimator, **tuning.get(family.name, {}).get(estimator, {}))


_RULES = {
    "powers": "a list of pairs (p, q) of non-negative numbers",
    "points": "a list of pairs (x, y) in (0, 1]²",
    "omega": "a symmetric positive definite matrix",
}


def _valid(key: str, value: Array) -> bool:
    """Return whether a 2-D array is a valid value of the tuning argument called `key`.

    "omega" must be positive definite, "powers" non-negative pairs, and "points" pairs in (0, 1]².
    """
    if not np.isfinite(value).all():
        return False
    if key == "omega":
        square = value.shape[0] == value.shape[1]
        return square and np.allclose(value, value.T) and np.linalg.eigvalsh(value)[0] > 0
    inside = (value >= 0) if key == "powers" else (value > 0) & (value <= 1)
    return value.shape[1] == 2 and bool(inside.all())
