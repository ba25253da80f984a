"""Saved fits: plain JSON with a format version. docs/formats.md describes the fields."""

import json
import math
from dataclasses import asdict
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from tailtree import __version__
from tailtree.analysis.bootstrap import Replicate
from tailtree.analysis.fit import Fit
from tailtree.analysis.with_margins import Analysis
from tailtree.estimation.uncertainty import Covariance
from tailtree.io.files import check_size, write_atomically
from tailtree.margins.tail import Margin, Tail
from tailtree.models.edge_law import make_family
from tailtree.models.tree import TreeModel

FORMAT, VERSION = "tailtree-fit", 1

_SETTINGS = ("n", "k", "k_lambda", "weights", "ties", "tree_tied")


def save(fit: Fit, path: str | PathLike[str]) -> None:
    write_atomically({Path(path): dumps(fit)})


def dumps(fit: Fit) -> str:
    edges = _edges(fit.model)
    for edge, estimator, flag in zip(edges, fit.estimators, fit.flags, strict=True):
        edge |= {"estimator": estimator, "flag": flag}
    record = {
        "format": FORMAT,
        "format_version": VERSION,
        "tailtree_version": __version__,
        "nodes": fit.model.nodes,
        **{key: getattr(fit, key) for key in _SETTINGS},
        "edges": edges,
        "covariance": asdict(fit.uncertainty),
        "empirical_tail_dependence": fit.lambda_hat,
    }
    if isinstance(fit, Analysis):
        nodes = fit.model.nodes
        record |= {key: getattr(fit, key) for key in ("basis", "per_year", "notes", "warnings")}
        record["margins"] = [asdict(fit.margin_of[node]) for node in nodes]
        record["bootstrap"] = [
            {"edges": _edges(r.model), "tails": [asdict(r.tails[node]) for node in nodes]}
            for r in fit.replicates
        ]
    lines = [
        f" {json.dumps(key)}: {json.dumps(plain(value), ensure_ascii=False, allow_nan=False)}"
        for key, value in record.items()
    ]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def load(path: str | PathLike[str]) -> Fit:
    """Read a saved fit: an `Analysis` if it has margins, otherwise a `Fit`."""
    check_size(Path(path))
    try:
        record = json.loads(Path(path).read_bytes())
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not a saved fit: it is not JSON ({error})") from None
    if not isinstance(record, dict) or record.get("format") != FORMAT:
        raise ValueError(f"{path} is not a fit saved by tailtree")
    if record.get("format_version") != VERSION:
        raise ValueError(
            f"{path} has format version {record.get('format_version')!r} and this tailtree "
            f"reads version {VERSION}; upgrade tailtree"
        )
    try:
        return _restore(record)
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


def plain(value: Any) -> Any:
    """Reduce to what strict JSON holds. Infinity becomes the text "Infinity"."""
    if isinstance(value, np.ndarray) and np.isfinite(value).all():
        return value.tolist()
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and math.isinf(value):
        return "Infinity" if value > 0 else "-Infinity"
    if value is None or isinstance(value, str | int | float):
        return value
    raise ValueError(f"cannot save the name {value!r}; name the columns with text or numbers")


def _edges(model: TreeModel) -> list[dict[str, Any]]:
    return [
        {"a": a, "b": b, "family": law.name, "parameters": law.parameters}
        for (a, b), law in model.edges.items()
    ]


def _name(node: Any) -> Any:
    return tuple(map(_name, node)) if isinstance(node, list) else node


def _numbers(mapping: dict[str, Any]) -> dict[str, float]:
    return {key: float(value) for key, value in mapping.items()}


def _restore(record: dict[str, Any]) -> Fit:
    nodes = list(map(_name, record["nodes"]))

    def model(edges: list[dict[str, Any]]) -> TreeModel:
        laws = {
            (_name(e["a"]), _name(e["b"])): make_family(e["family"], _numbers(e["parameters"]))
            for e in edges
        }
        return TreeModel(laws, nodes=nodes)

    size = sum(len(edge["parameters"]) for edge in record["edges"])
    fit = Fit(
        model=model(record["edges"]),
        **{key: record[key] for key in _SETTINGS},
        estimators=tuple(edge["estimator"] for edge in record["edges"]),
        flags=tuple(edge["flag"] for edge in record["edges"]),
        uncertainty=Covariance(
            np.array(record["covariance"]["matrix"], float).reshape(size, size),
            np.array(record["covariance"]["unbounded"], bool).reshape(size),
        ),
        lambda_hat=np.array(record["empirical_tail_dependence"], float).reshape(len(nodes), -1),
    )
    if "margins" not in record:
        return fit
    margins = [
        Margin(
            **m
            | {"tail": Tail(**_numbers(m["tail"]))}
            | {key: np.array(m[key], float) for key in ("covariance", "levels", "probabilities")}
        )
        for m in record["margins"]
    ]
    return Analysis(
        **vars(fit),
        basis=record["basis"],
        per_year=record["per_year"],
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
