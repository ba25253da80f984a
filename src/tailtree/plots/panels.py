"""Grids of small panels.

A page has hundreds, and an `Axes` for each would take most of the time of `tailtree fit`. So a
panel is a few marks on the figure itself, with Matplotlib's choice of ticks.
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

_MARGIN = 0.05  # of the range of the marks, on either side
_TICK, _PAD = 2 / 72, 3.5 / 72  # inches from the axis to a tick's end, and to its label
_SMALL, _LARGE = "small", "medium"  # the type of ticks and long titles, and of short titles
_SKEWED = 5  # the largest peak over the median, beyond which half of them share a fifth of an axis
_WIDE = 20  # the largest peak over the least; a narrower log scale would not look like one
_LEAST_SHOWN = 0.01  # of the median; smaller peaks would stretch a log scale over many decades
_NARROWEST = 1.1  # inches for a panel and its ticks
_LETTERS_AN_INCH = 18  # of a panel's width; its title may reach into the gaps beside it


@dataclass
class Scale:
    """One direction of a panel. Limits and ticks that are not given follow the marks."""

    low: float | None = None
    high: float | None = None
    log: bool = False
    whole: bool = False  # ticks at whole numbers only
    ticks: dict[float, str] | None = None
    floor: float = 0  # of a log scale; lower values, such as a dry year's 0, are drawn there
    shown: list[Array] = field(default_factory=list)

    @classmethod
    def for_peaks(cls, peaks: ArrayLike) -> "Scale":
        """Choose a log scale for peaks so skewed that a linear one would crowd most at one end."""
        peaks = np.asarray(peaks, float)
        positive = peaks[peaks > 0]
        is_wide = len(positive) > 0 and 0 <= _WIDE * peaks.min() < peaks.max()
        if is_wide and peaks.max() > _SKEWED * np.median(positive):
            return cls(log=True, floor=max(positive.min() / 2, _LEAST_SHOWN * np.median(positive)))
        return cls()

    def place(self, values: ArrayLike) -> Array:
        values = np.asarray(values, float)
        return np.log10(np.maximum(values, self.floor)) if self.log else values

    def value(self, place: float) -> float:
        """The inverse of `place`."""
        return 10**place if self.log else place

    def include(self, values: ArrayLike) -> Array:
        self.shown.append(self.place(values))
        return self.shown[-1]

    def limits(self) -> tuple[float, float]:
        seen = np.concatenate([[], *self.shown])
        seen = seen[np.isfinite(seen)]
        low, high = (seen.min(), seen.max()) if len(seen) else (0.0, 1.0)
        room = _MARGIN * (high - low or abs(high) or 1)
        return (
            low - room if self.low is None else float(self.place(self.low)),
            high + room if self.high is None else float(self.place(self.high)),
        )

    def labels(self) -> tuple[dict[float, str], str]:
        """Return the tick labels by their places, and any power of ten that they share."""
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
    names: Sequence[Any]  # of its variable, or of its pair
    x: Scale = field(default_factory=Scale)
    y: Scale = field(default_factory=Scale)
    _marks: list[Artist] = field(default_factory=list)
    _rules: list[Line2D] = field(default_factory=list)

    def line(self, x: ArrayLike, y: ArrayLike, colour: str = BLUE, **look: Any) -> None:
        look.setdefault("linewidth", 1)
        self._marks.append(Line2D(self.x.include(x), self.y.include(y), color=colour, **look))

    def dots(self, x: ArrayLike, y: ArrayLike, colour: str = "black") -> None:
        self.line(x, y, colour, linestyle="", marker=".", markersize=2.5)

    def peaks(self, x: ArrayLike, y: ArrayLike, is_censored: ArrayLike, colour: str) -> None:
        """Draw dots, and open circles for the censored values."""
        x, y, is_censored = np.asarray(x), np.asarray(y), np.asarray(is_censored, bool)
        self.dots(x[~is_censored], y[~is_censored], colour)
        if is_censored.any():
            look: Any = {"marker": "o", "markersize": 2.5, "mfc": "none", "mew": 0.5}
            self.line(x[is_censored], y[is_censored], GREY, linestyle="", **look)

    def band(self, x: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        """Add a band, which breaks where a limit is missing or infinite."""
        ends = np.transpose([self.x.include(x), self.y.include(lower), self.y.include(upper)])
        known = np.isfinite(ends).all(axis=1)
        runs = np.flatnonzero(np.diff(known, prepend=False, append=False)).reshape(-1, 2)
        shapes = [np.vstack([ends[i:j, :2], ends[i:j, ::2][::-1]]) for i, j in runs]
        self._marks.append(PolyCollection(shapes, facecolor=BLUE, alpha=0.2, linewidth=0))

    def rule(self, x: float, colour: str, linestyle: str) -> None:
        """A vertical line."""
        look: Any = {"color": colour, "linestyle": linestyle, "linewidth": 0.8}
        self._rules.append(Line2D(self.x.include([x, x]), [0, 1], **look))

    def draw(self, figure: Figure, box: Bbox) -> None:
        """Draw the panel into a box that is measured in inches."""
        view = Bbox(np.transpose([self.x.limits(), self.y.limits()]))
        to_inches = BboxTransformFrom(view) + BboxTransformTo(box)
        inches, clip = figure.dpi_scale_trans, TransformedBbox(box, figure.dpi_scale_trans)
        for rule in self._rules:
            rule.set_ydata(view.intervaly)
        for mark in (*self._marks, *self._rules):
            mark.set_transform(to_inches + inches)
            mark.set_clip_box(clip)
            figure.add_artist(mark)

        def write(x: float, y: float, words: str, size: str = _SMALL, **align: Any) -> None:
            figure.text(x, y, words, transform=inches, fontsize=size, **align)

        (across, x_factor), (up, y_factor) = self.x.labels(), self.y.labels()
        strokes = [[(box.x0, box.y1), (box.x0, box.y0), (box.x1, box.y0)]]
        for place, label in across.items():
            x = to_inches.transform((place, 0))[0]
            strokes.append([(x, box.y0), (x, box.y0 - _TICK)])
            write(x, box.y0 - _PAD, label, ha="center", va="top")
        for place, label in up.items():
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
    count, inches, scale = len(panels), width(), font_scale()
    columns = count if count <= 3 else 3 if count <= 9 else 5
    columns = min(columns, max(int((inches - 0.3) / (_NARROWEST * scale)), 1))
    rows = -(-count // columns)
    xlabel = wrapped(xlabel, inches)
    below = scale * (0.55 + 0.14 * xlabel.count("\n"))
    height = below + rows * scale * (1.7 if inches / columns > 2 else 1.2)
    figure = Figure(figsize=(inches, height))
    left, right, top = 0.735 * scale / inches, 1 - 0.14 / inches, 1 - 0.25 * scale / height
    figure.subplots_adjust(left, below / height, right, top, wspace=0.42, hspace=0.55)
    grid = figure.add_gridspec(rows, columns)
    for i, panel in enumerate(panels):
        panel.draw(figure, Bbox(grid[i].get_position(figure).get_points() * (inches, height)))
    figure.supxlabel(xlabel, y=0.06 / height)
    figure.supylabel(ylabel, x=0.056 / inches)
    return figure


def _title(names: Sequence[Any], most: int) -> str:
    """A long pair takes two lines, and a long name loses its middle."""
    short = [
        name if len(name) <= most else f"{name[: most // 2]}…{name[1 - most // 2 :]}"
        for name in map(str, names)
    ]
    return ("–" if len("–".join(short)) <= most else "–\n").join(short)


def censored_marks(table: pd.DataFrame) -> pd.Series:
    """Mark the rows of censored peaks. Other rows have 0 in that column, or nothing."""
    return table["censored"] == 1


def with_key(label: str, table: pd.DataFrame) -> str:
    return f"{label} (open circles: censored)" if censored_marks(table).any() else label
