"""A fit with margins, which answers questions in the data's units."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, field, replace
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from tailtree._choices import Basis, HowMany, Tails
from tailtree._common import ByNode, Node, Seed, checked_option, tail_sign
from tailtree._findings import Finding, announce, collect_findings
from tailtree._ranges import LARGEST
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
from tailtree.margins.predictive import PredictiveMargin
from tailtree.margins.shape_prior import SHAPE_SD
from tailtree.models.on_tree import OnTree
from tailtree.uncertainty.dependence import DependenceErrors
from tailtree.uncertainty.intervals import check_confidence

DESIGN_YEARS = (2, 10, 50, 100)
_SHOWN_YEARS = 10  # the return period at which a dependence that fades is shown
_LEAST_SD = 0.01  # the least sd of a shape's prior; the quadrature could miss a narrower prior


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Analysis(Fit):
    """A `Fit` together with its margins. `analyse` and `load` make it.

    Attributes
    ----------
    margins : DataFrame
        A row for each variable: the parameters of its law, with their standard errors.
    basis : str
        What a probability refers to: "row", "day", "event" or "year".
    per_year : float or None
        How many of those a year holds, or None without dates.
    season : str
        The months that answers count, as in "June to August". It is empty for the whole year.
    tail : str or dict
        Whether the upper or the lower tail was fitted; by variable, if they differ.
    reference : float or None
        The year, or the value of the covariate, that answers refer to under a trend.
    notes : tuple of str
        What was done to the data.
    """

    basis: Basis
    per_year: float | None
    tail: Tails
    notes: tuple[str, ...]
    margin_of: dict[Node, Margin]
    replicates: tuple[OnTree, ...]  # the bootstrap's models
    covariate: Covariate | None = None
    unit_of: dict[Node, str] = field(default_factory=dict)  # as a file gave them, for the reports

    @property
    def reference(self) -> float | None:
        """The year, or the value of the covariate, that answers refer to; None without a trend."""
        return self.covariate.at if self.covariate else None

    def at(self, value: float) -> "Analysis":
        """Move the nonstationary margins to another year, or another value of the covariate.

        Parameters
        ----------
        value : float
            The year or value. A warning says if it lies far outside the record.

        Returns
        -------
        Analysis
            The same fit, whose answers refer to that value.

        Examples
        --------
        >>> import tailtree as tt
        >>> river = tt.analyse(tt.example_river()[["Mill", "Mouth"]], decluster=9, trend="time")
        >>> river.reference, river.at(2025).reference
        (2020.0, 2025.0)
        """
        moved = self if checked_option("at", value) is None else self._at(float(value))
        announce(extrapolation(moved.covariate).findings)
        return moved

    def _at(self, value: float) -> "Analysis":
        """Return the fit with its margins moved to this value of the trend's covariate.

        The check for extrapolation is renewed, but no warning is issued.
        """
        if self.covariate is None:
            raise ValueError("at needs a fit with a trend, as from --trend time")
        covariate = replace(self.covariate, at=value)
        return replace(
            self,
            covariate=covariate,
            margin_of={v: margin.at(value) for v, margin in self.margin_of.items()},
            checks=self.checks.without("extrapolation") + extrapolation(covariate),
        )

    def predictive(self, shape_sd: float = SHAPE_SD) -> "Analysis":
        """Average the margins over the posterior of their parameters, to get levels to design by.

        A rare estimated level is exceeded more often than its return period says. A predictive
        level is exceeded about as often as stated, on average over records. The dependence and the
        confidence limits do not change.

        Parameters
        ----------
        shape_sd : float, default 0.25
            The standard deviation of a normal prior about 0 for each shape; ``math.inf`` is flat.

        Returns
        -------
        Analysis
            The same fit with predictive margins, which answers every question.

        References
        ----------
        Coles and Tawn (1996); Jewson, Sweeting and Jewson (2025).

        Examples
        --------
        >>> import tailtree as tt
        >>> flows = tt.example_river()[["Mill", "Bridge", "Mouth"]]
        >>> river = tt.analyse(flows, decluster=9, months=(6, 7, 8))
        >>> [round(fit.return_levels(100)["level"][0]) for fit in (river, river.predictive())]
        [528, 582]
        """
        if isinstance(shape_sd, bool) or not (isinstance(shape_sd, Real) and shape_sd >= _LEAST_SD):
            raise ValueError(
                f"shape_sd must be a number from {_LEAST_SD} to infinity, not {shape_sd!r}"
            )
        margins: dict[Node, Margin] = {}
        for name, margin in self.margin_of.items():
            fitted = margin.inner if isinstance(margin, PredictiveMargin) else margin
            if not fitted.has_predictive:
                raise ValueError(f"the {fitted.law} margin of {name} has no predictive law")
            prior_sd = float(shape_sd) if shape_sd < LARGEST else None
            margins[name] = PredictiveMargin(inner=fitted, shape_sd=prior_sd)
        return replace(self, margin_of=margins)

    @property
    def has_predictive(self) -> bool:
        """Whether every margin has a predictive distribution, which a custom kind may lack."""
        return all(margin.has_predictive for margin in self.margin_of.values())

    @property
    def margins(self) -> pd.DataFrame:
        """A table of each variable's marginal parameters, with their standard errors."""
        margins = self.margin_of.items()
        return pd.DataFrame({"station": v} | m.summary(tail_sign(self.tail, v)) for v, m in margins)

    @property
    def season(self) -> str:
        """The months that answers count, as in "June to August"; empty for the whole year."""
        return self._units.season(self.margin_of)

    def edge_frequencies(self) -> pd.DataFrame:
        """Count how often the block bootstrap selects each edge.

        Hidden nodes have no names across resamples. An edge at one counts as found if the
        resample's tree has an edge that parts the variables in the same way.

        Returns
        -------
        DataFrame
            The columns a, b, frequency and in_tree.

        Examples
        --------
        >>> import tailtree as tt
        >>> flows = tt.example_river()[["Mill", "Bridge", "Mouth"]]
        >>> tt.analyse(flows, decluster=9, bootstrap=20).edge_frequencies()
                a      b  frequency  in_tree
        0  Bridge   Mill        1.0     True
        1  Bridge  Mouth        1.0     True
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
        """Estimate the probability that some conditions hold, with a confidence interval.

        Parameters
        ----------
        levels : mapping, optional
            Levels for variables to pass, each in its own tail. They are in the data's units, and
            text such as "100y" stands for the 100-year level.
        how : {"any", "all"} or int, default "any"
            How many of the conditions must hold at least.
        given : mapping, optional
            One variable and its level. The probability is then conditional on its passing.
        below, above : mapping, optional
            More conditions: levels for variables to lie below or above, whatever their tails.
        during : pair of int, optional
            The first and last year of a design life, such as (2030, 2080). The answer then also has
            the probability of at least one occurrence in those years, under any trend.
        confidence : float, default 0.95
            The level of the confidence interval.

        Returns
        -------
        Probability
            The estimate and its limits, which allow for the errors of margins and dependence.

        References
        ----------
        Hu, Peng and Segers (2024), Section 6.

        Examples
        --------
        >>> import tailtree as tt
        >>> flows = tt.example_river()[["Mill", "Bridge", "Mouth"]]
        >>> river = tt.analyse(flows, decluster=9, months=(6, 7, 8))
        >>> both = river.probability({"Mill": "10y", "Mouth": "10y"}, how="all")
        >>> round(both.return_period), both.basis
        (14, 'event')
        """
        check_confidence(confidence)
        units = self._units
        asked = Conditions.of(
            units, levels, above=above, below=below, given=given, how=how, confidence=confidence
        )
        result = answer(asked, self._resampled_errors, self._doubts)

        def same_levels_at(value: float) -> Probability:
            """Answer the same question, with the same numeric levels, at this covariate value."""
            numbers, lows, highs = map(units.numbers, (levels, below, above))
            with collect_findings():
                return self.at(value).probability(
                    numbers, how=how, below=lows, above=highs, confidence=confidence
                )

        if during is not None:
            result = over_life(result, during, self.covariate, same_levels_at)
        announce(result.findings)
        return result

    def return_levels(
        self, years: float | Iterable[float] = DESIGN_YEARS, *, confidence: float = 0.95
    ) -> pd.DataFrame:
        """Estimate each variable's return levels, with profile likelihood confidence intervals.

        A return level is passed once in so many years on average, counting the fit's season alone.

        Parameters
        ----------
        years : float or iterable of float, default (2, 10, 50, 100)
            The return periods.
        confidence : float, default 0.95
            The level of the confidence interval.

        Returns
        -------
        DataFrame
            The columns station, years, level, lower and upper. Its ``attrs`` name the season, and
            the year that a trend is taken at.

        Examples
        --------
        >>> import tailtree as tt
        >>> flows = tt.example_river()[["Mill", "Bridge", "Mouth"]]
        >>> river = tt.analyse(flows, decluster=9, months=(6, 7, 8))
        >>> river.return_levels(100).round()
          station  years   level   lower   upper
        0    Mill    100   528.0   427.0  1043.0
        1  Bridge    100  1083.0   942.0  1740.0
        2   Mouth    100  2096.0  1886.0  3008.0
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
        """Form a weighted sum of variables, to ask for its probability or its return levels.

        Parameters
        ----------
        weights : mapping
            The weight of each variable, so that ``{"A": 1, "B": 2}`` is A + 2B. The extremes of
            every part must move the sum the same way.

        Returns
        -------
        Total
            The sum.

        Examples
        --------
        >>> import tailtree as tt
        >>> flows = tt.example_river()[["Mill", "Bridge", "Mouth"]]
        >>> river = tt.analyse(flows, decluster=9, months=(6, 7, 8))
        >>> river.total({"Mill": 1, "Bridge": 2})
        Total(Mill + 2 × Bridge)
        """
        nonzero_weights = checked_weights(weights, self._units)
        parts = list(nonzero_weights)

        return Total(
            weights=nonzero_weights,
            _errors=self._resampled_errors,
            _units=self._units,
            _extreme=self._evidence.share,
            _doubts=lambda p: self._doubts_among(dict.fromkeys(parts, p)),
        )

    def simulate(self, n: int, *, rng: Seed = None, given: Levels = None) -> pd.DataFrame:
        """Draw independent rows, days or events in the data's units.

        Their dependence is that of the tail, so they do not describe ordinary values or durations.

        Parameters
        ----------
        n : int
            The number of draws.
        rng : int or numpy.random.Generator, optional
            The seed, or the source of random numbers.
        given : mapping, optional
            One variable and a level, which it then passes in every draw, however rare that is.

        Returns
        -------
        DataFrame
            A column for each variable. One with a shorter season than the others is NaN in the
            draws that fall outside it.

        References
        ----------
        Dombry, Engelke and Oesting (2016).

        Examples
        --------
        >>> import tailtree as tt
        >>> flows = tt.example_river()[["Mill", "Bridge", "Mouth"]]
        >>> river = tt.analyse(flows, decluster=9, months=(6, 7, 8))
        >>> bool((river.simulate(1000, given={"Mill": 500}, rng=0)["Mill"] > 500).all())
        True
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
        """Estimate the other variables' conditional means and quantiles, given that one is extreme.

        Parameters
        ----------
        given : mapping
            One variable and the level that it passes. A level in years is taken as the true one.
        quantiles : sequence of float, default (0.05, 0.5, 0.95)
            The quantile levels.
        confidence : float, default 0.95
            The level of the confidence interval.

        Returns
        -------
        DataFrame
            The columns station, statistic, level, lower, upper and sampling_se, which is the Monte
            Carlo error. ``attrs["given"]`` is the `Probability` of the condition.

        Examples
        --------
        >>> import tailtree as tt
        >>> flows = tt.example_river()[["Mill", "Bridge", "Mouth"]]
        >>> river = tt.analyse(flows, decluster=9, months=(6, 7, 8))
        >>> table = river.companions({"Mill": "100y"}, quantiles=[0.5])
        >>> table[["station", "statistic", "level"]].round(-1)
          station statistic   level
        0  Bridge      mean  1150.0
        1  Bridge       50%  1140.0
        2   Mouth      mean  2170.0
        3   Mouth       50%  2160.0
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
        """Return the conditioning variable and its level, from the user's argument `given`.

        Raise ValueError unless `given` has exactly one level, which has a positive probability.
        """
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
        """Return the warnings for draws given that the variable `name` exceeds `level`.

        Every pair of `name` with another variable is checked, and only the first warning of each
        kind and remedy is kept. The model's checks of conditional draws are added.
        """
        p = level.probability
        pair_findings = []
        for other in self.model.nodes:
            if other != name:
                pair_findings += self._doubts_among({name: p, other: p})
        firsts = {(finding.kind, finding.remedy): finding for finding in reversed(pair_findings)}
        return [
            *reversed(firsts.values()),
            *checks_of(self.model).findings_for_conditional_draws(name, p),
        ]

    @property
    def _rare_level(self) -> tuple[float, str]:
        """The exceedance probability at which tail dependence is reported, and a name for it.

        It is that of the 10-year level, if the number of rows in a year is known.
        """
        if not self.per_year:
            return super()._rare_level
        return min(1 / (_SHOWN_YEARS * self.per_year), 0.5), f"{_SHOWN_YEARS}-year level"

    def _estimates(self) -> Iterator[str | pd.DataFrame]:
        """Yield the lines and tables of the printed fit: first the dependence, then the margins."""
        yield from super()._estimates()
        season = f" in {self.season}" if self.season else ""
        yearly = ""
        if self.per_year not in (None, 1):
            yearly = f", with {self.per_year:.4g} {self.basis}s a year"
        law = next(iter(self.margin_of.values())).law
        law = law[0].upper() + law[1:]
        yield f"{law} margins; probabilities are per {self.basis}{season}{yearly}"
        if self.covariate is not None:
            yield (
                f"They hold {self.covariate.words}; slope is the trend in the location, "
                "and growth the trend in the log scale"
            )
        yield self.margins

    def _fields(self) -> dict[str, Any]:
        """Return the fields to save in fit.json: the dependence, the margins and the bootstrap.

        Lists by variable are in the order of the model's nodes. Each bootstrap resample has its
        model's edges and an entry for each margin, which is None if that margin was not refitted.
        """
        nodes = self.model.nodes
        margin_records = []
        tails_by_margin = []
        for node in nodes:
            margin = self.margin_of[node]
            saved, resamples = margin.saved()
            margin_records.append({"kind": margin.kind} | saved)
            tails_by_margin.append(resamples or [None] * len(self.replicates))
        tail = self.tail if isinstance(self.tail, str) else [self.tail[v] for v in nodes]
        return super()._fields() | {
            **{key: getattr(self, key) for key in ("basis", "per_year", "notes")},
            "tail": tail,
            "units": [self.unit_of.get(v, "") for v in nodes] if self.unit_of else None,
            "covariate": asdict(self.covariate) if self.covariate else None,
            "margins": margin_records,
            "bootstrap": [
                {"dependence": model.kind, "edges": edge_records(model), "tails": tails}
                for model, *tails in zip(self.replicates, *tails_by_margin, strict=True)
            ],
        }

    @property
    def _resampled_errors(self) -> DependenceErrors:
        """The uncertainty of the dependence model, including any bootstrap refits of that model."""
        return replace(self._errors, resamples=self.replicates)

    @property
    def _units(self) -> Units:
        """The converter between levels in the data's units and their exceedance probabilities."""
        return Units(
            margins=self.margin_of,
            tail=self.tail,
            basis=self.basis,
            per_year=self.per_year,
            when=self.covariate.words if self.covariate else "",
        )
