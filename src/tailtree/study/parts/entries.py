"""Any model as a config would give it. This is how a user's true models and all fits are kept."""

import json
from numbers import Integral
from typing import Any

from tailtree._common import Node
from tailtree.models.dependence import Dependence
from tailtree.models.families import built_in
from tailtree.models.max_stable.asymmetric_logistic import AsymmetricLogistic
from tailtree.models.max_stable.husler_reiss import HuslerReiss
from tailtree.models.on_tree import OnTree
from tailtree.models.student.tree import StudentTree


def as_entry(model: Dependence) -> dict[str, Any]:
    """Describe a model in the fields of a `ModelSpec`, exactly."""
    nodes = list(map(node_name, model.nodes))
    if isinstance(model, HuslerReiss):
        return {"variogram": model.variogram.tolist(), "nodes": nodes}
    if isinstance(model, AsymmetricLogistic):
        return {"psi": model.psi.tolist(), "nodes": nodes}
    assert isinstance(model, OnTree)
    implied = (built_in.HuslerReiss.name, StudentTree.kind)
    edges = [
        {"a": node_name(r.a), "b": node_name(r.b)}
        | ({} if r.family in implied else {"family": r.family})
        | r.parameters
        for r in model.edge_records()
    ]
    entry: dict[str, Any] = {"tree": edges, "nodes": nodes}
    if model.latent:
        entry["latent"] = list(map(node_name, model.latent))
    if isinstance(model, StudentTree):  # each edge has its own ν
        entry["nu"] = float("inf")
    return entry


def entry_text(entry: dict[str, Any]) -> str:
    return json.dumps(entry, separators=(",", ":"))  # msgspec would write γ = ∞ as null


def node_name(node: Node) -> int | str:
    if not isinstance(node, Integral | str):
        raise ValueError(f"a node in a study is named by text or a whole number, not by {node!r}")
    return str(node) if isinstance(node, str) else int(node)
