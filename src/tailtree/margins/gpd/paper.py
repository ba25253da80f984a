"""The margin of Hu, Peng and Segers (2024): the law of event peaks, with the rate of high days.

The two count different things, so it overstates the probability of a high day and has no return
periods.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from tailtree._common import Array
from tailtree.margins.declustering.events import series_peaks
from tailtree.margins.gpd.peaks_over_threshold import PeaksFit
from tailtree.margins.margin_fit import Station

_QUANTILE = 0.9  # the paper's threshold


class PaperFit(PeaksFit):
    needs_events, per_event, gives_periods = True, False, False
    refused_options = ("trend", "shape")
    # The paper fixes the threshold and the window, and takes each record as it is.
    skipped_checks = (
        *("low-threshold", "clustering", "lag"),
        *("outage", "spike", "cap", "step", "trend", "tail-fit", "overdispersion"),
    )
    window: int
    quantile: float

    def __init__(self, station: Station, window: int | None, quantile: float | None) -> None:
        super().__init__(replace(station, share=1.0), window, quantile or _QUANTILE)

    @classmethod
    def find_bound(cls, values: Array, *, in_time: bool) -> None:
        """The paper has no bounds."""

    def peaks(self) -> Array:
        return series_peaks(self.values, self.window, self.station.months).to_numpy()

    def _sample(self) -> tuple[pd.Series, pd.Series, float]:
        days = self.station.series
        level = float(days.quantile(self.quantile))
        return days, series_peaks(days, self.window, self.station.months, level), level

    def _test_tail(self) -> None:
        """The paper's threshold stays, whether or not its tail fits."""

    def _rate(self, values: Array, peaks: int, per_year: float | None) -> float:
        """The nominal rate, though ties at the threshold lower the count; a resample's varies."""
        counted = max(self.share_above, 1 / len(self.values))
        return (1 - self.quantile) / counted * float(np.mean(values > self.threshold))
