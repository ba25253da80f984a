"""Judging a simulated claim by its Monte Carlo error, from a paired bootstrap of the replications.

A statistic is an array whose first row is its estimate, and whose other rows are its values in the
resamples. All methods of a scenario are resampled together, since they share their samples. So
whatever is computed from such arrays, row by row, carries its own paired error.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from tailtree._common import Array
from tailtree.study.paper.verdicts import Outcome
from tailtree.study.simulation.samples import replication_seed

RESAMPLES = 400  # they give a standard error to within 4%
DECISIVE = 2.0  # standard errors: chance passes this in one direction once in 44 times
LEAST_REPLICATIONS = 20  # the bootstrap of a median of fewer takes only a few values


class NotRunError(Exception):
    """The config has no such method or measure."""


@dataclass(frozen=True)
class Replications:
    """The fits and the learned trees of one cell of a scenario."""

    name: str
    fits: pd.DataFrame
    trees: pd.DataFrame

    @cached_property
    def count(self) -> int:
        return max(table["replication"].nunique() for table in (self.fits, self.trees))

    @cached_property
    def _picks(self) -> Array:
        rng = np.random.default_rng(replication_seed(0, self.name, self.count, 0))
        drawn = rng.integers(self.count, size=(RESAMPLES, self.count))
        return np.vstack([np.arange(self.count), drawn])

    def medians(self, measure: str, estimator: str = "m", weights: str = "lambda") -> Array:
        """Return a measure's median, with a column for each k in rising order."""
        rows = self.fits[(self.fits["estimator"] == estimator) & (self.fits["weights"] == weights)]
        if measure not in rows or rows["k"].nunique() < 2 or rows[measure].isna().any():
            raise NotRunError
        values = rows.pivot(index="replication", columns="k", values=measure).to_numpy(float)
        return np.column_stack([np.median(column[self._picks], axis=1) for column in values.T])

    def wrong_edges(self, weights: str) -> pd.DataFrame:
        """Return the number of wrong edges, with a row a replication and a column for each k_λ."""
        rows = self.trees[self.trees["weights"] == weights].dropna(subset="wrong_edges")
        return rows.pivot(index="replication", columns="k_lambda", values="wrong_edges")

    def shares(self, flags: pd.DataFrame | pd.Series) -> Array:
        return np.stack([flags.to_numpy()[picks].mean(axis=0) for picks in self._picks])


def standard_error(statistic: Array) -> Array:
    return np.std(statistic[1:], axis=0, ddof=1)


def with_error(statistic: Array, style: str = ".3g") -> str:
    return f"{statistic[0]:{style}} ± {standard_error(statistic):.2g}"


def judged(margins: Sequence[Array], evidence: str, replications: int) -> Outcome:
    """Judge the claim that all these margins are positive.

    It holds if each is decisively so, which is an intersection-union test. It fails if one is
    decisively negative, with Bonferroni's allowance for their number.
    """
    table = np.column_stack(margins)
    estimates, errors = table[0], standard_error(table)
    met = bool((estimates > 0).all())
    if replications < LEAST_REPLICATIONS:
        return Outcome(met, f"{evidence} So few replications give no reliable error.", False)
    against = special.ndtri(special.ndtr(-DECISIVE) / len(estimates))
    clear = (estimates > DECISIVE * errors).all() or (estimates < against * errors).any()
    return Outcome(met, evidence, bool(clear))
