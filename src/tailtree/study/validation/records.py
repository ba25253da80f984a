"""Simulated records with the faults of real ones.

Unless a function says otherwise the rows are independent, the margins are standard Gumbel, and
the variables a, b and c follow `LAW`.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
import pandas as pd
from scipy import special

from tailtree.models.families.built_in import HuslerReiss
from tailtree.models.max_stable.tree import TreeModel

Generator: TypeAlias = np.random.Generator
Maker: TypeAlias = Callable[[Generator], pd.DataFrame]

LAW = TreeModel({("a", "b"): HuslerReiss(2.0), ("b", "c"): HuslerReiss(2.0)})
DAYS = pd.date_range("1971-01-01", "2020-12-31")
YEAR = 365.25
DECAY, CORRELATION, LOSSES_A_YEAR = 0.9, 0.7, 100


def gumbel(p: float) -> float:
    """Return the standard Gumbel level that is exceeded with probability p."""
    return float(-np.log(-np.log1p(-p)))


def rows(index: pd.Index, rng: Generator) -> pd.DataFrame:
    """Draw an independent row of `LAW`, with standard Gumbel margins, for each index label."""
    return pd.DataFrame(np.log(LAW.draw(len(index), rng)), index, list(LAW.nodes))


def daily(rng: Generator) -> pd.DataFrame:
    return rows(DAYS, rng)


def blank_winters(rng: Generator) -> pd.DataFrame:
    """Simulate 50 years of days, in which all rows outside May to August are blank."""
    return rows(DAYS[DAYS.month.isin([5, 6, 7, 8])], rng).reindex(DAYS)


def stray_readings(rng: Generator) -> pd.DataFrame:
    """Simulate the days of May to August, and two stray days outside that season."""
    strays = pd.to_datetime(["1980-01-15", "1995-11-03"])
    return rows(DAYS[DAYS.month.isin([5, 6, 7, 8])].union(strays), rng)


def daily_beside_hourly(rng: Generator) -> pd.DataFrame:
    """Simulate five years of hours, in which gauge a gives only the maximum of each day."""
    table = rows(pd.date_range("2016-01-01", "2020-12-31 23:00", freq="h"), rng)
    return table.assign(a=table["a"].resample("D").max())


def trading_hours(rng: Generator) -> pd.DataFrame:
    """Simulate three years of prices, with 26 quarter-hour bars on each weekday."""
    times = pd.date_range("2018-01-01", "2020-12-31 23:45", freq="15min")
    return rows(times[times.day_of_week < 5], rng).between_time("09:30", "15:45")


def weekdays(rng: Generator) -> pd.DataFrame:
    return rows(DAYS[DAYS.day_of_week < 5], rng)


def losses(rng: Generator) -> pd.DataFrame:
    """Simulate losses at the times of a Poisson process."""
    seconds = rng.choice(len(DAYS) * 86400, rng.poisson(50 * LOSSES_A_YEAR), replace=False)
    return rows(DAYS[0] + pd.to_timedelta(np.sort(seconds), "s"), rng)


def hourly_year(rng: Generator) -> pd.DataFrame:
    return rows(pd.date_range("2019-01-01", "2019-12-31 23:00", freq="h"), rng)


def absent_rows(rng: Generator) -> pd.DataFrame:
    """Simulate 50 years of days, of which a random 30% have no row."""
    return rows(DAYS[rng.random(len(DAYS)) > 0.3], rng)


def blank_cells(rng: Generator) -> pd.DataFrame:
    """Simulate 50 years of days, in which a random 20% of the values are blank."""
    return daily(rng).mask(rng.random((len(DAYS), 3)) < 0.2)


def recession(rng: Generator) -> pd.DataFrame:
    """Simulate a max-autoregression: X_t = max(DECAY · X_{t−1}, (1 − DECAY) · Z_t)."""
    drift = np.log(DECAY) * np.arange(len(DAYS))[:, None]
    return (daily(rng) + np.log1p(-DECAY) - drift).cummax() + drift


def gaussian(rng: Generator) -> pd.DataFrame:
    """Simulate daily values of two variables with a Gaussian copula and standard Gumbel margins."""
    normal = rng.multivariate_normal([0, 0], [[1, CORRELATION], [CORRELATION, 1]], len(DAYS))
    return pd.DataFrame(-np.log(-special.log_ndtr(normal)), DAYS, ["a", "b"])
