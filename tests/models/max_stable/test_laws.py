import numpy as np
import pytest
from scipy import special, stats

import tailtree as tt
from tailtree import families as f
from tailtree.models.max_stable.husler_reiss_formulas import bivariate_normal_cdf

GAMMA2 = [[0, 4, 8, 16], [4, 0, 4, 8], [8, 4, 0, 4], [16, 8, 4, 0]]
MIXED = tt.TreeModel(
    {
        (0, 1): f.MaxLinear(0.7, 0.9),
        (2, 1): f.AsymmetricLogistic(0.3, 0.9, 0.6),
        (1, 3): f.ExtremalT(0.7, 3),
    }
)
MODELS = {
    "husler-reiss": tt.HuslerReiss([[0, 1.5, 2.3], [1.5, 0, 0.8], [2.3, 0.8, 0]]),
    "singular": tt.HuslerReiss([[0, 1, 4], [1, 0, 1], [4, 1, 0]]),
    "duplicate": tt.HuslerReiss([[0, 0, 2], [0, 0, 2], [2, 2, 0]]),
    "asymmetric": tt.AsymmetricLogistic([0.8, 0.7, 0.4, 0.2]),
    "mixed": MIXED,
    "smooth": tt.TreeModel(
        {(1, 0): f.Logistic(0.5), (2, 3): f.HuslerReiss(1), (0, 3): f.NegativeLogistic(2)}
    ),
}
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def test_husler_reiss_equals_mvtnorm(reference):
    for case in reference["husler_reiss_stdf"]["cases"]:
        values = tt.HuslerReiss(case["variogram"]).stdf(case["points"])
        assert values == pytest.approx(case["stdf"], rel=1e-5)


def test_bivariate_normal_equals_scipy():
    for h, k, rho in [(0, 0, 0.3), (0, -1, -0.6), (1.2, 0, 0.9), (-2, 3, 0), (0.5, 0.5, 0.999)]:
        expected = stats.multivariate_normal.cdf([h, k], cov=[[1, rho], [rho, 1]], abseps=1e-9)
        assert bivariate_normal_cdf(*np.array([h, k, rho])) == pytest.approx(expected, abs=1e-7)


@each_model
def test_stdf_is_homogeneous_convex_and_bounded(model):
    rng, d = np.random.default_rng(0), len(model.nodes)
    x, y = rng.exponential(size=(2, 30, d)) * (rng.random((2, 30, d)) < 0.85)
    lx, ly = model.stdf(x), model.stdf(y)
    assert model.stdf(7.5 * x) == pytest.approx(7.5 * lx, rel=1e-7)
    assert (model.stdf((x + y) / 2) <= (lx + ly) / 2 + 1e-7).all()
    inside = x.any(axis=1)
    raw = model._stdf(x[inside])  # before the public method clips rounding errors
    assert (x[inside].max(axis=1) <= raw + 1e-7).all()
    assert (raw <= x[inside].sum(axis=1) + 1e-7).all()


@each_model
def test_samples_follow_their_cdf(model):
    n, d = 100_000, len(model.nodes)
    draws = model.sample(n, rng=3).to_numpy()
    for column in draws.T:
        assert stats.kstest(1 / column, "expon").pvalue > 1e-3
    for x in np.random.default_rng(1).uniform(0.5, 12, (8, d)):
        p = model.cdf(x)
        assert (draws <= x).all(axis=1).mean() == pytest.approx(p, abs=4 * np.sqrt(p * (1 - p) / n))


def test_large_husler_reiss_sample_has_the_right_pairs():
    points = np.random.default_rng(0).random((40, 2))
    model = tt.HuslerReiss(6 * np.linalg.norm(points[:, None] - points, axis=-1) ** 1.5)
    inverse = 1 / model.sample(60_000, rng=0).to_numpy()
    extremal = 1 / np.minimum(inverse[:, 1:], inverse[:, :1]).mean(axis=0)
    assert extremal == pytest.approx(2 - model.tail_dependence().to_numpy()[0, 1:], rel=0.02)


def test_pareto_samples_follow_the_stdf():
    draws = MIXED.sample_pareto(200_000, rng=0).to_numpy()
    assert (draws.max(axis=1) > 1).all()
    for x in ([1, 2, 3, 1.5], [4, 1, 1e9, 2], [0.5, 2, 0.7, 3]):
        x = np.array(x)
        expected = (MIXED.stdf(1 / np.minimum(x, 1)) - MIXED.stdf(1 / x)) / MIXED.stdf(np.ones(4))
        assert (draws <= x).all(axis=1).mean() == pytest.approx(expected, abs=0.004)


def test_noise_is_frechet():
    noise = tt.frechet_noise(20_000, rng=0)
    assert stats.kstest(noise, "invweibull", args=(2,)).pvalue > 0.01


def test_exceedance_probabilities_match_a_sample():
    draws = MIXED.sample(400_000, rng=0)
    p = {0: 0.1, 2: 0.05, 3: 0.2}
    above = draws[list(p)] > [-1 / np.log1p(-q) for q in p.values()]
    middle = draws[1] > -1 / np.log1p(-0.1)
    chance = MIXED.exceedance_probability
    assert chance(p) == pytest.approx(above.any(axis=1).mean(), abs=0.002)
    assert chance(p, how="all") == pytest.approx(above.all(axis=1).mean(), abs=0.001)
    assert chance(p, given={1: 0.1}) == pytest.approx(above[middle].any(axis=1).mean(), abs=0.008)
    joint = above[middle].all(axis=1).mean()
    assert chance(p, how="all", given={1: 0.1}) == pytest.approx(joint, abs=0.008)
    assert chance({0: 0.01}, given={0: 0.1}) == pytest.approx(0.1)
    assert chance({0: 0.01}, how="all", given={0: 0.1}) == pytest.approx(0.1)
    assert (chance({0: 0, 2: 0.1}, how="all"), chance({0: 1, 2: 0.1})) == (0, 1)


def test_margins_and_named_points():
    model = tt.HuslerReiss(GAMMA2, nodes="abcd")
    expected = 2 * special.ndtr(2)
    assert model.stdf({"a": 1, "d": 1}) == pytest.approx(expected)
    assert model.margin(["d", "a"]).stdf([1, 1]) == pytest.approx(expected)
    assert model.cdf({"a": 2}) == pytest.approx(np.exp(-0.5))
    assert (model.cdf([0, 1, 1, 1]), model.stdf([0, 0, 0, 0])) == (0, 0)
    assert tt.AsymmetricLogistic([0.8, 0.7, 0.4]).margin([2, 0]).stdf([1, 1]) == pytest.approx(1.6)


def test_approximation_error():
    model = tt.HuslerReiss(GAMMA2)
    error = tt.approximation_error(model, model.tree_approximation([(0, 1), (1, 2), (2, 3)]))
    assert pytest.approx((0.952, 0.038), abs=5e-4) == (error.S, error.D)  # Table 1
    assert error.D_sup == pytest.approx(error.D)  # for Hüsler–Reiss the supremum is at (1, 1)
    model = tt.AsymmetricLogistic([0.9, 0.5, 0.3])
    error = tt.approximation_error(model, model.tree_approximation([(0, 1), (1, 2)]))
    assert pytest.approx((0.8, 0.15, 0.15)) == (error.S, error.D, error.D_sup)


def test_supremum_away_from_the_corner():
    def chain(a, b):
        return tt.TreeModel({(0, 1): f.MaxLinear(a, b), (1, 2): f.HuslerReiss(0)})

    # |min(0.9x, 0.3y) − min(0.3x, 0.9y)| is 0 at the corner and 0.2 at x = 1/3, y = 1.
    error = tt.approximation_error(chain(0.9, 0.3), chain(0.3, 0.9))
    assert pytest.approx((0, 0.2), abs=1e-5) == (error.D, error.D_sup)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: tt.HuslerReiss([[0, 1], [2, 0]]), "not symmetric"),
        (lambda: tt.HuslerReiss([[0, 1, 9], [1, 0, 1], [9, 1, 0]]), "conditionally negative"),
        (lambda: tt.HuslerReiss([[1, 1], [1, 0]]), "zero diagonal"),
        (lambda: tt.HuslerReiss([[0, np.nan], [np.nan, 0]]), "finite"),
        (lambda: tt.HuslerReiss([1, 2]), "square"),
        (lambda: tt.HuslerReiss(1.5), "one edge, use tailtree.families.HuslerReiss"),
        (lambda: tt.AsymmetricLogistic([0.5, 1.2]), "psi"),
        (lambda: tt.TreeModel(dict.fromkeys([(0, 1), (1, 2), (2, 0)], f.Logistic(0.5))), "cycle"),
        (lambda: tt.TreeModel(dict.fromkeys([(0, 1), (2, 3)], f.Logistic(0.5))), "not connected"),
        (lambda: tt.TreeModel({(0, 1): 0.5}), "needs a family"),
        (lambda: MIXED.stdf({"z": 1}), "unknown node 'z'"),
        (lambda: MIXED.stdf([1, 1]), "needs 4 values"),
        (lambda: MIXED.stdf([1, 1, -1, 1]), "non-negative"),
        (lambda: MIXED.exceedance_probability({0: 1.5}), r"\[0, 1\]"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(ValueError, match=message):
        build()


def test_a_singular_variogram_against_its_integral():
    x, z = np.array([0, 0.5, 1.3, 2, 3.1]), np.linspace(-9, 12, 200_001)
    exact = np.trapezoid(np.exp(-((z[:, None] - x) ** 2) / 2).max(axis=1), z) / np.sqrt(2 * np.pi)
    assert tt.HuslerReiss((x[:, None] - x) ** 2).stdf(np.ones(5)) == pytest.approx(exact, rel=1e-4)


def test_the_markov_tree_has_each_edges_law_and_is_in_the_models_domain_of_attraction():
    draws = MIXED.sample_markov_tree(200_000, rng=0)
    for (a, b), law in MIXED.edges.items():
        for x, y in ((0.5, 2), (1, 1), (8, 3)):
            share = ((draws[a] <= x) & (draws[b] <= y)).mean()
            assert share == pytest.approx(np.exp(-law.stdf(1 / x, 1 / y)), abs=0.004)
    ends = draws[[0, 3]].max(axis=1)
    limit = MIXED.stdf({0: 1, 3: 1})
    assert -30 * np.log((ends <= 30).mean()) == pytest.approx(limit, abs=0.05)


def test_the_markov_tree_is_the_papers_example_of_equality():
    model = tt.TreeModel({(0, 1): f.MaxLinear(0.5, 1), (1, 2): f.MaxLinear(1, 0.5)})
    shocks = 1 / np.random.default_rng(0).standard_exponential((3, 100_000))
    built = np.maximum(shocks, shocks[1]) / [[2], [1], [2]]
    drawn = model.sample_markov_tree(100_000, rng=1).to_numpy().T
    assert stats.ks_2samp(built[0] / built[2] ** 2, drawn[0] / drawn[2] ** 2).pvalue > 0.001
    assert model.sample_markov_tree(0).shape == (0, 3)
