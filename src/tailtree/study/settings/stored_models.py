"""Reading the model that a plugin's function returned, or that `as_entry` stored."""

import json
from collections.abc import Sequence
from typing import Any

from msgspec import convert, structs

from tailtree._common import Node, listing
from tailtree.models.dependence import Dependence
from tailtree.models.max_stable.asymmetric_logistic import AsymmetricLogistic
from tailtree.models.max_stable.husler_reiss import HuslerReiss
from tailtree.models.max_stable.tree import TreeModel
from tailtree.models.on_tree import OnTree
from tailtree.models.student.tree import StudentTree
from tailtree.study.settings.models import build_model
from tailtree.study.settings.scenarios import ModelSpec

_KINDS = (TreeModel, HuslerReiss, AsymmetricLogistic, StudentTree)


def model_in(result: Any) -> Dependence | None:
    """Return `result` if it is a tailtree model, else `result.model` if that is one, else None."""
    for candidate in (result, getattr(result, "model", None)):
        if isinstance(candidate, _KINDS):
            return candidate
    return None


def returned_model(result: Any, maker: object) -> Dependence:
    """Return the tailtree model in a function's result, or raise TypeError naming the `maker`."""
    model = model_in(result)
    if model is None:
        kinds = ", ".join(kind.__name__ for kind in _KINDS)
        raise TypeError(f"{maker} returned {type(result).__name__}, and not one of {kinds}")
    return model


def on_nodes(model: Dependence, nodes: Sequence[Node], maker: object) -> Dependence:
    """Return a fitted model with its nodes renamed and reordered to match the sample's `nodes`.

    The model may call them by these names, by these names as text, or by positions from 0. Raise
    ValueError, naming the `maker`, otherwise. A hidden node whose name would clash is renamed.
    """
    if model.nodes == tuple(nodes):
        return model
    new_names: dict[Node, Node] = {}
    for candidates in (nodes, range(len(nodes)), list(map(str, nodes))):
        if not new_names and set(candidates) == set(model.nodes):
            new_names = dict(zip(candidates, nodes, strict=True))
    if not new_names:
        raise ValueError(
            f"{maker} returned a model on the nodes {listing(model.nodes)}, "
            f"but the sample has {listing(nodes)}"
        )
    if isinstance(model, OnTree):
        new_names |= {node: f"hidden {node}" if node in nodes else node for node in model.latent}
        records = [
            structs.replace(r, a=new_names[r.a], b=new_names[r.b]) for r in model.edge_records()
        ]
        return model.from_records(records, nodes, [new_names[node] for node in model.latent])
    assert isinstance(model, HuslerReiss | AsymmetricLogistic)
    ordered = model.margin(list(new_names))
    values = ordered.variogram if isinstance(ordered, HuslerReiss) else ordered.psi
    return type(ordered)(values, nodes=nodes)


def stored_spec(text: str) -> ModelSpec:
    """Parse the JSON text of a stored model into a `ModelSpec`."""
    return convert(json.loads(text), ModelSpec)


def stored_model(text: str) -> Dependence:
    """Rebuild a model from the JSON text in which it was stored."""
    return build_model(stored_spec(text))
