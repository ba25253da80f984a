"""The tables behind the diagnostic figures."""

import numpy as np
import pandas as pd

from tailtree._common import MOST_PANELS, sign
from tailtree.analysis.prepare import Prepared
from tailtree.analysis.stability import refit_over_k
from tailtree.analysis.with_margins import Analysis
from tailtree.data.overlaps import Sample
from tailtree.estimation.diagnostics import closest_pairs, lambda_by_level


def diagnostic_tables(data: Prepared, analysis: Analysis) -> dict[str, pd.DataFrame]:
    life, qq = [], []
    for name, sample in list(data.margin_fits.items())[:MOST_PANELS]:
        peaks, margin = np.sort(sample.peaks()), analysis.margin_of[name]
        turn = sign(analysis.tail, name)
        start = min(float(np.median(peaks)), sample.threshold)
        stop = max(peaks[-6], sample.threshold)
        for level in np.linspace(start, stop, 40) if np.isfinite(start) else ():
            excess = peaks[peaks > level] - level
            if len(excess) > 1:
                error = excess.std(ddof=1) / np.sqrt(len(excess))
                life.append((name, turn * sample.threshold, turn * level, excess.mean(), error))
        extremes, rate = margin.extremes
        shown = np.unique(np.geomspace(1, len(extremes), 300).round().astype(int))
        fitted = margin.level(rate * (shown / (len(extremes) + 1)))
        qq.append(
            pd.DataFrame(
                {"station": name, "model": turn * fitted, "observed": turn * extremes[-shown]}
            )
        )
    columns = ["station", "threshold", "level", "mean_excess", "se"]
    return {
        "stability": refit_over_k(data.ranks, analysis),
        "mean_residual_life": pd.DataFrame(life, columns=columns),
        "qq": pd.concat(qq, ignore_index=True),
        "lambda_levels": _lambda_levels(data.ranks, analysis),
    }


def _lambda_levels(sample: Sample, fit: Analysis) -> pd.DataFrame:
    """λ̂ of the first pairs against the share of rows that count as extreme, and the model's curve.

    The band is where λ̂ falls in 95% of the model's samples.
    """
    parts = []
    for a, b in closest_pairs(fit.model, fit.lambda_hat, fit.k_lambda / fit.n)[:MOST_PANELS]:
        pair = sample.pair(a, b)
        most = max(min(0.3 * pair.ranks.n, pair.ranks.above_lowest.min()), 2)
        counts = np.unique(np.geomspace(min(8, most / 2), most, 30).round())
        p = counts / pair.ranks.n
        curve = fit.model.lambda_at(p, a, b).clip(0, 1)
        reach = 1.96 * np.sqrt(curve * (1 - curve) * (1 - curve / 2) / counts)
        parts.append(
            pd.DataFrame(
                {"a": [sample.nodes[a]] * len(p), "b": [sample.nodes[b]] * len(p), "share": p}
                | {"empirical": lambda_by_level(pair, counts), "model": curve}
                | {"lower": (curve - reach).clip(0), "upper": (curve + reach).clip(max=1)}
            )
        )
    return pd.concat(parts, ignore_index=True)
