"""Draws in the data's units, and what comes with an extreme of one variable."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from tailtree._common import Array, Node
from tailtree.analysis.conditions import Level
from tailtree.analysis.units import Units
from tailtree.models.on_tree import OnTree
from tailtree.uncertainty.covariance import Covariance

QUANTILES = (0.05, 0.5, 0.95)
_DRAWS, _ROUGH_DRAWS = 100_000, 20_000
_BATCHES = 10  # their spread gives the sampling error
OTHER_MODELS, _DRAWS_EACH = 40, 2500  # enough for a standard error to about a tenth


def draw_tails(
    model: OnTree, n: int, rng: np.random.Generator, given: dict[Node, float] | None
) -> pd.DataFrame:
    """Each variable's probability of a more extreme value."""
    with np.errstate(divide="ignore"):
        return -np.expm1(-1 / model.sample(n, rng=rng, given=given))


def draw_levels(
    model: OnTree, units: Units, n: int, rng: np.random.Generator, given: dict[Node, float] | None
) -> pd.DataFrame:
    tails = draw_tails(model, n, rng, given)
    levels = pd.DataFrame({name: units.level(name, p) for name, p in tails.items()})
    whole = min((units.margins[name].share for name in given or ()), default=1.0)
    shares = np.array([units.margins[name].share for name in tails]) / whole
    if shares.min() < 1:  # the shorter seasons lie within the longer
        levels = levels.where(rng.random((n, 1)) < shares)
    return levels


def plausible_models(model: OnTree, errors: Covariance) -> Iterator[OnTree]:
    """With parameters from their normal law, held within their bounds."""
    if not model.parameters:
        return
    values = np.array([parameter.value for parameter in model.parameters])
    low, high = np.transpose([parameter.bounds for parameter in model.parameters])
    rng = np.random.default_rng(0)
    steps = rng.multivariate_normal(0 * values, errors.matrix, OTHER_MODELS, check_valid="ignore")
    for step in steps:
        yield model.with_parameters(dict(enumerate((values + step).clip(low, high).tolist())))


@dataclass(frozen=True, kw_only=True)
class Companions:
    """The other variables' mean and quantiles, given that one passes a level."""

    units: Units
    name: Node
    level: Level
    quantiles: Sequence[float]
    confidence: float

    def table(self, model: OnTree, others: Sequence[OnTree], rival: OnTree | None) -> pd.DataFrame:
        """The moves by the margins, the condition and the dependence add in quadrature."""
        p = self.level.yearly or self.level.chance
        tails = self._tails(model, p, _DRAWS)
        values = self._values(tails)
        estimate = self._summary(values)
        batches = [self._summary(part) for part in np.split(values, _BATCHES)]
        moved = [self._summary(other) for other in self._at_limits(tails)]
        if not self.level.yearly:  # a level in years is the true one
            moved += [self._rough(model, q, _ROUGH_DRAWS) for q in self.level.limits if q > 0]
        moves = np.array(moved) - estimate
        draws = [self._rough(other, p, _DRAWS_EACH) for other in others]
        spread = special.ndtri((1 + self.confidence) / 2) * np.std(draws or [estimate], axis=0)
        down, up = (
            np.hypot(spread, np.linalg.norm(np.maximum(side * moves, 0), axis=0))
            for side in (-1, 1)
        )
        if rival is not None:
            move = self._rough(rival, p, _ROUGH_DRAWS) - estimate
            down, up = np.hypot(down, move.clip(max=0)), np.hypot(up, move.clip(min=0))
        mildest = np.array([self.units.level(name, 1.0) for name in self._names])
        columns = {
            "level": estimate,
            "lower": np.maximum(estimate - down, np.where(self._upper, mildest, -np.inf)),
            "upper": np.minimum(estimate + up, np.where(self._upper, np.inf, mildest)),
            "sampling_se": np.std(batches, axis=0, ddof=1) / np.sqrt(_BATCHES),
        }
        statistics = ["mean", *(f"{100 * q:g}%" for q in self.quantiles)]
        labels = [(name, statistic) for name in self._names for statistic in statistics]
        table = pd.DataFrame(labels, columns=["station", "statistic"])
        return table.assign(**{key: cells.T.ravel() for key, cells in columns.items()})

    @property
    def _names(self) -> list[Node]:
        return [name for name in self.units.margins if name != self.name]

    @property
    def _upper(self) -> Array:
        return np.array([self.units.turn(name) > 0 for name in self._names])

    def _tails(self, model: OnTree, p: float, n: int) -> pd.DataFrame:
        return draw_tails(model, n, np.random.default_rng(0), {self.name: p})

    def _values(self, tails: pd.DataFrame) -> Array:
        return np.transpose([self.units.level(v, tails[v].to_numpy()) for v in self._names])

    def _at_limits(self, tails: pd.DataFrame) -> Iterator[Array]:
        both = {v: self.units.limit_levels(v, self.confidence) for v in self._names}
        for side in (0, 1):
            yield np.transpose([both[v][side](tails[v].to_numpy()) for v in self._names])

    def _summary(self, values: Array) -> Array:
        """(statistics, variables)."""
        return np.vstack([values.mean(axis=0), np.quantile(values, self.quantiles, axis=0)])

    def _rough(self, model: OnTree, p: float, n: int) -> Array:
        return self._summary(self._values(self._tails(model, p, n)))
