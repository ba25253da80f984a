"""Resolving one scenario: its models, what is fitted and measured, and what is drawn."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from itertools import product
from typing import Any

from tailtree._common import listing
from tailtree.estimation.edges.fitting import LEAST_K
from tailtree.models.dependence import Dependence
from tailtree.models.event import Event
from tailtree.study.settings import methods
from tailtree.study.settings.levels import is_beyond_the_sample, least_rows
from tailtree.study.settings.model_entries import Entry, model_key, variants
from tailtree.study.settings.models import has_noisy_truth
from tailtree.study.settings.scenarios import NO_ESTIMATOR, NONE, Variant, size_for
from tailtree.study.settings.truths import Truth, has_custom_sampling
from tailtree.study.settings.views import Views

Key = Callable[[str], AbstractContextManager[None]]  # records an error under the named config key

_MOST_UNDER_NOISE = 3  # the most nodes in a set J for which the cubature gives a true probability
_NO_VIEWS: Entry = {"figures": {}, "paper_figures": {}, "tables": {}, "labels": {}}


def resolved_grid(given: Entry, key: Key) -> Entry:
    """Check one scenario's config, `given`, and return the fields of its `Scenario`.

    `key(name)` is a context that records an error under that config key instead of raising it, so
    that all mistakes are reported together. After a mistake the fields may be incomplete.
    """
    entry = dict(given)
    kinds = (entry.get("structure", ["observed"]), entry.get("dependence", ["max-stable"]))
    trees_alone = not entry["estimators"] and kinds == (["observed"], ["max-stable"])
    if trees_alone:  # these keys are about estimates, and may come from the defaults
        entry |= {"k": entry["k"] if "k" in entry["k_lambda"] else [], "sets": []}
        entry |= {"families": [NONE], "lists_edges": False}
    _check_k_values(entry, key)
    truths = _resolve_models(entry, key)
    if not truths:
        return entry | _NO_VIEWS
    with key("sets"):
        _resolve_sets(entry, truths, is_variogram="variogram" in model_key(given["model"]))
    _resolve_methods(entry, given, key, trees_alone)
    has_mistake = given["estimators"] and not (entry["estimators"] or entry["own_estimators"])
    if has_mistake or not entry["weights"]:
        return entry | _NO_VIEWS
    with key("weights"):
        if "true-tree" in _baseline_values(entry) and "true-tree" not in entry["weights"]:
            entry["weights"] = [*entry["weights"], "true-tree"]
        if "true-tree" in entry["weights"]:
            _check_true_tree(entry)
    _resolve_outputs(entry, given, key, truths[0].model)
    return entry


def _check_k_values(entry: Entry, key: Key) -> None:
    """Check that each k and k_λ of a scenario is large enough, and below each sample size n.

    `key(name)` is a context that records an error under that config key.
    """
    for name, least in (("k", LEAST_K), ("k_lambda", 2), ("tree_k_lambda", 1)):
        with key(name):
            for n, value in product(entry["n"], entry[name]):
                if value == "k":
                    continue
                size = size_for(value, n)
                if not least <= int(size) < n:
                    raise ValueError(f"{size} must be at least {least} and below n = {n}")


def _resolve_models(entry: Entry, key: Key) -> list[Truth]:
    """Build a scenario's true models, add the fields that describe them to `entry`, return them.

    There is a model for each combination of the parameters that are given as lists. `key(name)` is
    a context that records an error under that config key. A mistake in the model gives [].
    """
    built: list[tuple[Variant, Truth]] = []
    with key(".".join(["model", *model_key(entry.get("model", {}))])):
        nodes_in_sets = [node for nodes in entry["sets"] for node in nodes]
        built = list(variants(entry.get("model", {}), entry["scale"], nodes_in_sets))
    if not built:
        return []
    all_variants = [variant for variant, _ in built]
    truths = [truth for _, truth in built]
    with key("sampler"):
        all_variants = methods.with_samplers(all_variants, entry.get("sampler"))
    first = all_variants[0]
    axes = list(first.columns)
    noise_scales = entry.get("noise_scale", 1)
    if isinstance(noise_scales, list):
        axes.append("noise_scale")
    else:
        noise_scales = [noise_scales]
    entry |= {
        "variants": all_variants,
        "axes": axes,
        "noise_scale": noise_scales,
        "model": first.model,
        "scale": first.scale,
        "stand_in": first.model.stand_in,
        "title": f"{entry['title']} (stand-in)" if first.model.stand_in else entry["title"],
        "has_tree": all(truth.tree is not None for truth in truths),
    }
    with key("model_seeds"):
        if entry.get("model_seeds") and (first.model.is_redrawn or not first.model.random):
            raise ValueError("needs a random model with a seed")
    with key("noise_scale"):
        if entry["noise"] == ["none"] and entry["noise_scale"] != [1]:
            raise ValueError("scales the noise, and there is none")
    return truths


def _resolve_sets(entry: Entry, truths: Sequence[Truth], is_variogram: bool) -> None:
    """Check a scenario's `sets`, the sets of nodes whose exceedance probability is estimated.

    Raise ValueError if a true model cannot give that probability. In `entry`, spell the nodes as
    the model does, and add any warnings. `is_variogram` says if the config gives a variogram.
    """
    first = entry["variants"][0]  # A variant is one combination of the model's and sampler's axes.
    models = [truth.model for truth in truths]
    if entry["sets"]:
        _check_probability_is_known(first, models)
    by_text = {str(node): node for node in truths[0].nodes}
    entry["sets"] = [[by_text.get(str(v), v) for v in nodes] for nodes in entry["sets"]]
    for model, nodes in product(models, entry["sets"]):
        _check_set(model, nodes, how=entry.get("how", ["any"]), noisy=entry["noise"] != ["none"])
    _check_target_names(entry["sets"])
    entry["warnings"] = list(_levels_beyond_the_sample(entry))
    if is_variogram:
        entry["warnings"] += _numbers_as_labels(entry["sets"], first.model.nodes or ())


def _resolve_methods(entry: Entry, given: Entry, key: Key, trees_alone: bool) -> None:
    """Look up the tree learners and estimators that the config `given` names; put them in `entry`.

    `trees_alone` means that trees are learned but no model is fitted. `key(name)` is a context that
    records an error under that config key, and the lists in `entry` may then stay empty.
    """
    entry |= {"estimators": [], "own_estimators": {}, "measures": []}
    entry |= {"weights": [], "learners": []}
    with key("weights"):
        entry["weights"], entry["learners"] = methods.learners(given["weights"])
    with key("estimators"):
        built_in, entry["own_estimators"] = methods.estimators(given["estimators"], entry["axes"])
        entry["estimators"] = [NO_ESTIMATOR] if trees_alone else built_in
        methods.check_tunings(built_in, entry["families"])
        if trees_alone and not (entry["has_tree"] or given.get("measures")):
            raise ValueError(
                "is empty, so the trees are studied alone, but the model has no true tree to "
                "compare them with; add a measure that asks for result, which holds the edges"
            )


def _resolve_outputs(entry: Entry, given: Entry, key: Key, model: Any) -> None:
    """Check the measures, baseline, figures, tables and labels of a config; put them in `entry`.

    `given` is the scenario's config and `model` its first true model. `key(name)` is a context that
    records an error under that config key.
    """
    values = _column_values(entry)
    with key("measures"):
        entry["measures"] = methods.measures(given.get("measures") or (), values)
    with key("baseline"):
        sample_columns = [*entry["axes"], "n", "noise"]
        method_values = {name: values[name] for name in values if name not in sample_columns}
        entry["baseline"] = methods.baseline(entry.get("baseline"), method_values)
    views = Views(entry, model, values)
    entry |= _NO_VIEWS
    with key("figures"):
        entry |= views.figures(given["figures"], given.get("paper_figures", {}))
    with key("tables"):
        entry["tables"] = views.tables(given.get("tables") or {})
    with key("labels"):
        entry["labels"] = views.labels(given.get("labels") or {})


def _check_probability_is_known(variant: Variant, models: Sequence[Any]) -> None:
    """Raise ValueError if a plugin draws the samples, since no true probability is then known.

    The approximation error (AE) of an exceedance probability needs that true value.
    """
    if variant.sampler:
        source = f"the sampler {variant.sampler.name}"
    elif variant.model.plugin and any(map(has_custom_sampling, models)):
        source = f"the model {variant.model.plugin.name}, which draws its own samples"
    else:
        return
    raise ValueError(
        f"no true probability, and so no AE, is known for the data of {source}; set sets: []"
    )


def _check_target_names(sets: Sequence[Sequence[Any]]) -> None:
    """Raise ValueError if two sets of nodes give the same column name when joined by "_"."""
    by_name: dict[str, Sequence[Any]] = {}
    for nodes in sets:
        name = "_".join(map(str, nodes))
        other = by_name.setdefault(name, nodes)
        if other is not nodes:
            raise ValueError(
                f"{list(other)} and {list(nodes)} would share the columns named {name}; "
                "list the nodes of one in another order"
            )


def _levels_beyond_the_sample(entry: Entry) -> Iterator[str]:
    """Yield a warning for each quantile level at which a sample expects under one exceedance.

    The levels matter only if the scenario has `sets` of nodes to estimate probabilities for.
    """
    if not entry["sets"]:
        return
    for level in entry["levels"]:
        if sizes := [n for n in entry["n"] if is_beyond_the_sample(level, n)]:
            yield (
                f"The level {level} is beyond what n = {listing(sizes)} rows can show, so its "
                f"quantile is in effect the sample's maximum. It needs n ≥ {least_rows(level)}."
            )


def _numbers_as_labels(sets: Sequence[Sequence[Any]], labels: Sequence[Any]) -> Iterator[str]:
    """Yield a warning if the node numbers in `sets` could be misread as positions.

    They are taken as `labels` from the variogram's file. The warning comes if they all lie in 1 to
    d, and some would mean another node as a position.
    """
    named = {node for nodes in sets for node in nodes}
    are_positions = named <= set(range(1, len(labels) + 1))
    if are_positions and any(labels[node - 1] != node for node in named):
        yield (
            "The numbers under sets are taken as the labels in the variogram's file, which are "
            f"{listing(labels)}, and not as positions."
        )


def _check_set(model: Dependence, nodes: Sequence[Any], how: Sequence[Any], noisy: bool) -> None:
    """Raise ValueError unless the exact probability that these nodes exceed can be computed.

    `how` lists the kinds of event ("any" or "all" of the nodes exceed), and `noisy` says whether
    noise is added to the model. The approximation error (AE) needs this true probability.
    """
    model.positions(nodes)  # raises an error for an unknown node
    if noisy and not has_noisy_truth(model):
        raise ValueError(
            "no true probability, and so no AE, is available for a tree with other edges "
            "than Hüsler–Reiss under noise; remove sets, or set noise: [none]"
        )
    if noisy and "all" in how:
        raise ValueError("how: all has no true probability under noise; set noise: [none]")
    if noisy and len(nodes) > _MOST_UNDER_NOISE:
        raise ValueError(
            f"a set of {len(nodes)} nodes has no true probability under noise; set noise: [none]"
        )
    for kind in how:
        if model.is_sampled(Event.of(dict.fromkeys(nodes, 0.01), kind), {}):
            raise ValueError(f"how: {kind} has no exact probability for {len(nodes)} nodes")


def _baseline_values(entry: Entry) -> list[Any]:
    """List the values, such as an estimator's name, by which the config selects its baseline."""
    given = entry.get("baseline")
    return list(given.values()) if isinstance(given, dict) else [given]


def _check_true_tree(entry: Entry) -> None:
    """Raise ValueError if the scenario cannot be fitted on the true tree (weights: true-tree)."""
    if not entry["has_tree"]:
        raise ValueError("true-tree needs a model with one tree on the observed nodes")
    if entry.get("dependence", ["max-stable"]) != ["max-stable"]:
        raise ValueError(
            "true-tree goes with dependence: max-stable, as other kinds learn the tree themselves"
        )


def _column_values(entry: Entry) -> dict[str, list[Any]]:
    """Return the values of each label column (n, noise, estimator, k, ...) in a scenario."""
    uses = [*entry["estimators"], *entry["own_estimators"].values()]
    joint = [*entry.get("structure", ()), *entry.get("dependence", ())]
    values = {name: entry[name] for name in ("n", "noise", "weights", "k_lambda", "k")}
    values["family"] = entry["families"]
    values["estimator"] = [*dict.fromkeys(use.label for use in uses)]
    values["estimator"] += [name for name in joint if name not in ("observed", "max-stable")]
    if "noise_scale" in entry["axes"]:
        values["noise_scale"] = entry["noise_scale"]
    for part in (*entry["variants"], *uses):
        for name, value in part.columns.items():
            if value not in values.setdefault(name, []):
                values[name].append(value)
    return values
