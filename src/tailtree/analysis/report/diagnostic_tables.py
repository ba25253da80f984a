"""The tables behind the diagnostic figures."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from tailtree._common import MOST_PANELS, tail_sign
from tailtree.analysis.analysis import Analysis
from tailtree.analysis.assessment.stability import refit_over_k
from tailtree.analysis.preparation.prepare import Prepared
from tailtree.data.ranks.sample import RankedSample
from tailtree.estimation.goodness_of_fit.asymptotic_independence import (
    closest_pairs,
    lambda_by_level,
)

_SHOWN_YEARS = (2, 10)


def diagnostic_tables(data: Prepared, analysis: Analysis) -> dict[str, pd.DataFrame]:
    """Compute the table behind every diagnostic figure, keyed by its name."""
    return {name: make(data, analysis) for name, make in DIAGNOSTIC_TABLES.items()}


def _mean_residual_life(data: Prepared, analysis: Analysis) -> pd.DataFrame:
    """Tabulate mean residual life plots: the mean excess over 40 levels, with its standard error.

    The levels run from the median peak to the sixth largest, and always span the threshold. A
    margin without a threshold has no rows.
    """
    rows = []
    for name, margin_fit in list(data.margin_fits.items())[:MOST_PANELS]:
        peaks = np.sort(margin_fit.peaks())
        sign = tail_sign(analysis.tail, name)
        start = min(float(np.median(peaks)), margin_fit.threshold)
        stop = max(peaks[-6], margin_fit.threshold)
        if not np.isfinite(start):
            continue
        for level in np.linspace(start, stop, 40):
            excess = peaks[peaks > level] - level
            if len(excess) > 1:
                error = excess.std(ddof=1) / np.sqrt(len(excess))
                rows.append((name, sign * margin_fit.threshold, sign * level, excess.mean(), error))
    return pd.DataFrame(rows, columns=["station", "threshold", "level", "mean_excess", "se"])


def _quantiles(data: Prepared, analysis: Analysis) -> pd.DataFrame:
    """Tabulate Q–Q plots: each variable's observed extremes against its fitted quantiles.

    The plotting positions are Weibull's, and the points are thinned to at most 300.
    """
    parts = []
    for name, margin in list(analysis.margin_of.items())[:MOST_PANELS]:
        extremes, rate = margin.extremes
        sign = tail_sign(analysis.tail, name)
        shown = np.unique(np.geomspace(1, len(extremes), 300).round().astype(int))
        fitted = margin.level(rate * (shown / (len(extremes) + 1)))
        parts.append(
            pd.DataFrame(
                {"station": name, "model": sign * fitted, "observed": sign * extremes[-shown]}
            ).assign(censored=data.margin_fits[name].is_censored(extremes[-shown]).astype(int))
        )
    return pd.concat(parts, ignore_index=True)


def _extremes_in_time(data: Prepared, analysis: Analysis) -> pd.DataFrame:
    """Tabulate each year's most extreme value, with the fitted 2-year and 10-year levels.

    Under a trend, the levels are those at each year's mean covariate. The table is empty without
    dates or return periods.
    """
    record = data.record
    covariate = analysis.covariate
    parts = [pd.DataFrame(columns=["station", "kind", "year", "level"])]
    if record.axis is None or not data.margin_kind.gives_periods:
        return parts[0]
    years = record.years(record.table.index)
    maxima = record.table.iloc[:, :MOST_PANELS].groupby(years).max()
    covariate_values = maxima.index.to_numpy()
    if record.covariate_on is not None:
        covariate_values = (
            pd.Series(record.covariate_on(record.table.index)).groupby(years).mean().to_numpy()
        )
    for name, seen in maxima.items():
        margin = analysis.margin_of[name]
        sign = tail_sign(analysis.tail, name)
        curves = {"observed": seen.to_numpy()}
        for period in _SHOWN_YEARS:
            p = -np.expm1(np.log1p(-1 / period) / ((analysis.per_year or 1) * margin.share))
            fitted_levels = [
                margin.at(t).level(p)
                for t in (covariate_values if covariate else covariate_values[:1])
            ]
            curves[f"one year in {period}"] = np.broadcast_to(fitted_levels, len(seen))
        for kind, levels in curves.items():
            columns = {
                "station": [name] * len(seen),
                "kind": kind,
                "year": seen.index,
                "level": sign * levels,
            }
            parts.append(pd.DataFrame(columns)[seen.notna().to_numpy()])
    return pd.concat(parts[1:], ignore_index=True)


def _lambda_levels(sample: RankedSample, fit: Analysis) -> pd.DataFrame:
    """Tabulate empirical and model tail dependence λ against the share of rows taken as extreme.

    The table covers the most dependent pairs. Its band is where the empirical λ falls in 95% of the
    model's samples.
    """
    parts = []
    for a, b in closest_pairs(fit.model, fit.lambda_hat, fit.k_lambda / fit.n)[:MOST_PANELS]:
        pair = sample.pair(a, b)
        most = max(min(0.3 * pair.ranks.n, pair.ranks.above_lowest.min()), 2)
        counts = np.unique(np.geomspace(min(8, most / 2), most, 30).round())
        p = counts / pair.ranks.n
        curve = fit.model.lambda_at(p, a, b).clip(0, 1)
        half_width = 1.96 * np.sqrt(curve * (1 - curve) * (1 - curve / 2) / counts)
        parts.append(
            pd.DataFrame(
                {"a": [sample.nodes[a]] * len(p), "b": [sample.nodes[b]] * len(p), "share": p}
                | {"empirical": lambda_by_level(pair, counts), "model": curve}
                | {"lower": (curve - half_width).clip(0), "upper": (curve + half_width).clip(max=1)}
            )
        )
    return pd.concat(parts, ignore_index=True)


DIAGNOSTIC_TABLES: dict[str, Callable[[Prepared, Analysis], pd.DataFrame]] = {
    "stability": lambda data, fit: refit_over_k(data.ranks, fit),
    "mean_residual_life": _mean_residual_life,
    "qq": _quantiles,
    "lambda_levels": lambda data, fit: _lambda_levels(data.ranks, fit),
    "extremes_in_time": _extremes_in_time,
}
