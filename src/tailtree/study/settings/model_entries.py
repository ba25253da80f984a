"""From a config's `model:` to a model for each combination of its axes."""

import copy
from collections import Counter
from collections.abc import Iterator
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

from msgspec import convert

from tailtree._common import listing, unknown
from tailtree.io.matrix import read_matrix
from tailtree.models.dependence import Dependence
from tailtree.study.parts.entries import as_entry
from tailtree.study.parts.plugins import described
from tailtree.study.parts.registry import PARTS
from tailtree.study.settings.axes import as_value, column_name, combinations
from tailtree.study.settings.models import build_model
from tailtree.study.settings.scenarios import ModelSpec, Variant
from tailtree.study.settings.stored_models import returned_model

Entry = dict[str, Any]
Place = tuple[Any, ...]  # the keys that lead to a value in an entry

_BESIDE = ("stand_in", "latent", "nu")  # the keys of an entry that name no model
_RANGES = ("gamma", "scales")  # of a random model; an axis of them is a list of pairs


def model_key(entry: Entry | str) -> list[str]:
    """Return the name of the entry's model as the end of a config key, if it has one."""
    return [] if isinstance(entry, str) else [key for key in entry if key not in _BESIDE][:1]


def variants(entry: Entry | str, scale: Any = 1) -> Iterator[tuple[Variant, Dependence]]:
    """Yield the model at each combination of its axes and of `scale`."""
    entry = {entry: {}} if isinstance(entry, str) else copy.deepcopy(entry)
    kind = _kind(entry)
    own = PARTS["model"][kind].own
    if own:
        entry[kind] = as_value(entry[kind] or {})
    places = _axes(entry, kind, taken=["scale"] * isinstance(scale, list))
    values: dict[str, Any] = {name: reduce(getitem, place, entry) for name, place in places.items()}
    for columns in combinations(values):
        for name, (*above, last) in places.items():
            reduce(getitem, above, entry)[last] = columns[name]
        spec = _own_spec(entry, kind) if own else _spec(entry)
        arguments = dict(entry[kind]) if own else columns
        for factor in scale if isinstance(scale, list) else [scale]:
            model = build_model(spec, factor)
            if len(model.nodes) < 2:
                raise ValueError("needs at least two nodes")
            axis = {"scale": factor} if isinstance(scale, list) else {}
            named = arguments | (
                {"times" if "scale" in arguments else "scale": factor}
                if axis and factor != 1
                else {}
            )
            yield Variant(spec, factor, len(model.nodes), columns | axis, named), model


def single_model(entry: Entry | str) -> tuple[ModelSpec, Dependence]:
    (variant, model), *_ = variants(entry)
    if variant.columns:
        raise ValueError(f"{listing(variant.columns)} is a list, but only a scenario has axes")
    return variant.model, model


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


def _spec(entry: Entry) -> ModelSpec:
    if isinstance(entry.get("variogram"), str):
        entry = entry | {"variogram": read_matrix(Path(entry["variogram"]))}
    if recipe := entry.get("random"):
        stray = {"gamma"} if recipe["kind"] == "points" else {"exponent", "mean"}
        for key in sorted(stray & set(recipe)):
            raise ValueError(f"{key} does not apply to kind {recipe['kind']}")
    return convert(entry, ModelSpec)


def _own_spec(entry: Entry, kind: str) -> ModelSpec:
    """Call a user's model now and keep what it is, so that an edit elsewhere refits nothing."""
    part, arguments = PARTS["model"][kind], entry[kind]
    part.check(arguments)
    try:
        first, second = (part.function(**copy.deepcopy(arguments)) for _ in range(2))
    except Exception as error:
        raise ValueError(f"{described(error)} (with {arguments})") from error
    try:
        made, again = (as_entry(returned_model(result, part)) for result in (first, second))
    except TypeError as error:
        raise ValueError(str(error)) from None
    if made != again:
        raise ValueError(f"{part} gives another model at each call; give it a seed as an argument")
    return convert(made | {"stand_in": entry.get("stand_in", False)}, ModelSpec)
