import numpy as np
import pytest
from scipy import special

from tailtree.plots.style import render
from tailtree.plots.theory import THEORY_FIGURES
from tailtree.study.settings.study import Theory
from tailtree.study.theory import consistency, normality
from tailtree.study.theory.run import CHECKS


def check(name, replications):
    table = CHECKS[name](Theory(0, replications), np.random.default_rng(0))
    assert render(lambda: THEORY_FIGURES[name](table), ["svg"])[0]
    return table


def test_corollary_1():
    table = check("maxima", 20)
    errors = (table["stdf"] - table["stdf_tree"]) / table["stdf_se"]
    assert errors[table["block"] >= 30].abs().max() < 3.5
    assert errors[table["block"] == 1].abs().max() > 5


def test_proposition_3():
    table = check("bounds", 100)
    assert table.eval("lower - 1e-6 <= tail_dependence <= upper + 1e-6").all()
    assert list(table["tail_dependence"][:2]) == pytest.approx([0.5, 0.6 * 0.3])
    assert (table["upper"][0], table["lower"][1]) == pytest.approx([0.5, 0.6 * 0.3])


def test_proposition_4():
    table = check("maximum_tree", 30)
    assert (table["true_tree"] >= table["best_other"] - 1e-6).all()
    assert list(table.iloc[0, 1:]) == pytest.approx([1, 1])


def test_proposition_5(monkeypatch):
    monkeypatch.setattr(consistency, "_SIZES", (62, 2000))
    found = check("recovery", 20).pivot(index="model", columns="n", values="found")
    assert (found[2000] >= 0.9).all() and (found[62] < 0.8).all()


def test_the_estimate_of_d_tilde_falls_to_its_limit(monkeypatch):
    monkeypatch.setattr(consistency, "_LONG_SIZES", (30_000,))
    table = check("supremum", 2)
    gap = 2 * (
        special.ndtr(20**0.5 / 2) - special.ndtr(1)
    )  # nodes 1 and 4 on the line: γ = 20 for 4
    assert list(table["limit"][:2]) == pytest.approx([0, gap], abs=1e-9)
    assert (table["estimate"] - table["limit"]).abs().max() < 0.07


def test_the_stated_variance_at_a_point_has_a_closed_form():
    slope = special.ndtr(0.5)  # of ℓ at (1, 1), for γ = 1, where ℓ is twice that
    expected = 2 * slope - 4 * slope + 2 * slope**2 * (1 + 2 - 2 * slope)
    corner = normality.Measure(np.array([[1.0, 1, 0]]), np.ones(1))
    assert normality.variance(corner) == pytest.approx(expected, rel=1e-4)


@pytest.mark.slow
def test_theorem_1_and_corollary_2(monkeypatch):
    monkeypatch.setattr(normality, "_KS", (100,))
    table = check("normality", 400)
    assert (table["sd"] / table["stated_sd"]).between(0.85, 1.15).all()
    assert (table["median_reported_se"] / table["stated_sd"]).dropna().between(0.85, 1.15).all()
