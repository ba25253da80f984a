"""Telling a case study's built-in tree learners and estimators from those of a plugin."""

from msgspec import structs

from tailtree.estimation.methods import EDGE_ESTIMATORS
from tailtree.study.parts.registry import PARTS
from tailtree.study.parts.requests import Use
from tailtree.study.settings.axes import folder_suffix
from tailtree.study.settings.grids import Key
from tailtree.study.settings.methods import OTHER_TREES, Items, learners, uses_of
from tailtree.study.settings.model_entries import Entry


def case_parts(entry: Entry, key: Key) -> Entry:
    """Resolve the tree learners and estimators that a case study's config `entry` names.

    Return the labels of all of them, and separately those that come from plugins, as fields of a
    `Case`. `key(name)` is a context that records an error under that config key.
    """
    fields: Entry = {"weights": [], "learners": [], "estimators": [], "plugin_estimators": []}
    with key("weights"):
        fields["weights"], fields["learners"] = learners(entry["weights"])
        if "true-tree" in fields["weights"]:
            raise ValueError("true-tree is for simulations; give a known tree under tree")
        _check_without_truth(fields["learners"])
    with key("estimators"):
        labels, plugin_estimators = _estimators(entry["estimators"])
        _check_without_truth(plugin_estimators)
        if len(labels) == len(plugin_estimators):  # fit.json and the page need a built-in fit
            labels.append("moments")
        if plugin_estimators and not _fits_edge_by_edge(entry):
            raise ValueError(
                "a plugin's estimator needs the dependence max-stable and the structure observed"
            )
        fields |= {"estimators": labels, "plugin_estimators": plugin_estimators}
    return fields


def _estimators(items: Items) -> tuple[list[str], list[Use]]:
    """Return (labels of all of a case study's estimators, the estimators that come from plugins).

    An argument with a list of values gives one estimator for each value, and the value is appended
    to the label. Raise ValueError if a plugin's label is reserved, or if a built-in estimator has
    arguments or a label.
    """
    labels, plugin_estimators = [], []
    for use in uses_of("estimator", items, ()):
        label = use.label + folder_suffix(use.columns)
        if PARTS["estimator"][use.name].is_from_a_plugin:
            if label in (*EDGE_ESTIMATORS, "latent", *OTHER_TREES):
                raise ValueError(f"the tables use the name {label} already; give it a label")
            plugin_estimators.append(structs.replace(use, label=label, columns={}))
        elif use.arguments or label != use.name:
            raise ValueError(
                f"in a case study {use.name} takes no arguments; use the key tuning of the config"
            )
        labels.append(label)
    return labels, plugin_estimators


def _fits_edge_by_edge(entry: Entry) -> bool:
    """Return whether a case study's config includes a max-stable tree with no hidden nodes.

    That is the only model whose edges are fitted one at a time.
    """
    is_observed = "observed" in (entry.get("structure") or ["observed"]) and not entry.get("latent")
    return is_observed and "max-stable" in entry.get("dependence", ["max-stable"])


def _check_without_truth(uses: list[Use]) -> None:
    """Raise ValueError if a function takes the true model, which is unknown in a case study."""
    for use in uses:
        if "truth" in use.asks:
            raise ValueError(f"{use.name} asks for truth, which real data do not have")
