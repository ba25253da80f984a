"""The kinds of margin. A new kind adds a line to `FITS`."""

from collections.abc import Mapping, Sequence
from typing import Any

from tailtree._common import check_choice
from tailtree.margins.bounded import BoundedMargin
from tailtree.margins.gev.annual_maxima import MaximaFit
from tailtree.margins.gpd.paper import PaperFit
from tailtree.margins.gpd.peaks_over_threshold import PeaksFit
from tailtree.margins.margin import Margin
from tailtree.margins.margin_fit import MarginFit
from tailtree.margins.predictive import PredictiveMargin
from tailtree.margins.trends.margin import TrendMargin

FITS: dict[str, type[MarginFit]] = {  # keyed by the value of the option `margins`
    "consistent": PeaksFit,
    "paper": PaperFit,
}
_MARGINS = [fit.gives for fit in FITS.values()] + [
    MaximaFit.gives,
    TrendMargin,
    BoundedMargin,
    PredictiveMargin,
]
# The classes of margin, keyed by their names in a saved fit.
SAVED: dict[str, type[Margin]] = {margin.kind: margin for margin in _MARGINS}


def margin_kind(name: str, annual: bool, threshold: float | None) -> type[MarginFit]:
    """Return the class that fits the margins, given the value `name` of the option `margins`.

    For `annual` maxima the GEV replaces the GPD, unless the user gave a threshold.
    """
    kind = FITS[name]
    return MaximaFit if annual and threshold is None and kind in (PeaksFit, PaperFit) else kind


def load_margin(fields: Mapping[str, Any], resamples: Sequence[Any]) -> Margin:
    """Rebuild a margin from its fields in a saved fit and its bootstrap resamples.

    A margin that wraps another, to add a trend or a bound, has that margin under "inner".
    """
    check_choice("kind of margin", fields["kind"], SAVED)
    if "inner" in fields:
        fields = {**fields, "inner": load_margin(fields["inner"], resamples)}
    return SAVED[fields["kind"]].from_saved(fields, resamples)
