import warnings

import numpy as np
import pytest

import tailtree as tt
from tailtree.families import HuslerReiss, Logistic, MaxLinear


def tree(edges, latent=()):
    return tt.TreeModel({edge: HuslerReiss(gamma) for edge, gamma in edges.items()}, latent=latent)


CHAIN = tree({(i, i + 1): 4.0 for i in range(4)})
STAR = tree({(i, "storm"): 1.0 for i in range(6)}, ["storm"])
FACTORS = tree({(i, "gh"[i // 4]): 0.7 for i in range(8)} | {("g", "h"): 1.5}, ["g", "h"])
RIVER = tree(
    {(0, "J1"): 0.3, (1, "J1"): 1, (2, "J1"): 0.6, (2, "J2"): 0.5, (3, "J2"): 1.5, (4, "J2"): 0.5},
    ["J1", "J2"],
)
pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")


def test_a_model_with_hidden_nodes_is_the_margin_of_the_whole():
    edges = {("h", "a"): Logistic(0.5), ("b", "h"): MaxLinear(0.9, 0.7), ("h", "c"): HuslerReiss(1)}
    model, whole = tt.TreeModel(edges, latent=["h"]), tt.TreeModel(edges)
    assert (model.nodes, model.latent, len(model.edges)) == (("a", "b", "c"), ("h",), 3)
    assert model.stdf([1, 2, 3]) == pytest.approx(whole.stdf({"a": 1, "b": 2, "c": 3}))
    expected = whole.tail_dependence().loc[list("abc"), list("abc")]
    assert model.tail_dependence().to_numpy() == pytest.approx(expected.to_numpy())
    draws, high = model.sample(40_000, rng=0), model.sample_pareto(40_000, rng=0) > 1
    assert 1 / (1 / draws.max(axis=1)).mean() == pytest.approx(model.stdf([1, 1, 1]), rel=0.02)
    assert high.any(axis=1).all()
    assert 1 / high["a"].mean() == pytest.approx(model.stdf([1, 1, 1]), rel=0.02)
    assert model.to_networkx().nodes["h"] == {"latent": True}
    with pytest.raises(ValueError, match="unknown node 'h'"):
        model.stdf({"h": 1})


@pytest.mark.parametrize(
    ("model", "given"), [(CHAIN, False), (STAR, False), (FACTORS, False), (RIVER, True)]
)
@pytest.mark.slow
def test_the_tree_comes_back_and_intervals_cover(model, given):
    options = {"tree": model, "latent": model.latent} if given else {"structure": "latent"}
    levels, truth, found = {0: 1e-3, 1: 1e-3, 4: 1e-3}, model.lambda_matrix(), []
    for seed in range(150):
        data = model.sample(2000, rng=seed)
        fit = tt.fit(data, **options)
        intervals = [(fit.tail_dependence_interval(0, 4), model.tail_dependence().loc[0, 4])] + [
            (
                fit.exceedance_interval(levels, how=how),
                model.exceedance_probability(levels, how=how),
            )
            for how in ("any", "all")
        ]
        errors = [np.abs(f.model.lambda_matrix() - truth).mean() for f in (fit, tt.fit(data))]
        right = len(fit.model.latent) == len(model.latent)
        found.append([right, *(i.lower <= x <= i.upper for i, x in intervals), *errors])
    right, *coverage, error, usual_error = np.mean(found, axis=0)
    assert right >= 0.85 and min(coverage) >= 0.88 and error < 1.1 * usual_error


def test_standard_errors_match_the_spread_of_the_estimates():
    fits = [tt.fit(RIVER.sample(5000, rng=s), tree=RIVER, latent=RIVER.latent) for s in range(200)]
    gamma, errors = (np.array([fit.edges[key] for fit in fits]) for key in ("gamma", "gamma_se"))
    assert gamma.mean(axis=0) == pytest.approx([law.gamma for law in RIVER.laws], abs=0.03)
    assert errors.mean(axis=0) == pytest.approx(gamma.std(axis=0), rel=0.15)


def test_order_does_not_matter_and_a_fit_is_saved_whole(tmp_path):
    data = FACTORS.sample(3000, rng=0).rename(columns={0: "H1"})
    fit, other = (tt.fit(table, structure="latent") for table in (data, data.iloc[::-1, ::-1]))
    assert list(fit.model.edges) == list(other.model.edges) and fit.model.latent == ("H2", "H3")
    assert fit.edges["gamma"].to_numpy() == pytest.approx(other.edges["gamma"], abs=1e-3)
    fit.save(tmp_path / "fit.json")
    assert tt.load(tmp_path / "fit.json").to_json() == fit.to_json()


def test_the_ends_of_the_scale():
    data = STAR.sample(2000, rng=0)
    data = data.assign(twin=data[0], apart=np.random.default_rng(0).random(2000))
    strengths = tt.fit(data, structure="latent").model.tail_dependence()
    assert strengths.loc[0, "twin"] > 0.99 and strengths.loc["apart"].drop("apart").max() < 0.1
    assert tt.fit(data[[0, 1]], structure="latent").model.latent == ()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tree": [(0, "J"), ("J", 1), (1, 2)], "latent": ["J"]}, "J cannot be identified"),
        ({"tree": [(0, 1), (1, 2), (2, "J")], "latent": ["J"]}, "J cannot be identified"),
        ({"tree": [(0, 1), (1, 2)], "latent": [1]}, "1 is a column"),
        ({"tree": [(0, 1), (1, 2)], "latent": ["J"]}, "unknown latent node 'J'"),
        ({"latent": ["J"]}, "give the tree too"),
        ({"structure": "latent", "family": "logistic"}, "need the family husler-reiss"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(ValueError, match=message):
        tt.fit(STAR.sample(300, rng=0)[[0, 1, 2]], **options)


MIXED = tt.TreeModel({(0, 1): Logistic(0.4), (1, 2): Logistic(0.6), (1, 3): Logistic(0.5)})


@pytest.mark.parametrize(
    ("draw", "least", "most"),
    [
        (FACTORS.sample, 0.9, 1),
        (CHAIN.sample, 0, 0.1),
        (CHAIN.sample_pareto, 0, 0.1),
        (MIXED.sample, 0, 0.1),
    ],
)
def test_how_often_a_tree_is_said_not_to_fit(draw, least, most):
    assert least <= np.mean([tt.fit(draw(4000, rng=seed)).misfit for seed in range(50)]) <= most


def test_the_warning_has_size_direction_and_remedy():
    with pytest.warns(tt.DataWarning, match=r"too low by 0\.1.*understates.*--structure latent"):
        fit = tt.fit(STAR.sample(4000, rng=0))
    pairs = fit.tail_dependence().sort_values("model")
    with pytest.warns(
        tt.DataWarning, match="does not fit: on {a}–{b},".format(**pairs.iloc[0][:2])
    ):
        fit.exceedance_interval(dict.fromkeys(pairs.iloc[0][:2], 0.01))
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        fit.exceedance_interval(dict.fromkeys(next(iter(fit.model.edges)), 0.01))
