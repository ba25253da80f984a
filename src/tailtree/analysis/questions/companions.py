"""Simulation in the data's units, and the other variables' levels when one variable is extreme."""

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
# The numbers of draws for the estimate, for its change under one source of error, and for each of
# many perturbed models. The last leaves a noise of a fiftieth of a standard deviation.
_DRAWS, _FEWER_DRAWS, _ROUGH_DRAWS = 100_000, 20_000, 2500
_FAR_TAIL = np.array([1e-6, 1e-9, 1e-12])  # probabilities at which a tail's growth is read off
_BATCHES = 10  # their spread gives the sampling error


def draw_survivals(
    model: OnTree, n: int, rng: np.random.Generator, given: dict[Node, float] | None
) -> pd.DataFrame:
    """Draw n rows from a model, and convert its unit Fréchet values to tail probabilities.

    `given` may name one variable and a tail probability, whose level it then exceeds in every row.
    """
    with np.errstate(divide="ignore"):
        return -np.expm1(-1 / model.sample(n, rng=rng, given=given))


def draw_levels(
    model: OnTree, units: Units, n: int, rng: np.random.Generator, given: dict[Node, float] | None
) -> pd.DataFrame:
    """Draw n rows from a model, and convert them to the data's units by the margins.

    `given` may name one variable and a tail probability, whose level it then exceeds in every row.
    A variable with a shorter season is NaN in the draws that fall outside its season.
    """
    survivals = draw_survivals(model, n, rng, given)
    levels = pd.DataFrame({name: units.level(name, p) for name, p in survivals.items()})
    whole = min((units.margins[name].share for name in given or ()), default=1.0)
    shares = np.array([units.margins[name].share for name in survivals]) / whole
    if shares.min() < 1:  # the shorter seasons lie within the longer
        levels = levels.where(rng.random((n, 1)) < shares)
    return levels


@dataclass(frozen=True, kw_only=True)
class Companions:
    """The other variables' conditional means and quantiles, given that `name` exceeds `level`."""

    units: Units
    name: Node
    level: Level
    quantiles: Sequence[float]
    confidence: float

    def table(self, errors: DependenceErrors) -> pd.DataFrame:
        """Estimate the other variables' means and quantiles given one extreme, by Monte Carlo.

        The table has a row for each variable and statistic. Its confidence limits allow for three
        errors: of the dependence, of the other variables' margins, and of the condition's
        probability. The statistics are recomputed with each at its limits, and `Propagation`
        combines the changes.
        """
        # A level that is given as a return period has a known probability, `yearly`.
        p = self.level.yearly or self.level.probability
        model = errors.model
        values = self._values(self._survivals(model, p, _DRAWS))
        estimate = self._summary(values)
        batches = [self._summary(part) for part in np.split(values, _BATCHES)]

        # The errors are measured on separate draws, which do not depend on the columns' order.
        survivals = self._survivals(_by_name(model), p, _FEWER_DRAWS)
        offset = estimate - self._summary(self._values(survivals))

        def given(q: float, other: OnTree) -> Array:
            """Return the statistics under another model, if the condition has the probability q.

            The offset removes the Monte Carlo difference between these draws and the estimate's.
            """
            n = _ROUGH_DRAWS if other.is_rough else _FEWER_DRAWS
            return offset + self._summary(self._values(self._survivals(_by_name(other), q, n)))

        def with_margins_at(side: int, _: OnTree) -> Array:
            """Return the statistics with margins at their less (0) or more (1) extreme limits."""
            return offset + self._at_limit(survivals, side)

        quantity = Quantity(
            name="what comes with this extreme",
            value=partial(given, p),
            nodes=model.nodes,
            scale=LINEAR,
            is_simulated=True,
            has_slopes=False,
        )
        at_limits: list[OfModel] = [partial(with_margins_at, side) for side in (0, 1)]
        if not self.level.yearly:  # the condition's probability is estimated, so it has limits too
            smallest = min(p, LEAST_LIMIT)  # one cannot condition on a probability of 0
            at_limits += [partial(given, max(limit, smallest)) for limit in self.level.limits]
        ranges = np.transpose([self.units.range(name) for name in self._names])
        propagation = Propagation(quantity, estimate, errors, self.confidence)
        lower, upper = propagation.limits(at_limits, tuple(ranges))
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
        """The names of all variables except the conditioning variable."""
        return [name for name in self.units.margins if name != self.name]

    def _survivals(self, model: OnTree, p: float, n: int) -> pd.DataFrame:
        """Draw n rows of tail probabilities, given that the conditioning variable's is at most p.

        The seed is fixed, so that different models share their random numbers.
        """
        return draw_survivals(model, n, np.random.default_rng(0), {self.name: p})

    def _values(self, survivals: pd.DataFrame) -> Array:
        """Convert tail probabilities to the other variables' levels, as (draws, variables)."""
        return np.transpose([self.units.level(v, survivals[v].to_numpy()) for v in self._names])

    def _at_limit(self, survivals: pd.DataFrame, side: int) -> Array:
        """Return the draws' means and quantiles with all margins at one of their confidence limits.

        `side` is 0 for the less extreme limits and 1 for the more extreme. A mean is infinite if
        the tail at that limit is too heavy to have a mean.
        """
        curves = [self._limit_levels[v][side] for v in self._names]
        levels = [
            level(survivals[v].to_numpy()) for level, v in zip(curves, self._names, strict=True)
        ]
        statistics = self._summary(np.transpose(levels))
        for j, (name, level) in enumerate(zip(self._names, curves, strict=True)):
            # A tail that grows like 1/p has no mean, though the mean of any sample is finite.
            near, far, farther = level(_FAR_TAIL)
            steep = abs(farther - far) > _FAR_TAIL[0] / _FAR_TAIL[1] * abs(far - near) > 0
            if steep or abs(farther) > np.sqrt(LARGEST):  # levels are cut off at the largest
                statistics[0, j] = self.units.sign(name) * np.inf
        return statistics

    @cached_property
    def _limit_levels(self) -> dict[Node, list[Quantiles]]:
        """The other variables' quantile functions at their two confidence limits."""
        return {v: self.units.limit_levels(v, self.confidence) for v in self._names}

    def _summary(self, values: Array) -> Array:
        """Return the mean and the quantiles, as an array (statistics, variables)."""
        return np.vstack([values.mean(axis=0), np.quantile(values, self.quantiles, axis=0)])


def _by_name(model: OnTree) -> OnTree:
    """Return the model with its variables sorted by name, so that draws ignore the column order."""
    return model.among(sorted(model.nodes, key=name_order))
