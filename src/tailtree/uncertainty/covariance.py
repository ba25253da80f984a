"""The covariance of a model's estimated parameters."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from tailtree._common import Array
from tailtree._ranges import checked_covariance


@dataclass(frozen=True)
class Covariance:
    """The covariance of all parameters. `matrix` is finite, and omits the `unbounded`."""

    matrix: Array
    unbounded: Array  # parameters that are infinite, or that the data do not identify
    bias: Array | None = None  # as far as the sample shows one

    def standard_errors(self) -> Array:
        return np.where(self.unbounded, np.inf, np.sqrt(np.diag(self.matrix)))


def semidefinite(matrix: Array) -> Array:
    """A sandwich without the negative variances that rounding leaves where it is nearly singular.

    A sound matrix stays as it is. Otherwise a negative variance is taken as positive.
    """
    with suppress(ValueError):
        return checked_covariance(matrix, "covariance", len(matrix))
    variances, axes = np.linalg.eigh((matrix + matrix.T) / 2)
    root = axes * np.sqrt(np.abs(variances))
    return root @ root.T
