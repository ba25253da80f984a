"""A question as a user puts it: levels in the data's units, or in years."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

from tailtree._choices import HowMany
from tailtree._common import ByNode, Node
from tailtree.analysis.questions.question import Question
from tailtree.analysis.questions.units import Units
from tailtree.models.event import Event

Levels: TypeAlias = ByNode[float | str] | None


@dataclass(frozen=True)
class Level:
    """A level of one variable in the data's units, with its exceedance probability."""

    value: float
    probability: float  # the estimated probability of exceeding the value
    limits: tuple[float, float]  # the confidence limits of that probability
    yearly: float | None  # if the level was given as a return period: that period's probability


def read_levels(units: Units, levels: Levels, confidence: float) -> dict[Node, Level]:
    """Convert the user's levels, numbers or periods such as "100y", to `Level` objects.

    Each gets its value in the data's units, and its exceedance probability with confidence limits.
    """
    if levels is None:
        return {}
    values = units.numbers(levels)
    return {
        v: Level(
            values[v],
            units.probability(v, values[v]),
            units.probability_limits(v, values[v], confidence),
            units.period_probability(v, written),
        )
        for v, written in levels.items()
    }


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """The conditions of a question, split into levels to be passed and levels not to be passed.

    A variable passes a level by lying above it, or below it if its lower tail was fitted.
    """

    passed: dict[Node, Level]
    spared: dict[Node, Level]  # the levels that are not to be passed
    given: dict[Node, Level]
    how: HowMany
    units: Units
    confidence: float  # of the limits of the levels

    @classmethod
    def of(
        cls,
        units: Units,
        levels: Levels,
        *,
        above: Levels = None,
        below: Levels = None,
        given: Levels = None,
        how: HowMany = "any",
        confidence: float,
    ) -> "Conditions":
        """Validate the arguments of `Analysis.probability`, and sort them by each variable's tail.

        `levels` are to be passed, that is, exceeded in the fitted tail. A level in `above` or
        `below` is to be passed if it points into that tail, and otherwise is not to be passed
        (spared). `given` is the condition, and `how` says how many of the other conditions must
        hold.
        """
        passed, condition = (read_levels(units, part, confidence) for part in (levels, given))
        spared: dict[Node, Level] = {}
        for part, side in ((above, 1), (below, -1)):
            for v, level in read_levels(units, part, confidence).items():
                if units.sign(v) != side:
                    spared[v] = level
                elif v in passed:
                    word = "above" if side > 0 else "below"
                    raise ValueError(f"{v} has two levels to lie {word}; give one")
                else:
                    passed[v] = level
        if not (passed or spared) or (given is not None and len(condition) != 1):
            raise ValueError("give a level for each variable of interest, and for one in given")
        conditions = cls(
            passed=passed,
            spared=spared,
            given=condition,
            how=how,
            units=units,
            confidence=confidence,
        )
        conditions._check_possible()
        return conditions

    @property
    def in_years(self) -> bool:
        """Whether any level was given as a return period, such as "100y"."""
        parts = (self.passed, self.spared, self.given)
        return any(level.yearly is not None for part in parts for level in part.values())

    def question(self, true_levels: bool = False) -> Question:
        """Return the question with each level replaced by its marginal exceedance probability.

        If `true_levels` is set, a level given as a return period gets exactly that period's
        probability, as the true level would.
        """

        def probability(level: Level, _: int) -> float:
            """Return the level's estimated probability, or its return period's for a true level."""
            return level.yearly if true_levels and level.yearly else level.probability

        return self._question(probability, 0)

    def at_limits(self, true_levels: bool = False) -> tuple[Question, Question]:
        """Return the question with all marginal probabilities at their lower and upper limits.

        If `true_levels` is set, a level given as a return period has a probability without error.
        """

        def limit(level: Level, side: int) -> float:
            """Return the lower (0) or upper (1) limit of a level's exceedance probability."""
            return level.yearly if true_levels and level.yearly else level.limits[side]

        return self._question(limit, 0), self._question(limit, 1)

    def _question(self, probability: Callable[[Level, int], float], side: int) -> Question:
        """Build the question, with `probability(level, side)` as each level's probability.

        `side` is 0 for lower confidence limits and 1 for upper. A level that is not to be exceeded
        gets the complement of the opposite limit, so that all conditions move the same way.
        """
        passed, given = (
            {v: probability(level, side) for v, level in part.items()}
            for part in (self.passed, self.given)
        )
        spared = {v: 1 - probability(level, 1 - side) for v, level in self.spared.items()}
        shares = {v: self.units.margins[v].share for v in (*passed, *spared, *given)}
        return Question(Event.of(passed, self.how, spared), given, shares)

    def _check_possible(self) -> None:
        """Raise ValueError if contradictory levels leave too few conditions that can hold together.

        A variable's levels contradict each other if it must be above the higher and below the
        lower.
        """
        event = self.question().event
        clashes = {
            v: sorted((level.value, self.spared[v].value))
            for v, level in (*self.passed.items(), *self.given.items())
            if v in self.spared and self.units.sign(v) * (level.value - self.spared[v].value) >= 0
        }
        if event.least > event.size - len(clashes):
            v, (low, high) = next(iter(clashes.items()))
            raise ValueError(f"{v} cannot be both above {high:g} and below {low:g}")
