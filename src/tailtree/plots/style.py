"""What all figures share: colours, labels, their width, and how they are saved."""

import io
import itertools
import textwrap
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextvars import ContextVar
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure

from tailtree.estimation.methods import labels_of, style_place

# Okabe and Ito's palette, which stays distinct under colour blindness.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
PINK = "#CC79A7"
SKY = "#56B4E9"
GREY = "#666666"
WIDTH = 7.0  # The width of a journal's text block, in inches.
FONT_SIZE = 8.5  # In points. All lengths that leave room for text are meant for this size.
_LETTER = 0.56 / 72  # The mean width of a letter, in inches per point of its size.
_WIDTH: ContextVar[float | None] = ContextVar("width", default=None)

# An estimator has a colour, a marker and a dash, so that it stays distinct when printed in grey.
_FIRST_FREE_PLACE = 3  # The earlier styles are reserved for the paper's estimators.
_COLOURS = [GREEN, BLUE, ORANGE, PINK, RED, GREY, "black", SKY]
_MARKERS = "os^DvP*X<>h"
_DASHES = ["-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1))]

_RC: Any = {
    "font.size": FONT_SIZE,
    "axes.titlesize": "medium",
    "figure.titlesize": "large",
    "figure.labelsize": "medium",
    "axes.prop_cycle": f"cycler(color={_COLOURS})",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "svg.hashsalt": "tailtree",  # Without a salt, the ids in an SVG file are random.
}
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def text(name: Any) -> str:
    """Convert a name to a label, escaping dollar signs, which would start Matplotlib's mathtext."""
    return str(name).replace("$", r"\$")


def axes(ax: Axes | None) -> Axes:
    """Return `ax`, or the axes of a new pyplot figure if `ax` is None."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def render(
    draw: Callable[[], Figure],
    formats: Iterable[str],
    dpi: int = 200,
    *,
    inches: float | None = None,
    rc: Mapping[str, Any] | None = None,
    png_metadata: Callable[[Figure], dict[str, str]] | None = None,
) -> list[bytes]:
    """Call `draw` in the project's style, and return the figure's bytes in each of the `formats`.

    `rc` overrides the style, `inches` sets the width, and `png_metadata` gives text to embed in a
    PNG. Files carry no date and any matplotlibrc is ignored, so that the output depends only on the
    settings that a study records.
    """
    files = []
    before = _WIDTH.set(inches)
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update(_RC | {"savefig.dpi": dpi} | dict(rc or {}))
        warnings.filterwarnings("once", "Glyph .* missing")
        try:
            figure = draw()
            for kind in formats:
                metadata: dict[str, Any] = dict(_UNDATED.get(kind, {}))
                if kind == "png" and png_metadata:
                    metadata |= png_metadata(figure)
                shown = _without_transparency(draw()) if kind == "eps" else figure
                files.append(_saved(shown, kind, metadata))
        finally:
            _WIDTH.reset(before)
    return files


def _saved(figure: Figure, kind: str, metadata: dict[str, Any]) -> bytes:
    """Return the bytes of the figure in the file format `kind`, with at most 8000 pixels a side."""
    buffer = io.BytesIO()
    dpi = matplotlib.rcParams["savefig.dpi"]
    resolution = min(figure.dpi if dpi == "figure" else dpi, 8000 / max(figure.get_size_inches()))
    figure.savefig(buffer, format=kind, dpi=resolution, metadata=metadata or None)
    figure.set_layout_engine("none")  # Further formats reuse this layout.
    return buffer.getvalue()


def _without_transparency(figure: Figure) -> Figure:
    """Replace transparent bands by opaque light tints, since PostScript has no transparency."""
    for band in figure.findobj(PolyCollection):
        opacity = band.get_alpha()
        if opacity:
            band.set(facecolor=tint(band.get_facecolor()[0], float(opacity)), alpha=None)
    return figure


def width(natural: float = WIDTH) -> float:
    """Return the figure width in inches that was passed to `render`, or else `natural`."""
    return _WIDTH.get() or natural


def font_scale() -> float:
    """Return the current font size divided by the default, to scale the room left for text."""
    return float(matplotlib.rcParams["font.size"]) / FONT_SIZE


def letters(inches: float) -> int:
    """Return how many letters of the current font size fit into a length, but at least 6."""
    return max(int(inches / (_LETTER * matplotlib.rcParams["font.size"])), 6)


def wrapped(words: str, inches: float) -> str:
    """Break text into lines that fit into a width in inches, without splitting words."""
    return textwrap.fill(words, letters(inches), break_long_words=False, break_on_hyphens=False)


def grid(
    count: int, columns: int, height: float, *, least: float = 2.6, natural: float = WIDTH
) -> tuple[Figure, list[Axes]]:
    """Create a figure with `count` panels, each `height` inches tall, and return it and its axes.

    If panels would be narrower than `least` inches, the number of `columns` is reduced to a divisor
    of it. The figure is `natural` inches wide, unless another width was requested.
    """
    inches = width(natural)
    most_columns = max(int(inches / (least * font_scale())), 1)
    columns = max(c for c in range(1, min(columns, most_columns) + 1) if columns % c == 0)
    rows = -(-count // columns)
    figure = Figure(figsize=(inches, rows * height * font_scale()), layout="constrained")
    cells = figure.add_gridspec(rows, columns)
    return figure, [figure.add_subplot(cells[i]) for i in range(count)]


def panel_width(ax: Axes) -> float:
    """Estimate a panel's width in inches, without its ticks and axis label, before the layout."""
    figure = ax.get_figure(root=True)
    cells = ax.get_gridspec()
    assert figure is not None and cells is not None
    return float(figure.get_figwidth() / cells.ncols - 0.5 * font_scale())


def panel_title(ax: Axes, words: str) -> None:
    """Set a title, in as many lines as the panel's width needs."""
    ax.set_title(wrapped(words, panel_width(ax)))


def title(figure: Figure, words: str) -> None:
    """Add a wrapped title above the panels, and make the figure taller to hold it."""
    lines = wrapped(words, figure.get_figwidth() / 1.2)
    figure.suptitle(lines)
    _add_lines(figure, 1.2 * (lines.count("\n") + 1) + 0.5)


def legend(
    figure: Figure, handles: Sequence[Any], labels: Sequence[str], heading: str = "", most: int = 5
) -> None:
    """Add a legend below the panels, and make the figure taller to hold it.

    The legend has as many columns as fit, up to `most`, and `heading` is its title.
    """
    inches = figure.get_figwidth()
    symbol_width = 7  # A legend's symbol and the gap beside it are about this many letters wide.
    columns = min(
        max(letters(inches) // (max(map(len, labels), default=0) + symbol_width), 1), most
    )
    rows = -(-len(labels) // columns)
    heading = wrapped(heading, inches)
    figure.legend(
        handles,
        labels,
        loc="outside lower center",
        ncols=-(-len(labels) // max(rows, 1)),
        title=heading or None,
        columnspacing=1,
    )
    _add_lines(figure, 1.2 * rows + len(heading.splitlines()) + 0.5)


def _add_lines(figure: Figure, count: float) -> None:
    """Make the figure taller by the height of `count` lines of text."""
    line = 1.2 * matplotlib.rcParams["font.size"] / 72
    figure.set_figheight(figure.get_figheight() + count * line)


def notice_figure(words: str) -> Figure:
    """Return a small figure that shows only a message, in place of a plot with nothing to show."""
    figure = Figure(figsize=(width(), 0.6))
    figure.text(0.5, 0.5, wrapped(words, width()), ha="center", va="center", color=GREY)
    return figure


def label_of(name: str) -> str:
    """Return the figure label of an estimator or a tree. A plugin's label is its name."""
    return text(labels_of(name).figure)


def looks(estimators: Iterable[str], *, keep_places: bool = True) -> dict[str, dict[str, Any]]:
    """Return Matplotlib's colour, marker and linestyle arguments for each estimator's name.

    A built-in estimator looks the same in every figure, and other names take the next free style.
    If `keep_places` is False, they may also take the styles of the paper's absent estimators.
    """
    places = {name: style_place(name) for name in estimators}
    taken = set(places.values())
    first_free = _FIRST_FREE_PLACE if keep_places else 0
    free = (i for i in itertools.count(first_free) if i not in taken)
    indices = {name: next(free) if place is None else place for name, place in places.items()}
    colours = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", ["black"])
    return {
        name: {
            "color": colours[i % len(colours)],
            "marker": _MARKERS[i % len(_MARKERS)],
            "linestyle": _DASHES[i % len(_DASHES)],
        }
        for name, i in indices.items()
    }


def tint(colour: Any, share: float) -> tuple[float, ...]:
    """Return the RGB mixture of a fraction `share` of the colour with white."""
    return tuple(1 - share * (1 - part) for part in to_rgb(colour))
