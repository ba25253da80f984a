"""How often return levels are passed in years that their fit has not seen.

Each margin is fitted again to a part of its years, and states the level for three times that
length. Shuffling the years hides a trend, unless one was fitted and taken out.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from tailtree._common import Array
from tailtree._progress import step
from tailtree.analysis.preparation.prepare import Prepared
from tailtree.margins.declustering.clusters import true_peaks
from tailtree.margins.margin import Margin
from tailtree.margins.margin_fit import MarginFit
from tailtree.margins.predictive import PredictiveMargin
from tailtree.margins.shape_prior import SHAPE_SD

BEYOND = 3  # the return period, in lengths of the fitted part
MOST_MAXIMA = 30  # the fitted part has at most so many annual maxima, as a usual record does
_SHUFFLES, _MOST_STATIONS = 2, 40  # more would count the same storms again


@step("scoring the margins")
def unseen_counts(data: Prepared, seed: int) -> pd.DataFrame:
    """Check return levels out of sample, by refitting each margin to a part of its years.

    Each refit states the level whose return period is three times the length of that part. The
    table has a row for estimated and for predictive levels. It gives the expected ("stated") and
    the counted exceedances in the other years, summed over stations and parts, and their ratio.
    """
    rng = np.random.default_rng(seed)
    fits = list(data.margin_fits.values())
    chosen = np.unique(np.linspace(0, len(fits) - 1, _MOST_STATIONS).round().astype(int))
    rows: list[tuple[str, float, int]] = []
    for i in chosen:
        for fitted in _parts(fits[i], data.record.annual, rng):
            rows += _counts(fits[i], fitted)
    table = pd.DataFrame(rows, columns=["level", "stated", "counted"])
    sums = table.groupby("level", sort=False).sum().reset_index()
    return sums.assign(ratio=sums["counted"] / sums["stated"])


def _parts(fit: MarginFit, annual: bool, rng: np.random.Generator) -> Iterator[Array]:
    """Yield masks of a station's training rows, each for a random third of its years.

    Annual maxima are split into halves instead, of which at most 30 years are used.
    """
    blocks = fit.station.blocks(fit.station.series.index)
    for _ in range(_SHUFFLES):
        for part in np.array_split(rng.permutation(np.unique(blocks)), 2 if annual else 3):
            yield np.isin(blocks, part[:MOST_MAXIMA] if annual else part)


def _counts(fit: MarginFit, fitted: Array) -> Iterator[tuple[str, float, int]]:
    """Refit a margin to the rows that `fitted` marks, and count exceedances in the other rows.

    The level's return period is three times the length of the fitted part. Yield (kind of level,
    expected exceedances, counted exceedances) for the estimated and the predictive level. Yield
    nothing if the part cannot be fitted.
    """
    station = fit.station
    if fitted.all() or not fitted.any():
        return
    part = replace(
        station, series=station.series[fitted], censoring=station.censoring[fitted], time=None
    )
    try:
        refit = type(fit)(part, fit.window, fit.quantile)
    except ValueError:  # too short to be fitted, and so states nothing
        return
    margin = refit.margin(None)
    margins: dict[str, Margin] = {"estimate": margin}
    if margin.has_predictive:
        margins["predictive"] = PredictiveMargin(inner=margin, shape_sd=SHAPE_SD)
    unseen = station.series[~fitted]
    peaks = unseen if fit.window is None else true_peaks(unseen, fit.window)
    stated = len(unseen) / (BEYOND * fitted.sum())
    for name, candidate in margins.items():
        level = candidate.level(1 / (BEYOND * len(refit.values)))
        yield name, stated, int((peaks > level).sum())
