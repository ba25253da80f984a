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
from tailtree.study.settings.truths import Truth, draws_its_own_samples
from tailtree.study.settings.views import Views

Key = Callable[[str], AbstractContextManager[None]]  # collects an error under a key of the scenario

_MOST_UNDER_NOISE = 3  # nodes in a set J, for the cubature of its true probability
_NO_VIEWS: Entry = {"figures": {}, "paper_figures": {}, "tables": {}, "labels": {}}


def resolved_grid(given: Entry, key: Key) -> Entry:
    """Return the fields of a `Scenario`. Where a key has a mistake they may be incomplete."""
    entry, found = dict(given), list[tuple[Variant, Truth]]()
    kinds = (entry.get("structure", ["observed"]), entry.get("dependence", ["max-stable"]))
    trees_alone = not entry["estimators"] and kinds == (["observed"], ["max-stable"])
    if trees_alone:  # these keys are about estimates, and may come from the defaults
        entry |= {"k": entry["k"] if "k" in entry["k_lambda"] else [], "sets": []}
        entry |= {"families": [NONE], "lists_edges": False}
    for name, least in (("k", LEAST_K), ("k_lambda", 2), ("tree_k_lambda", 1)):
        with key(name):
            for n, value in product(entry["n"], entry[name]):
                if value != "k" and not least <= int(size := size_for(value, n)) < n:
                    raise ValueError(f"{size} must be at least {least} and below n = {n}")
    with key(".".join(["model", *model_key(entry.get("model", {}))])):
        named = [node for nodes in entry["sets"] for node in nodes]
        found = list(variants(entry.get("model", {}), entry["scale"], named))
    if not found:
        return entry | _NO_VIEWS
    crossed, truths = [variant for variant, _ in found], [truth for _, truth in found]
    with key("sampler"):
        crossed = methods.with_samplers(crossed, entry.get("sampler"))
    first, models = crossed[0], [truth.model for truth in truths]
    sizes = entry.get("noise_scale", 1)
    entry |= {
        "variants": crossed,
        "axes": [*first.columns, *["noise_scale"] * isinstance(sizes, list)],
        "noise_scale": sizes if isinstance(sizes, list) else [sizes],
        "model": first.model,
        "scale": first.scale,
        "stand_in": first.model.stand_in,
        "title": entry["title"] + " (stand-in)" * first.model.stand_in,
        "has_tree": all(truth.tree is not None for truth in truths),
    }
    with key("model_seeds"):
        if entry.get("model_seeds") and (first.model.is_redrawn or not first.model.random):
            raise ValueError("needs a random model with a seed")
    with key("noise_scale"):
        if entry["noise"] == ["none"] and entry["noise_scale"] != [1]:
            raise ValueError("scales the noise, and there is none")
    with key("sets"):
        if entry["sets"]:
            _check_probability_is_known(first, models)
        by_text = {str(node): node for node in truths[0].nodes}
        entry["sets"] = [[by_text.get(str(v), v) for v in nodes] for nodes in entry["sets"]]
        for model, nodes in product(models, entry["sets"]):
            _check_set(model, nodes, entry.get("how", ["any"]), entry["noise"] != ["none"])
        _check_target_names(entry["sets"])
        entry["warnings"] = list(_levels_beyond_the_sample(entry))
        if "variogram" in model_key(given["model"]):
            entry["warnings"] += _numbers_as_labels(entry["sets"], first.model.nodes or ())
    entry |= {"estimators": [], "own_estimators": {}, "measures": []}
    entry |= {"weights": [], "learners": []}
    with key("weights"):
        entry["weights"], entry["learners"] = methods.learners(given["weights"])
    with key("estimators"):
        ours, entry["own_estimators"] = methods.estimators(given["estimators"], entry["axes"])
        entry["estimators"] = [NO_ESTIMATOR] if trees_alone else ours
        methods.check_tunings(ours, entry["families"])
        if trees_alone and not (entry["has_tree"] or given.get("measures")):
            raise ValueError(
                "is empty, so the trees are studied alone, but the model has no true tree to "
                "compare them with; add a measure that asks for result, which holds the edges"
            )
    has_mistake = given["estimators"] and not (entry["estimators"] or entry["own_estimators"])
    if has_mistake or not entry["weights"]:
        return entry | _NO_VIEWS
    with key("weights"):
        if "true-tree" in _baseline_values(entry) and "true-tree" not in entry["weights"]:
            entry["weights"] = [*entry["weights"], "true-tree"]
        if "true-tree" in entry["weights"]:
            _check_true_tree(entry)
    values = _values(entry)
    with key("measures"):
        entry["measures"] = methods.measures(given.get("measures") or (), values)
    with key("baseline"):
        of_fits = {name: own for name, own in values.items() if name not in _of_samples(entry)}
        entry["baseline"] = methods.baseline(entry.get("baseline"), of_fits)
    views = Views(entry, models[0], values)
    entry |= _NO_VIEWS
    with key("figures"):
        entry |= views.figures(given["figures"], given.get("paper_figures", {}))
    with key("tables"):
        entry["tables"] = views.tables(given.get("tables") or {})
    with key("labels"):
        entry["labels"] = views.labels(given.get("labels") or {})
    return entry


def _check_probability_is_known(variant: Variant, models: Sequence[Any]) -> None:
    if variant.sampler:
        source = f"the sampler {variant.sampler.name}"
    elif variant.model.plugin and any(map(draws_its_own_samples, models)):
        source = f"the model {variant.model.plugin.name}, which draws its own samples"
    else:
        return
    raise ValueError(
        f"no true probability, and so no AE, is known for the data of {source}; set sets: []"
    )


def _check_target_names(sets: Sequence[Sequence[Any]]) -> None:
    by_name: dict[str, Sequence[Any]] = {}
    for nodes in sets:
        name = "_".join(map(str, nodes))
        if (other := by_name.setdefault(name, nodes)) is not nodes:
            raise ValueError(
                f"{list(other)} and {list(nodes)} would share the columns named {name}; "
                "list the nodes of one in another order"
            )


def _levels_beyond_the_sample(entry: Entry) -> Iterator[str]:
    for level in entry["levels"] if entry["sets"] else ():
        if sizes := [n for n in entry["n"] if is_beyond_the_sample(level, n)]:
            yield (
                f"The level {level} is beyond what n = {listing(sizes)} rows can show, so its "
                f"quantile is in effect the sample's maximum. It needs n ≥ {least_rows(level)}."
            )


def _numbers_as_labels(sets: Sequence[Sequence[Any]], labels: Sequence[Any]) -> Iterator[str]:
    """Warn if the sets could go by a file's labels or by position, with other nodes for each."""
    named = {node for nodes in sets for node in nodes}
    are_positions = named <= set(range(1, len(labels) + 1))
    if are_positions and any(labels[node - 1] != node for node in named):
        yield (
            "The numbers under sets are taken as the labels in the variogram's file, which are "
            f"{listing(labels)}, and not as positions."
        )


def _check_set(model: Dependence, nodes: Sequence[Any], how: Sequence[Any], noisy: bool) -> None:
    model.positions(nodes)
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
    given = entry.get("baseline")
    return list(given.values()) if isinstance(given, dict) else [given]


def _check_true_tree(entry: Entry) -> None:
    if not entry["has_tree"]:
        raise ValueError("true-tree needs a model with one tree on the observed nodes")
    if entry.get("dependence", ["max-stable"]) != ["max-stable"]:
        raise ValueError(
            "true-tree goes with dependence: max-stable, as the others learn their own"
        )


def _of_samples(entry: Entry) -> list[str]:
    return [*entry["axes"], "n", "noise"]


def _values(entry: Entry) -> dict[str, list[Any]]:
    """List the values of each column that names a row of the summary."""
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
