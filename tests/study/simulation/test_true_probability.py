import numpy as np
import pytest
from scipy import integrate, special, stats

import tailtree as tt
from tailtree.study.simulation import true_probability as truth
from tailtree.study.simulation.samples import Sampler
from tailtree.study.simulation.truth import true_values


def test_reference_cases(reference):
    for case in reference["true_probability"]["cases"]:
        build = tt.HuslerReiss if case["model"] == "husler-reiss" else tt.AsymmetricLogistic
        value, error = tt.study.true_probability_with_error(build(case["parameter"]), case["u"])
        assert value == pytest.approx(case["probability"], rel=1e-4)
        assert 0 < error < 1e-4 * value


@pytest.mark.parametrize("shape", [0.7, 2, 5])
def test_independent_nodes_equal_a_product_of_convolutions(shape):
    def below(u):
        def integrand(x):
            return np.exp(-1 / (u - x)) * stats.invweibull.pdf(x, shape)

        return integrate.quad(integrand, 0, u, points=[1, 3, u - 1], epsabs=1e-12, limit=200)[0]

    u = [8.0, 40.0, 300.0]
    value = tt.study.true_probability(tt.AsymmetricLogistic([0, 0, 0]), u, noise_shape=shape)
    assert value == pytest.approx(1 - np.prod([below(level) for level in u]), rel=2e-5)


@pytest.mark.parametrize(
    "model",
    [tt.AsymmetricLogistic([0.9, 0.9, 0.9]), tt.HuslerReiss(0.02 * (1 - np.eye(3)))],
    ids=repr,
)
def test_kinks_that_meet_equal_a_sobol_estimate(model):
    u = np.full(3, 200.0)
    noise = stats.invweibull.ppf(stats.qmc.Sobol(3, rng=0).random(2**20), 2)
    expected = 1 - model.cdf(np.maximum(u - noise, 0)).mean()
    assert tt.study.true_probability(model, u) == pytest.approx(expected, rel=5e-4)


def test_two_nodes_by_name_and_no_noise():
    tree = tt.TreeModel(
        {("a", "b"): tt.families.HuslerReiss(1), ("b", "c"): tt.families.HuslerReiss(2)}
    )
    pair = tt.HuslerReiss([[0, 3], [3, 0]])
    value = tt.study.true_probability(tree, {"a": 50, "c": 80})
    assert value == pytest.approx(tt.study.true_probability(pair, [50, 80]))
    plain = tt.study.true_probability(pair, [50, 80], noise_shape=None)
    assert plain == pytest.approx(1 - pair.cdf([50, 80]))


def test_failure_to_converge_is_an_error(monkeypatch):
    model = tt.AsymmetricLogistic([0.5, 0.5])
    monkeypatch.setattr(
        truth, "cubature", lambda *a, **k: integrate.cubature(*a, **k | {"max_subdivisions": 2})
    )
    with pytest.raises(RuntimeError, match="did not converge"):
        tt.study.true_probability(model, [5, 5], rtol=1e-14)
    monkeypatch.setattr(truth, "shared_shock_stdf", lambda psi, y: np.full(len(y), np.nan))
    with pytest.raises(RuntimeError, match="did not converge"):
        tt.study.true_probability(model, [5, 5])


def test_no_truth_is_never_approximated():
    tree = tt.TreeModel({(0, 1): tt.families.Logistic(0.5)})
    with pytest.raises(ValueError, match="no true probability"):
        tt.study.true_probability(tree, [5, 5])


def test_six_nodes_of_a_full_model_keep_the_precise_integral(settings):
    """With one γ for all pairs, each normal probability is an integral in one dimension."""
    entry = {"model": {"variogram": (8 * (1 - np.eye(6))).tolist()}, "noise": ["none"]}
    entry |= {"sets": [[1, 2, 3, 4, 5, 6]], "levels": [0.9]}
    grid = settings({"scenarios": {"s": entry}}).scenarios["s"]
    (row,) = true_values(Sampler(grid.sampling("n1000_noise-none")), 1)
    y, z = 1 / np.array(row["u"].split(), float), np.linspace(-10, 10, 2001)
    total = 0
    for u in range(6):
        limits = np.log(y[u] / np.delete(y, u))[:, None] / 2 + 2 + z
        total += y[u] * np.trapezoid(stats.norm.pdf(z) * special.ndtr(limits).prod(axis=0), z)
    assert row["probability"] == pytest.approx(-np.expm1(-total), rel=3e-6)
