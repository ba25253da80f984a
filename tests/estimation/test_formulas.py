"""Single formulas of the estimators and their checks, each against an independent value."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import tailtree as tt
from tailtree.data.ranks.overlaps import ranked
from tailtree.data.ranks.sample import Ranks
from tailtree.estimation.empirical import lambda_matrix
from tailtree.estimation.goodness_of_fit.joint_counts import joint_count
from tailtree.estimation.goodness_of_fit.tree_misfit import EmpiricalLambdas, Gaps
from tailtree.estimation.latent.least_squares import LambdaLeastSquares
from tailtree.estimation.latent.model import HiddenTree
from tailtree.estimation.methods import TREE_WEIGHTS
from tailtree.estimation.statistics import Integrals
from tailtree.estimation.student.groups import _p_values
from tailtree.families import HuslerReiss

CHAIN = tt.TreeModel({(0, 1): HuslerReiss(1.0), (1, 2): HuslerReiss(2.0)})


def ranks_of(n, seed=0):
    return Ranks(CHAIN.sample(n, rng=seed).to_numpy(), CHAIN.nodes)


def test_the_influence_on_an_integral_equals_direct_integration():
    """∫∫ (1{u < x or v < y} − ℓ̇₁ 1{u < x} − ℓ̇₂ 1{v < y}) x^p y^q, with ℓ̇₁ = Φ(½ + log x/y)."""
    u, v, p, q = 0.3, 0.6, 1, 2

    def along(depth, own, other):
        def integrand(y, x):
            return special.ndtr(0.5 + np.log(x / y)) * x**own * y**other

        return integrate.dblquad(integrand, depth, 1, 0, 1)[0]

    whole = (1 - u ** (p + 1) * v ** (q + 1)) / ((p + 1) * (q + 1))
    influence = Integrals(((p, q),)).influence(HuslerReiss(1.0), np.array([u]), np.array([v]))
    assert influence.item() == pytest.approx(whole - along(u, p, q) - along(v, q, p), abs=3e-5)


def test_the_error_of_tau_on_an_overlap():
    data = CHAIN.sample(400, rng=0)
    data.loc[:299, 2] = np.nan
    tau = stats.kendalltau(data[1][300:], data[2][300:]).statistic
    rho = np.sin(np.pi * tau / 2)
    variance = 4 / 100 * (1 / 9 - 4 / np.pi**2 * np.arcsin(rho / 2) ** 2)
    weights, errors = TREE_WEIGHTS["tau"].with_gaps(ranked(data, "average"), 40, None)
    assert (weights[1, 2], errors[1, 2]) == pytest.approx((tau, np.sqrt(variance)))


def test_a_limit_is_converted_to_the_count_at_a_level():
    """With λ = 0.5, both pass their 0.9 quantiles in 1 − 2 · 0.9 + 0.9^1.5 of the rows."""
    limits = EmpiricalLambdas(np.array([0.5]), np.array([50]), 0.1)
    expected = (1 - 2 * 0.9 + 0.9**1.5) / 0.1 * 51 / 50  # λ̂ counts k + 1 rows
    assert limits.at_finite_level().lambda_hat.item() == pytest.approx(expected)


def test_the_error_of_the_mean_gap_in_lambda():
    """The gap is λ(γ₀₁ + γ₁₂) − λ̂₀₂, and a row adds (AB − λ (A + B) / 2) / k to a pair's λ̂."""
    ranks, k = ranks_of(2000), 200
    evidence = EmpiricalLambdas.of_sample(lambda_matrix(ranks, k), ranks, k)
    high, seen = ranks.doubled_ranks > 2 * (2000 - k), evidence.lambda_hat * k / (k + 1)

    def effect(a, b):
        return (1.0 * (high[a] & high[b]) - seen[a, b] * (1.0 * high[a] + high[b]) / 2) / k

    def slope(gamma):
        return stats.norm.pdf(np.sqrt(gamma) / 2) / np.sqrt(gamma)

    # The slopes are taken at the γ that the edges' counts imply for a max-stable law.
    limits = 2 - np.log(1 - 0.1 * (2 - np.array([seen[0, 1], seen[1, 2]]))) / np.log(0.9)
    gammas = 4 * stats.norm.ppf(limits / 2) ** 2
    through_edges = (slope(gammas.sum()) / slope(gammas)) @ [effect(0, 1), effect(1, 2)]
    rows = through_edges - effect(0, 2)
    error = Gaps(CHAIN, evidence, [0, 1, 2]).mean_error(ranks, 0.1)
    assert error == pytest.approx(rows.std() * np.sqrt(2000), rel=1e-5)


def test_a_row_that_counts_in_three_pairs_triples_the_variance():
    ranks = Ranks(np.repeat(np.arange(1000.0)[:, None], 3, axis=1), CHAIN.nodes)
    count = joint_count(CHAIN, ranks, [(0, 1), (0, 2), (1, 2)], 100)
    assert count.counted == pytest.approx(3 * 1000 * count.share)
    assert count.error == pytest.approx(np.sqrt(3 * count.counted))


def test_the_p_value_of_a_rank_correlation():
    x, noise = np.random.default_rng(0).normal(size=(2, 200))
    y = noise - 0.3 * x  # the two tests of the tails do not see a negative correlation
    z = stats.spearmanr(x, y).statistic * np.sqrt(199)
    p = _p_values(np.column_stack([x, y]), 0.1, 10)[0, 1]
    assert p == pytest.approx(2 * stats.norm.sf(abs(z)), rel=1e-3)


def test_the_weights_and_slopes_of_least_squares_on_lambda():
    criterion = LambdaLeastSquares(ranks_of(1000), 100)
    p = criterion.level[0, 1]
    assert p == pytest.approx(0.1, rel=1e-3)
    variance = (0.5 * 0.5 * 1.5 / 2 + p * 0.5 + 0.05) / (1000 * p)
    assert criterion._precision(np.full((3, 3), 0.5))[0, 1] == pytest.approx(1 / variance)

    def estimate(first, second, both):
        """2 − log P(neither is high) / log P(one is not high), from the counts of high rows."""
        return 2 - np.log1p(-(first + second - both) / 1000) / np.log1p(-(first + second) / 2000)

    own = 1000 * p
    both = 2 * own - 1000 * (1 - (1 - p) ** (2 - criterion.estimate[0, 1]))
    by_own = estimate(own - 0.5, own, both) - estimate(own + 0.5, own, both)
    assert criterion._single[0, 1] == pytest.approx(by_own, rel=5e-3)  # but for the curvature


def test_hidden_nodes_come_from_the_distances_and_not_from_the_starting_tree():
    """The star on node 0 says nothing of the two causes, one behind 0 and 1, one behind 2 and 3."""
    edges = [("g", 0), ("g", 1), ("g", "h"), ("h", 2), ("h", 3)]
    truth = tt.TreeModel(dict.fromkeys(edges, HuslerReiss(0.8)), nodes=range(4), latent=["g", "h"])
    for other in (1, 2, 3):
        order = [0, other, *({1, 2, 3} - {other})]
        ranks = Ranks(truth.sample(20_000, rng=0).to_numpy()[:, np.argsort(order)], range(4))
        star = [(0, 1), (0, 2), (0, 3)]
        model = HiddenTree.learned(LambdaLeastSquares(ranks, 1000), star).model
        graph = model.to_networkx()
        assert len(model.latent) == 2 and set(graph[0]) == set(graph[other])
