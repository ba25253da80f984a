"""Simulated records that are not steady, or not well measured, with the truth for today."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from tailtree._common import Array
from tailtree.study.validation.records import DAYS, YEAR, Generator, Maker, daily, gumbel

_RISE, _SEA_SCALE = 0.3, 0.12  # metres
_DAM, _DATUM = 0.7, 40.0
_CAPPED_DAYS, _DRY = 13, 0.015
_FLOODS_A_YEAR, _WET_SPREAD = 0.2, 0.2
_GARCH = (0.08, 0.91)
_SINCE_1971 = (DAYS.year.to_numpy() - 1971)[:, None]


@dataclass(frozen=True)
class Fault:
    """A simulated record with a fault, the warning that should name it, and the remedy."""

    title: str
    make: Maker
    level: Callable[[float], float]  # the true one of variable a, for a probability in a row
    finding: str  # the kind that names it
    options: Mapping[str, Any] = field(default_factory=dict)  # those that the finding advises
    mend: Callable[[pd.DataFrame], pd.DataFrame] = lambda table: table
    years: float = 100  # of the level that is asked about
    question: str = ""  # if that is no return level


def flow(x: Any) -> Any:
    """Transform standard Gumbel values to flows."""
    return 100 + 20 * x


def rising_sea(rng: Generator) -> pd.DataFrame:
    """Simulate daily sea levels that rise linearly by 0.3 m, and end at the reference level."""
    return _SEA_SCALE * daily(rng) + _RISE * np.linspace(-1, 0, len(DAYS))[:, None]


def dam(rng: Generator) -> pd.DataFrame:
    """Simulate daily flows that a dam cuts to 70% from the 26th year on."""
    return flow(daily(rng)) * np.where(_SINCE_1971 < 25, 1, _DAM)


def datum_shift(rng: Generator) -> pd.DataFrame:
    """Simulate daily flows in which station a reads 40 more from July 2008 on."""
    table = flow(daily(rng))
    return table.assign(a=table["a"] + _DATUM * (DAYS >= "2008-07-01"))


def outage(rng: Generator) -> pd.DataFrame:
    """Simulate daily flows in which 15 missing years of station a are stored as zeros."""
    table = flow(daily(rng))
    table.loc["1986":"2000", "a"] = 0
    return table


def spike(rng: Generator) -> pd.DataFrame:
    """Simulate daily flows in which one value of station a is ten times its maximum."""
    table = flow(daily(rng))
    table.loc[rng.choice(DAYS), "a"] = 10 * table["a"].max()
    return table


CAP = round(flow(gumbel(_CAPPED_DAYS / len(DAYS))))


def capped(rng: Generator) -> pd.DataFrame:
    """Simulate daily flows in which the sensor of station a stops at its upper limit."""
    table = flow(daily(rng))
    return table.assign(a=table["a"].clip(upper=CAP))


def two_causes(rng: Generator) -> pd.DataFrame:
    """Simulate a mixture: on a few days, each station has a flood from 8 + 4 Gumbel."""
    table = daily(rng)
    floods = rng.random(table.shape) < _FLOODS_A_YEAR / YEAR
    return table.mask(floods, 8 + 4 * rng.gumbel(size=table.shape))


def _passes(x: Any) -> Any:
    """Return P(X > x) for a standard Gumbel variable X."""
    return -np.expm1(-np.exp(-x))


def _level(survival: Callable[[float], float], p: float) -> float:
    """Return the level x with survival(x) = p."""
    return float(optimize.brentq(lambda x: survival(x) - p, 0, 1000))


def _two_causes_level(p: float) -> float:
    """Return the level with exceedance probability p, in the mixture of usual days and floods."""
    share = _FLOODS_A_YEAR / YEAR
    return _level(lambda x: (1 - share) * _passes(x) + share * _passes((x - 8) / 4), p)


def wet_and_dry(rng: Generator) -> pd.DataFrame:
    """Simulate daily values that are multiplied by a lognormal factor for each year."""
    return daily(rng) * np.exp(_WET_SPREAD * rng.normal(size=50))[_SINCE_1971]


def _wet_and_dry_level(p: float) -> float:
    """Return the level with exceedance probability p, for Gumbel values times a lognormal factor.

    Gauss–Hermite quadrature averages the survival function over the factor.
    """
    nodes, weights = np.polynomial.hermite_e.hermegauss(60)
    factors = np.exp(_WET_SPREAD * nodes)
    return _level(lambda x: np.average(_passes(x / factors), weights=weights), p)


def _garch(shocks: Array) -> Array:
    """Turn shocks (days, series) into GARCH(1, 1) series with the stationary variance 1.

    Here X_t = σ_t ε_t, and σ²_{t+1} = 1 − α − β + α X_t² + β σ_t².
    """
    alpha, beta = _GARCH
    variance, losses = np.ones(shocks.shape[1]), np.empty_like(shocks)
    for day, shock in enumerate(shocks):
        losses[day] = np.sqrt(variance) * shock
        variance = 1 - alpha - beta + alpha * losses[day] ** 2 + beta * variance
    return losses


def garch(rng: Generator) -> pd.DataFrame:
    """Simulate the GARCH losses of three assets, whose shocks have the correlation ½."""
    shocks = (rng.normal(size=(len(DAYS), 3)) + rng.normal(size=(len(DAYS), 1))) / np.sqrt(2)
    return pd.DataFrame(_garch(shocks), DAYS, list("abc"))


@cache
def _garch_level(p: float) -> float:
    """Return the (1 − p) quantile of the GARCH losses, from 50,000 simulated years."""
    losses = _garch(np.random.default_rng(0).normal(size=(10_000, 2000)))[1000:]
    return float(np.quantile(losses, 1 - p))


def dry_river(rng: Generator) -> pd.DataFrame:
    """Simulate daily low flows that are exactly 0 on 1.5% of the days."""
    return (gumbel(_DRY) - daily(rng)).clip(lower=0)


def _flow_level(p: float) -> float:
    """Return the flow that is exceeded with probability p on a day."""
    return float(flow(gumbel(p)))


FAULTS = {
    "rising_sea": Fault(
        "Sea level rising 0.3 m",
        rising_sea,
        lambda p: _SEA_SCALE * gumbel(p) - _RISE / 100,
        "trend",
        {"trend": "time"},
        years=10,
    ),
    "dam": Fault(
        "A dam from mid-record",
        dam,
        lambda p: _DAM * _flow_level(p),
        "step",
        {"years": (1997, 2020)},
        years=10,
    ),
    "datum_shift": Fault(
        "A new datum in the last quarter",
        datum_shift,
        lambda p: _DATUM + _flow_level(p),
        "step",
        {"years": (2009, 2020)},
        years=10,
    ),
    "outage": Fault(
        "15 years stored as zeros",
        outage,
        _flow_level,
        "outage",
        mend=lambda table: table.mask(table == 0),
        years=2,
    ),
    "spike": Fault(
        "One spike",
        spike,
        _flow_level,
        "spike",
        mend=lambda table: table.mask(table == table["a"].max()),
    ),
    "cap": Fault(
        "A sensor capped on 13 days", capped, _flow_level, "cap", {"censored": {"a": CAP}}
    ),
    "two_causes": Fault(
        "Floods with a cause of their own", two_causes, _two_causes_level, "tail-fit"
    ),
    "two_causes_high": Fault(
        "The same, threshold 0.997", two_causes, _two_causes_level, "tail-fit", {"threshold": 0.997}
    ),
    "wet_and_dry": Fault("Wet and dry years", wet_and_dry, _wet_and_dry_level, "overdispersion"),
    "garch": Fault("GARCH losses", garch, _garch_level, "overdispersion", years=10),
    "dry_river": Fault(
        "Dry on 1.5% of the days",
        dry_river,
        lambda _: 0,
        "cap",
        {"tail": "lower"},
        years=1 / (_DRY * YEAR),
        question="a dry day",
    ),
}
