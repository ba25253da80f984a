"""What a figure shows, as numbers and text that any version of Matplotlib gives alike.

Pixels depend on the versions of Matplotlib and FreeType. So each of the paper's figures keeps this
record in its PNG file, and `verify` compares it wherever it runs.
"""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np

from tailtree.io.output import FLOAT_FORMAT

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_KEY = "Drawn"  # of the text chunk in the PNG file


class Panel(TypedDict):
    texts: list[str]
    values: list[float]  # the coordinates of its points, lines and boxes, in the units of its axes


def is_in_the_paper(name: str) -> bool:
    """Say whether a figure's name, such as figure4, is that of one of the paper's figures."""
    return re.fullmatch(r"figure\d", name) is not None


def png_metadata(figure: "Figure") -> dict[str, str]:
    """Return PNG metadata that records the texts and plotted numbers of each panel, for `verify`.

    The legend and texts of the whole figure count as one more panel.
    """
    panels = [Panel(texts=_texts(ax), values=_values(ax)) for ax in figure.axes]
    legends = [text for legend in figure.legends for text in legend.get_texts()]
    panels.append(Panel(texts=_words([*figure.texts, *legends]), values=[]))
    return {_KEY: json.dumps(panels, separators=(",", ":"))}


def read_panels(path: Path) -> list[Panel]:
    """Read the panels that `png_metadata` stored in a PNG file, or return [] if it has none."""
    from PIL import Image

    with Image.open(path) as picture:
        return list(json.loads(picture.info.get(_KEY, "[]")))


def _texts(ax: "Axes") -> list[str]:
    """List a panel's title, labels, annotations and legend, and then the scales of its two axes."""
    from matplotlib.ticker import FixedLocator

    texts = [ax.title, ax.xaxis.label, ax.yaxis.label, *ax.texts]
    if isinstance(ax.xaxis.get_major_locator(), FixedLocator):  # such as the k of each box
        texts += ax.get_xticklabels()
    if legend := ax.get_legend():
        texts += legend.get_texts()
    return [*_words(texts), ax.get_xscale(), ax.get_yscale()]


def _words(texts: list[Any]) -> list[str]:
    """Return the non-empty strings of Matplotlib texts, without line breaks, which vary by font."""
    return [" ".join(text.get_text().split()) for text in texts if text.get_text()]


def _values(ax: "Axes") -> list[float]:
    """List the coordinates of all lines, boxes and points of a panel, rounded as in the tables."""
    from matplotlib.collections import LineCollection

    points: list[Any] = [line.get_xydata() for line in ax.lines]
    for patch in ax.patches:
        points.append(patch.get_patch_transform().transform(patch.get_path().vertices))
    for collection in ax.collections:
        if isinstance(collection, LineCollection):
            points += collection.get_segments()
        else:
            points.append(collection.get_offsets())
    return [float(FLOAT_FORMAT % value) for array in points for value in np.ravel(array)]
