"""Upgrading a saved fit from each released format to the next."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from tailtree._ranges import checked_array
from tailtree.data.time.calendar import ALL_YEAR
from tailtree.estimation.methods import EDGE_ESTIMATORS
from tailtree.io.files import check_shape
from tailtree.margins.gpd.distribution import gpd_quantile
from tailtree.uncertainty.covariance import semidefinite

Saved = dict[str, Any]

# Up to version 2 a warning was only text. These patterns tell its kind, and any other warning came
# from reading the file.
_WORDS = {
    "missing-code": "looks like a code for a missing",
    "fading": "asymptotically independent",
    "tree-misfit": "the tree does not fit",
    "low-threshold": "leaves a large share",
    "clustering": "cluster in time|floods outlast",
    "time-axis": "--absent|--months$|rows were reduced|shorter than a season",
    "short-season": "only a part of the time",
    "bounded-tail": "short bounded tail",
    "rounding": "different values lie above",
    "flagged-edge": "flagged edges",
    "thin-overlap": "short overlap",
    "ties": "tie at the threshold",
    "resamples": "bootstrap resamples",
    "incomplete-rows": "rows have a missing value",
    "empty-column": "has no values",
}


def _from_version_1(record: Saved) -> Saved:
    """Upgrade a saved fit from format 1 to 2.

    Format 1 lacks each tail's excesses, so evenly spaced quantiles of the fitted GPD stand in.
    """
    for margin in record.get("margins", ()):
        count, tail = margin["n_excesses"], margin["tail"]
        check_shape(count, 1)
        excesses = gpd_quantile((np.arange(count) + 0.5) / count, tail["scale"], tail["shape"])
        margin |= {"excesses": excesses.tolist(), "dispersion": []}
    return record | {"tail": "upper", "latent": [], "shared_rows": None, "misfit": False}


def _from_version_2(record: Saved) -> Saved:
    """Upgrade a saved fit from format 2 to 3.

    Text warnings become structured findings, and the season's months are read from the notes.
    """
    texts = record.get("warnings", ["the tree does not fit"] if record["misfit"] else [])
    findings = [{"kind": _kind(text), "message": text, "remedy": ""} for text in texts]
    chosen = re.search(r"fall in the months ([\d, ]+);", " ".join(record.get("notes", ())))
    months = list(map(int, chosen[1].split(","))) if chosen else ALL_YEAR
    for margin in record.get("margins", ()):
        margin |= {"kind": "pareto", "months": months}
    for part in (record, *record.get("bootstrap", ())):
        part["dependence"] = "max-stable"
    return record | {"choice": "", "rival": None, "checks": [], "findings": findings}


def _from_version_3(record: Saved) -> Saved:
    """Upgrade a saved fit from format 3 to 4, which adds `all_rows` and the rival's settings.

    The rival is a second model that an automatic choice could not rule out. For annual maxima, a
    max-stable tree without hidden nodes uses all rows by default, and a Student tree uses half. The
    rival's empirical λ and weights were not kept, so the fit's stand in. Covariance matrices are
    made positive semidefinite.
    """
    record = record | {"all_rows": record.get("k") == record.get("n")}
    for model in (record, record.get("rival")):
        if not model or "covariance" not in model:
            continue
        errors = model["covariance"]
        matrix = checked_array(
            errors["matrix"], "covariance.matrix", (len(errors["unbounded"]),) * 2
        )
        errors["matrix"] = semidefinite(matrix).tolist()
    for margin in record.get("margins", ()):
        _mend_margin(margin, record.get("covariate"))
    rival = record.get("rival")
    if rival is None:
        return record
    n = record["n"]
    shared = ("k", "all_rows", "weights", "tree_tied", "empirical_tail_dependence")
    rival = {key: record[key] for key in shared} | rival
    defaults_of_maxima = (record["k"], record["k_lambda"]) == (n // 2, round(n / 3))
    if record["all_rows"]:
        rival |= {"k": n // 2, "all_rows": False}
    elif defaults_of_maxima and rival["edges"][0]["estimator"] in EDGE_ESTIMATORS:
        rival |= {"k": n, "all_rows": True}
    return record | {"rival": rival}


def _mend_margin(margin: Saved, covariate: Saved | None) -> None:
    """Replace in place the nulls that format 3 wrote for variances that it could not compute.

    A margin's variances become infinite. The variance of a trend in the log scale gets an
    approximation from the range of the `covariate`.
    """
    if "inner" in margin:
        _mend_margin(margin["inner"], covariate)
    if any(None in row for row in margin.get("covariance", ())):
        unknown = np.diag(np.full(len(margin["covariance"]), np.inf))
        margin |= {"covariance": unknown.tolist(), "pooled": False}
    if "trend" in margin and covariate and margin["trend"]["covariance"][1][1] is None:
        # This is the variance for exponential excesses that are spread evenly over the covariate.
        growth = 12 / (covariate["most"] - covariate["least"]) ** 2 / margin["inner"]["n_excesses"]
        margin["trend"]["covariance"] = [[margin["trend"]["covariance"][0][0], 0], [0, growth]]


def _kind(text: str) -> str:
    """Infer the kind of an old text warning from its wording. The default is "reading"."""
    return next((kind for kind, words in _WORDS.items() if re.search(words, text)), "reading")


STEPS: list[Callable[[Saved], Saved]] = [_from_version_1, _from_version_2, _from_version_3]
