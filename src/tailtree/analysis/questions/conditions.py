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
    value: float
    probability: float  # of passing it
    limits: tuple[float, float]
    yearly: float | None  # the probability that its return period defines, if it was given so


def read_levels(units: Units, levels: Levels, confidence: float) -> dict[Node, Level]:
    values = units.numbers(levels)
    return {
        v: Level(
            values[v],
            units.probability(v, values[v]),
            units.probability_limits(v, values[v], confidence),
            units.period_probability(v, written),
        )
        for v, written in ({} if levels is None else levels).items()
    }


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """The conditions of a question, sorted by each variable's own tail.

    A variable with a lower tail passes a level by lying below it.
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
        passed, condition = (read_levels(units, part, confidence) for part in (levels, given))
        spared: dict[Node, Level] = {}
        for part, side in ((above, 1), (below, -1)):
            for v, level in read_levels(units, part, confidence).items():
                if units.sign(v) == side and v in passed:
                    word = "above" if side > 0 else "below"
                    raise ValueError(f"{v} has two levels to lie {word}; give one")
                (passed if units.sign(v) == side else spared)[v] = level
        if not (passed or spared) or (given is not None and len(condition) != 1):
            raise ValueError("give a level for each variable of interest, and for one in given")
        found = cls(
            passed=passed,
            spared=spared,
            given=condition,
            how=how,
            units=units,
            confidence=confidence,
        )
        found._check_possible()
        return found

    @property
    def in_years(self) -> bool:
        parts = (self.passed, self.spared, self.given)
        return any(level.yearly is not None for part in parts for level in part.values())

    def question(self, true_levels: bool = False) -> Question:
        """Put the conditions on the probability scale.

        If `true_levels` is set, a return period stands for the true level and not its estimate.
        """
        return self._question(
            lambda level, _: (true_levels and level.yearly) or level.probability, 0
        )

    def at_limits(self, true_levels: bool = False) -> tuple[Question, Question]:
        """Return the question with all conditions at their lower limits, and their upper."""

        def limit(level: Level, side: int) -> float:
            return (true_levels and level.yearly) or level.limits[side]

        return self._question(limit, 0), self._question(limit, 1)

    def _question(self, probability: Callable[[Level, int], float], side: int) -> Question:
        passed, given = (
            {v: probability(level, side) for v, level in part.items()}
            for part in (self.passed, self.given)
        )
        spared = {v: 1 - probability(level, 1 - side) for v, level in self.spared.items()}
        shares = {v: self.units.margins[v].share for v in (*passed, *spared, *given)}
        return Question(Event.of(passed, self.how, spared), given, shares)

    def _check_possible(self) -> None:
        event = self.question().event
        clashes = {
            v: sorted((level.value, self.spared[v].value))
            for v, level in (*self.passed.items(), *self.given.items())
            if v in self.spared and self.units.sign(v) * (level.value - self.spared[v].value) >= 0
        }
        if event.least > event.size - len(clashes):
            v, (low, high) = next(iter(clashes.items()))
            raise ValueError(f"{v} cannot be both above {high:g} and below {low:g}")
