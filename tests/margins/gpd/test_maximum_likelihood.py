from decimal import Decimal, localcontext

import numpy as np
import pytest
from scipy import optimize, stats

import tailtree as tt


@pytest.mark.parametrize("unit", [1, 1e-6, 1e9])
def test_gpd_equals_evd_in_any_unit(reference, unit):
    for case in reference["gpd"]["cases"]:
        fit = tt.fit_gpd(unit * np.array(case["excesses"]))
        assert (fit.scale / unit, fit.shape) == pytest.approx(
            (case["scale"], case["shape"]), abs=2e-4
        )
        assert [fit.scale_se / unit, fit.shape_se] == pytest.approx(case["se"], rel=5e-3)
        assert fit.loglik + 150 * np.log(unit) == pytest.approx(case["loglik"], abs=1e-5)
        assert fit.flag == ""


def test_gpd_at_shape_zero():
    x = np.random.default_rng(0).exponential(size=2000)
    # The shape's estimate is exactly 0 when the coefficient of variation is 1.
    x = x ** optimize.brentq(lambda p: stats.variation(x**p) - 1, 0.5, 2)
    fit = tt.fit_gpd(x)
    assert (fit.scale, fit.shape) == pytest.approx((x.mean(), 0), abs=1e-10)
    cubes = ((x / x.mean()) ** 3).mean()
    assert fit.shape_se == pytest.approx((len(x) * (2 * cubes / 3 - 3)) ** -0.5, rel=1e-3)
    assert fit.sf(1.0) == pytest.approx(np.exp(-1 / x.mean()), rel=1e-5)


@pytest.mark.parametrize("shape", [-0.7, -0.3, 2.5])
def test_gpd_equals_scipy(shape):
    x = stats.genpareto.rvs(shape, size=3000, random_state=1)
    expected, _, scale = stats.genpareto.fit(x, shape, floc=0, scale=1)
    fit = tt.fit_gpd(x)
    # SciPy's simplex search can stop short of the maximum, so the likelihood decides.
    assert fit.loglik == pytest.approx(stats.genpareto.logpdf(x, fit.shape, 0, fit.scale).sum())
    assert fit.loglik >= stats.genpareto.logpdf(x, expected, 0, scale).sum() - 1e-8
    assert (fit.shape, fit.scale) == pytest.approx((expected, scale), abs=0.01)
    assert fit.flag == ("irregular" if shape < -0.5 else "")
    assert 0 < fit.shape_se < 0.1


def test_gpd_without_an_interior_maximum_is_flagged():
    x = np.random.default_rng(0).beta(3, 1, 200)
    fit = tt.fit_gpd(x)
    assert (fit.flag, fit.shape, fit.scale) == ("no interior maximum", -1, x.max())
    assert (fit.shape_se, fit.sf(2)) == (np.inf, 0)


@pytest.mark.parametrize(
    ("x", "message"),
    [
        ([1, 2, 3], "too few"),
        ([2] * 20, "all 20 excesses equal"),
        ([*range(20), -1], "position 20"),
        ([*range(20), np.nan], "position 20"),
    ],
)
def test_bad_excesses(x, message):
    with pytest.raises(ValueError, match=message):
        tt.fit_gpd(x)


@pytest.mark.parametrize("shape", [-0.4, -0.02, 0.003, 0.3, 2])
def test_the_fit_solves_the_likelihood_equations_to_twelve_digits(shape):
    """The equation in θ = shape / scale is solved here by bisection, with 50 digits."""
    x = stats.genpareto.ppf(np.arange(1, 201) / 201, shape)
    fit = tt.fit_gpd(x)

    def best_shape(theta):
        return sum((1 + theta * Decimal(value)).ln() for value in x) / len(x)

    def score(theta):
        return (1 + best_shape(theta)) * sum(1 / (1 + theta * Decimal(v)) for v in x) - len(x)

    with localcontext(prec=50):
        low, high = (Decimal(fit.shape / fit.scale * factor) for factor in (0.9999, 1.0001))
        is_positive = score(low) > 0
        assert is_positive != (score(high) > 0)
        for _ in range(40):
            middle = (low + high) / 2
            low, high = (middle, high) if (score(middle) > 0) == is_positive else (low, middle)
        assert fit.shape == pytest.approx(float(best_shape(low)), abs=1e-12)
