import numpy as np
import pandas as pd
import pytest

import tailtree as tt
from tailtree.data.ranks.overlaps import ranked
from tailtree.estimation.methods import TREE_WEIGHTS
from tailtree.estimation.trees.with_gaps import learn_gappy_tree
from tailtree.families import HuslerReiss

MODEL = tt.TreeModel({edge: HuslerReiss(1.0) for edge in map(tuple, ["ab", "bc", "cd", "de"])})
STAR = tt.TreeModel({("h", name): HuslerReiss(0.8) for name in "abcde"}, latent=["h"])
pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")


def staggered(n, seed, model=MODEL):
    """Each fifth of the rows lacks another station, so none is complete."""
    return model.sample(n, rng=seed).mask(np.arange(n)[:, None] * 5 // n == np.arange(5))


@pytest.mark.parametrize("weights", ["lambda", "tau", "variogram"])
def test_the_tree_and_its_strengths_without_a_complete_row(weights):
    data = staggered(10_000, 0)
    with pytest.raises(ValueError, match="--incomplete pairwise"):
        tt.fit(data)
    fit = tt.fit(data, incomplete="pairwise", weights=weights)
    assert list(fit.model.edges) == list(MODEL.edges)
    assert fit.model.lambda_matrix() == pytest.approx(MODEL.lambda_matrix(), abs=0.06)


def test_each_edge_is_the_fit_of_its_own_overlap(tmp_path):
    data = staggered(3000, 0)
    data.loc[:1000, "e"] = np.nan
    data.loc[:2000, "a"] = np.nan
    fit = tt.fit(data, incomplete="pairwise", tree=MODEL, family="logistic")
    for edge in fit.edges.itertuples():
        alone = tt.fit(data[[edge.a, edge.b]], k=edge.k, family="logistic")
        assert edge.n == alone.n and edge.k == pytest.approx(alone.n ** (2 / 3), abs=1)
        assert [edge.alpha, edge.alpha_se] == pytest.approx(alone.edges.iloc[0, 3:5].tolist())
    fit.save(tmp_path / "fit.json")
    pd.testing.assert_frame_equal(
        tt.load(tmp_path / "fit.json").tail_dependence(), fit.tail_dependence()
    )


@pytest.mark.parametrize(("model", "structure"), [(MODEL, "observed"), (STAR, "latent")])
def test_intervals_cover(model, structure):
    truth, levels, hits = model.tail_dependence().loc["a", "e"], dict.fromkeys("ace", 1e-3), []
    for seed in range(100):
        fit = tt.fit(staggered(3000, seed, model), incomplete="pairwise", structure=structure)
        one, joint = (
            fit.tail_dependence_interval("a", "e"),
            fit.exceedance_interval(levels, how="all"),
        )
        chance = model.exceedance_probability(levels, how="all")
        hits.append(
            [one.lower <= truth <= one.upper, joint.lower <= chance <= joint.upper, not fit.misfit]
        )
    assert np.mean(hits, axis=0).min() >= 0.88


def test_a_thin_overlap_is_no_edge_however_close():
    data = MODEL.sample(6000, rng=0)
    data.loc[3000:3099, "e"] = data["a"]
    data.loc[3100:, "a"], data.loc[:2999, "e"] = np.nan, np.nan
    assert list(tt.fit(data, incomplete="pairwise").model.edges) == list(MODEL.edges)


def test_groups_are_named_and_an_empty_column_is_left_out():
    data = MODEL.sample(2000, rng=0)
    with pytest.warns(tt.DataWarning, match="'f' has no values and is left out"):
        assert tt.fit(data.assign(f=np.nan)).model.nodes == MODEL.nodes
    data.loc[1020:, ["a", "b"]], data.loc[:999, ["c", "d", "e"]] = np.nan, np.nan
    with pytest.raises(ValueError, match=r"groups \(a, b\), \(c, d, e\)"):
        tt.fit(data, incomplete="pairwise")


def test_declustered_rounded_and_with_scattered_gaps():
    days = pd.date_range("1971-01-01", "2020-12-31")
    data = (3 * np.log(staggered(len(days), 0))).round().set_axis(days)
    data = data.mask(np.random.default_rng(0).random(data.shape) < 0.2)
    fit = tt.analyse(data, decluster=9, incomplete="pairwise", weights="tau", bootstrap=5)
    assert list(fit.model.edges) == list(MODEL.edges)
    assert fit.edges["tail_dependence"].mean() == pytest.approx(0.617, abs=0.06)
    p = 1 - np.exp(-np.exp(-20.5 / 3))
    truth = 1 / (365.25 * MODEL.exceedance_probability(dict.fromkeys("ace", p)))
    found = fit.probability(dict.fromkeys("ace", 20.5))
    assert found.return_period == pytest.approx(truth, rel=0.25)


@pytest.mark.parametrize("weights", ["lambda", "tau", "variogram"])
def test_a_tight_chain_is_found_through_a_short_record(weights):
    chain = tt.TreeModel(dict.fromkeys([("a", "b"), ("b", "c")], tt.families.HuslerReiss(0.1)))
    found = []
    for seed in range(30):
        data = chain.sample(6000, rng=seed)
        data.loc[900:, "b"] = np.nan
        found.append(list(tt.fit(data, incomplete="pairwise", weights=weights).model.edges))
    assert found.count(list(chain.edges)) >= 25


def test_a_short_overlap_needs_more_than_a_lucky_lead():
    """a–c leads a–b by 0.05 in λ̂, but the standard errors are 0.13 and 0.04."""
    data = MODEL.sample(1000, rng=0)[["a", "b", "c"]]
    data.loc[:899, "c"] = np.nan
    sample = ranked(data, "average")
    lambdas = np.array([[1, 0.5, 0.55], [0.5, 1, 0.9], [0.55, 0.9, 1]])
    _, errors = TREE_WEIGHTS["lambda"].with_gaps(sample, 100, lambdas)
    variances = [0.5 * 0.5 * 1.5 / 200, 0.55 * 0.45 * 1.45 / 20]  # λ (1 − λ) (2 − λ) / 2k
    assert errors[0, 1:] == pytest.approx(np.sqrt(variances))
    assert learn_gappy_tree(sample, "lambda", 100, lambdas).pairs == [(0, 1), (1, 2)]
    lambdas[0, 2] = lambdas[2, 0] = 0.7
    assert learn_gappy_tree(sample, "lambda", 100, lambdas).pairs == [(0, 2), (1, 2)]
