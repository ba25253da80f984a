"""A fit with margins, which answers questions in the data's own units."""

import re
import warnings
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tailtree._choices import PERIOD, Basis, How, Side
from tailtree._common import (
    ByNode,
    DataWarning,
    Node,
    Seed,
    listing,
    name_order,
    sign,
)
from tailtree.analysis.answers import Probability
from tailtree.analysis.bootstrap import Replicate
from tailtree.analysis.fit import Fit
from tailtree.analysis.questions import Question
from tailtree.analysis.saved_format import edge_records
from tailtree.estimation.intervals import check_confidence
from tailtree.margins.limits import MarginLimits
from tailtree.margins.tail import Margin
from tailtree.models.event import Event
from tailtree.models.graph import descendants
from tailtree.models.on_tree import OnTree

DESIGN_YEARS = (2, 10, 50, 100)


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Fit):
    """A `Fit` together with its margins. Made by `analyse` and `load`."""

    basis: Basis  #: what a probability refers to: "row", "day" or "event"
    per_year: float | None  #: how many of those a year holds; None without dates
    tail: Side  #: whether the large values are the extreme ones, or the small
    notes: tuple[str, ...]  #: what was done to the data
    warnings: tuple[str, ...]
    margin_of: dict[Node, Margin]
    replicates: tuple[Replicate, ...]

    @property
    def margins(self) -> pd.DataFrame:
        """A row a variable: threshold, rate above it, and the GPD with its standard errors."""
        rows = []
        for name, margin in self.margin_of.items():
            scale_se, shape_se = np.sqrt(np.diag(margin.covariance))
            rows.append(
                {"station": name, "n": margin.n, "excesses": margin.n_excesses}
                | asdict(margin.tail)
                | {"threshold": sign(self.tail) * margin.tail.threshold}
                | {"scale_se": scale_se, "shape_se": shape_se, "flag": margin.flag}
                | ({"extremal_index": margin.extremal_index} if margin.extremal_index else {})
            )
        return pd.DataFrame(rows)

    def edge_frequencies(self) -> pd.DataFrame:
        """How often each pair is an edge in the bootstrap: a, b, frequency, in_tree.

        Hidden nodes have no names across resamples. With them, an edge of the tree counts as found
        if the resample's tree has one that parts the variables in the same way.
        """
        if not self.replicates:
            raise ValueError("edge frequencies need a bootstrap; fit with bootstrap=200")
        if "latent" in self.estimators:
            found = Counter(part for r in self.replicates for part in _partitions(r.model))
            shares = [found[part] / len(self.replicates) for part in _partitions(self.model)]
            return self.edges[["a", "b"]].assign(frequency=shares, in_tree=True)
        counts = Counter(frozenset(e) for r in self.replicates for e in r.model.edges)
        fitted = set(map(frozenset, self.model.edges))
        rows: list[tuple[Any, ...]] = [
            (*sorted(edge, key=name_order), counts[edge] / len(self.replicates), edge in fitted)
            for edge in fitted | set(counts)
        ]
        rows.sort(key=lambda row: (-row[2], name_order(row[0]), name_order(row[1])))
        return pd.DataFrame(rows, columns=["a", "b", "frequency", "in_tree"])

    def probability(
        self,
        levels: ByNode[float | str],
        *,
        how: How = "any",
        given: ByNode[float | str] | None = None,
        confidence: float = 0.95,
    ) -> Probability:
        """The chance that "any" or "all" of the variables pass their levels, with an interval.

        Parameters
        ----------
        levels
            In the data's units. Text such as "100y" stands for the estimated 100-year level.
        how
            Whether one variable is enough, or all must pass.
        given
            One variable and its level: the chance is then conditional on its passing.
        confidence
            Of the interval. It joins the profile likelihood of the margins with the error of
            the dependence: the bootstrap's if there is one, or else the delta method's.
        """
        check_confidence(confidence)
        asked, condition = self._levels(levels), self._levels({} if given is None else given)
        if not asked or (given is not None and len(condition) != 1):
            raise ValueError("give a level for each variable of interest, and for one in given")
        event, margins, turn = Event.of(asked, how), self.margin_of, sign(self.tail)
        chances = [
            {v: margins[v].probability(turn * x) for v, x in part.items()}
            for part in (asked, condition)
        ]
        question = Question(
            event.at(chances[0]), chances[1], {v: m.share for v, m in margins.items()}
        )
        self._check_fit([*asked, *condition])
        estimate = question.answer(self.model)

        # A saved fit of version 1 has no bootstrap of the levels below a threshold.
        resampled = bool(self.replicates) and all(
            margins[v].dispersion.size or turn * x >= margins[v].tail.threshold
            for v, x in (condition | asked).items()
        )
        limits = [
            {v: self._limits(v, confidence).probability(turn * x) for v, x in part.items()}
            for part in (asked, condition)
        ]
        others = [r.model for r in self.replicates if resampled]
        lower, upper = question.limits(
            self.model,
            limits[0],
            limits[1],
            lambda function: self._interval(function, [*asked, *condition], confidence, others),
        )
        yearly: list[Any] = []
        if self.per_year is not None and not condition:
            yearly = [1 / (p * self.per_year) if p else np.inf for p in (estimate, upper, lower)]
            yearly += [_at_least_once(p, self.per_year) for p in (estimate, lower, upper)]
        return replace(
            Probability(
                asked,
                how,
                estimate,
                lower,
                upper,
                confidence,
                "bootstrap" if resampled else "delta",
                self.basis,
                {v: margins[v].share * p for v, p in (chances[1] | chances[0]).items()},
                *yearly,
            ),
            given=condition,
            tail=self.tail,
        )

    def return_levels(
        self, years: float | Iterable[float] = DESIGN_YEARS, *, confidence: float = 0.95
    ) -> pd.DataFrame:
        """The level that each variable passes once in so many years, on average.

        A row for each variable and period: station, years, level, and its limits lower and upper.
        """
        check_confidence(confidence)
        periods = list(years) if isinstance(years, Iterable) else [years]
        parts: list[tuple[Any, ...]] = []
        for name, margin in self.margin_of.items():
            p = np.array([self._once_in(name, period) for period in periods])
            if not len(p):
                raise ValueError("years must hold at least one return period")
            lower, upper = np.sort(
                sign(self.tail) * self._limits(name, confidence).levels(p), axis=0
            )
            level = sign(self.tail) * margin.level(p)
            parts += zip([name] * len(p), periods, level, lower, upper, strict=True)
        return pd.DataFrame(parts, columns=["station", "years", "level", "lower", "upper"])

    def simulate(self, n: int, *, rng: Seed = None) -> pd.DataFrame:
        """n rows, days or events in the data's units. The dependence is right in the tail only."""
        tail = -np.expm1(-1 / self.model.sample(n, rng=rng))
        levels = {name: self.margin_of[name].level(p) for name, p in tail.items()}
        return sign(self.tail) * pd.DataFrame(levels)

    def _summary(self) -> Iterator[str | pd.DataFrame]:
        yield from super()._summary()
        yearly = f", of which a year holds {self.per_year:.4g}" if self.per_year else ""
        yield f"Generalized Pareto margins; probabilities are per {self.basis}{yearly}"
        yield self.margins
        yield from (f"Warning: {message}" for message in self.warnings)

    def _fields(self) -> dict[str, Any]:
        nodes = self.model.nodes
        return super()._fields() | {
            **{
                key: getattr(self, key)
                for key in ("basis", "per_year", "tail", "notes", "warnings")
            },
            "margins": [asdict(self.margin_of[node]) for node in nodes],
            "bootstrap": [
                {"edges": edge_records(r.model), "tails": [asdict(r.tails[node]) for node in nodes]}
                for r in self.replicates
            ],
        }

    def _levels(self, levels: ByNode[float | str]) -> dict[Node, float]:
        """As numbers, checked."""
        found = {}
        for name, level in levels.items():
            self.model.positions([name])
            if isinstance(level, str) and (period := re.fullmatch(PERIOD, level)):
                p = self._once_in(name, float(period[1]))
                found[name] = sign(self.tail) * float(self.margin_of[name].level(p))
            elif isinstance(level, Real) and np.isfinite(float(level)):
                found[name] = float(level)
            else:
                raise ValueError(
                    f"the level for {name} must be a finite number or a period such as '100y', "
                    f"not {level!r}"
                )
        ends = {name: self.margin_of[name].tail.end_point for name in found}
        beyond = [
            f"{name} ends at {sign(self.tail) * end:.6g}"
            for name, end in ends.items()
            if sign(self.tail) * found[name] >= end
        ]
        if beyond:
            warnings.warn(
                f"a level lies beyond the fitted end point ({listing(beyond)}) and gets "
                "probability 0; the end point is itself an estimate, so go by the upper limit",
                DataWarning,
                stacklevel=3,
            )
        return found

    def _once_in(self, name: Node, years: float) -> float:
        """The probability that goes with a return period."""
        if self.per_year is None:
            raise ValueError("return periods need dates, and the data had no date column or index")
        rows = self.per_year * self.margin_of[name].share
        if not (isinstance(years, Real) and 1 / rows < float(years) < np.inf):
            raise ValueError(
                f"a return period must be a number of years above {1 / rows:.3g}, "
                f"the time from one {self.basis} to the next; not {years!r}"
            )
        return 1 / (float(years) * rows)

    def _limits(self, name: Node, confidence: float) -> MarginLimits:
        return MarginLimits(
            self.margin_of[name], confidence, [r.tails[name] for r in self.replicates]
        )


def _partitions(model: OnTree) -> list[bytes]:
    return [side[: len(model.nodes)].tobytes() for side in descendants(model.pairs)[0]]


def _at_least_once(probability: float, tries: float) -> float:
    return 1.0 if probability == 1 else float(-np.expm1(tries * np.log1p(-probability)))
