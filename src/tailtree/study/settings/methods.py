"""Looking up the tree learners, estimators, measures and baseline that a scenario names."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, cast, get_args

from msgspec import structs

import tailtree.study.parts.estimators  # registers the built-in estimators
import tailtree.study.parts.trees  # noqa: F401
from tailtree._choices import DependenceName
from tailtree._common import unknown
from tailtree.estimation.edges.estimators import Estimator
from tailtree.estimation.methods import TREE_WEIGHTS, Method
from tailtree.models.families.built_in import BUILT_IN
from tailtree.models.families.family import family_class
from tailtree.study.parts.measures import BUILT_IN_MEASURES
from tailtree.study.parts.plugins import plugin_of
from tailtree.study.parts.registry import PARTS, Kind, unknown_part
from tailtree.study.parts.requests import Use
from tailtree.study.settings.arguments import typed_arguments
from tailtree.study.settings.axes import (
    COLUMNS,
    column_name,
    combinations,
    folder_suffix,
)
from tailtree.study.settings.scalars import picked_values
from tailtree.study.settings.scenarios import NONE, Variant

Item = str | Mapping[str, Any]  # a name, or a name with its arguments
Items = Sequence[Item]

OTHER_TREES = ("true-tree", "fixed", "empirical", NONE, *get_args(DependenceName))


def estimators(items: Items, axes: Collection[str]) -> tuple[list[Use], dict[str, Use]]:
    """Resolve a config's estimators into (built-in ones, plugins' ones by their folder's name).

    `axes` are the names of the scenario's axes, which an argument's column must not take.
    """
    uses = list(uses_of("estimator", items, axes))
    for use in uses:
        if use.label in ("latent", "true-tree", *get_args(DependenceName)):
            raise ValueError(f"the tables use the name {use.label} already; give it a label")
    from_plugins = [use for use in uses if PARTS["estimator"][use.name].is_from_a_plugin]
    folders = {use.label + folder_suffix(use.arguments): use for use in from_plugins}
    return [use for use in uses if use not in from_plugins], folders


def learners(items: Items) -> tuple[list[str], list[Use]]:
    """Resolve a config's tree learners into (labels of all of them, those that come from plugins).

    An argument that is given as a list makes a separate learner for each of its values.
    """
    labels, from_plugins = [], []
    for item in items:
        if item == "true-tree":
            labels.append("true-tree")
            continue
        for use in uses_of("tree", [item], ()):
            label = use.label + folder_suffix(use.columns)
            if PARTS["tree"][use.name].is_from_a_plugin:
                if label in (*TREE_WEIGHTS, *OTHER_TREES):
                    raise ValueError(f"the tables use the name {label} already; give it a label")
                from_plugins.append(structs.replace(use, label=label, columns={}))
            elif label != use.name:
                raise ValueError(f"{use.name} takes no label; name it for readers under labels")
            if label in labels:
                raise _repeated_label(label, use.name)
            labels.append(label)
    return labels, from_plugins


def with_samplers(variants: Sequence[Variant], item: Item | None) -> list[Variant]:
    """Pair each variant of the true model with the sampler that the config `item` names, if any.

    If the sampler has arguments that are lists, each combination of them gives a separate variant.
    """
    if item is None:
        return list(variants)
    crossed = []
    taken = {name for variant in variants for name in (*variant.columns, *variant.arguments)}
    for variant in variants:
        for use in uses_of("sampler", [item], taken):
            arguments = {column_name(key, use.label, taken): v for key, v in use.arguments.items()}
            crossed.append(
                structs.replace(
                    variant,
                    columns=variant.columns | use.columns,
                    arguments=variant.arguments | arguments,
                    sampler=structs.replace(use, columns={}),
                )
            )
    return crossed


def check_tunings(uses: Sequence[Use], families: Sequence[str]) -> None:
    """Raise ValueError if a built-in estimator's arguments do not suit one of the edge families.

    The family "auto" stands for all built-in families.
    """
    for use in uses:
        if not use.arguments:
            continue
        for name in families:
            classes = BUILT_IN if name == "auto" else [family_class(name)]
            for family in classes:
                Estimator(cast(Method, use.name), **use.arguments).design(family)


def measures(items: Items, axes: Collection[str]) -> list[Use]:
    """Resolve a config's measures into those from plugins; built-in ones are always computed.

    An argument that is given as a list makes a separate measure for each of its values. Raise
    ValueError if a label is that of a fixed column, or of one in `axes`.
    """
    from_plugins = []
    asked = [item for item in items if item not in (*BUILT_IN_MEASURES, "ae")]
    for use in uses_of("measure", asked, ()):
        label = use.label + folder_suffix(use.columns)
        if label in COLUMNS or label in axes or label.startswith("ae_"):
            raise ValueError(f"the tables use the name {label} already; give it a label")
        from_plugins.append(structs.replace(use, label=label, columns={}))
    return from_plugins


def baseline(
    given: str | Mapping[str, Any] | None, values: Mapping[str, list[Any]]
) -> dict[str, Any]:
    """Return {column: value} that selects the baseline, the method that others are compared with.

    `given` is such a mapping already, or the bare name of an estimator, a tree learner or a family.
    `values` has all values that each column takes. None gives {}, which means no baseline.
    """
    if isinstance(given, str):
        for column in ("estimator", "weights", "family"):
            if given in values[column]:
                return {column: given}
        raise unknown("estimator or tree", given, [*values["estimator"], *values["weights"]])
    return picked_values(dict(given or {}), values)


def uses_of(kind: Kind, items: Items, axes: Collection[str]) -> Iterator[Use]:
    """Yield a `Use` (a registered function with its arguments) for each config item of this kind.

    An item is a name, or {name: arguments}. The arguments are typed and checked. If a plugin's
    function gets lists, each combination of their values is a separate `Use`, and each such
    argument gets a table column whose name avoids those in `axes`.
    """
    labels = set()
    for item in items:
        if isinstance(item, str):
            name, given = item, None
        else:
            ((name, given),) = item.items()
        if name not in PARTS[kind]:
            raise unknown_part(kind, name, PARTS[kind])
        part = PARTS[kind][name]
        given = dict(given or {})
        label = given.pop("label", name)
        arguments = typed_arguments(part, given)
        if label in labels:
            raise _repeated_label(label, name)
        labels.add(label)
        part.check(arguments)
        asks = part.asks_beside(arguments)
        lists = {
            key: v for key, v in arguments.items() if isinstance(v, list) and part.is_from_a_plugin
        }
        for chosen in combinations(lists):
            columns = {column_name(key, label, axes): value for key, value in chosen.items()}
            yield Use(name, label, arguments | chosen, asks, columns, plugin_of(kind, name))


def _repeated_label(label: str, name: str) -> ValueError:
    """Return the error for two methods in a config that have the same label."""
    return ValueError(f"{label} stands twice; give one a label, as in {{{name}: {{label: b}}}}")
