"""The probability and the return levels of a weighted sum, by importance sampling.

The parts of a total are the variables in the sum. The rarity of a level s is the tail probability p
at which the sum equals s if every part is at its level of probability p. The sum can exceed s only
if some part has a tail probability of at most p. So the draws are conditional on one part being
that rare, and a rare level costs no more than a common level.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from numbers import Real

import numpy as np
import pandas as pd
from scipy import optimize

from tailtree._choices import Side
from tailtree._common import Array, ByNode, Node, listing
from tailtree._display import format_cell
from tailtree._findings import Finding, announce
from tailtree.analysis.questions.checks import added_peaks, end_point_finding, noisy
from tailtree.analysis.questions.probability import Probability, method_fields, yearly_fields
from tailtree.analysis.questions.units import Quantiles, Units
from tailtree.models.max_stable.joint_exceedances import TARGET_RELATIVE_ERROR
from tailtree.models.on_tree import OnTree
from tailtree.uncertainty.dependence import DependenceErrors
from tailtree.uncertainty.intervals import LEAST_LIMIT, check_confidence
from tailtree.uncertainty.propagation import Propagation
from tailtree.uncertainty.quantity import Quantity
from tailtree.uncertainty.scales import LINEAR, LOGIT, TINY, Scale

# Each key is a multiple of the rarity, and its value is the share of draws conditional on that tail
# probability. The rarer draws cover the case in which a single part makes the sum large.
_RUNGS = {1: 0.55, 1 / 8: 0.3, 1 / 64: 0.15}
_ROUGH_DRAWS, _LEAST_DRAWS, _MOST_DRAWS = 10_000, 50_000, 1_000_000
# At most this share of a probability may come from rows in which no part is extreme, because the
# model was not fitted to such rows.
_MOST_ORDINARY = 0.2
TOTAL_YEARS = (10, 50, 100)
_SPARE = 1.2  # a safety factor on the rarity of a level that is only roughly known
_RAREST = 1e-30  # a level with a smaller rarity counts as impossible
_ROUNDING = 1e-9  # a relative difference that only arithmetic can have made
_ACCURACY, _ALLOWANCE = 1e-4, 1.001  # of the search for a log rarity, and a factor that covers it

Sums = Callable[[Array], Array]  # from tail probabilities (m, parts) to their sums


@dataclass(frozen=True)
class _ImportanceSample:
    """A mixture importance sample, conditional on one component being extreme."""

    survivals: Array  # the tail probability of each part in each draw, (draws, parts)
    weights: Array  # they sum to the probability that some part is that extreme

    def probability(self, occurs: Array) -> tuple[float, float]:
        """Estimate the probability of the event that `occurs` marks among the weighted draws.

        Return the estimate and its relative standard error, which is 1 if no draw has the event.
        """
        terms = self.weights * occurs
        total = float(terms.sum())
        return total, float(terms.std() * np.sqrt(len(terms)) / total) if total else 1.0

    def level(self, sums: Array, p: float) -> float:
        """Return the weighted quantile of the draws' `sums` that is exceeded with probability p."""
        order = np.argsort(-sums)
        return float(sums[order].take(self.weights[order].cumsum().searchsorted(p), mode="clip"))


@dataclass(frozen=True, kw_only=True, repr=False)
class Total:
    """A weighted sum of variables in one row, day or event. `Analysis.total` makes it."""

    weights: dict[Node, float]
    _errors: DependenceErrors
    _units: Units
    _extreme: float  # the top share of a variable that the dependence was fitted to
    _doubts: Callable[[float], list[Finding]]  # the warnings, given the parts' tail probability

    def __repr__(self) -> str:
        return f"Total({self.name})"

    @property
    def name(self) -> str:
        """The total in words, as in "A + 2 × B"."""
        terms = []
        for variable, weight in self.weights.items():
            sign = "−" if weight < 0 else "+"
            factor = "" if abs(weight) == 1 else f"{abs(weight):g} × "
            terms.append(f"{sign} {factor}{variable}")
        return " ".join(terms).removeprefix("+ ")

    @property
    def tail(self) -> Side:
        """Which values of the total are extreme: "upper" for large ones and "lower" for small."""
        name, weight = next(iter(self.weights.items()))
        return "upper" if weight * self._units.sign(name) > 0 else "lower"

    def probability(self, level: float, *, confidence: float = 0.95) -> Probability:
        """Estimate the probability that the total passes a level, by importance sampling.

        Parameters
        ----------
        level : float
            The level, in the data's units.
        confidence : float, default 0.95
            The level of the confidence interval.

        Returns
        -------
        Probability
            The estimate, its limits and its Monte Carlo error.

        Raises
        ------
        ValueError
            If over a fifth of the probability comes from rows in which no part is extreme.

        Examples
        --------
        >>> import tailtree as tt
        >>> flows = tt.example_river()[["Mill", "Bridge", "Mouth"]]
        >>> river = tt.analyse(flows, decluster=9, months=(6, 7, 8))
        >>> round(river.total({"Mill": 1, "Bridge": 1}).probability(1500).return_period)
        52
        """
        check_confidence(confidence)
        if not (isinstance(level, Real) and np.isfinite(level)):
            raise ValueError(f"the level of a total must be a finite number, not {level!r}")
        s = self._to_pass(self._sign * float(level))
        rarity = self._rarity(self._sums, s)
        estimate = error = 0.0
        if rarity:
            draws = self._sized_draws(rarity, lambda _: s)
            self._refuse_ordinary(draws, s, f"the level {level:g}")
            estimate, error = draws.probability(self._sums(draws.survivals) > s)
            estimate = min(estimate, 1.0)
        probability = partial(self._rough_probability, s)
        propagation = self._propagation("probability", probability, estimate, LOGIT, confidence)
        lower, upper = propagation.limits(
            [partial(probability, sums) for sums in self._at_limits(confidence)]
        )
        upper = max(upper, LEAST_LIMIT if s < self._highest else 0)
        estimate, lower, upper = (self._share * float(p) for p in (estimate, lower, upper))
        margins = (self._units.margins[v] for v in self.weights)
        methods = (m.limit_methods(float(m.level(max(rarity, _RAREST)))) for m in margins)
        findings = tuple(self._findings(rarity, error))
        announce(findings)
        return Probability(
            levels={self.name: float(level)},
            how="any",
            probability=estimate,
            lower=lower,
            upper=upper,
            confidence=confidence,
            **method_fields(methods, propagation.dependence.methods),
            basis=self._units.basis,
            marginal={},
            **yearly_fields(estimate, lower, upper, self._units.per_year),
            tail=self.tail,
            season=self._season,
            when=self._units.when,
            predictive=self._units.predictive,
            findings=findings,
            sampling_error=error,
        )

    def return_levels(
        self, years: float | Iterable[float] = TOTAL_YEARS, *, confidence: float = 0.95
    ) -> pd.DataFrame:
        """Estimate the total's return levels, by importance sampling.

        Parameters
        ----------
        years : float or iterable of float, default (10, 50, 100)
            The return periods.
        confidence : float, default 0.95
            The level of the confidence interval.

        Returns
        -------
        DataFrame
            The columns of `Analysis.return_levels`, and sampling_error: the relative Monte Carlo
            error of the period.

        Examples
        --------
        >>> import tailtree as tt
        >>> flows = tt.example_river()[["Mill", "Bridge", "Mouth"]]
        >>> river = tt.analyse(flows, decluster=9, months=(6, 7, 8))
        >>> river.total({"Mill": 1, "Bridge": 1}).return_levels(10)["level"].round(-1).tolist()
        [1220.0]
        """
        check_confidence(confidence)
        periods = list(years) if isinstance(years, Iterable) else [years]
        if not periods:
            raise ValueError("years must hold at least one return period")
        ends = self._at_limits(confidence)
        rows = [(self.name, y, *self._return_level(y, confidence, ends)) for y in periods]
        columns = ["station", "years", "level", "lower", "upper", "sampling_error"]
        table = pd.DataFrame(rows, columns=columns)
        table.attrs = {"season": self._season, "when": self._units.when}
        rarest = self._units.once_in(max(periods), self._share)
        announce(self._findings(rarest, table["sampling_error"].max()))
        return table

    def _return_level(
        self, years: float, confidence: float, at_limits: list[Sums]
    ) -> tuple[float, ...]:
        """Estimate the total's return level for a period in years, by importance sampling.

        Return the level, its lower and upper confidence limit, and the relative Monte Carlo error
        of its probability. `at_limits` holds the sum's function with the margins at each of their
        limits.
        """
        p = self._units.once_in(years, self._share)
        _, rarity = self._rough_level(p, self._sums, self._model)
        draws = self._sized_draws(rarity, lambda draws: draws.level(self._sums(draws.survivals), p))
        sums = self._sums(draws.survivals)
        s = draws.level(sums, p)
        self._refuse_ordinary(draws, self._to_pass(s), f"the {years:g}-year level")

        def level(sums: Sums, model: OnTree) -> float:
            """Estimate the return level from few draws, under other margins or another model."""
            return self._rough_level(p, sums, model)[0]

        propagation = self._propagation("return level", level, s, LINEAR, confidence)
        ends = propagation.limits(
            [partial(level, sums) for sums in at_limits], (-np.inf, self._highest)
        )
        error = draws.probability(sums > self._to_pass(s))[1]
        return self._sign * s, *np.sort(self._sign * np.array(ends)), error

    def _propagation(
        self,
        name: str,
        function: Callable[[Sums, OnTree], float],
        estimate: float,
        scale: Scale,
        confidence: float,
    ) -> Propagation:
        """Set up the confidence interval of a simulated probability or return level of the total.

        `function` computes that quantity from the sum's function and a dependence model. `name` is
        for messages, and errors are added on the given `scale`.
        """
        quantity = Quantity(
            name=f"the {name} of {self.name}",
            value=partial(function, self._sums),
            nodes=list(self.weights),
            scale=scale,
            is_slow=lambda _: True,
            is_simulated=True,
        )
        return Propagation(quantity, estimate, self._errors, confidence)

    # From here on a total is oriented so that its large values are the extreme ones.

    @property
    def _sign(self) -> int:
        """The factor, 1 or −1, that makes the extreme values of the total the large ones."""
        return 1 if self.tail == "upper" else -1

    @property
    def _model(self) -> OnTree:
        """The fitted dependence model."""
        return self._errors.model

    @property
    def _highest(self) -> float:
        """The upper bound of the sum, which is infinite unless every variable in it has a bound."""
        return sum(abs(w) * self._units.margins[v].highest for v, w in self.weights.items())

    def _to_pass(self, s: float) -> float:
        """Return the level s plus a tiny tolerance, so that a sum equal to s does not exceed it.

        If s is the sum's upper bound, the tolerance is subtracted instead, because attaining a
        bound counts as exceeding it.
        """
        medians = (abs(w * self._units.level(v, 0.5)) for v, w in self.weights.items())
        rounding = _ROUNDING * max(abs(s), float(sum(medians)), TINY)
        return self._highest - rounding if abs(s - self._highest) <= rounding else s + rounding

    @property
    def _share(self) -> float:
        """The share of a year's rows in which all the variables of the total are observed."""
        return min(self._units.margins[v].share for v in self.weights)

    @property
    def _season(self) -> str:
        """The months in which the total counts, in words: the shortest season of its variables."""
        return self._units.season([min(self.weights, key=lambda v: self._units.margins[v].share)])

    def _sums(self, survivals: Array, levels: Sequence[Quantiles] = ()) -> Array:
        """Convert tail probabilities (draws, variables) to the weighted sums of their levels.

        `levels` may replace the variables' quantile functions. The sums are negated if small totals
        are the extreme ones.
        """
        if not levels:
            levels = [partial(self._units.level, name) for name in self.weights]
        parts = zip(self.weights.values(), levels, survivals.T, strict=True)
        return self._sign * np.sum([weight * level(p) for weight, level, p in parts], axis=0)

    def _at_limits(self, confidence: float) -> list[Sums]:
        """Return two functions from tail probabilities to the sum, for its confidence interval.

        The first has all margins at their less extreme confidence limits, and the second at their
        more extreme limits.
        """
        both = [self._units.limit_levels(name, confidence) for name in self.weights]
        return [partial(self._sums, levels=side) for side in zip(*both, strict=True)]

    def _sum_at_probability(self, sums: Sums, p: float) -> float:
        """Return the sum when every variable is at its level with the tail probability p."""
        return float(sums(np.full((1, len(self.weights)), p))[0])

    def _rarity(self, sums: Sums, s: float) -> float:
        """Find by bisection the tail probability p at which the sum is s if all variables share p.

        The sum can exceed s only if some variable has a tail probability of at most p. The result
        is rounded up slightly, and is 0 if the sum can never be s.
        """

        def excess(log_p: float) -> float:
            """Return the sum minus s when all variables have this log tail probability.

            Equality counts as negative, because a sum equal to s does not exceed it.
            """
            difference = self._sum_at_probability(sums, np.exp(log_p)) - s
            return -TINY if difference == 0 else difference

        if excess(0) > 0:
            return 1.0
        if excess(np.log(_RAREST)) < 0:
            return 0.0
        log_rarity = optimize.bisect(excess, np.log(_RAREST), 0, xtol=_ACCURACY)
        return min(_ALLOWANCE * float(np.exp(log_rarity)), 1)

    def _draws(self, model: OnTree, rarity: float, n: int) -> _ImportanceSample:
        """Draw about n rows in which some variable has a tail probability of at most `rarity`.

        The proposal is a mixture. Each component conditions one variable on `rarity` or on a
        fraction
        of it. The importance weights follow the balance heuristic, and the seed is fixed.
        """
        model = model.among(list(self.weights))
        d = len(self.weights)
        at = model.positions(self.weights)
        rng = np.random.default_rng(0)
        draws_by_probability = {
            max(rarity, _RAREST) * times: int(share * n / d) + 1 for times, share in _RUNGS.items()
        }
        parts = [
            model.draw_given(site, p, m, rng)[:, at]
            for p, m in draws_by_probability.items()
            for site in at
        ]
        with np.errstate(divide="ignore"):
            survivals = -np.expm1(-1 / np.vstack(parts))
        # How many draws would fall at a row like this one, for each unit of its probability.
        density = sum(
            m / p * (survivals <= p * (1 + _ROUNDING)).sum(axis=1)
            for p, m in draws_by_probability.items()
        )
        return _ImportanceSample(survivals, 1 / np.asarray(density))

    def _sized_draws(
        self, rarity: float, level: Callable[[_ImportanceSample], float]
    ) -> _ImportanceSample:
        """Return an importance sample large enough for the target Monte Carlo error, up to a cap.

        A pilot sample shows how many draws are needed. `rarity` is the tail probability on which
        the
        draws are conditional, and `level` gives the level of interest from a sample.
        """
        pilot = self._draws(self._model, rarity, _LEAST_DRAWS)
        _, error = pilot.probability(self._sums(pilot.survivals) > level(pilot))
        needed = min(int(_LEAST_DRAWS * (error / TARGET_RELATIVE_ERROR) ** 2), _MOST_DRAWS)
        return self._draws(self._model, rarity, needed) if needed > _LEAST_DRAWS else pilot

    def _rough_probability(self, s: float, sums: Sums, model: OnTree) -> float:
        """Estimate P(sum > s) from a small importance sample, for these margins and this model."""
        draws = self._draws(model, self._rarity(sums, s), _ROUGH_DRAWS)
        return min(draws.probability(sums(draws.survivals) > s)[0], 1.0)

    def _rough_level(self, p: float, sums: Sums, model: OnTree) -> tuple[float, float]:
        """Estimate the level that the sum exceeds with probability p, by importance sampling.

        A few draws are conditional on some variable being extreme, and that condition is relaxed
        until it covers every way to exceed the level. Return the level, and a tail probability for
        the condition that suffices.
        """
        rarity = 2 * p
        for _ in range(int(-np.log2(p)) + 1):  # by then the draws have doubled up to all the rows
            draws = self._draws(model, min(rarity, 1), _ROUGH_DRAWS)
            s = draws.level(sums(draws.survivals), p)
            needed = _SPARE * self._rarity(sums, self._to_pass(s))
            if needed <= rarity or rarity >= 1:
                break
            rarity = max(needed, 2 * rarity)
        return s, min(max(needed, _SPARE * p), 1)

    def _refuse_ordinary(self, draws: _ImportanceSample, s: float, what: str) -> None:
        """Raise ValueError if over a fifth of P(sum > s) comes from rows with no variable extreme.

        The model was not fitted to such rows. `what` names the level in the message.
        """
        passes = self._sums(draws.survivals) > s
        whole, _ = draws.probability(passes)
        # A variable is extreme if its survival probability is among the smallest.
        has_no_extreme = draws.survivals.min(axis=1) > self._extreme
        ordinary, _ = draws.probability(passes & has_no_extreme)
        if ordinary > _MOST_ORDINARY * whole:
            safe = self._sign * self._sum_at_probability(self._sums, self._extreme)
            raise ValueError(
                f"{self.name} often passes {what} with no part extreme ({ordinary / whole:.0%} of "
                f"the time), and the fit says little of such rows. Count them in the record, or "
                f"ask for a rarer level; any from {format_cell(safe)} on has an answer"
            )

    def _findings(self, rarity: float, error: float) -> Iterator[Finding]:
        """Yield the warnings for an answer about the total.

        `rarity` is the tail probability that the variables need, and 0 means that the level is
        beyond the end point. `error` is the answer's relative Monte Carlo error.
        """
        if not rarity:
            end = self._sign * self._sum_at_probability(self._sums, _RAREST)
            yield end_point_finding({self.name: end})
        yield from self._doubts(rarity)
        yield from added_peaks(self._units, list(self.weights))
        yield from noisy(error)


def checked_weights(weights: ByNode[float], units: Units) -> dict[Node, float]:
    """Validate the weights of a sum, and return the weights that are not 0.

    Raise ValueError if the extremes of some variables raise the sum and those of others lower it,
    because the answer would then need a tail that was not fitted.
    """
    if not hasattr(weights, "items"):
        raise ValueError(f"a total needs a mapping from variable to weight, not {weights!r}")
    for name, weight in weights.items():
        units.margin(name)
        if not (isinstance(weight, Real) and np.isfinite(weight)):
            raise ValueError(f"the weight of {name} must be a finite number, not {weight!r}")
    nonzero = {name: float(weight) for name, weight in weights.items() if weight}
    if not nonzero:
        raise ValueError("a total needs a variable with a weight other than 0")
    raising = [v for v, weight in nonzero.items() if weight * units.sign(v) > 0]
    lowering = [v for v in nonzero if v not in raising]
    if raising and lowering:
        raise ValueError(
            f"an extreme of {listing(raising)} raises this total, and one of {listing(lowering)} "
            "lowers it, so it needs a tail that was not fitted; change a sign, or a variable's tail"
        )
    return nonzero
