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
    """Read a fit that `Fit.save` or ``tailtree fit`` wrote, in this or any earlier release.

    Parameters
    ----------
    path : str or path-like
        The JSON file.

    Returns
    -------
    Fit or Analysis
        An `Analysis` if the file has margins.

    Raises
    ------
    ValueError
        If a field has the wrong type, range or shape. The message names it.

    Examples
    --------
    >>> import tailtree as tt
    >>> law = tt.HuslerReiss([[0, 1, 3], [1, 0, 2], [3, 2, 0]], nodes="abc")
    >>> fit = tt.fit(law.sample(5000, rng=0), k=200)
    >>> fit.save("fit.json")
    >>> tt.load("fit.json").k
    200
    """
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
        fit_fields, rival_fields, margin_fields = read_fields(record)
    except DAMAGE as error:
        raise ValueError(f"{path} is damaged: {damage(error)}") from None
    fit_fields["rival"] = Fit(**rival_fields) if rival_fields else None
    return Analysis(**fit_fields, **margin_fields) if margin_fields else Fit(**fit_fields)


def load_analysis(path: str | PathLike[str]) -> Analysis:
    """Read a saved fit, and raise ValueError if it has only a dependence model and no margins."""
    fit = load(path)
    if not isinstance(fit, Analysis):
        raise ValueError(
            f"{path} has no margins; make it with `tailtree fit` or `tailtree.analyse`"
        )
    return fit
