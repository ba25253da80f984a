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
        """Return indices of replications: all in row 0, and a bootstrap resample in each other."""
        rng = np.random.default_rng(replication_seed(0, self.name, self.count, 0))
        drawn = rng.integers(self.count, size=(RESAMPLES, self.count))
        return np.vstack([np.arange(self.count), drawn])

    def medians(self, measure: str, estimator: str = "m", weights: str = "lambda") -> Array:
        """Return the median of a measure over the replications, with a column for each k, rising.

        Row 0 is the estimate, and each other row is a bootstrap resample. Raise `NotRunError` if
        this method lacks the measure, or has fewer than two values of k.
        """
        rows = self.fits[(self.fits["estimator"] == estimator) & (self.fits["weights"] == weights)]
        if measure not in rows or rows["k"].nunique() < 2 or rows[measure].isna().any():
            raise NotRunError
        values = rows.pivot(index="replication", columns="k", values=measure).to_numpy(float)
        return np.column_stack([np.median(column[self._picks], axis=1) for column in values.T])

    def wrong_edges(self, weights: str) -> pd.DataFrame:
        """Return the number of wrong edges of each replication (rows) at each k_λ (columns)."""
        rows = self.trees[self.trees["weights"] == weights].dropna(subset="wrong_edges")
        return rows.pivot(index="replication", columns="k_lambda", values="wrong_edges")

    def shares(self, flags: pd.DataFrame | pd.Series) -> Array:
        """Return the share of replications with a true flag: the estimate, then each resample's."""
        return np.stack([flags.to_numpy()[picks].mean(axis=0) for picks in self._picks])


def standard_error(statistic: Array) -> Array:
    """Return the bootstrap standard error. Row 0 is the estimate, and the rest are resamples."""
    return np.std(statistic[1:], axis=0, ddof=1)


def with_error(statistic: Array, style: str = ".3g") -> str:
    """Format a bootstrapped statistic, whose row 0 is the estimate, as "estimate ± error"."""
    return f"{statistic[0]:{style}} ± {standard_error(statistic):.2g}"


def judged(margins: Sequence[Array], evidence: str, replications: int) -> Outcome:
    """Judge the claim that every one of these differences (`margins`) is positive.

    Each has its estimate in row 0 and its bootstrap resamples below. The claim holds if each
    estimate is over two standard errors above 0, which is an intersection-union test. It fails if
    one is as clearly negative, after Bonferroni's correction for their number. Otherwise it is not
    decisive.
    """
    table = np.column_stack(margins)
    estimates, errors = table[0], standard_error(table)
    met = bool((estimates > 0).all())
    if replications < LEAST_REPLICATIONS:
        return Outcome(met, f"{evidence} So few replications give no reliable error.", False)
    against = special.ndtri(special.ndtr(-DECISIVE) / len(estimates))
    clear = (estimates > DECISIVE * errors).all() or (estimates < against * errors).any()
    return Outcome(met, evidence, bool(clear))
