"""Opening a saved fit."""

import json
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from tailtree.analysis.bootstrap import Replicate
from tailtree.analysis.fit import Fit
from tailtree.analysis.saved_format import FORMAT, SETTINGS, VERSION
from tailtree.analysis.with_margins import Analysis
from tailtree.estimation.uncertainty import Covariance
from tailtree.io.files import check_shape, check_size
from tailtree.margins.gpd import gpd_quantile
from tailtree.margins.tail import Margin, Tail
from tailtree.models.edge_law import make_family
from tailtree.models.tree import TreeModel

_ARRAYS = ("covariance", "levels", "probabilities", "excesses", "dispersion")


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
        return _restore(_from_version_1(record) if record["format_version"] == 1 else record)
    except KeyError as error:
        raise ValueError(f"{path} is damaged: the field {error} is missing") from None
    except (TypeError, ValueError, AttributeError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None


def load_analysis(path: str | PathLike[str]) -> Analysis:
    fit = load(path)
    if not isinstance(fit, Analysis):
        raise ValueError(
            f"{path} has no margins; make it with `tailtree fit` or `tailtree.analyse`"
        )
    return fit


def _from_version_1(record: dict[str, Any]) -> dict[str, Any]:
    """It has no excesses, so evenly spaced quantiles of each fitted tail stand in for them."""
    for margin in record.get("margins", ()):
        count, tail = margin["n_excesses"], margin["tail"]
        check_shape(count, 1)
        excesses = gpd_quantile((np.arange(count) + 0.5) / count, tail["scale"], tail["shape"])
        margin |= {"excesses": excesses, "dispersion": []}
    return record | {"tail": "upper", "latent": [], "shared_rows": None, "misfit": False}


def _name(node: Any) -> Any:
    return tuple(map(_name, node)) if isinstance(node, list) else node


def _numbers(mapping: dict[str, Any]) -> dict[str, float]:
    return {key: float(value) for key, value in mapping.items()}


def _restore(record: dict[str, Any]) -> Fit:
    nodes = list(map(_name, record["nodes"]))

    def model(edges: list[dict[str, Any]], latent: Sequence[Any] = ()) -> TreeModel:
        laws = {
            (_name(e["a"]), _name(e["b"])): make_family(e["family"], _numbers(e["parameters"]))
            for e in edges
        }
        ends = dict.fromkeys(node for edge in laws for node in edge)
        return TreeModel(laws, nodes=nodes, latent=latent or [v for v in ends if v not in nodes])

    size = sum(len(edge["parameters"]) for edge in record["edges"])
    fit = Fit(
        model=model(record["edges"], list(map(_name, record["latent"]))),
        **{key: record[key] for key in SETTINGS},
        estimators=tuple(edge["estimator"] for edge in record["edges"]),
        flags=tuple(edge["flag"] for edge in record["edges"]),
        uncertainty=Covariance(
            np.array(record["covariance"]["matrix"], float).reshape(size, size),
            np.array(record["covariance"]["unbounded"], bool).reshape(size),
        ),
        lambda_hat=np.array(record["empirical_tail_dependence"], float).reshape(len(nodes), -1),
        shared_rows=record["shared_rows"] and np.array(record["shared_rows"], int),
    )
    if "margins" not in record:
        return fit
    margins = [
        Margin(
            **m
            | {"tail": Tail(**_numbers(m["tail"]))}
            | {key: np.array(m[key], float) for key in _ARRAYS}
        )
        for m in record["margins"]
    ]
    return Analysis(
        **vars(fit),
        basis=record["basis"],
        per_year=record["per_year"],
        tail=record["tail"],
        notes=tuple(record["notes"]),
        warnings=tuple(record["warnings"]),
        margin_of=dict(zip(nodes, margins, strict=True)),
        replicates=tuple(
            Replicate(
                model(r["edges"]),
                {node: Tail(**_numbers(t)) for node, t in zip(nodes, r["tails"], strict=True)},
            )
            for r in record["bootstrap"]
        ),
    )
