"""The kinds of margin by name. A new one adds a line to each table."""

from tailtree.margins.margin import Margin, MarginFit
from tailtree.margins.paper import PaperFit
from tailtree.margins.pareto import ParetoMargin
from tailtree.margins.peaks import PeaksFit

FITS: dict[str, type[MarginFit]] = {"consistent": PeaksFit, "paper": PaperFit}  # by the option
SAVED: dict[str, type[Margin]] = {ParetoMargin.kind: ParetoMargin}
