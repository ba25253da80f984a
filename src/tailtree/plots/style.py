"""What all figures share: colours, labels, and how they are saved."""

import io
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

# Okabe and Ito's palette, which stays distinct under colour blindness.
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

ESTIMATOR_COLOURS = {
    "moments": GREEN,
    "m": BLUE,
    "wls": ORANGE,
    "latent": PINK,
    "student": RED,
    "auto": GREY,
}
LABELS = {
    "moments": "Moments",
    "m": "M",
    "wls": "WLS",
    "latent": "Hidden nodes",
    "student": "Student",
    "auto": "Auto",
    "lambda": "λ tree",
    "tau": "τ tree",
    "variogram": "Variogram tree",
    "fixed": "Given tree",
}

_RC: Any = {
    "font.size": 8.5,
    "axes.titlesize": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "pdf.fonttype": 42,
}


def text(name: Any) -> str:
    """A name as a label. Dollar signs would otherwise start mathematics."""
    return str(name).replace("$", r"\$")


def axes(ax: Axes | None) -> Axes:
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def render(draw: Callable[[], Figure], formats: Iterable[str], dpi: int = 200) -> list[bytes]:
    """Draw in the house style, and return the file in each format."""
    files = []
    with matplotlib.rc_context(_RC), warnings.catch_warnings():
        warnings.filterwarnings("once", "Glyph .* missing")
        figure = draw()
        for kind in formats:
            buffer = io.BytesIO()
            undated = {"CreationDate": None} if kind == "pdf" else None
            resolution = min(dpi, 8000 / max(figure.get_size_inches()))
            figure.savefig(buffer, format=kind, dpi=resolution, metadata=undated)
            figure.set_layout_engine("none")  # once is enough
            files.append(buffer.getvalue())
    return files


class _FewTicks(MaxNLocator):
    """Without the ticks just outside the view, which are made and never drawn."""

    def tick_values(self, vmin: float, vmax: float) -> Any:
        ticks, (low, high) = np.asarray(super().tick_values(vmin, vmax)), sorted((vmin, vmax))
        slack = 1e-9 * (high - low)
        return ticks[(ticks >= low - slack) & (ticks <= high + slack)]


def small_multiples(count: int, xlabel: str, ylabel: str) -> tuple[Figure, list[Axes]]:
    """A grid of small panels with fixed margins, which is far quicker than an automatic layout."""
    columns = count if count <= 3 else 3 if count <= 9 else 5
    rows = -(-count // columns)
    height = 0.55 + rows * (1.7 if columns <= 3 else 1.2)
    figure = Figure(figsize=(WIDTH, height))
    figure.subplots_adjust(0.105, 0.55 / height, 0.98, 1 - 0.25 / height, wspace=0.42, hspace=0.55)
    panels = [figure.add_subplot(rows, columns, i + 1) for i in range(count)]
    for ax in panels:
        for axis in (ax.xaxis, ax.yaxis):  # ticks take most of the time, so make and measure few
            axis.set_major_locator(_FewTicks(3, steps=[1, 2, 2.5, 5, 10]))
            axis.set_label_coords(0, 0)
        ax.tick_params(labelsize=7, length=2, pad=1.5)
    figure.supxlabel(xlabel, y=0.06 / height, fontsize=9)
    figure.supylabel(ylabel, x=0.008, fontsize=9)
    return figure, panels


def notice_figure(words: str) -> Figure:
    figure = Figure(figsize=(WIDTH, 0.6))
    figure.text(0.5, 0.5, words, ha="center", va="center", color=GREY)
    return figure


def panel_title(ax: Axes, name: Any) -> None:
    most, words = round(130 * ax.get_position().width), str(name)
    if len(words) > most:
        words = f"{words[: most // 2]}…{words[1 - most // 2 :]}"
    ax.set_title(text(words), fontsize=8, y=1, pad=3)
