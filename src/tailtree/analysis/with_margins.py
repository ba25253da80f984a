"""A fit with margins, which answers questions in the data's own units."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tailtree._choices import PERIOD, Basis, How, Side
from tailtree._common import ByNode, Node, Seed, listing, name_order, sign
from tailtree._findings import announce
from tailtree.analysis.answers import Probability, yearly_fields
from tailtree.analysis.checks.answers import beyond_end_points
from tailtree.analysis.fit import Fit
from tailtree.analysis.questions import Question
from tailtree.analysis.saved_format import edge_records
from tailtree.data.calendar import season_words
from tailtree.estimation.intervals import check_confidence
from tailtree.margins.margin import Margin
from tailtree.models.event import Event
from tailtree.models.graph import forest_walk
from tailtree.models.on_tree import OnTree

DESIGN_YEARS = (2, 10, 50, 100)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysis(Fit):
    """A `Fit` together with its margins. Made by `analyse` and `load`."""

    basis: Basis  #: what a probability refers to: "row", "day" or "event"
    per_year: float | None  #: how many of those a year holds; None without dates
    tail: Side  #: whether the large values are the extreme ones, or the small
    notes: tuple[str, ...]  #: what was done to the data
    margin_of: dict[Node, Margin]
    replicates: tuple[OnTree, ...]  # the bootstrap's models

    @property
    def margins(self) -> pd.DataFrame:
        """A row a variable: threshold, rate above it, and the GPD with its standard errors."""
        turn = sign(self.tail)
        return pd.DataFrame({"station": v} | m.summary(turn) for v, m in self.margin_of.items())

    @property
    def season(self) -> str:
        """The months that answers count, as in "June to August"; empty for the whole year."""
        return self._season(self.margin_of)

    def edge_frequencies(self) -> pd.DataFrame:
        """How often each pair is an edge in the bootstrap: a, b, frequency, in_tree.

        Hidden nodes have no names across resamples. With them, an edge of the tree counts as found
        if the resample's tree has one that parts the variables in the same way.
        """
        if not self.replicates:
            raise ValueError("edge frequencies need a bootstrap; fit with bootstrap=200")
        if self.fitted_to_all_pairs:
            found = Counter(part for r in self.replicates for part in _partitions(r))
            shares = [found[part] / len(self.replicates) for part in _partitions(self.model)]
            return self.edges[["a", "b"]].assign(frequency=shares, in_tree=True)
        counts = Counter(frozenset(e) for r in self.replicates for e in r.edges)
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
        found = self.answer(levels, how=how, given=given, confidence=confidence)
        announce(found.findings)
        return found

    def answer(
        self,
        levels: ByNode[float | str],
        *,
        how: How,
        given: ByNode[float | str] | None,
        confidence: float,
    ) -> Probability:
        """`probability` without its warnings."""
        check_confidence(confidence)
        asked, condition = self._levels(levels), self._levels({} if given is None else given)
        if not asked or (given is not None and len(condition) != 1):
            raise ValueError("give a level for each variable of interest, and for one in given")
        margins, turn, nodes = self.margin_of, sign(self.tail), [*asked, *condition]
        chances, given_chance = (
            {v: margins[v].probability(turn * x) for v, x in part.items()}
            for part in (asked, condition)
        )
        limits, given_limits = (
            {v: margins[v].probability_limits(turn * x, confidence) for v, x in part.items()}
            for part in (asked, condition)
        )
        resampled = all(
            margins[v].is_bootstrapped(turn * x) for v, x in (condition | asked).items()
        )
        others = self.replicates if resampled else ()
        question = Question(
            Event.of(chances, how), given_chance, {v: margins[v].share for v in nodes}
        )
        estimate = question.answer(self.model)
        lower, upper = question.limits(
            self.model,
            limits,
            given_limits,
            lambda quantity: self._interval(quantity, nodes, confidence, others),
        )
        findings = [
            *beyond_end_points(margins, condition | asked, turn),
            *self._doubts_among(given_chance | chances),
        ]
        return Probability(
            levels=asked,
            how=how,
            probability=estimate,
            lower=lower,
            upper=upper,
            confidence=confidence,
            method="bootstrap" if resampled else "delta",
            basis=self.basis,
            marginal={v: margins[v].share * p for v, p in (given_chance | chances).items()},
            **yearly_fields(estimate, lower, upper, None if condition else self.per_year),
            given=condition,
            tail=self.tail,
            season=self._season(nodes),
            findings=tuple(findings),
        )

    def return_levels(
        self, years: float | Iterable[float] = DESIGN_YEARS, *, confidence: float = 0.95
    ) -> pd.DataFrame:
        """The level that each variable passes once in so many years, on average.

        A row for each variable and period: station, years, level, and its limits lower and upper.
        They count the months in `season` alone, which the table's ``attrs`` repeat.
        """
        check_confidence(confidence)
        periods = list(years) if isinstance(years, Iterable) else [years]
        parts: list[tuple[Any, ...]] = []
        for name, margin in self.margin_of.items():
            p = np.array([self._once_in(name, period) for period in periods])
            if not len(p):
                raise ValueError("years must hold at least one return period")
            lower, upper = np.sort(sign(self.tail) * margin.level_limits(p, confidence), axis=0)
            level = sign(self.tail) * margin.level(p)
            parts += zip([name] * len(p), periods, level, lower, upper, strict=True)
        table = pd.DataFrame(parts, columns=["station", "years", "level", "lower", "upper"])
        table.attrs["season"] = self.season
        return table

    def simulate(self, n: int, *, rng: Seed = None) -> pd.DataFrame:
        """n rows, days or events in the data's units. The dependence is right in the tail only.

        A variable with a shorter season than the others is NaN in the draws that fall outside it.
        """
        generator = np.random.default_rng(rng)
        tail = -np.expm1(-1 / self.model.sample(n, rng=generator))
        levels = pd.DataFrame({name: self.margin_of[name].level(p) for name, p in tail.items()})
        shares = np.array([self.margin_of[name].share for name in tail])
        if shares.min() < 1:  # as in `probability`, the shorter seasons lie within the longer
            levels = levels.where(generator.random((n, 1)) < shares)
        return sign(self.tail) * levels

    def _estimates(self) -> Iterator[str | pd.DataFrame]:
        yield from super()._estimates()
        season = f" in {self.season}" if self.season else ""
        yearly = f", of which a year holds {self.per_year:.4g}" if self.per_year else ""
        yield f"Generalized Pareto margins; probabilities are per {self.basis}{season}{yearly}"
        yield self.margins

    def _fields(self) -> dict[str, Any]:
        margins = [self.margin_of[node] for node in self.model.nodes]
        saved, resamples = zip(*(margin.saved() for margin in margins), strict=True)
        return super()._fields() | {
            **{key: getattr(self, key) for key in ("basis", "per_year", "tail", "notes")},
            "margins": [{"kind": m.kind} | own for m, own in zip(margins, saved, strict=True)],
            "bootstrap": [
                {"dependence": model.kind, "edges": edge_records(model), "tails": tails}
                for model, *tails in zip(self.replicates, *resamples, strict=True)
            ],
        }

    def _season(self, nodes: Iterable[Node]) -> str:
        """Where the variables differ: "the whole year (May to August at Mill)"."""
        months = {node: self.margin_of[node].months for node in nodes}
        longest = max(months.values(), key=len)
        others = [f"{season_words(own)} at {v}" for v, own in months.items() if own != longest]
        if not others:
            return season_words(longest)
        return f"{season_words(longest) or 'the whole year'} ({listing(others)})"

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


def _partitions(model: OnTree) -> list[frozenset[frozenset[int]]]:
    """For each edge, the two sets of variables that it parts."""
    size = len(model.nodes) + len(model.latent)
    steps, roots = forest_walk(model.pairs, size)
    below = [frozenset({v} if v < len(model.nodes) else ()) for v in range(size)]
    for parent, child, _ in reversed(steps):
        below[parent] |= below[child]
    sides = {
        e: frozenset({below[child], below[roots[child]] - below[child]}) for _, child, e in steps
    }
    return [sides[e] for e in range(len(steps))]
