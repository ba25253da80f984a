from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, special, stats

import tailtree as tt


def levels(p, nu):
    return stats.norm.isf(p) if nu == np.inf else stats.t.isf(p, nu)


def over_the_scale(gaussian, highest, nu):
    """E gaussian(S), by SciPy's adaptive rule in log S."""
    if nu == np.inf:
        return gaussian(1.0)

    def integrand(u):
        return gaussian(np.exp(u)) * stats.chi.pdf(np.exp(u), nu, scale=nu**-0.5) * np.exp(u)

    top = -np.log(np.hypot(1, highest / np.sqrt(nu)))
    cuts = top + np.array([-25, -8, -3, -1, 0, 1, 3]) / np.sqrt(nu)
    return sum(integrate.fixed_quad(np.vectorize(integrand), *e, n=20)[0] for e in pairwise(cuts))


@pytest.mark.parametrize("nu", [np.inf, 30, 3])
@pytest.mark.parametrize(
    ("rho", "p"),
    [
        ([0.8, 0.7, 0.9], [1e-3] * 3),
        ([0.8, -0.7, 0.9], [1e-3] * 3),
        ([0.9, 0.9, 0.5], [1e-25, 1e-10, 0.3]),
        ([0.9999, 0.99999, -0.99], [1e-6, 1e-6, 0.9999]),
        ([0.3] * 20, [1 / 300] * 20),
    ],
)
def test_a_star_equals_its_double_integral(rho, p, nu):
    t, r = levels(np.array(p), nu)[:, None], np.array(rho)[:, None]
    z, step = np.linspace(-12, 16, 20_001 if max(rho) > 0.99 else 1001, retstep=True)

    def gaussian(s):
        logs = special.log_ndtr((r * z - s * t) / np.sqrt(1 - r * r)).sum(axis=0)
        return np.exp(logs) @ stats.norm.pdf(z) * step

    model = tt.StudentTree({("h", i): x for i, x in enumerate(rho)}, nu, latent=["h"])
    expected = over_the_scale(gaussian, t.max(), nu)
    assert model.exceedance_probability(p, how="all") == pytest.approx(expected, rel=1e-5, abs=0)


@pytest.mark.parametrize("nu", [np.inf, 5])
def test_a_branching_tree_equals_scipy(nu):
    edges = {(0, 1): 0.8, (1, "h"): 0.9, ("h", 2): -0.5, ("h", 3): 0.7, (3, 4): 0.6}
    model, p = tt.StudentTree(edges, nu, latent=["h"]), np.array([0.1, 0.2, 0.6, 0.05, 0.3])
    assert model.correlation[0] == pytest.approx([1, 0.8, -0.36, 0.504, 0.3024])
    law = stats.multivariate_t(shape=model.correlation, df=min(nu, 1e9), seed=0)
    every, none = (law.cdf(side * levels(p, nu), maxpts=200_000) for side in (-1, 1))
    assert model.exceedance_probability(p, how="all") == pytest.approx(every, rel=2e-3)
    assert model.exceedance_probability(p) == pytest.approx(1 - none, rel=2e-4)


@pytest.mark.parametrize("nu", [np.inf, 1])
@pytest.mark.parametrize("near", [0.3, 0.999, 0.999999, 1, -0.999999, -1])
def test_orthants_have_their_closed_form(near, nu):
    """The hidden nodes keep every edge from being a leaf's."""
    edges = {("a", "g"): near, ("g", "b"): 0.999, ("g", "h"): abs(near), ("h", "c"): -0.5}
    model = tt.StudentTree(edges | {("h", "d"): 0.9999}, nu, latent=["g", "h"])
    angles = np.arcsin(model.correlation)
    third = 1 / 8 + (angles[0, 1] + angles[0, 2] + angles[1, 2]) / (4 * np.pi)
    halves = dict.fromkeys("abc", 0.5)
    assert model.exceedance_probability(halves | {"d": 1}, how="all") == pytest.approx(third, 1e-5)
    assert model.exceedance_probability(halves) == pytest.approx(1 - third, 1e-5)


def test_fifty_equal_correlations_of_one_half():
    model = tt.StudentTree({("h", i): 0.5**0.5 for i in range(50)}, 4, latent=["h"])
    assert model.exceedance_probability([0.5] * 50, how="all") == pytest.approx(1 / 51)


def test_a_long_chain_equals_a_transfer_matrix():
    x, w = np.polynomial.legendre.leggauss(200)
    z, w = stats.norm.isf(1 / 300) + 4 * (x + 1), 4 * w
    kernel = stats.norm.pdf(z, 0.75 * z[:, None], np.sqrt(1 - 0.75**2)) * w
    expected = ((w * stats.norm.pdf(z)) @ np.linalg.matrix_power(kernel, 49)).sum()
    model = tt.StudentTree({(i, i + 1): 0.75 for i in range(49)})
    found = model.exceedance_probability([1 / 300] * 50, how="all")
    assert expected < 1e-24 and found == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("nu", [np.inf, 1e9, 50, 0.5])
def test_the_ends_of_the_scale_at_a_rare_level(nu):
    p = {"a": 1e-25, "b": 3e-25}
    for rho, every, some in ((1, 1e-25, 3e-25), (-1, 0, 4e-25)):
        model = tt.StudentTree({("a", "b"): rho}, nu)
        found = [model.exceedance_probability(p, how=how) for how in ("all", "any")]
        assert found == pytest.approx([every, some], rel=1e-5, abs=0)


def test_uncorrelated_nodes_are_independent_only_between_groups():
    model = tt.StudentTree({("a", "b"): 0, ("c", "d"): 0}, {"a": 1, "d": np.inf}, nodes="abcde")
    assert (model.groups, model.nu) == ([("a", "b"), ("c", "d"), ("e",)], {"a": 1, "c": np.inf})
    found = model.exceedance_probability([1e-6] * 5, how="all")
    assert found == pytest.approx((1 - 0.5**0.5) * 1e-24, rel=1e-5, abs=0)  # Cauchy's λ
    assert model.exceedance_probability({"a": 0.1, "e": 0.2}) == pytest.approx(0.28)


@pytest.mark.parametrize(
    ("edges", "nu", "message"),
    [
        ({("a", "b"): 1.2}, 4, r"correlation in \[-1, 1\]"),
        ({("a", "b"): 0.5}, 0, "nu must be at least"),
        ({("a", "b"): 0.5}, np.nan, "nu must be at least"),
        ({("a", "b"): 0.5}, {"a": 3, "b": 4}, "two values for the group of b"),
        ({("a", "b"): 0.5, ("c", "d"): 0.5}, {"a": 3}, "no value for the group of c"),
        ({("a", "b"): 0.5, ("b", "c"): 0.5, ("c", "a"): 0.5}, 4, "closes a cycle"),
    ],
)
def test_refusals(edges, nu, message):
    with pytest.raises(ValueError, match=message):
        tt.StudentTree(edges, nu)
