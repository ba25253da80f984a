"""The ranges and shapes that the numbers of a saved fit must have.

msgspec checks the annotated types as it converts a file's fields. The functions here check arrays.
"""

from typing import Annotated, Any, TypeAlias

import numpy as np
from msgspec import Meta

from tailtree._common import Array

LARGEST = 1e150  # This bounds any number in the data's units, so that its square is finite.
_ROUNDING = 1e-3  # Correlations may err by this much, since large fits use single precision.

Finite: TypeAlias = Annotated[float, Meta(ge=-LARGEST, le=LARGEST)]
Positive: TypeAlias = Annotated[float, Meta(ge=1 / LARGEST, le=LARGEST)]
Share: TypeAlias = Annotated[float, Meta(ge=1 / LARGEST, le=1)]
Count: TypeAlias = Annotated[int, Meta(ge=1, le=2**53)]
Months: TypeAlias = Annotated[
    tuple[Annotated[int, Meta(ge=1, le=12)], ...], Meta(min_length=1, max_length=12)
]


def require(holds: Any, field: str, rule: str) -> None:
    """Raise ValueError("`field` must <rule>") unless all of `holds` is true, for a saved fit."""
    if not np.all(holds):
        raise ValueError(f"`{field}` must {rule}")


def checked_array(
    cells: Any,
    field: str,
    shape: tuple[int | None, ...],
    low: float = -LARGEST,
    high: float = LARGEST,
) -> Array:
    """Return a field of a saved fit as a float array, or raise ValueError if it is invalid.

    It must have this `shape`, in which None is any length, and values from `low` to `high`.
    """
    sizes = " × ".join("n" if size is None else str(size) for size in shape)
    try:
        array = np.array(cells, float)
    except (TypeError, ValueError):
        raise ValueError(f"`{field}` must hold {sizes} numbers") from None
    if not array.size and not all(shape):  # JSON does not keep the shape of an empty array
        array = array.reshape([size or 0 for size in shape])
    fits = array.ndim == len(shape) and all(
        size in (None, actual) for size, actual in zip(shape, array.shape, strict=True)
    )
    require(fits, field, f"hold {sizes} numbers")
    require((array >= low) & (array <= high), field, f"hold numbers from {low:g} to {high:g}")
    return array


def checked_covariance(cells: Any, field: str, size: int) -> Array:
    """Return a field of a saved fit as a size × size covariance matrix, or raise ValueError.

    The matrix must be finite, symmetric and positive semidefinite, up to rounding.
    """
    matrix = checked_array(cells, field, (size, size), -(LARGEST**2), LARGEST**2)
    require(np.diag(matrix) >= 0, field, "have no negative variance")
    errors = np.sqrt(np.diag(matrix)).clip(1 / LARGEST)
    bound = np.outer(errors, errors)
    require(np.abs(matrix) <= (1 + _ROUNDING) * bound, field, "have correlations from -1 to 1")
    correlation = matrix / bound
    require(np.abs(correlation - correlation.T) < _ROUNDING, field, "be symmetric")
    require(np.linalg.eigvalsh(correlation) > -size * _ROUNDING, field, "be positive semidefinite")
    return matrix


def check_inverse_information(matrix: Array, field: str, size: int) -> None:
    """Raise ValueError unless a saved inverse information matrix is positive definite.

    A diagonal of infinite variances passes too: it stands for a likelihood without a maximum.
    """
    if not np.array_equal(matrix, np.diag(np.full(size, np.inf))):
        try:
            np.linalg.cholesky(checked_covariance(matrix, field, size))
        except np.linalg.LinAlgError:
            raise ValueError(f"`{field}` must be positive definite") from None
