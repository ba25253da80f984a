"""Grids of small panels.

A page has hundreds of panels, and an `Axes` for each would take most of the time of `tailtree fit`.
So a panel is a few marks drawn on the figure itself, with Matplotlib's choice of ticks.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, ScalarFormatter
from matplotlib.transforms import Bbox, BboxTransformFrom, BboxTransformTo, TransformedBbox
from numpy.typing import ArrayLike

from tailtree._common import Array
from tailtree.plots.style import BLUE, GREY, font_scale, text, width, wrapped

_MARGIN = 0.05  # This fraction of the data's range is left free on either side.
_TICK = 2 / 72  # The length of a tick, in inches.
_PAD = 3.5 / 72  # The distance from the axis to a tick's label, in inches.
_SMALL = "small"  # The font size of ticks and long titles.
_LARGE = "medium"  # The font size of short titles.
_SKEWED = 5  # Beyond this ratio of maximum to median, half of the peaks share a fifth of an axis.
_WIDE = 20  # Below this ratio of maximum to minimum, a log scale would not look logarithmic.
_LEAST_SHOWN = 0.01  # Peaks below this fraction of the median would add decades to a log scale.
_NARROWEST = 1.1  # The least width of a panel and its ticks, in inches.
_LETTERS_AN_INCH = 18  # A title's letters per inch of panel. It may extend into the gaps beside it.


@dataclass
class Scale:
    """One axis of a panel. Limits and ticks that are not given are chosen from the data drawn."""

    low: float | None = None
    high: float | None = None
    log: bool = False
    whole: bool = False  # If True, ticks lie at whole numbers only.
    ticks: dict[float, str] | None = None
    floor: float = (
        0  # On a log scale, lower values, such as a dry year's 0, are drawn at this value.
    )
    shown: list[Array] = field(default_factory=list)  # The positions of all the data drawn.

    @classmethod
    def for_peaks(cls, peaks: ArrayLike) -> "Scale":
        """Return an axis for these peak values: logarithmic if they are very skewed, else linear.

        A log scale also needs non-negative values with a wide range. Its floor is where zeros and
        tiny values are drawn.
        """
        peaks = np.asarray(peaks, float)
        positive = peaks[peaks > 0]
        is_wide = len(positive) > 0 and 0 <= _WIDE * peaks.min() < peaks.max()
        if is_wide and peaks.max() > _SKEWED * np.median(positive):
            return cls(log=True, floor=max(positive.min() / 2, _LEAST_SHOWN * np.median(positive)))
        return cls()

    def place(self, values: ArrayLike) -> Array:
        """Convert data values to positions on the axis: log₁₀ on a log scale, else unchanged."""
        values = np.asarray(values, float)
        return np.log10(np.maximum(values, self.floor)) if self.log else values

    def value(self, place: float) -> float:
        """Convert a position on the axis back to a data value."""
        return 10**place if self.log else place

    def include(self, values: ArrayLike) -> Array:
        """Record data values so that the axis limits cover them, and return their positions."""
        self.shown.append(self.place(values))
        return self.shown[-1]

    def limits(self) -> tuple[float, float]:
        """Return the positions of both ends: as given, or else the data's range plus a margin."""
        positions = np.concatenate([[], *self.shown])
        positions = positions[np.isfinite(positions)]
        low, high = (positions.min(), positions.max()) if len(positions) else (0.0, 1.0)
        span = high - low
        if span == 0:
            span = abs(high) if high != 0 else 1
        room = _MARGIN * span
        return (
            low - room if self.low is None else float(self.place(self.low)),
            high + room if self.high is None else float(self.place(self.high)),
        )

    def labels(self) -> tuple[dict[float, str], str]:
        """Return the tick labels by position, and the text of any factor (as "1e6") they share.

        Unless ticks are given, a log scale has them at powers of ten, and also at three times those
        if its range is short.
        """
        low, high = sorted(self.limits())
        if self.ticks is not None:
            return dict(zip(self.place(list(self.ticks)), self.ticks.values(), strict=True)), ""
        if self.log:
            powers = np.arange(np.ceil(low), np.floor(high) + 1)
            if len(powers) < 3:
                halfway = np.arange(np.floor(low), high) + np.log10(3)
                powers = np.union1d(powers, halfway[(low <= halfway) & (halfway <= high)])
            return {power: f"{10**power:g}" for power in powers[:: len(powers) // 5 + 1]}, ""
        locator = MaxNLocator(3, steps=[1, 2, 2.5, 5, 10], integer=self.whole)
        slack = 1e-9 * (high - low)
        ticks = [t for t in locator.tick_values(low, high) if low - slack <= t <= high + slack]
        formatter: Any = ScalarFormatter(useOffset=False)
        formatter.create_dummy_axis()
        formatter.axis.set_view_interval(low, high)
        return dict(zip(ticks, formatter.format_ticks(ticks), strict=True)), formatter.get_offset()


@dataclass
class Panel:
    """A small plot that collects its marks, and then draws them on a figure without an `Axes`."""

    names: Sequence[Any]  # The title has the name of a variable, or the names of a pair.
    x: Scale = field(default_factory=Scale)
    y: Scale = field(default_factory=Scale)
    _marks: list[Artist] = field(default_factory=list)
    _rules: list[Line2D] = field(default_factory=list)

    def line(self, x: ArrayLike, y: ArrayLike, colour: str = BLUE, **look: Any) -> None:
        """Add a line through the points (x, y); `look` has further arguments of `Line2D`."""
        look.setdefault("linewidth", 1)
        self._marks.append(Line2D(self.x.include(x), self.y.include(y), color=colour, **look))

    def dots(self, x: ArrayLike, y: ArrayLike, colour: str = "black") -> None:
        """Add a small dot at each point (x, y)."""
        self.line(x, y, colour, linestyle="", marker=".", markersize=2.5)

    def peaks(self, x: ArrayLike, y: ArrayLike, is_censored: ArrayLike, colour: str) -> None:
        """Add a dot for each observed peak (x, y), but a grey open circle if it is censored."""
        x, y, is_censored = np.asarray(x), np.asarray(y), np.asarray(is_censored, bool)
        self.dots(x[~is_censored], y[~is_censored], colour)
        if is_censored.any():
            look: Any = {"marker": "o", "markersize": 2.5, "mfc": "none", "mew": 0.5}
            self.line(x[is_censored], y[is_censored], GREY, linestyle="", **look)

    def band(self, x: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        """Add a shaded band from `lower` to `upper`, with gaps where a limit is not finite."""
        ends = np.transpose([self.x.include(x), self.y.include(lower), self.y.include(upper)])
        known = np.isfinite(ends).all(axis=1)
        runs = np.flatnonzero(np.diff(known, prepend=False, append=False)).reshape(-1, 2)
        shapes = [np.vstack([ends[i:j, :2], ends[i:j, ::2][::-1]]) for i, j in runs]
        self._marks.append(PolyCollection(shapes, facecolor=BLUE, alpha=0.2, linewidth=0))

    def rule(self, x: float, colour: str, linestyle: str) -> None:
        """Add a vertical line at x, over the whole height of the panel."""
        look: Any = {"color": colour, "linestyle": linestyle, "linewidth": 0.8}
        self._rules.append(Line2D(self.x.include([x, x]), [0, 1], **look))

    def draw(self, figure: Figure, box: Bbox) -> None:
        """Draw the panel's marks, axes, ticks and title into a `box` given in inches."""
        view = Bbox(np.transpose([self.x.limits(), self.y.limits()]))
        to_inches = BboxTransformFrom(view) + BboxTransformTo(box)
        inches = figure.dpi_scale_trans
        clip = TransformedBbox(box, inches)
        for rule in self._rules:
            rule.set_ydata(view.intervaly)
        for mark in (*self._marks, *self._rules):
            mark.set_transform(to_inches + inches)
            mark.set_clip_box(clip)
            figure.add_artist(mark)

        def write(x: float, y: float, words: str, size: str = _SMALL, **align: Any) -> None:
            """Write text on the figure at the point (x, y), which is given in inches."""
            figure.text(x, y, words, transform=inches, fontsize=size, **align)

        x_ticks, x_factor = self.x.labels()
        y_ticks, y_factor = self.y.labels()
        strokes = [[(box.x0, box.y1), (box.x0, box.y0), (box.x1, box.y0)]]
        for place, label in x_ticks.items():
            x = to_inches.transform((place, 0))[0]
            strokes.append([(x, box.y0), (x, box.y0 - _TICK)])
            write(x, box.y0 - _PAD, label, ha="center", va="top")
        for place, label in y_ticks.items():
            y = to_inches.transform((0, place))[1]
            strokes.append([(box.x0, y), (box.x0 - _TICK, y)])
            write(box.x0 - _PAD, y, label, ha="right", va="center_baseline")
        if x_factor:
            write(box.x1, box.y0 + _TICK, x_factor, ha="right", va="bottom")
        if y_factor:
            write(box.x0 + _PAD, box.y1, y_factor, va="top")
        title = text(_title(self.names, round(_LETTERS_AN_INCH * box.width / font_scale())))
        size = _SMALL if "\n" in title or len(title) > 12 * box.width / font_scale() else _LARGE
        write(box.intervalx.mean(), box.y1 + _PAD, title, size, ha="center", linespacing=1)
        figure.add_artist(LineCollection(strokes, color="black", linewidth=0.8, transform=inches))


def panel_figure(panels: Sequence[Panel], xlabel: str, ylabel: str) -> Figure:
    """Return a figure with the `panels` in a grid of up to five columns, and shared axis labels."""
    count = len(panels)
    inches = width()
    scale = font_scale()
    columns = min(count, 3) if count <= 9 else 5
    columns = min(columns, max(int((inches - 0.3) / (_NARROWEST * scale)), 1))
    rows = -(-count // columns)
    xlabel = wrapped(xlabel, inches)
    below = scale * (0.55 + 0.14 * xlabel.count("\n"))
    height = below + rows * scale * (1.7 if inches / columns > 2 else 1.2)
    figure = Figure(figsize=(inches, height))
    left = 0.735 * scale / inches
    right = 1 - 0.14 / inches
    top = 1 - 0.25 * scale / height
    figure.subplots_adjust(left, below / height, right, top, wspace=0.42, hspace=0.55)
    grid = figure.add_gridspec(rows, columns)
    for i, panel in enumerate(panels):
        panel.draw(figure, Bbox(grid[i].get_position(figure).get_points() * (inches, height)))
    figure.supxlabel(xlabel, y=0.06 / height)
    figure.supylabel(ylabel, x=0.056 / inches)
    return figure


def _title(names: Sequence[Any], most: int) -> str:
    """Join the names of a panel's variables by a dash, with about `most` letters to a line.

    A long pair is split over two lines, and the middle of a long name is replaced by an ellipsis.
    """
    short = [
        name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"
        for name in map(str, names)
    ]
    return ("–" if len("–".join(short)) <= most else "–\n").join(short)


def censored_marks(table: pd.DataFrame) -> pd.Series:
    """Return a mask of the rows of censored peaks. Other rows have 0 or NaN in that column."""
    return table["censored"] == 1


def with_key(label: str, table: pd.DataFrame) -> str:
    """Return an axis label, with a note on the open circles if the table has censored peaks."""
    return f"{label} (open circles: censored)" if censored_marks(table).any() else label
