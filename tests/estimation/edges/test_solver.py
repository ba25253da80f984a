from itertools import product

import numpy as np
import pytest
from scipy import optimize, special

from tailtree.estimation.edges.fitting import parameters
from tailtree.estimation.edges.solver import model_values, solve
from tailtree.estimation.statistics import PointValues
from tailtree.models.families.built_in import AsymmetricLogistic, HuslerReiss

POINTS = ((0.5, 0.5), (0.5, 1.0), (1.0, 0.5), (1.0, 1.0))


def test_least_squares_ends_at_the_root_of_the_exact_gradient():
    """Comparing costs alone would leave errors of about 1e-8 where the residuals are large."""
    x, y = np.transpose(POINTS)

    def stdf(a):
        return x * special.ndtr(a / 2 + np.log(x / y) / a) + y * special.ndtr(
            a / 2 + np.log(y / x) / a
        )

    def gradient(a, target):
        slope = x * np.exp(-((a / 2 + np.log(x / y) / a) ** 2) / 2)  # ∂ℓ/∂a, up to a factor
        return (stdf(a) - target) @ slope

    targets = stdf(1.5) + np.random.default_rng(0).normal(0, 0.04, (200, 4))
    unit, _, converged = solve(HuslerReiss, PointValues(POINTS), targets, np.eye(4))
    exact = [optimize.brentq(gradient, 0.5, 4, (target,), xtol=1e-15) for target in targets]
    assert converged.all()
    assert np.sqrt(parameters(HuslerReiss, unit)[0]) == pytest.approx(exact, abs=5e-10)


def test_three_parameters_are_recovered_from_their_own_statistics():
    points = PointValues(tuple(product((0.1, 0.25, 0.5, 0.75, 1.0), repeat=2)))
    truth = np.array(list(product((0.1, 0.5, 0.9), repeat=3)))
    target = model_values(AsymmetricLogistic, points, truth)
    unit, _, converged = solve(AsymmetricLogistic, points, target, np.eye(25))
    assert converged.all() and unit == pytest.approx(truth, abs=1e-6)
