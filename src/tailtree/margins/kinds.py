"""The kinds of margin by name. A new one adds a line to each table."""

from collections.abc import Mapping, Sequence
from typing import Any

from tailtree._common import check_choice
from tailtree.margins.annual import AnnualMargin
from tailtree.margins.bounds import BoundedMargin
from tailtree.margins.margin import Margin, MarginFit
from tailtree.margins.moving import TrendMargin
from tailtree.margins.paper import PaperFit
from tailtree.margins.pareto import ParetoMargin
from tailtree.margins.peaks import PeaksFit

FITS: dict[str, type[MarginFit]] = {"consistent": PeaksFit, "paper": PaperFit}  # by the option
SAVED: dict[str, type[Margin]] = {
    kind.kind: kind for kind in (ParetoMargin, AnnualMargin, TrendMargin, BoundedMargin)
}


def load_margin(fields: Mapping[str, Any], resamples: Sequence[Any]) -> Margin:
    check_choice("kind of margin", fields["kind"], SAVED)
    if "inner" in fields:
        fields = {**fields, "inner": load_margin(fields["inner"], resamples)}
    return SAVED[fields["kind"]].from_saved(fields, resamples)
