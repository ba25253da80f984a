from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest
from scipy import integrate, stats

import tailtree as tt
from tailtree import families as f

LAWS = [
    f.HuslerReiss(1.5),
    f.Logistic(0.45),
    f.NegativeLogistic(1.4),
    f.AsymmetricLogistic(0.3, 0.9, 0.55),
    f.ExtremalT(0.8, 2),
    f.MaxLinear(0.8, 0.5),
]
each_law = pytest.mark.parametrize("law", LAWS, ids=lambda law: law.name)


def test_stdf_equals_evd(reference):
    build = {
        "hr": lambda c: f.HuslerReiss(4 / c["dep"] ** 2),
        "log": lambda c: f.Logistic(c["dep"]),
        "neglog": lambda c: f.NegativeLogistic(c["dep"]),
        "alog": lambda c: f.AsymmetricLogistic(c["dep"], *c["asy"]),
    }
    for case in reference["edge_stdf"]["cases"]:
        law = build[case["model"]](case)
        assert law.stdf(*np.transpose(case["points"])) == pytest.approx(case["stdf"], rel=1e-10)


def test_extremal_t_equals_its_spectral_form():
    rho, nu, x, y = 0.6, 3.0, 0.7, 1.2
    w = np.random.default_rng(0).multivariate_normal([0, 0], [[1, rho], [rho, 1]], 2_000_000)
    w = np.maximum(w, 0) ** nu
    expected = (w / w.mean(axis=0) * [x, y]).max(axis=1).mean()
    assert f.ExtremalT(rho, nu).stdf(x, y) == pytest.approx(expected, rel=3e-3)
    schlather = 1 + np.sqrt((1 - rho) / 2)
    assert f.ExtremalT(rho, 1).stdf(1, 1) == pytest.approx(schlather, rel=1e-12)


@each_law
def test_increment_cdf_is_the_slope_of_the_stdf(law):
    m, h = np.array([0.01, 0.3, 0.9, 1.7, 40]), 1e-6
    forward = (law.stdf(m + h, 1) - law.stdf(m - h, 1)) / (2 * h)
    backward = (law.stdf(1, m + h) - law.stdf(1, m - h)) / (2 * h)
    assert law.increment_cdf(m) == pytest.approx(forward, abs=1e-7)
    assert law.reversed().increment_cdf(m) == pytest.approx(backward, abs=1e-7)


@each_law
def test_increments_follow_their_cdf_atoms_included(law):
    for side in (law, law.reversed()):
        draws = side.sample_increments(100_000, rng=1)
        for m in (0, 0.2, 0.7, 1.1, 3):
            assert (draws <= m).mean() == pytest.approx(side.increment_cdf(m), abs=0.007)


def test_atoms_of_the_max_linear_pair():
    law = f.MaxLinear(0.8, 0.4)
    assert law.increment_cdf([-1, 0, 0.499, 0.5]) == pytest.approx([0, 0.2, 0.2, 1])


@each_law
def test_section_moments_equal_quadrature(law):
    batch = type(law)._batch([np.array([[v]]) for v in law.parameters.values()])
    for side, exact in ((batch, law), (batch.reversed(), law.reversed())):
        expected = [
            integrate.quad(lambda w, q=q, e=exact: e.stdf(1, w) * w**q, 0, 1, points=[0.625])[0]
            for q in (0, 2)
        ]
        assert side._section_moments(np.array([0, 2]))[0] == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(
    ("independent", "complete"),
    [
        (f.HuslerReiss(np.inf), f.HuslerReiss(0)),
        (f.Logistic(1), f.Logistic(0)),
        (f.NegativeLogistic(0), f.NegativeLogistic(np.inf)),
        (f.ExtremalT(-1, 2), f.ExtremalT(1, 2)),
        (f.MaxLinear(0, 0), f.MaxLinear(1, 1)),
        (f.AsymmetricLogistic(1, 0.5, 1), f.AsymmetricLogistic(0, 1, 1)),
    ],
)
def test_both_ends_of_the_parameter_space(independent, complete):
    x, y = np.array([1, 0.3, 0, 2]), np.array([1, 1, 1, 0])
    assert independent.stdf(x, y) == pytest.approx(x + y)
    assert complete.stdf(x, y) == pytest.approx(np.maximum(x, y))
    assert independent.increment_cdf(0) == 1
    assert list(complete.increment_cdf([0.999, 1])) == [0, 1]
    draws = tt.TreeModel({(0, 1): complete, (1, 2): independent}).sample(3000, rng=0)
    assert draws[0].to_numpy() == pytest.approx(draws[1].to_numpy())
    assert abs(stats.kendalltau(draws[1], draws[2]).statistic) < 0.05


@pytest.mark.parametrize("value", [-1, np.nan, "1", None])
def test_bad_parameter_is_named(value):
    with pytest.raises(ValueError, match="gamma must be a number"):
        f.HuslerReiss(value)


@dataclass(frozen=True)
class PlainLogistic(f.Family):
    """Only what a new family must define, so the numerical defaults do the rest."""

    r: float
    name = "plain-logistic"
    bounds: ClassVar = {"r": (1, 8)}

    def _stdf(self, x, y):
        return (x**self.r + y**self.r) ** (1 / self.r)

    def _increment_cdf(self, m):
        return (1 + m**-self.r) ** (1 / self.r - 1)


def test_a_new_family_works_throughout(tmp_path):
    def chain(law):
        return tt.TreeModel({("a", "b"): law, ("b", "c"): law})

    new, known = chain(PlainLogistic(2.5)), chain(f.Logistic(0.4))
    assert new.stdf([1, 0.5, 0.8]) == pytest.approx(known.stdf([1, 0.5, 0.8]), rel=1e-6)
    data = new.sample(5000, rng=0)
    fit = tt.fit(data, k=200, family="plain-logistic")
    same = tt.fit(data, k=200, family="logistic")
    assert 1 / fit.edges["r"].to_numpy() == pytest.approx(same.edges["alpha"], rel=1e-5)
    assert fit.edges["r"].to_numpy() == pytest.approx(2.5, abs=0.5)
    fit.save(tmp_path / "fit.json")
    assert tt.load(tmp_path / "fit.json").model.edges == fit.model.edges
