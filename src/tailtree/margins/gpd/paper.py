"""The margin of Hu, Peng and Segers (2024): a GPD of event peaks, with the rate of high days.

The GPD and the rate count different things. So this margin overstates the probability of a high
day, and gives no return periods.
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
    """The paper's fit of a margin, which serves to reproduce its tables."""

    needs_events = True
    per_event = False
    gives_periods = False
    refused_options = ("trend", "shape")
    # The paper fixes the threshold and the window, and takes each record as it is.
    skipped_checks = (
        *("low-threshold", "clustering", "lag"),
        *("outage", "spike", "cap", "step", "trend", "tail-fit", "overdispersion"),
    )
    window: int
    quantile: float

    def __init__(self, station: Station, window: int | None, quantile: float | None) -> None:
        """Fit as the paper does: by default at the 0.9 quantile, and as if observed all season."""
        super().__init__(replace(station, share=1.0), window, quantile or _QUANTILE)

    @classmethod
    def find_bound(cls, values: Array, *, in_time: bool) -> None:
        """Return None, because the paper's method does not look for a bound on the values."""

    def peaks(self) -> Array:
        """Return the peaks of all the station's events, both below and above the threshold."""
        return series_peaks(self.values, self.window, self.station.months).to_numpy()

    def _sample(self) -> tuple[pd.Series, pd.Series, float]:
        """Return the daily values, the event peaks above the threshold, and the threshold.

        The threshold is a quantile of the daily values.
        """
        days = self.station.series
        level = float(days.quantile(self.quantile))
        return days, series_peaks(days, self.window, self.station.months, level), level

    def _test_tail(self) -> None:
        """Skip the tests, because the paper keeps its threshold whether or not the tail fits."""

    def _rate(self, values: Array, peaks: int, per_year: float | None) -> float:
        """Return the daily probability of exceeding the threshold, as the paper defines it.

        For the record itself this is the nominal 1 − quantile, even if ties at the threshold lower
        the count. For a resample `values`, it is scaled by the resample's share of exceedances over
        the record's. The other arguments are not used.
        """
        counted = max(self.share_above, 1 / len(self.values))
        return (1 - self.quantile) / counted * float(np.mean(values > self.threshold))
