"""Between the data's units and the probability scale."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from numbers import Real

import numpy as np

from tailtree._choices import PERIOD, Basis, Tails
from tailtree._common import Array, ByNode, Node, listing, tail_sign, unknown
from tailtree.data.time.calendar import season_words
from tailtree.margins.margin import Margin
from tailtree.margins.predictive import PredictiveMargin
from tailtree.uncertainty.intervals import LEAST_LIMIT
from tailtree.uncertainty.scales import LOGIT

Bounds = tuple[float, float]
Quantiles = Callable[[Array], Array]  # from tail probabilities to levels

# Where the limits of a level are found, to be interpolated: closest together in the body.
_GRID = np.r_[
    np.geomspace(LEAST_LIMIT, 1e-4, 9)[:-1], np.geomspace(1e-4, 0.5, 16), 0.7, 0.9, 0.99, 0.9999
]


@dataclass(frozen=True, kw_only=True)
class Units:
    """The probability integral transform of all margins, in the data's own signs.

    To pass a level is to lie beyond it in the variable's own tail.
    """

    margins: Mapping[Node, Margin]
    tail: Tails
    basis: Basis
    per_year: float | None
    when: str = ""  # such as "as of 2020", under a trend

    @property
    def predictive(self) -> bool:
        return all(isinstance(margin, PredictiveMargin) for margin in self.margins.values())

    def sign(self, name: Node) -> int:
        return tail_sign(self.tail, name)

    def margin(self, name: Node) -> Margin:
        if name not in self.margins:
            raise unknown("node", name, self.margins)
        return self.margins[name]

    def probability(self, name: Node, level: float) -> float:
        return self.margin(name).probability(self.sign(name) * level)

    def probability_limits(self, name: Node, level: float, confidence: float) -> Bounds:
        return self.margin(name).probability_limits(self.sign(name) * level, confidence)

    def level(self, name: Node, p: Array | float) -> Array:
        return self.sign(name) * self.margin(name).level(p)

    def range(self, name: Node) -> Bounds:
        """The least and the most that a draw can be."""
        margin = self.margin(name)
        low, high = sorted(self.sign(name) * float(x) for x in (margin.level(1.0), margin.highest))
        return low, high

    def limit_levels(self, name: Node, confidence: float) -> list[Quantiles]:
        """Interpolate the quantile function at its less and its more extreme limit.

        What is interpolated is the ratio to the estimate, both taken from below all their values.
        """
        margin, grid = self.margin(name), LOGIT.forward(_GRID)

        def interpolated(limits: Array) -> Quantiles:
            # A rarer level is at least as high, although under a trend its limit may not say so.
            limits = np.maximum.accumulate(limits[::-1])[::-1]
            lowest = min(limits.min(), margin.level(1.0))
            base = lowest - (margin.extremes[0][-1] - lowest)
            log_ratios = np.log((limits - base) / (margin.level(_GRID) - base))

            def level(p: Array) -> Array:
                ratio = np.exp(np.interp(LOGIT.forward(p), grid, log_ratios))
                found = base + (margin.level(p) - base) * ratio
                return self.sign(name) * np.minimum(found, margin.highest)

            return level

        return list(map(interpolated, margin.level_limits(_GRID, confidence)))

    def numbers(self, levels: ByNode[float | str] | None) -> dict[Node, float]:
        """Levels as users give them, checked."""
        if levels is not None and not hasattr(levels, "items"):
            raise ValueError(f"levels are a mapping from variable to level, not {levels!r}")
        found = {}
        for name, level in ({} if levels is None else levels).items():
            if (p := self.period_probability(name, level)) is not None:
                found[name] = float(self.level(name, p))
            elif isinstance(level, Real) and np.isfinite(float(level)):
                found[name] = float(level)
            else:
                raise ValueError(
                    f"the level for {name} must be a finite number or a period such as '100y', "
                    f"not {level!r}"
                )
        return found

    def period_probability(self, name: Node, level: float | str) -> float | None:
        """Return the probability of a level such as "100y", or None for a number."""
        share = self.margin(name).share
        period = re.fullmatch(PERIOD, level) if isinstance(level, str) else None
        return self.once_in(float(period[1]), share) if period else None

    def once_in(self, years: float, share: float) -> float:
        """The probability that goes with a return period, in this share of a year's rows."""
        if self.per_year is None:
            raise ValueError(
                "return periods need dates, and the data had no date column or index; "
                "say how many rows a year holds with --per-year (per_year= in Python)"
            )
        rows = self.per_year * share
        if not (isinstance(years, Real) and 1 / rows < float(years) < np.inf):
            raise ValueError(
                f"a return period must be a number of years above {1 / rows:.3g}, "
                f"the time from one {self.basis} to the next; not {years!r}"
            )
        return 1 / (float(years) * rows)

    def season(self, nodes: Iterable[Node]) -> str:
        """Where the variables differ: "the whole year (May to August at Mill)"."""
        months = {node: self.margins[node].months for node in nodes}
        longest = max(months.values(), key=len)
        others = [f"{season_words(own)} at {v}" for v, own in months.items() if own != longest]
        if not others:
            return season_words(longest)
        return f"{season_words(longest) or 'the whole year'} ({listing(others)})"
