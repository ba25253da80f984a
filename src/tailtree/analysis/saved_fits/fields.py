"""Turning a saved fit's JSON into the fields of a `Fit`, checking each type, range and shape."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from msgspec import Meta, Struct, convert, structs

from tailtree._choices import Basis, JointMethod, Side, Ties, TreeOrigin
from tailtree._common import Array, Node, check_choice
from tailtree._findings import KINDS, Checks, Finding
from tailtree._ranges import Count, checked_array, checked_covariance, require
from tailtree.data.covariate import Covariate
from tailtree.estimation.kinds import MODELS
from tailtree.estimation.methods import Method, Weights
from tailtree.margins.kinds import load_margin
from tailtree.models.on_tree import EdgeRecord, OnTree
from tailtree.uncertainty.covariance import Covariance

Fields = dict[str, Any]
# What loading raises for a record with a field that is missing or invalid.
DAMAGE = (KeyError, TypeError, ValueError, AttributeError, IndexError, ArithmeticError)
# Rows a year: from one in a million years to one every millisecond.
_PerYear = Annotated[float, Meta(ge=1e-6, le=4e10)]


class _Edge(EdgeRecord):
    estimator: Method | JointMethod
    flag: str


class _Covariance(Struct):
    matrix: list[list[float]]
    unbounded: list[bool]
    bias: list[float] | None = None


class _SavedModel(Struct):
    """The saved fields that a fit and its rival model each have separately."""

    dependence: str
    k: Count
    all_rows: bool
    weights: Weights | TreeOrigin
    tree_tied: bool
    latent: list[Any]
    edges: list[_Edge]
    covariance: _Covariance
    empirical_tail_dependence: list[list[float | None]]


class _SavedFit(Struct):
    nodes: Annotated[list[Any], Meta(min_length=2)]
    n: Count
    k_lambda: Count
    ties: Ties
    misfit: bool
    choice: str
    rival: _SavedModel | None
    shared_rows: list[list[int]] | None
    checks: tuple[str, ...]
    findings: tuple[Finding, ...]


class _Resample(Struct):
    dependence: str
    edges: list[EdgeRecord]
    tails: list[Any]


class _SavedMargins(Struct):
    basis: Basis
    per_year: _PerYear | None
    tail: Side | list[Side]  # in the order of the nodes
    notes: tuple[str, ...]
    margins: list[dict[str, Any]]
    bootstrap: list[_Resample]
    covariate: Covariate | None = None
    units: list[str] | None = None  # in the order of the nodes


def read_fields(record: Fields) -> tuple[Fields, Fields | None, Fields | None]:
    """Validate the JSON of a saved fit, and return three dicts of constructor arguments.

    They are for the `Fit`, for its rival model, and for the margins that an `Analysis` adds. The
    last two are None if the file lacks them.
    """
    # Not strict, so that "Infinity" is a number.
    saved = convert(record, _SavedFit, strict=False)
    main_model = convert(record, _SavedModel, strict=False)
    nodes = list(map(_name, saved.nodes))
    require(saved.k_lambda < saved.n, "k_lambda", "be below n")
    shared = {key: getattr(saved, key) for key in ("n", "k_lambda", "ties")}
    shared["shared_rows"] = _shared_rows(saved)
    fit = shared | _model_fields(main_model, nodes, saved.n)
    fit |= {"misfit": saved.misfit, "choice": saved.choice, "checks": _checks(saved)}
    rival = shared | _model_fields(saved.rival, nodes, saved.n) if saved.rival else None
    if "margins" not in record:
        return fit, rival, None
    return fit, rival, _margin_fields(convert(record, _SavedMargins, strict=False), fit["model"])


def damage(error: Exception) -> str:
    """Describe for the user an error from reading a saved fit. A KeyError means a missing field."""
    return f"the field {error} is missing" if isinstance(error, KeyError) else str(error)


def _shared_rows(saved: _SavedFit) -> Array | None:
    """Return the saved matrix of each pair's number of shared rows, validated, or None."""
    if saved.shared_rows is None:
        return None
    square = (len(saved.nodes),) * 2
    return checked_array(saved.shared_rows, "shared_rows", square, 0, 2**53).astype(int)


def _checks(saved: _SavedFit) -> Checks:
    """Rebuild which checks ran and what they found, validating their kinds and station names."""
    for kind in (*saved.checks, *(finding.kind for finding in saved.findings)):
        check_choice("kind of finding", kind, KINDS)
    findings = [replace(f, stations=tuple(map(_name, f.stations))) for f in saved.findings]
    for finding in findings:
        require(not _holds_a_mapping(finding.stations), "findings", "name no station by a mapping")
    return Checks(saved.checks) + Checks(findings=tuple(findings))


def _holds_a_mapping(name: Any) -> bool:
    """Return whether a value from JSON is a mapping, or a tuple with a mapping at any depth."""
    if isinstance(name, tuple):
        return any(map(_holds_a_mapping, name))
    return isinstance(name, dict)


def _model_fields(saved: _SavedModel, nodes: Sequence[Node], n: int) -> Fields:
    """Validate a saved dependence model, and return the arguments of `Fit` that describe it.

    `nodes` names the variables, and n is the number of rows that were fitted.
    """
    model = _model(saved.dependence, saved.edges, nodes, list(map(_name, saved.latent)))
    size = len(model.parameters)
    errors = saved.covariance
    require(saved.k == n if saved.all_rows else saved.k < n, "k", "be below n, or n with all_rows")
    known = [[cell or 0 for cell in row] for row in saved.empirical_tail_dependence]
    checked_array(known, "empirical_tail_dependence", (len(nodes),) * 2, 0, 1)
    return {
        **{key: getattr(saved, key) for key in ("k", "all_rows", "weights", "tree_tied")},
        "model": model,
        "estimators": tuple(edge.estimator for edge in saved.edges),
        "flags": tuple(edge.flag for edge in saved.edges),
        "lambda_hat": np.array(saved.empirical_tail_dependence, float),
        "uncertainty": Covariance(
            matrix=checked_covariance(errors.matrix, "covariance.matrix", size),
            unbounded=checked_array(errors.unbounded, "covariance.unbounded", (size,)) > 0,
            bias=None
            if errors.bias is None
            else checked_array(errors.bias, "covariance.bias", (size,)),
        ),
    }


def _margin_fields(saved: _SavedMargins, model: OnTree) -> Fields:
    """Validate the saved margins and bootstrap, and return the arguments that `Analysis` adds.

    The saved lists are in the order of the nodes of the dependence `model`.
    """
    nodes = model.nodes
    covariate = saved.covariate
    tails = [saved.tail] * len(nodes) if isinstance(saved.tail, str) else saved.tail
    units = saved.units or [""] * len(nodes)
    lists: dict[str, list[Any]] = {"margins": saved.margins, "tail": tails, "units": units}
    lists |= {f"bootstrap[{i}].tails": resample.tails for i, resample in enumerate(saved.bootstrap)}
    for field, entries in lists.items():
        require(len(entries) == len(nodes), field, "have an entry for each node")
    require(len(saved.bootstrap) != 1, "bootstrap", "have no resample, or at least two")
    require(not covariate or covariate.least < covariate.most, "covariate", "have least < most")
    margins = {}
    for j, (node, fields) in enumerate(zip(nodes, saved.margins, strict=True)):
        try:
            margins[node] = load_margin(fields, [resample.tails[j] for resample in saved.bootstrap])
        except DAMAGE as error:
            raise ValueError(f"the margin of {node}: {damage(error)}") from None
    return {
        "basis": saved.basis,
        "per_year": saved.per_year,
        "tail": saved.tail if isinstance(saved.tail, str) else dict(zip(nodes, tails, strict=True)),
        "notes": saved.notes,
        "margin_of": margins,
        "covariate": covariate,
        "unit_of": {node: unit for node, unit in zip(nodes, units, strict=True) if unit},
        "replicates": tuple(
            _model(resample.dependence, resample.edges, nodes) for resample in saved.bootstrap
        ),
    }


def _model(
    kind: str,
    edges: Sequence[EdgeRecord],
    nodes: Sequence[Node],
    latent: Sequence[Node] | None = None,
) -> OnTree:
    """Rebuild a dependence model of this `kind` from its saved edges, and validate it.

    `nodes` are the observed variables. If `latent` is None, every other end of an edge is taken as
    a hidden node.
    """
    check_choice("dependence", kind, MODELS)
    records = [structs.replace(edge, a=_name(edge.a), b=_name(edge.b)) for edge in edges]
    ends = dict.fromkeys(node for edge in records for node in (edge.a, edge.b))
    hidden = [node for node in ends if node not in nodes] if latent is None else latent
    model = MODELS[kind].from_records(records, nodes, hidden)
    require(model.nodes == tuple(nodes), "latent", "name no variable")
    require(len(model.edges) == len(records), "edges", "join each pair once")
    return model


def _name(node: Any) -> Any:
    """Restore a variable's name from JSON, which stores a tuple as a list."""
    return tuple(map(_name, node)) if isinstance(node, list) else node
