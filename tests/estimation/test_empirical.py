from itertools import combinations

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailtree as tt
from tailtree.data.ranks.sample import Ranks
from tailtree.estimation.statistics import Integrals
from tailtree.estimation.trees.spanning_tree import learn_tree, prim


def by_pair(matrix, reference):
    return [matrix.loc[a, b] for a, b in reference["sample"]["pairs"]]


def test_stdf_equals_taildepfun(sample, reference):
    case = reference["sample"]["empirical_stdf"]
    assert tt.empirical_stdf(sample, case["points"], k=60) == pytest.approx(case["values"])
    assert tt.empirical_stdf(sample, {"a": 1, "b": 1}, k=60) == pytest.approx(1.45)


def test_integral_equals_taildepfun(sample, reference):
    tails = Ranks(sample.to_numpy(), sample.columns).pair_tails(list(combinations(range(5), 2)), 60)
    found = Integrals(((0, 0),)).empirical(tails.a / 60, tails.b / 60).sum(axis=-1)[0] / 60
    assert found == pytest.approx(reference["sample"]["stdf_integral"]["values"], rel=1e-10)


def test_tau_and_variogram_equal_r(sample, reference):
    values = reference["sample"]
    tau, variogram = tt.kendall_tau(sample), tt.extremal_variogram(sample, k=60)
    assert by_pair(tau, reference) == pytest.approx(values["kendall_tau"]["values"], rel=1e-10)
    assert by_pair(variogram, reference) == pytest.approx(values["extremal_variogram"]["values"])
    tree = tt.fit(sample, k=60, weights="variogram").model.edges
    assert [list(edge) for edge in tree] == values["variogram_tree"]["edges"]


def test_lambda_is_the_papers_formula_with_ties(sample):
    data, k = sample.round(1), 60
    high = data.rank(method="max") >= len(data) - k
    expected = np.minimum(high.T.astype(int) @ high.astype(int) / k, 1)
    pd.testing.assert_frame_equal(tt.empirical_tail_dependence(data, k=k), expected)


def test_tie_rules():
    data = np.transpose([[1, 2, 3, 4, 4, 6], [6, 5, 4, 3, 2, 1]])  # mid-rank 4.5, floor 4
    assert tt.empirical_stdf(data, [1.1, 0], k=2) == 1.5
    assert tt.empirical_stdf(data, [1.1, 0], k=2, ties="floor") == 0.5


@pytest.mark.parametrize("n", [3, 64, 65, 200])
def test_tau_with_ties_equals_the_definition(n):
    x = np.random.default_rng(n).integers(0, 5, (n, 3)) + np.eye(n, 3)
    signs = np.sign(x[:, None] - x)
    expected = np.einsum("ija,ijb->ab", signs, signs) / (n * (n - 1))
    upper = np.triu_indices(3, 1)
    assert tt.kendall_tau(x).to_numpy()[upper] == pytest.approx(expected[upper])


@pytest.mark.parametrize("n", [63, 128, 129, 500, 5000, 2**16, 2**16 + 1])
def test_tau_equals_scipy_for_ties_of_any_size(n):
    rng = np.random.default_rng(n)
    x = rng.normal(size=(n, 5)) + rng.normal(size=(n, 1))
    x = np.column_stack([x[:, 0], x[:, 1].round(2), x[:, 2].round(), x[:, 3].clip(0), -x[:, 4]])
    untied = [1 - sum(c * (c - 1) for c in np.unique_counts(v).counts) / (n * (n - 1)) for v in x.T]
    expected = [[stats.kendalltau(a, b).statistic for a in x.T] for b in x.T] * np.sqrt(
        np.outer(untied, untied)
    )
    upper = np.triu_indices(5, 1)
    assert tt.kendall_tau(x).to_numpy()[upper] == pytest.approx(expected[upper], rel=1e-10)


@pytest.mark.parametrize("n", [9_000, 300_000])
def test_tau_with_heavy_ties_past_32_bit_counts(n):
    rng = np.random.default_rng(0)
    a = rng.random(n) < 0.3
    b = a ^ (rng.random(n) < 0.1)
    (n00, n01), (n10, n11) = stats.contingency.crosstab(a, b).count.tolist()
    expected = (n00 * n11 - n01 * n10) / (n * (n - 1) // 2)
    assert tt.kendall_tau(np.column_stack([a, b])).iloc[0, 1] == pytest.approx(expected, rel=1e-12)


def test_prim_equals_networkx():
    weights = np.random.default_rng(0).normal(size=(25, 25))
    weights += weights.T
    expected = nx.maximum_spanning_tree(nx.from_numpy_array(weights)).edges
    assert set(map(frozenset, prim(weights))) == set(map(frozenset, expected))


@pytest.mark.parametrize("n", [300, 20_000])
def test_tied_weights_go_by_tau_in_any_column_order(n):
    data = tt.HuslerReiss(1 - np.eye(7)).sample(n, rng=0)
    strength, tau = tt.empirical_tail_dependence(data, k=6), tt.kendall_tau(data)
    expected = nx.maximum_spanning_tree(nx.from_pandas_adjacency(strength + 1e-3 * tau)).edges
    for order in (data.columns, data.columns[::-1]):
        ranks = Ranks(data[order].to_numpy(), list(order))
        tree = learn_tree(ranks, "lambda", 6)
        assert tree.tied
        assert {frozenset(order[list(e)]) for e in tree.pairs} == set(map(frozenset, expected))


@pytest.mark.parametrize("digits", [9, 1])
def test_the_estimate_of_d_tilde_is_the_largest_gap_on_a_fine_grid(digits):
    law = tt.HuslerReiss([[0, 1, 1.5], [1, 0, 2], [1.5, 2, 0]], nodes="abc")
    sample, tree = (
        np.log(law.sample(400, rng=0)).round(digits),
        law.tree_approximation([("a", "b"), ("b", "c")]),
    )
    side = np.clip(np.add.outer(np.arange(41) / 40, [-1e-6, 1e-6]).ravel(), 0, 1)
    x, y = (axis.ravel() for axis in np.meshgrid(side, side))
    points = np.column_stack([x, 0 * x, y])
    gaps = tree.stdf(points) - tt.empirical_stdf(sample, points, k=20, ties="average")
    found = tt.empirical_approximation_error(sample[list("cab")], tree, k=20, ties="average")
    assert found == pytest.approx(np.abs(gaps).max(), abs=1e-4)
    with pytest.raises(ValueError, match="needs a max-stable TreeModel"):
        tt.empirical_approximation_error(sample, tt.StudentTree({("a", "b"): 0.5}), k=20)
    with pytest.raises(ValueError, match="column"):
        tt.empirical_approximation_error(sample[["a", "b"]], tree, k=20)
