"""Opening a saved fit."""

import json
from os import PathLike
from pathlib import Path

from tailtree.analysis.analysis import Analysis
from tailtree.analysis.fit import Fit
from tailtree.analysis.saved_fits.fields import DAMAGE, damage, read_fields
from tailtree.analysis.saved_fits.migrations import STEPS
from tailtree.analysis.saved_fits.writing import FORMAT, VERSION
from tailtree.io.files import check_size


def load(path: str | PathLike[str]) -> Fit:
    """Read a saved fit: an `Analysis` if it has margins, otherwise a `Fit`."""
    check_size(Path(path))
    try:
        record = json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not a saved fit: it is not JSON ({error})") from None
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise ValueError(f"{path} is not a fit saved by tailtree")
    if record.get("format_version") not in range(1, VERSION + 1):
        raise ValueError(
            f"{path} has format version {record.get('format_version')!r} and this tailtree "
            f"reads up to version {VERSION}; upgrade tailtree"
        )
    try:
        for step in STEPS[record["format_version"] - 1 :]:
            record = step(record)
        own, rival, margins = read_fields(record)
    except DAMAGE as error:
        raise ValueError(f"{path} is damaged: {damage(error)}") from None
    own["rival"] = Fit(**rival) if rival else None
    return Analysis(**own, **margins) if margins else Fit(**own)


def load_analysis(path: str | PathLike[str]) -> Analysis:
    fit = load(path)
    if not isinstance(fit, Analysis):
        raise ValueError(
            f"{path} has no margins; make it with `tailtree fit` or `tailtree.analyse`"
        )
    return fit
