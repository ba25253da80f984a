"""The kinds of margin by name. A new one adds a line to each table."""

from collections.abc import Mapping, Sequence
from typing import Any

from tailtree._common import check_choice
from tailtree.margins.bounded import BoundedMargin
from tailtree.margins.gev.margin import GEVMargin
from tailtree.margins.gpd.margin import GPDMargin
from tailtree.margins.gpd.paper import PaperFit
from tailtree.margins.gpd.peaks_over_threshold import PeaksFit
from tailtree.margins.margin import Margin
from tailtree.margins.margin_fit import MarginFit
from tailtree.margins.trends.margin import TrendMargin

FITS: dict[str, type[MarginFit]] = {"consistent": PeaksFit, "paper": PaperFit}  # by the option
SAVED: dict[str, type[Margin]] = {
    kind.kind: kind for kind in (GPDMargin, GEVMargin, TrendMargin, BoundedMargin)
}


def load_margin(fields: Mapping[str, Any], resamples: Sequence[Any]) -> Margin:
    check_choice("kind of margin", fields["kind"], SAVED)
    if "inner" in fields:
        fields = {**fields, "inner": load_margin(fields["inner"], resamples)}
    return SAVED[fields["kind"]].from_saved(fields, resamples)
