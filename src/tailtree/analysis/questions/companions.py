"""Draws in the data's units, and what comes with an extreme of one variable."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

from tailtree._common import Array, Node, name_order
from tailtree._ranges import LARGEST
from tailtree.analysis.questions.conditions import Level
from tailtree.analysis.questions.units import Quantiles, Units
from tailtree.models.on_tree import OnTree
from tailtree.uncertainty.delta import OfModel
from tailtree.uncertainty.dependence import DependenceErrors
from tailtree.uncertainty.intervals import LEAST_LIMIT
from tailtree.uncertainty.propagation import Propagation
from tailtree.uncertainty.quantity import Quantity
from tailtree.uncertainty.scales import LINEAR

QUANTILES = (0.05, 0.5, 0.95)
# For the estimate, for one move of it, and for each of many models. The last leaves a noise of a
# fiftieth of a standard deviation.
_DRAWS, _FEWER_DRAWS, _ROUGH_DRAWS = 100_000, 20_000, 2500
_FAR_TAIL = np.array([1e-6, 1e-9, 1e-12])  # probabilities at which a tail's growth is read off
_BATCHES = 10  # their spread gives the sampling error


def draw_tails(
    model: OnTree, n: int, rng: np.random.Generator, given: dict[Node, float] | None
) -> pd.DataFrame:
    """Draw from a model on the scale of tail probabilities."""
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


@dataclass(frozen=True, kw_only=True)
class Companions:
    """Conditional means and quantiles of the others, given that one variable is extreme."""

    units: Units
    name: Node
    level: Level
    quantiles: Sequence[float]
    confidence: float

    def table(self, errors: DependenceErrors) -> pd.DataFrame:
        """Estimate them by Monte Carlo, with confidence intervals.

        The intervals cover the errors of the dependence, of the others' margins and of the
        condition's probability.
        """
        p = self.level.yearly or self.level.probability
        model = errors.model
        values = self._values(self._tails(model, p, _DRAWS))
        estimate = self._summary(values)
        batches = [self._summary(part) for part in np.split(values, _BATCHES)]

        # The moves come from draws of their own, which are the same for any order of the columns.
        tails = self._tails(_by_name(model), p, _FEWER_DRAWS)
        offset = estimate - self._summary(self._values(tails))

        def given(q: float, other: OnTree) -> Array:
            n = _ROUGH_DRAWS if other.is_rough else _FEWER_DRAWS
            return offset + self._summary(self._values(self._tails(_by_name(other), q, n)))

        def with_margins_at(side: int, _: OnTree) -> Array:
            return offset + self._at_limit(tails, side)

        quantity = Quantity(
            name="what comes with this extreme",
            value=partial(given, p),
            nodes=model.nodes,
            scale=LINEAR,
            is_simulated=True,
            has_slopes=False,
        )
        at_limits: list[OfModel] = [partial(with_margins_at, side) for side in (0, 1)]
        if not self.level.yearly:  # a level in years is the true one
            at_limits += [partial(given, max(q, min(p, LEAST_LIMIT))) for q in self.level.limits]
        ranges = np.transpose([self.units.range(name) for name in self._names])
        found = Propagation(quantity, estimate, errors, self.confidence)
        lower, upper = found.limits(at_limits, tuple(ranges))
        columns = {
            "level": estimate,
            "lower": lower,
            "upper": upper,
            "sampling_se": np.std(batches, axis=0, ddof=1) / np.sqrt(_BATCHES),
        }
        statistics = ["mean", *(f"{100 * q:g}%" for q in self.quantiles)]
        labels = [(name, statistic) for name in self._names for statistic in statistics]
        table = pd.DataFrame(labels, columns=["station", "statistic"])
        return table.assign(**{key: cells.T.ravel() for key, cells in columns.items()})

    @property
    def _names(self) -> list[Node]:
        return [name for name in self.units.margins if name != self.name]

    def _tails(self, model: OnTree, p: float, n: int) -> pd.DataFrame:
        return draw_tails(model, n, np.random.default_rng(0), {self.name: p})

    def _values(self, tails: pd.DataFrame) -> Array:
        return np.transpose([self.units.level(v, tails[v].to_numpy()) for v in self._names])

    def _at_limit(self, tails: pd.DataFrame, side: int) -> Array:
        """The summary with all the margins at their less (0) or more extreme limits (1)."""
        curves = [self._limit_levels[v][side] for v in self._names]
        levels = [level(tails[v].to_numpy()) for level, v in zip(curves, self._names, strict=True)]
        found = self._summary(np.transpose(levels))
        for j, (name, level) in enumerate(zip(self._names, curves, strict=True)):
            # A tail that grows like 1/p has no mean, though the mean of any sample is finite.
            near, far, farther = level(_FAR_TAIL)
            steep = abs(farther - far) > _FAR_TAIL[0] / _FAR_TAIL[1] * abs(far - near) > 0
            if steep or abs(farther) > np.sqrt(LARGEST):  # levels are cut off at the largest
                found[0, j] = self.units.sign(name) * np.inf
        return found

    @cached_property
    def _limit_levels(self) -> dict[Node, list[Quantiles]]:
        return {v: self.units.limit_levels(v, self.confidence) for v in self._names}

    def _summary(self, values: Array) -> Array:
        """Return the mean and the quantiles, as an array (statistics, variables)."""
        return np.vstack([values.mean(axis=0), np.quantile(values, self.quantiles, axis=0)])


def _by_name(model: OnTree) -> OnTree:
    return model.among(sorted(model.nodes, key=name_order))
