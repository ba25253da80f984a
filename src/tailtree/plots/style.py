"""What all figures share: colours, labels, and how they are saved."""

import io
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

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

_ESTIMATOR_COLOURS = {
    "moments": GREEN,
    "m": BLUE,
    "wls": ORANGE,
    "latent": PINK,
    "student": RED,
    "auto": GREY,
}
_LABELS = {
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


def notice_figure(words: str) -> Figure:
    figure = Figure(figsize=(WIDTH, 0.6))
    figure.text(0.5, 0.5, words, ha="center", va="center", color=GREY)
    return figure


def label_of(name: str) -> str:
    """Return the label of an estimator or a tree, which for a new one is its name."""
    return _LABELS.get(name, text(name))


def colour_of(estimator: str) -> str:
    return _ESTIMATOR_COLOURS.get(estimator, "black")
