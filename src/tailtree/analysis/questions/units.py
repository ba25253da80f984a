"""Converting between levels in the data's units and their exceedance probabilities."""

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

# The probabilities at which the limits of levels are computed for interpolation. They are densest
# in the body of the distribution.
_GRID = np.r_[
    np.geomspace(LEAST_LIMIT, 1e-4, 9)[:-1], np.geomspace(1e-4, 0.5, 16), 0.7, 0.9, 0.99, 0.9999
]


@dataclass(frozen=True, kw_only=True)
class Units:
    """The margins of all variables, for converting between levels and probabilities.

    Levels have the data's sign. To pass a level is to lie above it for an upper tail, and below it
    for a lower tail.
    """

    margins: Mapping[Node, Margin]
    tail: Tails
    basis: Basis
    per_year: float | None
    when: str = ""  # such as "as of 2020", under a trend

    @property
    def predictive(self) -> bool:
        """Whether all margins are posterior predictive, and not plug-in estimates."""
        return all(isinstance(margin, PredictiveMargin) for margin in self.margins.values())

    def sign(self, name: Node) -> int:
        """Return 1 if the variable's upper tail was fitted, and −1 if its lower tail was."""
        return tail_sign(self.tail, name)

    def margin(self, name: Node) -> Margin:
        """Return a variable's margin. Raise ValueError if there is no such variable."""
        if name not in self.margins:
            raise unknown("node", name, self.margins)
        return self.margins[name]

    def probability(self, name: Node, level: float) -> float:
        """Return the probability that a variable lies beyond a level, in its fitted tail."""
        return self.margin(name).probability(self.sign(name) * level)

    def probability_limits(self, name: Node, level: float, confidence: float) -> Bounds:
        """Return confidence limits for the probability that a variable is beyond a level."""
        return self.margin(name).probability_limits(self.sign(name) * level, confidence)

    def level(self, name: Node, p: Array | float) -> Array:
        """Return the level in the data's units beyond which a variable has probability p."""
        return self.sign(name) * self.margin(name).level(p)

    def range(self, name: Node) -> Bounds:
        """Return the least and the greatest value that a draw of the variable can take."""
        margin = self.margin(name)
        low, high = sorted(self.sign(name) * float(x) for x in (margin.level(1.0), margin.highest))
        return low, high

    def limit_levels(self, name: Node, confidence: float) -> list[Quantiles]:
        """Return a variable's quantile functions at its less and more extreme confidence limit.

        Each maps tail probabilities to levels in the data's units. For speed, the limits are
        computed on a grid and interpolated.
        """
        margin = self.margin(name)
        grid = LOGIT.forward(_GRID)

        def interpolated(limits: Array) -> Quantiles:
            """Return a quantile function that interpolates these confidence limits on the grid.

            It interpolates the log ratio of limit to estimate. Both are measured from a base below
            all their values, so that the ratio is positive.
            """
            # A rarer level is at least as high, although under a trend its limit may not say so.
            limits = np.maximum.accumulate(limits[::-1])[::-1]
            lowest = min(limits.min(), margin.level(1.0))
            base = lowest - (margin.extremes[0][-1] - lowest)
            log_ratios = np.log((limits - base) / (margin.level(_GRID) - base))

            def level(p: Array) -> Array:
                """Return the interpolated confidence limit of the level with tail probability p."""
                ratio = np.exp(np.interp(LOGIT.forward(p), grid, log_ratios))
                limit = base + (margin.level(p) - base) * ratio
                return self.sign(name) * np.minimum(limit, margin.highest)

            return level

        return list(map(interpolated, margin.level_limits(_GRID, confidence)))

    def numbers(self, levels: ByNode[float | str] | None) -> dict[Node, float]:
        """Validate the user's levels, and convert return periods such as "100y" to numbers."""
        if levels is None:
            return {}
        if not hasattr(levels, "items"):
            raise ValueError(f"levels are a mapping from variable to level, not {levels!r}")
        numbers = {}
        for name, level in levels.items():
            p = self.period_probability(name, level)
            if p is not None:
                numbers[name] = float(self.level(name, p))
            elif isinstance(level, Real) and np.isfinite(float(level)):
                numbers[name] = float(level)
            else:
                raise ValueError(
                    f"the level for {name} must be a finite number or a period such as '100y', "
                    f"not {level!r}"
                )
        return numbers

    def period_probability(self, name: Node, level: float | str) -> float | None:
        """Return the probability per row of a return level such as "100y", or None for a number."""
        share = self.margin(name).share
        period = re.fullmatch(PERIOD, level) if isinstance(level, str) else None
        return self.once_in(float(period[1]), share) if period else None

    def once_in(self, years: float, share: float) -> float:
        """Return the probability per row of an event that occurs once in so many `years`.

        `share` is the share of a year's rows in which the variable is observed. Raise ValueError if
        the rows per year are unknown, or if the period is no longer than one row.
        """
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
        """Describe in words the months in which these variables are observed.

        If their seasons differ, the result is like "the whole year (May to August at Mill)". It is
        empty if all are observed all year.
        """
        months = {node: self.margins[node].months for node in nodes}
        longest = max(months.values(), key=len)
        others = [
            f"{season_words(observed)} at {v}"
            for v, observed in months.items()
            if observed != longest
        ]
        if not others:
            return season_words(longest)
        return f"{season_words(longest) or 'the whole year'} ({listing(others)})"
