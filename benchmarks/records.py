"""Synthetic records with the shapes of real ones: gaps, ties, and lengths that differ."""

import numpy as np
import pandas as pd

import tailtree as tt


def _uniforms(n: int, d: int, rng: np.random.Generator) -> np.ndarray:
    """Rows from a Student tree, whose dependence fades as that of real records does."""
    edges = {(int(rng.integers(i)), i): rng.uniform(0.7, 0.92) for i in range(1, d)}
    return np.exp(-1 / tt.StudentTree(edges, 8).sample(n, rng=rng).to_numpy())


def daily_rain() -> pd.DataFrame:
    """Fifty years at 12 gauges, in steps of 0.2 mm. Most days are dry, and each has outages."""
    rng, days = np.random.default_rng(0), pd.date_range("1971", "2020-12-31", name="date")
    wet = ((1 - _uniforms(len(days), 12, rng)) / 0.35).clip(max=1)
    rain = (80 * (wet**-0.1 - 1) / 0.2).round() * 0.2
    for gauge in rain.T:
        for start, length in zip(rng.integers(len(days), size=8), 3 ** np.arange(8), strict=True):
            gauge[start : start + length] = np.nan
    return pd.DataFrame(rain, days).add_prefix("gauge").round(1)


def annual_floods() -> pd.DataFrame:
    """The annual maxima of 198 rivers, over the last 55 to 80 years, and a few over 130."""
    rng, years = np.random.default_rng(0), pd.Index(range(1891, 2021), name="year")
    gumbel = -np.log(-np.log(_uniforms(len(years), 198, rng)))
    peaks = rng.lognormal(4, 1, 198) * (1 + 0.3 * np.expm1(0.05 * gumbel) / 0.05)
    lengths = np.where(rng.random(198) < 0.03, len(years), rng.integers(55, 81, 198))
    measured = (years.to_numpy()[:, None] > years[-1] - lengths) & (rng.random(peaks.shape) > 0.02)
    return pd.DataFrame(peaks, years).where(measured).add_prefix("river").round(3)
