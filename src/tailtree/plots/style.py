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

# Okabe and Ito's palette, which stays distinct under colour blindness.
from tailtree.estimation.methods import labels_of, style_place

BLUE, ORANGE, GREEN, RED, PINK, SKY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
)
GREY = "#666666"
WIDTH = 7.0  # inches: a journal's text block
FONT_SIZE = 8.5  # points; the lengths in inches that leave room for text are for this size
_LETTER = 0.56 / 72  # the mean width of a letter, in inches for each point of its size
_WIDTH: ContextVar[float | None] = ContextVar("width", default=None)

# An estimator has a colour, a marker and a dash, so that any one of them tells it apart in grey.
_FIRST_FREE_PLACE = 3  # those before it are for the estimators of the paper alone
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
    "svg.hashsalt": "tailtree",  # or its ids are random
}
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def text(name: Any) -> str:
    """A name as a label. Dollar signs would otherwise start mathematics."""
    return str(name).replace("$", r"\$")


def axes(ax: Axes | None) -> Axes:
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
    """Draw in the house style with `rc` over it, `inches` wide, and return a file in each format.

    No matplotlibrc has any effect, since no receipt would know of it.
    """
    files, before = [], _WIDTH.set(inches)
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
    buffer, dpi = io.BytesIO(), matplotlib.rcParams["savefig.dpi"]
    resolution = min(figure.dpi if dpi == "figure" else dpi, 8000 / max(figure.get_size_inches()))
    figure.savefig(buffer, format=kind, dpi=resolution, metadata=metadata or None)
    figure.set_layout_engine("none")  # once is enough
    return buffer.getvalue()


def _without_transparency(figure: Figure) -> Figure:
    """Turn the bands into light tints. PostScript would paint them in full colour."""
    for band in figure.findobj(PolyCollection):
        if opacity := band.get_alpha():
            band.set(facecolor=tint(band.get_facecolor()[0], float(opacity)), alpha=None)
    return figure


def width(natural: float = WIDTH) -> float:
    """The width in inches that was asked for, or else the figure's own."""
    return _WIDTH.get() or natural


def font_scale() -> float:
    return float(matplotlib.rcParams["font.size"]) / FONT_SIZE


def letters(inches: float) -> int:
    """How many letters of the usual size fit into a length."""
    return max(int(inches / (_LETTER * matplotlib.rcParams["font.size"])), 6)


def wrapped(words: str, inches: float) -> str:
    return textwrap.fill(words, letters(inches), break_long_words=False, break_on_hyphens=False)


def grid(
    count: int, columns: int, height: float, *, least: float = 2.6, natural: float = WIDTH
) -> tuple[Figure, list[Axes]]:
    """Make panels `height` inches tall, in fewer columns if they would be below `least` wide."""
    inches = width(natural)
    fit = max(int(inches / (least * font_scale())), 1)
    columns = max(c for c in range(1, min(columns, fit) + 1) if columns % c == 0)
    rows = -(-count // columns)
    figure = Figure(figsize=(inches, rows * height * font_scale()), layout="constrained")
    cells = figure.add_gridspec(rows, columns)
    return figure, [figure.add_subplot(cells[i]) for i in range(count)]


def panel_width(ax: Axes) -> float:
    """Estimate the inches that a panel will get, less those of its ticks and label."""
    figure, cells = ax.get_figure(root=True), ax.get_gridspec()
    assert figure is not None and cells is not None
    return float(figure.get_figwidth() / cells.ncols - 0.5 * font_scale())


def panel_title(ax: Axes, words: str) -> None:
    """Set a title, in as many lines as the panel's width needs."""
    ax.set_title(wrapped(words, panel_width(ax)))


def title(figure: Figure, words: str) -> None:
    """Add a title above the panels, and the height that it takes."""
    lines = wrapped(words, figure.get_figwidth() / 1.2)
    figure.suptitle(lines)
    _add_lines(figure, 1.2 * (lines.count("\n") + 1) + 0.5)


def legend(
    figure: Figure, handles: Sequence[Any], labels: Sequence[str], heading: str = "", most: int = 5
) -> None:
    """Add a legend below the panels, in as many columns as fit, and the height that it takes."""
    inches = figure.get_figwidth()
    key = 7  # letters that a key and the gap beside it take
    columns = min(max(letters(inches) // (max(map(len, labels), default=0) + key), 1), most)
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
    line = 1.2 * matplotlib.rcParams["font.size"] / 72
    figure.set_figheight(figure.get_figheight() + count * line)


def notice_figure(words: str) -> Figure:
    figure = Figure(figsize=(width(), 0.6))
    figure.text(0.5, 0.5, wrapped(words, width()), ha="center", va="center", color=GREY)
    return figure


def label_of(name: str) -> str:
    """Return the label of an estimator or a tree, which for a new one is its name."""
    return text(labels_of(name).figure)


def looks(estimators: Iterable[str], *, keep_places: bool = True) -> dict[str, dict[str, Any]]:
    """Give each estimator a colour, a marker and a dash. Ours have the same in every figure.

    A figure that shows no estimators need not `keep_places` free for ours.
    """
    names = list(dict.fromkeys(estimators))
    places = {name: place for name in names if (place := style_place(name)) is not None}
    first_free = _FIRST_FREE_PLACE if keep_places else 0
    free = (i for i in itertools.count(first_free) if i not in places.values())
    places = {name: places[name] if name in places else next(free) for name in names}
    colours = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", ["black"])
    return {
        name: {
            "color": colours[i % len(colours)],
            "marker": _MARKERS[i % len(_MARKERS)],
            "linestyle": _DASHES[i % len(_DASHES)],
        }
        for name, i in places.items()
    }


def tint(colour: Any, share: float) -> tuple[float, ...]:
    """Mix a share of a colour with white."""
    return tuple(1 - share * (1 - part) for part in to_rgb(colour))
