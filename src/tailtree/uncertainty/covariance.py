"""The covariance of a model's estimated parameters."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from tailtree._common import Array
from tailtree._ranges import checked_covariance


@dataclass(frozen=True)
class Covariance:
    """The covariance of all parameters. `matrix` stays finite, even for `unbounded` parameters."""

    matrix: Array
    unbounded: Array  # A mask of the parameters that are infinite or not identified by the data.
    bias: Array | None = None  # The estimated bias of each parameter, if any is known.

    def standard_errors(self) -> Array:
        """Return each parameter's standard error, which is ∞ if it is infinite or unidentified."""
        return np.where(self.unbounded, np.inf, np.sqrt(np.diag(self.matrix)))


def semidefinite(matrix: Array) -> Array:
    """Return a positive semidefinite version of a sandwich covariance matrix.

    A valid matrix is returned unchanged. Rounding can give a nearly singular matrix negative
    eigenvalues, and these are replaced by their absolute values.
    """
    with suppress(ValueError):
        return checked_covariance(matrix, "covariance", len(matrix))
    variances, axes = np.linalg.eigh((matrix + matrix.T) / 2)
    root = axes * np.sqrt(np.abs(variances))
    return root @ root.T
