"""The covariance of a model's estimated parameters."""

from dataclasses import dataclass

import numpy as np

from tailtree._common import Array


@dataclass(frozen=True)
class Covariance:
    """Over all parameters, edge by edge. `matrix` is finite: it leaves out what is `unbounded`."""

    matrix: Array
    unbounded: Array  # parameters that are infinite, or that the data do not identify
    bias: Array | None = None  # as far as the sample shows one

    def standard_errors(self) -> Array:
        return np.where(self.unbounded, np.inf, np.sqrt(np.diag(self.matrix)))
