"""From a scenario's estimators, measures and baseline to the parts that they name."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, cast, get_args

from msgspec import structs

import tailtree.study.parts.estimators  # registers ours
import tailtree.study.parts.trees  # noqa: F401
from tailtree._choices import DependenceName
from tailtree._common import check_choice, unknown
from tailtree.estimation.edges.estimators import Estimator
from tailtree.estimation.methods import TREE_WEIGHTS, Method
from tailtree.models.families.built_in import BUILT_IN
from tailtree.models.families.family import family_class
from tailtree.study.parts.measures import BUILT_IN_MEASURES
from tailtree.study.parts.plugins import plugin_of
from tailtree.study.parts.registry import PARTS, Kind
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
    """Return our estimators, and a user's by the folder of each."""
    uses = list(uses_of("estimator", items, axes))
    for use in uses:
        if use.label in ("latent", "true-tree", *get_args(DependenceName)):
            raise ValueError(f"the tables use the name {use.label} already; give it a label")
    own = [use for use in uses if PARTS["estimator"][use.name].own]
    folders = {use.label + folder_suffix(use.arguments): use for use in own}
    return [use for use in uses if use not in own], folders


def learners(items: Items) -> tuple[list[str], list[Use]]:
    """Return the labels of all tree learners, and those that are a plugin's.

    Each value of an argument gives a learner of its own.
    """
    labels, of_plugins = [], []
    for item in items:
        if item == "true-tree":
            labels.append("true-tree")
            continue
        for use in uses_of("tree", [item], ()):
            label = use.label + folder_suffix(use.columns)
            if PARTS["tree"][use.name].own:
                if label in (*TREE_WEIGHTS, *OTHER_TREES):
                    raise ValueError(f"the tables use the name {label} already; give it a label")
                of_plugins.append(structs.replace(use, label=label, columns={}))
            elif label != use.name:
                raise ValueError(f"{use.name} takes no label; name it for readers under labels")
            if label in labels:
                raise _repeated_label(label, use.name)
            labels.append(label)
    return labels, of_plugins


def with_samplers(variants: Sequence[Variant], item: Item | None) -> list[Variant]:
    """Cross the true models with each value of the sampler's axes."""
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
    for use in (use for use in uses if use.arguments):
        for name in families:
            for family in BUILT_IN if name == "auto" else [family_class(name)]:
                Estimator(cast(Method, use.name), **use.arguments).design(family)


def measures(items: Items, axes: Collection[str]) -> list[Use]:
    """Return a user's measures. Each value of an argument gives a column of its own."""
    found = []
    asked = [item for item in items if item not in (*BUILT_IN_MEASURES, "ae")]  # always measured
    for use in uses_of("measure", asked, ()):
        label = use.label + folder_suffix(use.columns)
        if label in COLUMNS or label in axes or label.startswith("ae_"):
            raise ValueError(f"the tables use the name {label} already; give it a label")
        found.append(structs.replace(use, label=label, columns={}))
    return found


def baseline(
    given: str | Mapping[str, Any] | None, values: Mapping[str, list[Any]]
) -> dict[str, Any]:
    """Return the columns and values that pick the baseline's rows. `values` has all of each."""
    if isinstance(given, str):
        key = next(
            (key for key in ("estimator", "weights", "family") if given in values[key]), None
        )
        if key is None:
            raise unknown("estimator or tree", given, [*values["estimator"], *values["weights"]])
        return {key: given}
    return picked_values(dict(given or {}), values)


def uses_of(kind: Kind, items: Items, axes: Collection[str]) -> Iterator[Use]:
    labels = set()
    for item in items:
        ((name, given),) = [(item, None)] if isinstance(item, str) else item.items()
        check_choice(kind, name, PARTS[kind])
        part, given = PARTS[kind][name], dict(given or {})
        label, arguments = given.pop("label", name), typed_arguments(part, given)
        if label in labels:
            raise _repeated_label(label, name)
        labels.add(label)
        part.check(arguments)
        asks = part.asks_beside(arguments)
        lists = {key: v for key, v in arguments.items() if isinstance(v, list) and part.own}
        for chosen in combinations(lists):
            columns = {column_name(key, label, axes): value for key, value in chosen.items()}
            yield Use(name, label, arguments | chosen, asks, columns, plugin_of(kind, name))


def _repeated_label(label: str, name: str) -> ValueError:
    return ValueError(f"{label} stands twice; tell them apart, as in {{{name}: {{label: b}}}}")
