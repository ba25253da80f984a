"""A fit with margins, which answers questions in the data's own units."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from tailtree._choices import Basis, HowMany, Tails
from tailtree._common import ByNode, Node, Seed, checked_option, tail_sign
from tailtree._findings import Finding, announce, collect_findings
from tailtree.analysis.checks.dependence import checks_of
from tailtree.analysis.checks.record import extrapolation
from tailtree.analysis.edge_frequencies import edge_frequencies
from tailtree.analysis.fit import Fit
from tailtree.analysis.questions.answering import answer
from tailtree.analysis.questions.companions import (
    QUANTILES,
    Companions,
    draw_levels,
)
from tailtree.analysis.questions.conditions import Conditions, Level, Levels, read_levels
from tailtree.analysis.questions.design_life import over_life
from tailtree.analysis.questions.probability import (
    Probability,
)
from tailtree.analysis.questions.totals import Total, checked_weights
from tailtree.analysis.questions.units import Units
from tailtree.analysis.saved_fits.writing import edge_records
from tailtree.data.covariate import Covariate
from tailtree.margins.margin import Margin
from tailtree.models.on_tree import OnTree
from tailtree.uncertainty.dependence import DependenceErrors
from tailtree.uncertainty.intervals import check_confidence

DESIGN_YEARS = (2, 10, 50, 100)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysis(Fit):
    """A `Fit` together with its margins. Made by `analyse` and `load`."""

    basis: Basis  #: what a probability refers to: "row", "day", "event" or "year"
    per_year: float | None  #: how many of those a year holds; None without dates
    tail: Tails  #: whether large values are the extreme ones, or small; by variable, if they differ
    notes: tuple[str, ...]  #: what was done to the data
    margin_of: dict[Node, Margin]
    replicates: tuple[OnTree, ...]  # the bootstrap's models
    covariate: Covariate | None = None

    @property
    def reference(self) -> float | None:
        """The year, or the value of the covariate, that answers refer to; None without a trend."""
        return self.covariate.at if self.covariate else None

    def at(self, value: float) -> "Analysis":
        """The same fit with a trend, for another year or value of the covariate."""
        found = self if checked_option("at", value) is None else self._at(float(value))
        announce(extrapolation(found.covariate).findings)
        return found

    def _at(self, value: float) -> "Analysis":
        if self.covariate is None:
            raise ValueError("at needs a fit with a trend, as from --trend time")
        covariate = replace(self.covariate, at=value)
        return replace(
            self,
            covariate=covariate,
            margin_of={v: margin.at(value) for v, margin in self.margin_of.items()},
            checks=self.checks.without("extrapolation") + extrapolation(covariate),
        )

    @property
    def margins(self) -> pd.DataFrame:
        """A row a variable: the parameters of its law, with their standard errors."""
        margins = self.margin_of.items()
        return pd.DataFrame({"station": v} | m.summary(tail_sign(self.tail, v)) for v, m in margins)

    @property
    def season(self) -> str:
        """The months that answers count, as in "June to August"; empty for the whole year."""
        return self._units.season(self.margin_of)

    def edge_frequencies(self) -> pd.DataFrame:
        """How often each pair is an edge in the bootstrap: a, b, frequency, in_tree.

        Hidden nodes have no names across resamples. With them, an edge of the tree counts as found
        if the resample's tree has one that parts the variables in the same way.
        """
        if not self.replicates:
            raise ValueError("edge frequencies need a bootstrap; fit with bootstrap=200")
        return edge_frequencies(self, self.replicates)

    def probability(
        self,
        levels: Levels = None,
        *,
        how: HowMany = "any",
        given: Levels = None,
        below: Levels = None,
        above: Levels = None,
        during: Sequence[int] | None = None,
        confidence: float = 0.95,
    ) -> Probability:
        """The chance that any, all or at least so many of some conditions hold, with an interval.

        Parameters
        ----------
        levels
            For variables to pass, each in its own tail. They are in the data's units, and text
            such as "100y" stands for the 100-year level.
        how
            "any", "all", or how many conditions must hold at least.
        given
            One variable and its level: the chance is then conditional on its passing.
        below, above
            More conditions: levels for variables to lie below or above, whatever their tails.
        during
            The first and last year of a design life, such as (2030, 2080). The answer then also
            has the chance that it happens at least once in those, under any trend.
        confidence
            Of the interval. It joins the limits of the margins with the error of the dependence,
            and the answer's ``methods`` say how each was found.
        """
        check_confidence(confidence)
        units = self._units
        asked = Conditions.of(
            units, levels, above=above, below=below, given=given, how=how, confidence=confidence
        )
        found = answer(asked, self._resampled_errors, self._doubts)

        def same_levels_at(value: float) -> Probability:
            numbers, lows, highs = map(units.numbers, (levels, below, above))
            with collect_findings():
                return self.at(value).probability(
                    numbers, how=how, below=lows, above=highs, confidence=confidence
                )

        if during is not None:
            found = over_life(found, during, self.covariate, same_levels_at)
        announce(found.findings)
        return found

    def return_levels(
        self, years: float | Iterable[float] = DESIGN_YEARS, *, confidence: float = 0.95
    ) -> pd.DataFrame:
        """The level that each variable passes once in so many years, on average.

        A row for each variable and period: station, years, level, and its limits lower and upper.
        They count the months in `season` alone, which the table's ``attrs`` repeat, beside
        the year that a trend is taken at.
        """
        check_confidence(confidence)
        periods = list(years) if isinstance(years, Iterable) else [years]
        parts: list[tuple[Any, ...]] = []
        for name, margin in self.margin_of.items():
            p = np.array([self._units.once_in(period, margin.share) for period in periods])
            if not len(p):
                raise ValueError("years must hold at least one return period")
            lower, upper = np.sort(
                tail_sign(self.tail, name) * margin.level_limits(p, confidence), axis=0
            )
            level = self._units.level(name, p)
            parts += zip([name] * len(p), periods, level, lower, upper, strict=True)
        table = pd.DataFrame(parts, columns=["station", "years", "level", "lower", "upper"])
        table.attrs = {"season": self.season, "when": self._units.when}
        return table

    def total(self, weights: ByNode[float]) -> Total:
        """A weighted sum of variables, to ask for its `probability` and its `return_levels`.

        ``total({"A": 1, "B": 2})`` is A + 2B. Every part's extremes must move it the same way.
        """
        found = checked_weights(weights, self._units)
        parts = list(found)

        return Total(
            weights=found,
            _errors=self._resampled_errors,
            _units=self._units,
            _extreme=self._evidence.share,
            _doubts=lambda p: self._doubts_among(dict.fromkeys(parts, p)),
        )

    def simulate(self, n: int, *, rng: Seed = None, given: Levels = None) -> pd.DataFrame:
        """n rows, days or events in the data's units. The dependence is right in the tail only.

        `given` is one variable and a level, which it then passes in every draw, however rare that
        is. A variable with a shorter season than the others is NaN in the draws outside it.
        """
        generator = np.random.default_rng(rng)
        if given is None:
            return draw_levels(self.model, self._units, n, generator, None)
        name, level = self._condition(given)
        draws = draw_levels(self.model, self._units, n, generator, {name: level.probability})
        announce(self._doubts_given(name, level))
        return draws

    def companions(
        self,
        given: ByNode[float | str],
        *,
        quantiles: Sequence[float] = QUANTILES,
        confidence: float = 0.95,
    ) -> pd.DataFrame:
        """The mean and quantiles of the other variables, when one passes a level.

        A row for each variable and statistic: station, statistic, level, its limits lower and
        upper, and sampling_se, the error of the simulation. A level in years is the true one.
        The table's ``attrs["given"]`` is the `Probability` of the condition.
        """
        check_confidence(confidence)
        if not all(0 < q < 1 for q in quantiles):
            raise ValueError(f"quantiles must lie between 0 and 1, not {quantiles!r}")
        name, level = self._condition(given, confidence)
        table = Companions(
            units=self._units, name=name, level=level, quantiles=quantiles, confidence=confidence
        ).table(self._resampled_errors)
        condition = Conditions.of(self._units, {name: level.value}, confidence=confidence)
        table.attrs["given"] = answer(condition, self._resampled_errors, self._doubts)
        announce(self._doubts_given(name, level))
        return table

    def _condition(self, given: Levels, confidence: float = 0.95) -> tuple[Node, Level]:
        levels = read_levels(self._units, given, confidence)
        if len(levels) != 1:
            raise ValueError("given takes one variable and its level")
        ((name, level),) = levels.items()
        if not level.probability:
            raise ValueError(
                f"the fitted tail of {name} ends before {level.value:g}, so no draw can pass it"
            )
        return name, level

    def _doubts_given(self, name: Node, level: Level) -> list[Finding]:
        """Only its pairs are at stake. One finding of each kind speaks for them."""
        p = level.probability
        others = (other for other in self.model.nodes if other != name)
        found = [f for other in others for f in self._doubts_among({name: p, other: p})]
        firsts = {(finding.kind, finding.remedy): finding for finding in reversed(found)}
        return [*reversed(firsts.values()), *checks_of(self.model).given(name, p)]

    def _estimates(self) -> Iterator[str | pd.DataFrame]:
        yield from super()._estimates()
        season = f" in {self.season}" if self.season else ""
        yearly = (
            f", of which a year holds {self.per_year:.4g}" if self.per_year not in (None, 1) else ""
        )
        law = next(iter(self.margin_of.values())).law
        law = law[0].upper() + law[1:]
        yield f"{law} margins; probabilities are per {self.basis}{season}{yearly}"
        if self.covariate is not None:
            yield f"They hold {self.covariate.words}; the location has a slope, log scale a growth"
        yield self.margins

    def _fields(self) -> dict[str, Any]:
        margins = [self.margin_of[node] for node in self.model.nodes]
        saved, resamples = zip(*(margin.saved() for margin in margins), strict=True)
        tails_by_margin = [own or [None] * len(self.replicates) for own in resamples]
        return super()._fields() | {
            **{key: getattr(self, key) for key in ("basis", "per_year", "notes")},
            "tail": self.tail
            if isinstance(self.tail, str)
            else [self.tail[v] for v in self.model.nodes],
            "covariate": self.covariate and asdict(self.covariate),
            "margins": [{"kind": m.kind} | own for m, own in zip(margins, saved, strict=True)],
            "bootstrap": [
                {"dependence": model.kind, "edges": edge_records(model), "tails": tails}
                for model, *tails in zip(self.replicates, *tails_by_margin, strict=True)
            ],
        }

    @property
    def _resampled_errors(self) -> DependenceErrors:
        return replace(self._errors, resamples=self.replicates)

    @property
    def _units(self) -> Units:
        return Units(
            margins=self.margin_of,
            tail=self.tail,
            basis=self.basis,
            per_year=self.per_year,
            when=self.covariate.words if self.covariate else "",
        )
