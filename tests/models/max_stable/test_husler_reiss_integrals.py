import numpy as np
import pytest
from scipy import integrate, special, stats

import tailtree as tt


def random_tree(d, gamma):
    rng = np.random.default_rng(d)
    laws = map(tt.families.HuslerReiss, gamma * rng.uniform(0.3, 1, d - 1))
    return tt.TreeModel({(int(rng.integers(v)), v): law for v, law in enumerate(laws, start=1)})


@pytest.mark.parametrize("gamma", [0.01, 1, 10, 3000])  # each method, and both types of float
@pytest.mark.parametrize("d", [6, 10, pytest.param(31, marks=pytest.mark.slow)])
def test_it_equals_the_exact_value_of_a_tree(d, gamma):
    tree = random_tree(d, gamma)
    points = np.array([np.ones(d), np.geomspace(1, 1e-2, d), np.geomspace(1e-30, 1, d)])
    assert tt.HuslerReiss(tree.variogram).stdf(points) == pytest.approx(tree.stdf(points), rel=1e-4)


@pytest.mark.parametrize("d", [10, 31])
def test_it_equals_mvtnorm_on_a_spiral_and_repeats(d, reference):
    i = np.arange(1, d + 1)
    places, y = np.sqrt(i) * np.exp(1j * i), 1 + i % 3 / 2
    gamma = abs(places[:, None] - places) ** 1.5 / 4
    value = tt.HuslerReiss(gamma).stdf(y)
    assert value == pytest.approx(reference["husler_reiss_spiral"]["stdf"][str(d)], rel=1e-4)
    assert value == tt.HuslerReiss(gamma).stdf(y)


def test_a_singular_variogram_equals_an_integral_over_its_one_normal():
    x = np.arange(8) / 3

    def largest(z):
        return np.exp(x * z - x**2 / 2).max() * stats.norm.pdf(z)

    exact = integrate.quad(largest, -10, 14, points=(x[1:] + x[:-1]) / 2)[0]
    model = tt.HuslerReiss((x[:, None] - x) ** 2)
    assert model.stdf(np.ones(8)) == pytest.approx(exact, rel=1e-4)


def exchangeable(d, gamma):
    """ℓ(1, ..., 1) where all pairs have one γ."""

    def integrand(z):
        return stats.norm.pdf(z) * special.ndtr(z + np.sqrt(gamma / 2)) ** (d - 1)

    return d * integrate.quad(integrand, -10, 10)[0]


def test_a_difference_of_values_stays_precise():
    model, y = tt.HuslerReiss(2 * (1 - np.eye(6))), -np.log(0.99)
    none_of = [np.exp(-y * exchangeable(size, 2)) if size else 1 for size in range(7)]
    others = dict.fromkeys(range(1, 6), 0.01)
    given_the_first = (0.01 - none_of[5] + none_of[6]) / 0.01
    assert model.exceedance_probability(others, given={0: 0.01}) == pytest.approx(
        given_the_first, abs=2e-5
    )
