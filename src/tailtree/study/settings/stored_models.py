"""Any model as a config would give it. This is how a user's true models and all fits are kept."""

import json
from collections.abc import Sequence
from numbers import Integral
from typing import Any

from msgspec import convert, structs

from tailtree._common import Node, listing
from tailtree.models.dependence import Dependence
from tailtree.models.families import built_in
from tailtree.models.max_stable.asymmetric_logistic import AsymmetricLogistic
from tailtree.models.max_stable.husler_reiss import HuslerReiss
from tailtree.models.max_stable.tree import TreeModel
from tailtree.models.on_tree import OnTree
from tailtree.models.student.tree import StudentTree
from tailtree.study.settings.models import build_model
from tailtree.study.settings.scenarios import ModelSpec, Name

_KINDS = (TreeModel, HuslerReiss, AsymmetricLogistic, StudentTree)


def returned_model(result: Any, maker: object) -> Dependence:
    """Return the model that a user's function made, also if that is in a `Fit`."""
    model = getattr(result, "model", result)
    if not isinstance(model, _KINDS):
        kinds = ", ".join(kind.__name__ for kind in _KINDS)
        raise TypeError(f"{maker} returned {type(result).__name__}, and not one of {kinds}")
    return model


def on_nodes(model: Dependence, nodes: Sequence[Node], maker: object) -> Dependence:
    """Put a fit on the sample's columns. One made from a bare array counts them from 0."""
    if model.nodes == tuple(nodes):
        return model
    names: dict[Node, Node] = {}
    for candidates in (nodes, range(len(nodes)), list(map(str, nodes))):
        if not names and set(candidates) == set(model.nodes):
            names = dict(zip(candidates, nodes, strict=True))
    if not names:
        raise ValueError(
            f"{maker} returned a model on the nodes {listing(model.nodes)}, "
            f"but the sample has {listing(nodes)}"
        )
    if isinstance(model, OnTree):
        names |= {node: f"hidden {node}" if node in nodes else node for node in model.latent}
        records = [structs.replace(r, a=names[r.a], b=names[r.b]) for r in model.edge_records()]
        return model.from_records(records, nodes, [names[node] for node in model.latent])
    assert isinstance(model, HuslerReiss | AsymmetricLogistic)
    ordered = model.margin(list(names))
    values = ordered.variogram if isinstance(ordered, HuslerReiss) else ordered.psi
    return type(ordered)(values, nodes=nodes)


def as_entry(model: Dependence) -> dict[str, Any]:
    """Describe a model in the fields of a `ModelSpec`, exactly."""
    nodes = list(map(_name, model.nodes))
    if isinstance(model, HuslerReiss):
        return {"variogram": model.variogram.tolist(), "nodes": nodes}
    if isinstance(model, AsymmetricLogistic):
        return {"psi": model.psi.tolist(), "nodes": nodes}
    assert isinstance(model, OnTree)
    implied = (built_in.HuslerReiss.name, StudentTree.kind)
    edges = [
        {"a": _name(r.a), "b": _name(r.b)}
        | ({} if r.family in implied else {"family": r.family})
        | r.parameters
        for r in model.edge_records()
    ]
    entry: dict[str, Any] = {"tree": edges, "nodes": nodes}
    if model.latent:
        entry["latent"] = list(map(_name, model.latent))
    if isinstance(model, StudentTree):  # each edge has its own ν
        entry["nu"] = float("inf")
    return entry


def entry_text(entry: dict[str, Any]) -> str:
    return json.dumps(entry, separators=(",", ":"))  # msgspec would write γ = ∞ as null


def stored_spec(text: str) -> ModelSpec:
    return convert(json.loads(text), ModelSpec)


def stored_model(text: str) -> Dependence:
    return build_model(stored_spec(text))


def _name(node: Node) -> Name:
    if not isinstance(node, Integral | str):
        raise ValueError(f"a node in a study is named by text or a whole number, not by {node!r}")
    return str(node) if isinstance(node, str) else int(node)
