"""Building the true models of a config's `model:` entry, one for each combination of its axes."""

import copy
from collections import Counter
from collections.abc import Collection, Iterator
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import convert

from tailtree._common import listing
from tailtree.io.matrix import read_matrix
from tailtree.models.dependence import Dependence
from tailtree.models.max_stable.husler_reiss import HuslerReiss
from tailtree.study.parts.entries import as_entry, node_name
from tailtree.study.parts.plugins import described, plugin_of
from tailtree.study.parts.registry import PARTS, unknown_part
from tailtree.study.parts.requests import Use
from tailtree.study.settings.affordable import check_model_fits
from tailtree.study.settings.arguments import typed_arguments
from tailtree.study.settings.axes import column_name, combinations
from tailtree.study.settings.scenarios import ModelSpec, Variant
from tailtree.study.settings.truths import (
    Truth,
    call_sample,
    columns_of,
    has_custom_sampling,
    make_truth,
    plugin_model,
)

Entry = dict[str, Any]
Place = tuple[Any, ...]  # the keys that lead to a value in an entry

_OPTION_KEYS = (
    "stand_in",
    "latent",
    "nu",
)  # the keys of a `model:` entry that are options, not kinds
_RANGES = ("gamma", "scales")  # a random model's (low, high) pairs; an axis is a list of pairs
_TRIAL_SEED = np.random.SeedSequence(0)  # only for the trial draws that check a config
_TRIAL_ROWS = 100  # the size of the sample that reveals the nodes of a model from outside tailtree


def model_key(entry: Entry | str) -> list[str]:
    """Return [kind] for a config's `model:` mapping, such as ["variogram"], or [] if it has none.

    The result extends the config key under which errors are reported.
    """
    return [] if isinstance(entry, str) else [key for key in entry if key not in _OPTION_KEYS][:1]


def variants(
    entry: Entry | str, scale: Any = 1, nodes_in_sets: Collection[Any] = ()
) -> Iterator[tuple[Variant, Truth]]:
    """Yield (description, built model) for each true model that a config's `model:` entry gives.

    Each parameter that is a list is an axis, and so is `scale`, a factor on every γ, if it is a
    list. There is a model for each combination. `nodes_in_sets` decide how a variogram file's
    labels are read. A model that is redrawn in each replication is built from one trial draw.
    """
    entry = {entry: {}} if isinstance(entry, str) else copy.deepcopy(entry)
    kind = _kind(entry)
    is_from_a_plugin = PARTS["model"][kind].is_from_a_plugin
    if is_from_a_plugin:
        entry[kind] = typed_arguments(PARTS["model"][kind], entry[kind] or {})
    scale_is_an_axis = isinstance(scale, list)
    places = _axes(entry, kind, taken=["scale"] if scale_is_an_axis else [])
    values: dict[str, Any] = {name: reduce(getitem, place, entry) for name, place in places.items()}
    for columns in combinations(values):
        for name, (*outer_keys, last_key) in places.items():  # replace each list by one value
            reduce(getitem, outer_keys, entry)[last_key] = columns[name]
        spec = _plugin_spec(entry, kind) if is_from_a_plugin else _spec(entry, nodes_in_sets)
        arguments = dict(entry[kind]) if is_from_a_plugin else columns
        for factor in scale if scale_is_an_axis else [scale]:
            truth = make_truth(spec, factor, _TRIAL_SEED)
            if len(truth.nodes) < 2:
                raise ValueError("needs at least two nodes")
            axis = {"scale": factor} if scale_is_an_axis else {}
            folder_arguments = dict(arguments)
            if scale_is_an_axis and factor != 1:
                folder_arguments["times" if "scale" in arguments else "scale"] = factor
            yield Variant(spec, factor, len(truth.nodes), columns | axis, folder_arguments), truth


def single_model(entry: Entry | str) -> tuple[ModelSpec, Dependence]:
    """Return (specification, built model) for a config entry that must give one fixed model.

    Raise ValueError if a parameter is a list, or if the model is redrawn or needs its plugin.
    """
    (variant, truth), *_ = variants(entry)
    if variant.columns:
        raise ValueError(f"{listing(variant.columns)} is a list, but only a scenario has axes")
    if variant.model.plugin or variant.model.is_redrawn:
        raise ValueError("needs one fixed model of tailtree's; only a scenario takes any other")
    return variant.model, truth.model


def _kind(entry: Entry) -> str:
    """Return the kind of model, such as "variogram" or "tree", that a config's `model:` names.

    Raise ValueError unless it names exactly one known kind, with options that suit that kind.
    """
    kinds = [key for key in entry if key not in _OPTION_KEYS]
    for kind in kinds:
        if kind not in PARTS["model"]:
            raise unknown_part("key", kind, [*PARTS["model"], *_OPTION_KEYS])
    if len(kinds) != 1:
        raise ValueError(f"needs exactly one of {', '.join(PARTS['model'])}")
    tree_options = {"latent", "nu"} & set(entry)
    if tree_options and kinds != ["tree"]:
        raise ValueError(f"{listing(sorted(tree_options))} goes with a tree")
    if PARTS["model"][kinds[0]].is_from_a_plugin and not isinstance(entry[kinds[0]], dict | None):
        raise ValueError("needs its arguments by name, as in {d: 5}")
    return kinds[0]


def _axes(entry: Entry, kind: str, taken: list[str]) -> dict[str, Place]:
    """Find the parameters in a config's `model:` entry that list several values to simulate.

    Return {column name: the keys that lead to that list in `entry`}. The names avoid `taken`.
    """
    given = entry[kind]
    if kind == "tree":
        return _tree_axes(entry, taken)
    if kind == "psi":  # one model is a list of numbers, so an axis is a list of lists
        return {kind: (kind,)} if isinstance(given[0], list) else {}
    if kind == "variogram":  # an axis is a list of file names
        return {kind: (kind,)} if isinstance(given, list) and isinstance(given[0], str) else {}
    axes: dict[str, Place] = {}
    for key, value in given.items():
        is_a_range = kind == "random" and key in _RANGES  # whose single value is a list already
        if isinstance(value[0] if is_a_range else value, list):
            axes[column_name(key, kind, taken)] = (kind, key)
    return axes


def _tree_axes(entry: Entry, taken: list[str]) -> dict[str, Place]:
    """Find the edge parameters, and the ν, of a tree's config that list several values.

    Return {column name: the keys that lead to that list in `entry`}. A parameter that varies on
    several edges is named with the edge's ends, as in gamma_1_2. Other names avoid `taken`.
    """
    edges = entry["tree"]
    varying = [
        (i, key) for i, edge in enumerate(edges) for key in edge if isinstance(edge[key], list)
    ]
    edge_counts = Counter(key for _, key in varying)
    axes: dict[str, Place] = {}
    for i, key in varying:
        if edge_counts[key] == 1:
            name = column_name(key, "edge", taken)
        else:
            name = f"{key}_{edges[i]['a']}_{edges[i]['b']}"
        axes[name] = ("tree", i, key)
    if isinstance(entry.get("nu"), list):
        axes["nu"] = ("nu",)
    return axes


def _spec(entry: Entry, nodes_in_sets: Collection[Any]) -> ModelSpec:
    """Convert the config entry of one built-in model to a `ModelSpec`, reading any variogram file.

    `nodes_in_sets` are the nodes that the scenario refers to. Raise ValueError if a random model is
    too large for the memory, or has an option that does not apply to its kind.
    """
    if isinstance(entry.get("variogram"), str):
        entry = entry | _from_file(Path(entry["variogram"]), nodes_in_sets)
    if recipe := entry.get("random"):
        check_model_fits(recipe["d"])
        inapplicable = {"gamma"} if recipe["kind"] == "points" else {"exponent", "mean"}
        if misplaced := inapplicable & set(recipe):
            raise ValueError(f"{min(misplaced)} does not apply to kind {recipe['kind']}")
    return convert(entry, ModelSpec)


def _from_file(path: Path, nodes_in_sets: Collection[Any]) -> Entry:
    """Read and check a variogram file, and return it as the fields of a model's config entry.

    The file's labels name the nodes, unless the nodes that the scenario refers to, `nodes_in_sets`,
    are positions 1 to d that are not labels. Raise ValueError if they mix labels and positions.
    """
    values, labels = read_matrix(path)
    numbers = list(range(1, len(values) + 1))
    try:
        HuslerReiss(values, nodes=labels or numbers)
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
    if labels is None or labels == numbers:
        return {"variogram": values}
    names = set(map(str, nodes_in_sets))
    by_label = names & set(map(str, labels))
    by_number = (names - by_label) & set(map(str, numbers))
    if by_label and by_number:
        raise ValueError(
            f"{path} labels its nodes {listing(labels)}, so {listing(sorted(by_label))} under sets "
            f"would go by label and {listing(sorted(by_number))} by position; use the labels alone"
        )
    return {"variogram": values} if by_number else {"variogram": values, "nodes": labels}


def _plugin_spec(entry: Entry, kind: str) -> ModelSpec:
    """Call the plugin's model function `kind`, and return the `ModelSpec` of what it builds.

    A fixed tailtree model is stored by its parameters, so jobs need no plugin and an edit elsewhere
    in the plugin refits nothing. Otherwise the spec refers to the plugin. The function is called
    a second time with the same seed, and ValueError is raised if the models differ.
    """
    part = PARTS["model"][kind]
    arguments = entry[kind]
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
    elif has_custom_sampling(first):
        fields["plugin"] = use
    return convert(fields | {"stand_in": entry.get("stand_in", False)}, ModelSpec)


def _fields_of(model: Any) -> Entry:
    """Describe a tailtree model by its parameters, and any other by the nodes of a trial sample."""
    if isinstance(model, Dependence):
        return as_entry(model)
    sample = call_sample(model, _TRIAL_ROWS, np.random.default_rng(_TRIAL_SEED))
    return {"nodes": list(map(node_name, columns_of(sample)))}
