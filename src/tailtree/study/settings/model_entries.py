"""From a config's `model:` to a model for each combination of its axes."""

import copy
from collections import Counter
from collections.abc import Collection, Iterator
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import convert

from tailtree._common import listing, unknown
from tailtree.io.matrix import read_matrix
from tailtree.models.dependence import Dependence
from tailtree.models.max_stable.husler_reiss import HuslerReiss
from tailtree.study.parts.entries import as_entry, node_name
from tailtree.study.parts.plugins import described, plugin_of
from tailtree.study.parts.registry import PARTS
from tailtree.study.parts.requests import Use
from tailtree.study.settings.affordable import check_model_fits
from tailtree.study.settings.arguments import typed_arguments
from tailtree.study.settings.axes import column_name, combinations
from tailtree.study.settings.scenarios import ModelSpec, Variant
from tailtree.study.settings.truths import (
    Truth,
    call_sample,
    columns_of,
    draws_its_own_samples,
    make_truth,
    plugin_model,
)

Entry = dict[str, Any]
Place = tuple[Any, ...]  # the keys that lead to a value in an entry

_BESIDE = ("stand_in", "latent", "nu")  # the keys of an entry that name no model
_RANGES = ("gamma", "scales")  # of a random model; an axis of them is a list of pairs
_TRIAL_SEED = np.random.SeedSequence(0)  # for the draws that check a config; no result has it
_TRIAL_ROWS = 100  # of the sample that tells the nodes of a foreign model


def model_key(entry: Entry | str) -> list[str]:
    """Return the name of the entry's model as the end of a config key, if it has one."""
    return [] if isinstance(entry, str) else [key for key in entry if key not in _BESIDE][:1]


def variants(
    entry: Entry | str, scale: Any = 1, named: Collection[Any] = ()
) -> Iterator[tuple[Variant, Truth]]:
    """Yield the model at each combination of its axes and of `scale`.

    `named` has the nodes that the scenario's sets name. A model that is redrawn comes with one
    draw, which stands for all in the checks of a config.
    """
    entry = {entry: {}} if isinstance(entry, str) else copy.deepcopy(entry)
    kind = _kind(entry)
    own = PARTS["model"][kind].own
    if own:
        entry[kind] = typed_arguments(PARTS["model"][kind], entry[kind] or {})
    places = _axes(entry, kind, taken=["scale"] * isinstance(scale, list))
    values: dict[str, Any] = {name: reduce(getitem, place, entry) for name, place in places.items()}
    for columns in combinations(values):
        for name, (*above, last) in places.items():
            reduce(getitem, above, entry)[last] = columns[name]
        spec = _own_spec(entry, kind) if own else _spec(entry, named)
        arguments = dict(entry[kind]) if own else columns
        for factor in scale if isinstance(scale, list) else [scale]:
            truth = make_truth(spec, factor, _TRIAL_SEED)
            if len(truth.nodes) < 2:
                raise ValueError("needs at least two nodes")
            axis = {"scale": factor} if isinstance(scale, list) else {}
            folder_arguments = arguments | (
                {"times" if "scale" in arguments else "scale": factor}
                if axis and factor != 1
                else {}
            )
            yield Variant(spec, factor, len(truth.nodes), columns | axis, folder_arguments), truth


def single_model(entry: Entry | str) -> tuple[ModelSpec, Dependence]:
    (variant, truth), *_ = variants(entry)
    if variant.columns:
        raise ValueError(f"{listing(variant.columns)} is a list, but only a scenario has axes")
    if variant.model.plugin or variant.model.is_redrawn:
        raise ValueError("needs one fixed model of tailtree's; only a scenario takes any other")
    return variant.model, truth.model


def _kind(entry: Entry) -> str:
    kinds = [key for key in entry if key not in _BESIDE]
    for kind in kinds:
        if kind not in PARTS["model"]:
            raise unknown("key", kind, [*PARTS["model"], *_BESIDE])
    if len(kinds) != 1:
        raise ValueError(f"needs exactly one of {', '.join(PARTS['model'])}")
    if kinds != ["tree"] and (extras := {"latent", "nu"} & set(entry)):
        raise ValueError(f"{listing(sorted(extras))} goes with a tree")
    if PARTS["model"][kinds[0]].own and not isinstance(entry[kinds[0]], dict | None):
        raise ValueError("needs its arguments by name, as in {d: 5}")
    return kinds[0]


def _axes(entry: Entry, kind: str, taken: list[str]) -> dict[str, Place]:
    """Find the lists that stand for several values, by the name of each one's column."""
    given = entry[kind]
    if kind == "tree":
        places = [
            (i, key) for i, edge in enumerate(given) for key in edge if isinstance(edge[key], list)
        ]
        counts = Counter(key for _, key in places)
        return {
            column_name(key, "edge", taken)
            if counts[key] == 1
            else "{}_{a}_{b}".format(key, **given[i]): (kind, i, key)
            for i, key in places
        } | ({"nu": ("nu",)} if isinstance(entry.get("nu"), list) else {})
    if kind == "psi":
        return {kind: (kind,)} if isinstance(given[0], list) else {}
    if kind == "variogram":
        return {kind: (kind,)} if isinstance(given, list) and isinstance(given[0], str) else {}
    return {
        column_name(key, kind, taken): (kind, key)
        for key, value in given.items()
        if isinstance(value[0] if kind == "random" and key in _RANGES else value, list)
    }


def _spec(entry: Entry, named: Collection[Any]) -> ModelSpec:
    if isinstance(entry.get("variogram"), str):
        entry = entry | _from_file(Path(entry["variogram"]), named)
    if recipe := entry.get("random"):
        check_model_fits(recipe["d"])
        stray = {"gamma"} if recipe["kind"] == "points" else {"exponent", "mean"}
        for key in sorted(stray & set(recipe)):
            raise ValueError(f"{key} does not apply to kind {recipe['kind']}")
    return convert(entry, ModelSpec)


def _from_file(path: Path, named: Collection[Any]) -> Entry:
    """Read a variogram. Its labels name the nodes, unless the config goes by the numbers 1 to d."""
    values, labels = read_matrix(path)
    numbers = list(range(1, len(values) + 1))
    try:
        HuslerReiss(values, nodes=labels or numbers)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if labels is None or labels == numbers:
        return {"variogram": values}
    names = set(map(str, named))
    by_label = names & set(map(str, labels))
    by_number = (names - by_label) & set(map(str, numbers))
    if by_label and by_number:
        raise ValueError(
            f"{path} labels its nodes {listing(labels)}, so {listing(sorted(by_label))} under sets "
            f"would go by label and {listing(sorted(by_number))} by position; use the labels alone"
        )
    return {"variogram": values} if by_number else {"variogram": values, "nodes": labels}


def _own_spec(entry: Entry, kind: str) -> ModelSpec:
    """Call a plugin's model now, and keep its parameters if they say all about it.

    The jobs then need no plugin, so an edit elsewhere in it refits nothing.
    """
    part, arguments = PARTS["model"][kind], entry[kind]
    part.check(arguments)
    asks = part.asks_beside(arguments)
    use = Use(kind, kind, copy.deepcopy(arguments), asks, plugin=plugin_of("model", kind))
    try:
        first, second = (plugin_model(use, _TRIAL_SEED) for _ in range(2))
        fields, again = _fields_of(first), _fields_of(second)
    except Exception as error:
        raise ValueError(f"{described(error)} (with {arguments})") from error
    if fields != again:
        raise ValueError(
            f"{part} gives another model at each call; give it a seed as an argument, or name the "
            "argument rng and draw from that to have a new model in each replication"
        )
    if "rng" in use.asks:
        fields = {"nodes": fields["nodes"], "plugin": use}
    elif draws_its_own_samples(first):
        fields["plugin"] = use
    return convert(fields | {"stand_in": entry.get("stand_in", False)}, ModelSpec)


def _fields_of(model: Any) -> Entry:
    if isinstance(model, Dependence):
        return as_entry(model)
    sample = call_sample(model, _TRIAL_ROWS, np.random.default_rng(_TRIAL_SEED))
    return {"nodes": list(map(node_name, columns_of(sample)))}
