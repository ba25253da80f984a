"""Opening a saved fit."""

import json
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import Struct, convert, structs

from tailtree._choices import Basis, Fitted, Method, Side, Ties, TreeOrigin, Weights
from tailtree._common import Node, check_choice
from tailtree._findings import KINDS, Checks, Finding
from tailtree.analysis.fit import Fit
from tailtree.analysis.migrations import STEPS
from tailtree.analysis.saved_format import FORMAT, SETTINGS, VERSION
from tailtree.analysis.with_margins import Analysis
from tailtree.data.covariate import Covariate
from tailtree.estimation.uncertainty import Covariance
from tailtree.io.files import check_size
from tailtree.margins.kinds import load_margin
from tailtree.models import kinds as model_kinds
from tailtree.models.on_tree import EdgeRecord, OnTree


class _Edge(EdgeRecord):
    estimator: Method | Fitted
    flag: str


class _Covariance(Struct):
    matrix: list[list[float]]
    unbounded: list[bool]
    bias: list[float] | None = None


class _SavedModel(Struct):
    dependence: str
    latent: list[Any]
    edges: list[_Edge]
    covariance: _Covariance


class _SavedFit(Struct):
    nodes: list[Any]
    n: int
    k: int
    k_lambda: int
    weights: Weights | TreeOrigin
    ties: Ties
    tree_tied: bool
    misfit: bool
    choice: str
    rival: _SavedModel | None
    empirical_tail_dependence: list[list[float | None]]
    shared_rows: list[list[int]] | None
    checks: tuple[str, ...]
    findings: tuple[Finding, ...]


class _Resample(Struct):
    dependence: str
    edges: list[EdgeRecord]
    tails: list[Any]


class _SavedMargins(Struct):
    basis: Basis
    per_year: float | None
    tail: Side | list[Side]  # in the order of the nodes
    notes: tuple[str, ...]
    margins: list[dict[str, Any]]
    bootstrap: list[_Resample]
    covariate: Covariate | None = None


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
        # Not strict, so that "Infinity" is a number.
        fit = _fit(
            convert(record, _SavedFit, strict=False), convert(record, _SavedModel, strict=False)
        )
        if "margins" not in record:
            return fit
        return _analysis(fit, convert(record, _SavedMargins, strict=False))
    except KeyError as error:
        raise ValueError(f"{path} is damaged: the field {error} is missing") from None
    except (TypeError, ValueError, AttributeError, IndexError) as error:
        raise ValueError(f"{path} is damaged: {error}") from None


def load_analysis(path: str | PathLike[str]) -> Analysis:
    fit = load(path)
    if not isinstance(fit, Analysis):
        raise ValueError(
            f"{path} has no margins; make it with `tailtree fit` or `tailtree.analyse`"
        )
    return fit


def _fit(saved: _SavedFit, own: _SavedModel) -> Fit:
    nodes = list(map(_name, saved.nodes))
    square = (len(nodes), len(nodes))
    for finding in saved.findings:
        check_choice("kind of finding", finding.kind, KINDS)
    findings = [replace(f, stations=tuple(map(_name, f.stations))) for f in saved.findings]
    fit = Fit(
        **_model_fields(own, nodes),
        **{key: getattr(saved, key) for key in SETTINGS},
        lambda_hat=np.array(saved.empirical_tail_dependence, float).reshape(square),
        shared_rows=np.reshape(saved.shared_rows, square) if saved.shared_rows else None,
    )
    return replace(
        fit,
        rival=replace(fit, **_model_fields(saved.rival, nodes), choice="") if saved.rival else None,
        checks=Checks(saved.checks) + Checks(findings=tuple(findings)),
    )


def _model_fields(saved: _SavedModel, nodes: Sequence[Node]) -> dict[str, Any]:
    model = _model(saved.dependence, saved.edges, nodes, list(map(_name, saved.latent)))
    size, errors = len(model.parameters), saved.covariance
    return {
        "model": model,
        "estimators": tuple(edge.estimator for edge in saved.edges),
        "flags": tuple(edge.flag for edge in saved.edges),
        "uncertainty": Covariance(
            matrix=np.reshape(errors.matrix, (size, size)),
            unbounded=np.array(errors.unbounded, bool).reshape(size),
            bias=None if errors.bias is None else np.reshape(errors.bias, size),
        ),
    }


def _analysis(fit: Fit, saved: _SavedMargins) -> Analysis:
    nodes, margins = fit.model.nodes, {}
    for j, (node, fields) in enumerate(zip(nodes, saved.margins, strict=True)):
        margins[node] = load_margin(fields, [resample.tails[j] for resample in saved.bootstrap])
    return Analysis(
        **vars(fit),
        basis=saved.basis,
        per_year=saved.per_year,
        tail=saved.tail
        if isinstance(saved.tail, str)
        else dict(zip(nodes, saved.tail, strict=True)),
        notes=saved.notes,
        margin_of=margins,
        covariate=saved.covariate,
        replicates=tuple(_model(r.dependence, r.edges, nodes) for r in saved.bootstrap),
    )


def _model(
    kind: str, edges: Sequence[EdgeRecord], nodes: Sequence[Node], latent: Sequence[Node] = ()
) -> OnTree:
    """Unless they are named, the hidden nodes are the ends that are no variable."""
    check_choice("dependence", kind, model_kinds.SAVED)
    records = [structs.replace(edge, a=_name(edge.a), b=_name(edge.b)) for edge in edges]
    ends = dict.fromkeys(node for edge in records for node in (edge.a, edge.b))
    hidden = latent or [node for node in ends if node not in nodes]
    return model_kinds.SAVED[kind].from_records(records, nodes, hidden)


def _name(node: Any) -> Any:
    """JSON has no tuples."""
    return tuple(map(_name, node)) if isinstance(node, list) else node
