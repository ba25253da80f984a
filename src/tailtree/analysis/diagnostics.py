"""The tables behind the diagnostic figures."""

import numpy as np
import pandas as pd

from tailtree._common import MOST_PANELS
from tailtree.analysis.prepare import Prepared
from tailtree.analysis.stability import refit_over_k
from tailtree.analysis.with_margins import Analysis
from tailtree.margins.declustering import series_peaks
from tailtree.margins.gpd import gpd_quantile


def diagnostic_tables(data: Prepared, analysis: Analysis) -> dict[str, pd.DataFrame]:
    life, qq = [], []
    for name, sample in list(data.margins.items())[:MOST_PANELS]:
        peaks, tail = np.sort(sample.peaks), analysis.margin_of[name].tail
        if data.how.margins == "paper":  # its peaks stop at the threshold; the plot should not
            series = data.record[name].dropna()
            peaks = np.sort(series_peaks(series, data.how.decluster or 1, data.months))
        start = min(float(np.median(peaks)), sample.threshold)
        for level in np.linspace(start, max(peaks[-6], sample.threshold), 40):
            excess = peaks[peaks > level] - level
            if len(excess) > 1:
                error = excess.std(ddof=1) / np.sqrt(len(excess))
                life.append((name, sample.threshold, level, excess.mean(), error))
        high = sample.threshold + np.sort(sample.excesses)[::-1]
        shown = np.unique(np.geomspace(1, len(high), 300).round().astype(int))
        fitted = tail.threshold + gpd_quantile(shown / (len(high) + 1), tail.scale, tail.shape)
        qq.append(pd.DataFrame({"station": name, "model": fitted, "observed": high[shown - 1]}))
    columns = ["station", "threshold", "level", "mean_excess", "se"]
    return {
        "stability": refit_over_k(data.ranks(analysis.ties), analysis),
        "mean_residual_life": pd.DataFrame(life, columns=columns),
        "qq": pd.concat(qq, ignore_index=True),
    }
