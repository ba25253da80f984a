"""From each released format of a saved fit to the next."""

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

# Up to version 2 a warning was only text. These words tell its kind; the rest came from reading.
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
    """Add the excesses that version 1 lacks, as evenly spaced quantiles of each tail."""
    for margin in record.get("margins", ()):
        count, tail = margin["n_excesses"], margin["tail"]
        check_shape(count, 1)
        excesses = gpd_quantile((np.arange(count) + 0.5) / count, tail["scale"], tail["shape"])
        margin |= {"excesses": excesses.tolist(), "dispersion": []}
    return record | {"tail": "upper", "latent": [], "shared_rows": None, "misfit": False}


def _from_version_2(record: Saved) -> Saved:
    """Turn the warnings of version 2 into findings, and read its season from the notes."""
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
    """Infer the rival's settings and `all_rows`, which version 3 did not store.

    Of annual maxima, a max-stable tree without hidden nodes takes all rows by default, and a
    Student tree half. The rival's empirical λ and weights were not kept, so the fit's stand in.
    """
    record = record | {"all_rows": record.get("k") == record.get("n")}
    for errors in (
        own["covariance"] for own in (record, record.get("rival")) if own and "covariance" in own
    ):
        matrix = checked_array(
            errors["matrix"], "covariance.matrix", (len(errors["unbounded"]),) * 2
        )
        errors["matrix"] = semidefinite(matrix).tolist()
    for margin in record.get("margins", ()):
        _mend_margin(margin, record.get("covariate"))
    if (rival := record.get("rival")) is None:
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
    """Version 3 wrote null for an error that it could not compute."""
    if "inner" in margin:
        _mend_margin(margin["inner"], covariate)
    if any(None in row for row in margin.get("covariance", ())):
        unknown = np.diag(np.full(len(margin["covariance"]), np.inf))
        margin |= {"covariance": unknown.tolist(), "pooled": False}
    if "trend" in margin and covariate and margin["trend"]["covariance"][1][1] is None:
        # That of the growth of an exponential scale, for peaks spread evenly over the covariate.
        growth = 12 / (covariate["most"] - covariate["least"]) ** 2 / margin["inner"]["n_excesses"]
        margin["trend"]["covariance"] = [[margin["trend"]["covariance"][0][0], 0], [0, growth]]


def _kind(text: str) -> str:
    return next((kind for kind, words in _WORDS.items() if re.search(words, text)), "reading")


STEPS: list[Callable[[Saved], Saved]] = [_from_version_1, _from_version_2, _from_version_3]
