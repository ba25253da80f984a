"""At least m of d, above and below, and draws given an exceedance, for every kind of model."""

from functools import cache

import numpy as np
import pytest
from scipy import special, stats

import tailtree as tt
from tailtree import families as f


def edges(d, law):
    rng = np.random.default_rng(d)
    return {(int(rng.integers(i)), i): law(i, rng) for i in range(1, d)}


def mixed(i, rng):
    laws = [f.HuslerReiss(rng.uniform(0.1, 0.8)), f.Logistic(0.3), f.MaxLinear(0.95, 0.9)]
    return laws[i % 3]


def signed(i, rng):
    return rng.uniform(0.8, 0.97) * (-1 if i == 4 else 1)


MODELS = {
    "tree 6": tt.TreeModel(edges(6, mixed)),
    "tree 12": tt.TreeModel(edges(13, mixed), latent=[0]),
    "tree 50": tt.TreeModel(edges(50, lambda _, rng: f.HuslerReiss(rng.uniform(0.05, 0.4)))),
    "mixed 20": tt.TreeModel(edges(20, mixed)),
    "shock 15": tt.AsymmetricLogistic(np.linspace(0.5, 0.9, 15)),
    "variogram 5": tt.HuslerReiss(1 - np.eye(5)),
    "student 6": tt.StudentTree(edges(6, signed), 4),
    "student 50": tt.StudentTree(edges(50, lambda _, rng: rng.uniform(0.9, 0.99)), 6),
}
DRAWS = 100_000
every_model = pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * ("50" in name)) for name in MODELS]
)
small_models = pytest.mark.parametrize("name", ["tree 6", "tree 12", "student 6"])


@cache
def tails(name):
    return -np.expm1(-1 / MODELS[name].sample(DRAWS, rng=1))


def levels(model, low=0.01, high=0.05, seed=0):
    p = np.random.default_rng(seed).uniform(low, high, len(model.nodes))
    return dict(zip(model.nodes, p, strict=True))


def check_count(chance, occurs):
    error = np.hypot(np.sqrt(chance / len(occurs)), 0.005 * chance)
    assert occurs.mean() == pytest.approx(chance, abs=4 * error)


@every_model
def test_at_least_m_is_the_count_in_a_sample(name):
    model = MODELS[name]
    p, first, d = levels(model), model.nodes[0], len(model.nodes)
    counts = (tails(name) < list(p.values())).sum(axis=1)
    for m in (2, d // 2, d - 1) if name != "variogram 5" else (2, 4):
        check_count(model.exceedance_probability(p, how=m), counts >= m)
    high = tails(name)[first] < 0.03
    check_count(model.exceedance_probability(p, how=3, given={first: 0.03}), counts[high] >= 3)


@every_model
def test_above_and_below_is_the_count_in_a_sample(name):
    model, u = MODELS[name], tails(name)
    *some, other, last = model.nodes
    p = dict.fromkeys(some, 0.1)
    above = (u[some] < 0.1).sum(axis=1)
    chance = model.exceedance_probability(p, how="all", below={last: 0.97})
    check_count(chance, (above == len(some)) & (u[last] > 0.03))
    chance = model.exceedance_probability(p, how=3, below={other: 0.5, last: 0.8})
    check_count(chance, above + (u[other] > 0.5) + (u[last] > 0.2) >= 3)
    chance = model.exceedance_probability({}, how="all", below=dict.fromkeys(some, 0.9))
    check_count(chance, above == 0)


@pytest.mark.parametrize("name", ["tree 50", "student 50", "mixed 20"])
def test_all_of_many_is_the_count_in_a_sample(name):
    chance = MODELS[name].exceedance_probability([0.05] * len(MODELS[name].nodes), how="all")
    check_count(chance, (tails(name) < 0.05).all(axis=1))


@pytest.mark.parametrize("d", [10, pytest.param(50, marks=pytest.mark.slow)])
@pytest.mark.parametrize("p", [1e-2, 1e-5, 1e-8])
def test_a_shared_shock_has_a_closed_form_at_any_rarity(d, p):
    """A tree and a law that is no tree: the shock passes all levels or none."""
    y, psi = -np.log1p(-p), 0.6
    star = tt.TreeModel({("h", v): f.MaxLinear(1, psi) for v in range(d)}, latent=["h"])
    for model in (star, tt.AsymmetricLogistic([psi] * d)):
        for m in (2, 5, d):
            own = stats.binom.sf(m - 1, d, -np.expm1(-(1 - psi) * y))
            truth = -np.expm1(-psi * y) + np.exp(-psi * y) * own
            assert model.exceedance_probability([p] * d, how=m) == pytest.approx(truth, rel=0.01)


@pytest.mark.parametrize("p", [1e-2, 1e-6])
def test_all_of_50_in_a_gaussian_factor_model(p):
    model = tt.StudentTree({("h", v): 0.9 for v in range(50)}, latent=["h"])
    z = np.linspace(-12, 12, 4001)
    each = special.ndtr((0.9 * z + special.ndtri(p)) / np.sqrt(1 - 0.81))
    for m in (5, 50):
        truth = np.trapezoid(stats.binom.sf(m - 1, 50, each) * stats.norm.pdf(z), z)
        assert model.exceedance_probability([p] * 50, how=m) == pytest.approx(truth, rel=1e-4)


@pytest.mark.slow
def test_two_independent_halves_multiply_however_rare():
    half = {(i, i + 1): f.HuslerReiss(0.2) for i in range(7)}
    other = {(a + 8, b + 8): law for (a, b), law in half.items()}
    whole = tt.TreeModel(half | {(7, 8): f.HuslerReiss(np.inf)} | other)
    for p in (1e-2, 1e-6):
        one = tt.TreeModel(half).exceedance_probability([p] * 8, how="all")
        assert whole.exceedance_probability([p] * 16, how="all") == pytest.approx(one**2, rel=0.03)


@pytest.mark.parametrize("p", [1e-2, 1e-4, 1e-8])
def test_a_sampled_chance_is_within_its_error_and_the_same_on_every_call(p):
    model = MODELS["mixed 20"]
    question = model.question([p] * 20, 7, None, None)
    assert 0 < model.sampling_error(*question) <= 0.005
    assert model.event_probability(*question) == tt.TreeModel(model.edges).event_probability(
        *question
    )


@small_models
@pytest.mark.parametrize("seed", range(4))
def test_the_laws_of_probability(name, seed):
    model = MODELS[name]
    ask, d = model.exceedance_probability, len(model.nodes)
    p = {v: x * 10.0**-seed for v, x in levels(model, 0.02, 0.3, seed).items()}
    by_m = [ask(p, how=m) for m in range(1, d + 1)]
    assert by_m == sorted(by_m, reverse=True)
    assert (by_m[0], by_m[-1]) == (ask(p, how="any"), ask(p, how="all"))
    assert sum(by_m) == pytest.approx(sum(p.values()), rel=1e-5)  # the mean count
    for v in model.nodes[:3]:
        assert ask(p | {v: p[v] / 2}, how=3) < by_m[2]
    last, q = p.popitem()
    parts = ask(p | {last: q}, how="all") + ask(p, how="all", below={last: 1 - q})
    assert parts == pytest.approx(ask(p, how="all"), rel=1e-5)


@pytest.mark.slow
def test_the_laws_hold_for_a_sample_too():
    model = MODELS["mixed 20"]
    p = levels(model, 0.001, 0.005)
    by_m = [model.exceedance_probability(p, how=m) for m in range(1, 21)]
    assert by_m == sorted(by_m, reverse=True)
    assert sum(by_m) == pytest.approx(sum(p.values()), rel=0.003)


@small_models
def test_a_band_and_sure_conditions(name):
    ask = MODELS[name].exceedance_probability
    assert ask({1: 0.1}, how="all", below={1: 0.97}) == pytest.approx(0.07, rel=1e-5)
    pair = ask({1: 0.1, 2: 0.2}, how="all")
    assert ask({1: 0.1, 2: 0.2, 3: 1}, how="all") == pytest.approx(pair, rel=1e-5)
    assert ask({1: 0.1, 2: 0.2, 3: 0}, how=2) == pytest.approx(pair, rel=1e-5)
    assert ask({1: 0.1}, how="all", below={2: 0}) == 0


@small_models
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"how": 3}, "at least 3 of 2 conditions"),
        ({"how": 0}, "at least 0 of 2"),
        ({"how": 1.5}, "how"),
        ({"how": True}, "how"),
        ({"how": "all", "below": {1: 0.5}}, "1 cannot be above one level and below a lower"),
        ({"below": {3: 2}}, r"must lie in \[0, 1\]"),
    ],
)
def test_an_impossible_question_is_refused(name, options, message):
    with pytest.raises(ValueError, match=message):
        MODELS[name].exceedance_probability({1: 0.1, 2: 0.1}, **options)


@pytest.mark.parametrize("name", ["tree 6", "tree 12", "shock 15", "variogram 5", "student 6"])
@pytest.mark.parametrize("q", [0.8, 0.1, 1e-6])
def test_draws_given_an_exceedance_have_the_conditional_chances(name, q):
    model = MODELS[name]
    u = -np.expm1(-1 / model.sample(20_000, rng=2, given={1: q}))
    assert u[1].max() <= q
    for node in (1, 2, 4):
        for p in (q / 2, 0.3):
            chance = model.pair(1, node)(np.array([q]), np.array([p]))[0] if node > 1 else min(p, q)
            check_count(max(chance / q, 1e-4), u[node] < p)
