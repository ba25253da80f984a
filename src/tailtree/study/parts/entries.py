"""Describing a model as a config would. True models and fits are stored in this form."""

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
    """Return a plain dict from which the model can be rebuilt exactly, shaped like a config entry.

    It holds the nodes, and either the variogram, the ψ values, or the tree's edges with their
    parameters. An edge's family is left out where it is the default.
    """
    nodes = list(map(node_name, model.nodes))
    if isinstance(model, HuslerReiss):
        return {"variogram": model.variogram.tolist(), "nodes": nodes}
    if isinstance(model, AsymmetricLogistic):
        return {"psi": model.psi.tolist(), "nodes": nodes}
    assert isinstance(model, OnTree)
    default_families = (built_in.HuslerReiss.name, StudentTree.kind)
    edges = []
    for record in model.edge_records():
        edge: dict[str, Any] = {"a": node_name(record.a), "b": node_name(record.b)}
        if record.family not in default_families:
            edge["family"] = record.family
        edges.append(edge | record.parameters)
    entry: dict[str, Any] = {"tree": edges, "nodes": nodes}
    if model.latent:
        entry["latent"] = list(map(node_name, model.latent))
    if isinstance(model, StudentTree):  # "nu" only marks a Student tree; the edges carry their ν
        entry["nu"] = float("inf")
    return entry


def entry_text(entry: dict[str, Any]) -> str:
    """Return a model's description as compact JSON, which keeps infinite parameters."""
    return json.dumps(entry, separators=(",", ":"))  # msgspec would write γ = ∞ as null


def node_name(node: Node) -> int | str:
    """Return a node's name as a plain str or int, which JSON can store; reject any other type."""
    if not isinstance(node, Integral | str):
        raise ValueError(f"a node in a study is named by text or a whole number, not by {node!r}")
    return str(node) if isinstance(node, str) else int(node)
