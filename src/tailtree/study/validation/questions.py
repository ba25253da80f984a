"""Questions about several stations, totals and conditional means, with simulated true answers."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pandas as pd

from tailtree.analysis.analysis import Analysis
from tailtree.analysis.questions.probability import Probability
from tailtree.models.dependence import Dependence
from tailtree.models.families.built_in import HuslerReiss
from tailtree.models.max_stable.tree import TreeModel
from tailtree.models.student.tree import StudentTree
from tailtree.study.validation.records import Generator, gumbel

Answer = tuple[float, float, float]  # an estimate and its limits

WEEKS = pd.date_range("1971-01-03", "2020-12-27", freq="7D")
P = 7 / (10 * 365.25)  # of the 10-year level
_DRAWS = 3_000_000  # each truth is then known to about 3%
_EDGES = [("a", "b"), ("b", "c"), ("b", "d"), ("d", "e")]


@dataclass(frozen=True, eq=False)
class Source:
    """Fifty years of weekly rows, with standard Gumbel margins."""

    title: str
    law: Dependence
    dependence: str  # what it is fitted with

    def make(self, rng: Generator) -> pd.DataFrame:
        """Simulate the weekly record. The logarithm turns unit Fréchet margins into Gumbel ones."""
        return np.log(self.law.sample(len(WEEKS), rng=rng)).set_index(WEEKS)


SOURCES = {
    "questions": Source(
        "Weekly, Hüsler–Reiss tree", TreeModel(dict.fromkeys(_EDGES, HuslerReiss(2))), "max-stable"
    ),
    "questions_auto": Source(
        "Weekly, Student tree, auto", StudentTree(dict.fromkeys(_EDGES, 0.75), 6), "auto"
    ),
}


_HIGH, _LOW = gumbel(P), gumbel(10 * P)


def questions(source: Source) -> dict[str, Callable[[Analysis], Answer]]:
    """Return, by its wording, a function that puts each question to a fit.

    Each function returns the estimate and its two limits, divided by the true answer.
    """

    def ask(truth: str, answer: Callable[[Analysis], Iterable[float]], fit: Analysis) -> Answer:
        """Return a fit's estimate and limits, divided by the true answer that `truth` names."""
        estimate, lower, upper = (value / _truths(source)[truth] for value in answer(fit))
        return estimate, lower, upper

    def several(fit: Analysis) -> Answer:
        """Ask for the probability that at least three stations exceed their 10-year levels."""
        return _limits(fit.probability(dict.fromkeys("abcde", _HIGH), how=3))

    def apart(fit: Analysis) -> Answer:
        """Ask for the probability that a is above its 10-year level and e below its 1-year one."""
        return _limits(fit.probability({"a": _HIGH}, how="all", below={"e": _LOW}))

    def both(fit: Analysis) -> list[float]:
        """Ask for the probability that a and c both exceed their true 10-year levels."""
        joint = fit.probability({"a": "10y", "c": "10y"}, how="all")
        return [getattr(joint, f"true_level_{key}") for key in ("probability", "lower", "upper")]

    def total(fit: Analysis) -> Answer:
        """Ask for the probability that a + 2c exceeds its true 10-year level."""
        return _limits(fit.total({"a": 1, "c": 2}).probability(_truths(source)["total's level"]))

    def mean(fit: Analysis) -> pd.Series:
        """Ask for the mean of c, given that a exceeds its 10-year level."""
        table = fit.companions({"a": _HIGH}).set_index(["station", "statistic"])
        return table.loc[("c", "mean"), ["level", "lower", "upper"]]

    return {
        "at least 3 of 5, 10-year levels": partial(ask, "several", several),
        "a above its 10-year level, e below its 1-year": partial(ask, "apart", apart),
        "both above their true 10-year levels": partial(ask, "both", both),
        "a total at its 10-year level": partial(ask, "total", total),
        "mean of c, given a's 10-year level": partial(ask, "mean", mean),
    }


@cache
def _truths(source: Source) -> dict[str, float]:
    """Return the true answer to each question, counted in three million draws from the true law."""
    x = np.log(source.law.draw(_DRAWS, np.random.default_rng(0)))
    a, _, c, _, e = x.T
    return {
        "several": ((x > _HIGH).sum(axis=1) >= 3).mean(),
        "apart": ((a > _HIGH) & (e < _LOW)).mean(),
        "both": ((a > _HIGH) & (c > _HIGH)).mean(),
        "total": P,
        "total's level": float(np.quantile(a + 2 * c, 1 - P)),
        "mean": c[a > _HIGH].mean(),
    }


def _limits(answer: Probability) -> Answer:
    return answer.probability, answer.lower, answer.upper
