"""Checks of the return levels that a fit states, whichever method produced them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from tailtree._common import Node, listing
from tailtree._findings import Finding
from tailtree.analysis.checks import Found
from tailtree.analysis.preparation.prepare import Prepared
from tailtree.margins.margin import Margin

# The return periods, in years, from the table of levels that a record can exceed thrice too often.
_PERIODS = (10, 50, 100)
_LEAST_FACTOR = 3  # a level is reported only if it is exceeded so many times too often
_SIGNIFICANCE = 0.01  # the family-wise error rate over all stations and periods
_SPREAD_MATTERS = 0.15  # a trend matters if it has changed the scale by this share since mid-record
_CLEAR = 2  # a trend is clear if it lies so many standard errors from 0


@dataclass(frozen=True)
class StatedLevels:
    """The return levels that the fitted margins state, with the data to check them against."""

    data: Prepared
    margins: dict[Node, Margin]

    @property
    def exist(self) -> bool:
        """Whether the fit gives return levels, for which it must know the rows in a year."""
        return self.data.per_year is not None and self.data.margin_kind.gives_periods

    def of(self, name: Node) -> Iterator[tuple[int, float]]:
        """Yield (return period in years, level) for a variable. A lower tail stays negated."""
        margin = self.margins[name]
        for period in _PERIODS:
            rows = period * (self.data.per_year or 1) * margin.share
            if rows > 1:
                yield period, float(margin.level(1 / rows))


def exceedances(levels: StatedLevels) -> Found:
    """Warn if the record exceeds a return level far too often, by a one-sided binomial test.

    A year counts once however often it exceeds the level, so that clusters cannot mislead the test.
    Return None if the fit gives no return levels.
    """
    if not levels.exist:
        return None
    data = levels.data
    record = data.record
    named = []
    factors = {}
    for name, fit in data.margin_fits.items():
        values = record.table[name].dropna()
        blocks = record.blocks(values.index)  # years, or single rows if there are no dates
        total = len(np.unique(blocks))
        unit = "years" if record.axis else "rows"
        is_known = fit.station.censoring.to_numpy() >= 0  # a left-censored value may lie lower
        for period, level in levels.of(name):
            count = len(np.unique(blocks[is_known & (values.to_numpy() > level)]))
            probability = 1 / period if record.axis else 1 / (period * (data.per_year or 1))
            pvalue = special.bdtrc(count - 1, total, probability) if count else 1
            is_sure = pvalue < _SIGNIFICANCE / (len(_PERIODS) * len(data.margin_fits))
            if is_sure and count >= _LEAST_FACTOR * total * probability:
                factors[name] = count / (total * probability)
                words = (
                    f"{name} passed its {period}-year level of "
                    f"{data.in_data_sign(name, level):.4g} in {count} of {total} {unit}"
                )
        if name in factors:
            named.append(words)
    if not factors:
        return []
    remedy = "do not design by these levels; see in the plot of return levels where the fit fails"
    if record.covariate is not None:
        remedy = (
            "the fitted trend says that extremes were more severe in the past, so go by these "
            "levels only if you know why such extremes have ceased"
        )
    return [
        Finding(
            kind="exceedances",
            stations=tuple(factors),
            size=max(factors.values()),
            message=f"the record passes a stated level far more often than its return period "
            f"allows ({listing(named, 4)})",
            remedy=remedy,
        )
    ]


def spread_trends(levels: StatedLevels) -> Found:
    """Report rare levels that the trend in the scale moves more than the trend in the location.

    That is a warning if the scale's trend lowers the level, and is either not significant or
    opposed to the location's trend. Otherwise it is a minor note. Return None without a trend.
    """
    data = levels.data
    covariate = data.record.covariate
    if covariate is None or not levels.exist:
        return None
    doubtful: dict[Node, str] = {}
    harmless: dict[Node, str] = {}
    for name, fit in data.margin_fits.items():
        trend = fit.station.trend
        stated = dict(levels.of(name))
        if trend is None or not stated:
            continue
        period = max(stated)
        shift = trend.location_at(covariate.at) - trend.location_at(trend.centre)
        with_steady_scale = float(trend.moved(stated[period], covariate.at, trend.centre) + shift)
        by_scale = stated[period] - with_steady_scale
        scale_change = np.expm1(trend.growth * (covariate.at - trend.centre))
        if abs(by_scale) > abs(shift) and abs(scale_change) >= _SPREAD_MATTERS:
            is_clear = abs(trend.growth) > _CLEAR * np.sqrt(trend.covariance[1][1])
            words = (
                f"{name}: {data.in_data_sign(name, stated[period]):.4g} for {period} years, but "
                f"{data.in_data_sign(name, with_steady_scale):.4g} with the spread of mid-record"
            )
            if by_scale < 0 and (shift > 0 or not is_clear):
                doubtful[name] = words
            else:
                harmless[name] = words
    findings = []
    if doubtful:
        findings.append(_spread_finding(doubtful, in_doubt=True))
    if harmless:
        findings.append(_spread_finding(harmless, in_doubt=False))
    return findings


def _spread_finding(words: dict[Node, str], *, in_doubt: bool) -> Finding:
    """Build the finding that a trend in the scale moves rare levels, given each station's text.

    It is a warning if the trend is `in_doubt`, and otherwise a minor note.
    """
    return Finding(
        kind="spread-trend",
        stations=tuple(words),
        size=len(words),
        message=f"a fitted {'fall' if in_doubt else 'trend'} in the spread moves a rare level "
        f"more than the trend in the location does ({listing(words.values(), 4)})",
        remedy="a trend in the spread is hard to estimate, so unless you know its cause, "
        "design by the more extreme of the two levels",
        minor=not in_doubt,
    )


LEVEL_CHECKS = {"spread-trend": spread_trends, "exceedances": exceedances}
