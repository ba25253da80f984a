"""Checks of the return levels that a fit states, whatever led to them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from tailtree._common import Node, listing
from tailtree._findings import Finding
from tailtree.analysis.checks import Found
from tailtree.analysis.preparation.prepare import Prepared
from tailtree.margins.margin import Margin

_PERIODS = (10, 50, 100)  # in years; those of the table of levels that a record can exceed thrice
_LEAST_FACTOR = 3  # between the counted and the stated frequency
_SIGNIFICANCE = 0.01  # over all stations and periods
_SPREAD_MATTERS = 0.15  # if its trend changes the scale by this share since mid-record
_CLEAR = 2  # standard errors


@dataclass(frozen=True)
class StatedLevels:
    data: Prepared
    margins: dict[Node, Margin]

    @property
    def exist(self) -> bool:
        return self.data.per_year is not None and self.data.margin_kind.gives_periods

    def of(self, name: Node) -> Iterator[tuple[int, float]]:
        """Yield each return period with its level, where large values are the extreme ones."""
        margin = self.margins[name]
        for period in _PERIODS:
            rows = period * (self.data.per_year or 1) * margin.share
            if rows > 1:
                yield period, float(margin.level(1 / rows))

    def in_own_sign(self, name: Node, level: float) -> float:
        return self.data.margin_fits[name].station.sign * level + 0.0


def exceedances(levels: StatedLevels) -> Found:
    """Compare how often the record passes each level with its return period, by a binomial test.

    A year counts once however often it passes the level, so that clusters cannot mislead the test.
    """
    if not levels.exist:
        return None
    data, named, factors = levels.data, [], {}
    record = data.record
    for name, fit in data.margin_fits.items():
        values = record.table[name].dropna()
        blocks = record.blocks(values.index)  # years, or single rows if there are no dates
        total, unit = len(np.unique(blocks)), "years" if record.axis else "rows"
        is_known = fit.station.censoring.to_numpy() >= 0  # and not only an upper limit
        for period, level in levels.of(name):
            count = len(np.unique(blocks[is_known & (values.to_numpy() > level)]))
            probability = 1 / period if record.axis else 1 / (period * (data.per_year or 1))
            pvalue = special.bdtrc(count - 1, total, probability) if count else 1
            is_sure = pvalue < _SIGNIFICANCE / (len(_PERIODS) * len(data.margin_fits))
            if is_sure and count >= _LEAST_FACTOR * total * probability:
                factors[name] = count / (total * probability)
                words = (
                    f"{name} passed its {period}-year level of "
                    f"{levels.in_own_sign(name, level):.4g} in {count} of {total} {unit}"
                )
        if name in factors:
            named.append(words)
    if not factors:
        return []
    remedy = "do not design by these levels; see in the plot of return levels where the fit fails"
    if record.covariate is not None:
        remedy = (
            "the fitted trend puts that down to the past, so go by these levels only if you know "
            "why such extremes have ceased"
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
    """Find the rare levels that the trend in the scale moves more than that in the location does.

    This is a warning if it lowers a level, and is either uncertain or against the location's trend.
    """
    covariate = levels.data.record.covariate
    if covariate is None or not levels.exist:
        return None
    named: dict[bool, dict[Node, str]] = {True: {}, False: {}}  # by whether it is in doubt
    for name, fit in levels.data.margin_fits.items():
        trend, stated = fit.station.trend, dict(levels.of(name))
        if trend is None or not stated:
            continue
        period = max(stated)
        shift = trend.location_at(covariate.at) - trend.location_at(trend.centre)
        with_steady_scale = float(trend.moved(stated[period], covariate.at, trend.centre) + shift)
        by_scale = stated[period] - with_steady_scale
        scale_change = np.expm1(trend.growth * (covariate.at - trend.centre))
        if abs(by_scale) > abs(shift) and abs(scale_change) >= _SPREAD_MATTERS:
            is_clear = abs(trend.growth) > _CLEAR * np.sqrt(trend.covariance[1][1])
            named[bool(by_scale < 0 and (shift > 0 or not is_clear))][name] = (
                f"{name}: {levels.in_own_sign(name, stated[period]):.4g} for {period} years, but "
                f"{levels.in_own_sign(name, with_steady_scale):.4g} with the spread of mid-record"
            )
    return [
        Finding(
            kind="spread-trend",
            stations=tuple(words),
            size=len(words),
            message=f"a fitted {'fall' if in_doubt else 'trend'} in the spread moves a rare level "
            f"more than the trend in the location does ({listing(words.values(), 4)})",
            remedy="a trend in the spread is hard to estimate, so unless you know its cause, "
            "design by the more extreme of the two levels",
            minor=not in_doubt,
        )
        for in_doubt, words in named.items()
        if words
    ]


LEVEL_CHECKS = {"spread-trend": spread_trends, "exceedances": exceedances}
