"""The true risk of stated 100-year levels, on records whose margins are known.

The other cases look at the median estimate. A user lives with the mean risk, which the levels that
come out too low dominate.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd
from scipy import special, stats

from tailtree._common import Array
from tailtree.analysis.analysis import Analysis
from tailtree.study.validation.records import Generator

PERIOD = 100
RISKS = ("risk", "predictive_risk", "flat_risk")
# The bounds on the predictive risk at the shape 0, and on that with a flat prior at any shape.
AT_ZERO, WITH_FLAT_PRIOR = (0.75, 1.25), (0.65, 1.6)
_STATIONS = "abcd"  # independent, so that 200 records give a mean risk to about 0.05
_SHAPES = (-0.2, 0, 0.2, 0.4)
_MAXIMA, _DAYS = 30, 365
_RISE = 2.0  # of the location over the record, in scales
_SHARE = 0.1  # of the rows, above the threshold
_ROWS_A_YEAR = {25: 10, 100: 25, 400: 100}  # by the number of excesses, for 25 to 40 years


@dataclass(frozen=True)
class Known:
    """Records of independent stations and rows, whose marginal law is known.

    With `rise`, the location grows by that much over the record, and ends at the known law.
    """

    title: str
    years: int
    per_year: int
    survival: Callable[[Array], Array]
    level: Callable[[Array], Array]  # its inverse
    shape: float | None
    rise: float = 0.0

    @property
    def options(self) -> dict[str, object]:
        """Return the options of the fit: a threshold unless the rows are annual, and any trend."""
        tail = {} if self.per_year == 1 else {"threshold": 1 - _SHARE}
        return {**tail, **({"trend": "time"} if self.rise else {})}

    def make(self, rng: Generator) -> pd.DataFrame:
        """Simulate a record that ends in 2020, by inverting the known law and adding any rise."""
        n = self.years * self.per_year
        index: pd.Index = pd.Index(range(2021 - n, 2021), name="year")
        if self.per_year > 1:
            end = pd.Timestamp("2020-12-31 12:00")
            index = pd.date_range(end=end, periods=n, freq=f"{8766 * 60 // self.per_year}min")
        years_from_2020 = np.asarray(getattr(index, "year", index))[:, None] - 2020
        values = (
            self.level(rng.random((n, len(_STATIONS)))) + self.rise * years_from_2020 / self.years
        )
        return pd.DataFrame(values, index, list(_STATIONS))

    def risk(self, levels: Array) -> Array:
        """Return the true yearly rate of exceeding each level, times 100. A right level gives 1."""
        return self.survival(levels) * self.per_year * PERIOD

    def risks(self, fit: Analysis) -> dict[str, float]:
        """Return the true risk of a fit's 100-year levels, averaged over the stations; 1 is right.

        The three entries are for the estimate, the predictive level, and the predictive level with
        a flat prior on the shape.
        """
        versions = (fit, fit.predictive(), fit.predictive(math.inf))
        p = 1 / (PERIOD * (fit.per_year or 1))
        risks = {}
        for name, version in zip(RISKS, versions, strict=True):
            levels = np.array([margin.level(p) for margin in version.margin_of.values()])
            risks[name] = float(self.risk(levels).mean())
        return risks


def _normal_maxima(title: str) -> Known:
    """Describe annual maxima of 365 standard normal days, whose distribution is Φ(x)³⁶⁵."""
    return Known(
        title,
        _MAXIMA,
        1,
        lambda x: -np.expm1(_DAYS * special.log_ndtr(x)),
        lambda p: -special.ndtri(-np.expm1(np.log1p(-p) / _DAYS)),
        None,
    )


def known_records() -> dict[str, Known]:
    """Return, by name, the kinds of simulated record whose true margins are known.

    They are annual maxima, and series with 25, 100 or 400 excesses over the threshold. Each comes
    with several shapes and with normal values, and some also with a trend.
    """
    by_name = {}
    for shape in _SHAPES:
        by_name[f"risk_maxima_{round(10 * shape)}"] = _gev_maxima(shape)
    by_name["risk_maxima_normal"] = _normal_maxima(f"{_MAXIMA} maxima of normal days")
    by_name["risk_maxima_trend"] = _with_trend(_gev_maxima(0))
    for excesses in _ROWS_A_YEAR:
        for shape in _SHAPES:
            by_name[f"risk_{excesses}_{round(10 * shape)}"] = _gpd_series(excesses, shape)
        by_name[f"risk_{excesses}_normal"] = replace(
            _gpd_series(excesses, 0),
            title=f"{excesses} excesses, normal",
            survival=stats.norm.sf,
            level=stats.norm.isf,
            shape=None,
        )
        if excesses == 100:
            by_name[f"risk_{excesses}_trend"] = _with_trend(_gpd_series(excesses, 0))
    return by_name


def _gev_maxima(shape: float) -> Known:
    """Describe annual maxima from a GEV law. SciPy's parameter c is minus the shape."""
    return Known(
        title=f"{_MAXIMA} maxima, shape {shape}",
        years=_MAXIMA,
        per_year=1,
        survival=partial(stats.genextreme.sf, c=-shape),
        level=partial(stats.genextreme.isf, c=-shape),
        shape=shape,
    )


def _gpd_series(excesses: int, shape: float) -> Known:
    """Describe a generalized Pareto series that is long enough to have this many excesses."""
    rows_a_year = _ROWS_A_YEAR[excesses]
    return Known(
        title=f"{excesses} excesses, shape {shape}",
        years=round(excesses / _SHARE / rows_a_year),
        per_year=rows_a_year,
        survival=partial(stats.genpareto.sf, c=shape),
        level=partial(stats.genpareto.isf, c=shape),
        shape=shape,
    )


def _with_trend(record: Known) -> Known:
    return replace(record, title=f"{record.title}, trend", rise=_RISE)
