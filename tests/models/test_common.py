"""What every law of dependence must do. A new one adds a line to MODELS."""

from itertools import combinations

import numpy as np
import pytest

import tailtree as tt
from tailtree import families as f
from tailtree.models.event import Event
from tailtree.models.on_tree import OnTree

MODELS = {
    "husler-reiss": tt.HuslerReiss([[0, 1, 2], [1, 0, 2.5], [2, 2.5, 0]], nodes="abc"),
    "shared shock": tt.AsymmetricLogistic([0.8, 0.5, 0.7], nodes="abc"),
    "mixed tree": tt.TreeModel({("b", "a"): f.Logistic(0.5), ("b", "c"): f.MaxLinear(0.8, 0.6)}),
    "hidden node": tt.TreeModel(
        {("h", v): f.HuslerReiss(g) for v, g in zip("abc", (0.5, 1, 2), strict=True)}, latent=["h"]
    ),
    "student": tt.StudentTree({("h", "a"): 0.9, ("b", "h"): 0.7, ("h", "c"): -0.4}, 4, latent="h"),
    "gaussian": tt.StudentTree({("a", "b"): 0.8, ("b", "c"): 0.6}),
    "groups": tt.StudentTree({("a", "c"): 0.7}, 3, nodes="abc"),
}
TREES = {name: model for name, model in MODELS.items() if isinstance(model, OnTree)}
LEVELS = {"a": 0.05, "b": 0.02, "c": 0.1}
DRAWS = 200_000

every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)
every_tree = pytest.mark.parametrize("model", TREES.values(), ids=TREES)


def both(model, a, b, p, q):
    return model.exceedance_probability({a: p, b: q}, how="all")


@every_model
def test_chances_are_the_counts_in_a_sample(model):
    tails = -np.expm1(-1 / model.sample(DRAWS, rng=0))
    passed = tails[list(LEVELS)] < list(LEVELS.values())
    assert passed.mean().to_dict() == pytest.approx(LEVELS, abs=0.003)
    for how in ("any", "all"):
        for given, rows in ((None, tails["a"] < 1), ({"a": 0.08}, tails["a"] < 0.08)):
            chance = model.exceedance_probability(LEVELS, how=how, given=given)
            counted = getattr(passed[rows], how)(axis=1).mean()
            assert counted == pytest.approx(chance, abs=4 * np.sqrt(chance / rows.sum()))


@every_model
def test_the_laws_of_probability(model):
    pairs = sum(both(model, a, b, LEVELS[a], LEVELS[b]) for a, b in combinations(LEVELS, 2))
    every = model.exceedance_probability(LEVELS, how="all")
    union = sum(LEVELS.values()) - pairs + every
    assert model.exceedance_probability(LEVELS) == pytest.approx(union, rel=1e-6)
    for how in ("any", "all"):
        assert model.exceedance_probability({"c": 1e-9}, how=how) == pytest.approx(1e-9)
        lower = model.exceedance_probability(LEVELS | {"b": 0.01}, how=how)
        assert lower < model.exceedance_probability(LEVELS, how=how)
    assert both(model, "a", "c", 0.05, 1) == pytest.approx(0.05)
    assert both(model, "a", "c", 0.05, 0) == 0
    assert model.exceedance_probability({"a": 0.05, "c": 0}) == pytest.approx(0.05)
    assert model.exceedance_probability({"a": 0.05, "c": 1}) == pytest.approx(1)
    assert model.exceedance_probability({"a": 0.01}, given={"a": 0.04}) == pytest.approx(0.25)
    assert model.event_probability(Event.of(LEVELS, "all").restricted_to("ab")) == 0


@every_model
def test_the_shortcuts_for_pairs_agree_with_the_chance(model):
    p, q = np.array([0.3, 0.01, 1e-4]), np.array([0.1, 0.01, 1e-3])
    for a, b in combinations(model.nodes, 2):
        at = model.positions([a, b])
        expected = [both(model, a, b, *point) for point in zip(p, q, strict=True)]
        assert model.pair(a, b)(p, q) == pytest.approx(expected, rel=1e-5)
        equal = [both(model, a, b, x, x) / x for x in p]
        assert model.lambda_at(p, *at) == pytest.approx(equal, rel=1e-5)
        limit = model.tail_dependence().loc[a, b]
        assert model.pair_lambda(a, b) == pytest.approx(limit, abs=1e-6)
        assert model.lambda_at(1e-100, *at) == pytest.approx(limit, abs=1e-6)


@every_model
@pytest.mark.parametrize(
    ("levels", "options", "message"),
    [
        ({"z": 0.1}, {}, "unknown node 'z'"),
        ({"a": 1.5}, {}, r"for a must lie in \[0, 1\]"),
        ({}, {}, "one marginal probability for each"),
        ({"a": 0.1}, {"how": "most"}, "unknown value of how"),
        ({"a": 0.1}, {"given": {"b": 0}}, "has probability 0"),
        ({"a": 0.1}, {"given": {"b": 0.1, "c": 0.1}}, "given takes one node"),
    ],
)
def test_bad_questions(model, levels, options, message):
    with pytest.raises(ValueError, match=message):
        model.exceedance_probability(levels, **options)


@every_tree
def test_a_tree_comes_back_from_its_records(model):
    again = type(model).from_records(model.edge_records(), model.nodes, model.latent)
    assert again.exceedance_probability(LEVELS) == model.exceedance_probability(LEVELS)
    assert set(model.to_networkx()) == {*model.nodes, *model.latent}


@every_tree
def test_a_parameter_bears_on_its_own_edges_alone(model):
    for i, parameter in enumerate(model.parameters):
        moved = model.with_parameters({i: 0.9 * parameter.value + 0.01})
        assert moved.parameters[i].value == pytest.approx(0.9 * parameter.value + 0.01)
        for a, b in combinations(model.nodes, 2):
            before, after = (
                [both(m, a, b, *point) for point in ((0.1, 0.01), (0.01, 0.1))]
                for m in (model, moved)
            )
            involved = bool(set(parameter.edges) & set(model.edges_between([a, b])))
            assert (after != pytest.approx(before, rel=1e-7)) == involved
