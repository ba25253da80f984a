"""The limits of totals and companions, and what an answer says of its own."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailtree as tt

pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")

PAIR = tt.TreeModel({("a", "b"): tt.families.HuslerReiss(1.0)})


def gumbels(n, seed=0):
    return np.log(PAIR.sample(n, rng=seed))


def by_year(table):
    return table.set_axis(pd.Index(range(2021 - len(table), 2021), name="year"))


def row(table, statistic):
    return table.set_index("statistic").loc[statistic, ["level", "lower", "upper"]].astype(float)


@pytest.mark.parametrize("bootstrap", [0, 40])
def test_companions_have_the_error_of_the_dependence(bootstrap):
    """Far out, b − a is normal with mean −γ/2. The margins rest on far more values than γ."""
    fit = tt.analyse(gumbels(20_000), k=20, threshold=0.9, per_year=100, bootstrap=bootstrap)
    exact = tt.analyse(gumbels(20_000), k=2000, threshold=0.9, per_year=100)
    rough, sure = (row(analysis.companions({"a": "1y"}), "mean") for analysis in (fit, exact))
    gammas = [model.variogram[0, 1] for model in fit.replicates]
    se = np.std(gammas, ddof=1) if bootstrap else fit.edges["gamma_se"][0]
    for side in ("lower", "upper"):
        added = np.sqrt((rough[side] - rough["level"]) ** 2 - (sure[side] - sure["level"]) ** 2)
        assert added == pytest.approx(1.96 * se / 2, rel=0.3)


def test_companions_have_the_errors_of_their_margin_and_of_the_condition():
    """For a copy of a, the median beyond a's 20-year level is its own 40-year level."""
    table = by_year(gumbels(80))
    fit = tt.analyse(table.assign(b=table["a"]))
    marginal = fit.return_levels(40).iloc[1][["level", "lower", "upper"]].astype(float)
    median = row(fit.companions({"a": "20y"}), "50%")
    assert list(median) == pytest.approx(list(marginal), rel=0.02)
    number = row(fit.companions({"a": fit.return_levels(20)["level"][0]}), "50%")
    assert number["lower"] < median["lower"] - 0.1 and number["upper"] > median["upper"] + 0.1


@pytest.mark.slow
def test_the_limits_of_companions_cover_where_the_dependence_is_least_known():
    truth = np.log(PAIR.sample(10**6, rng=0, given={"a": 0.01})["b"]).quantile(0.05)
    fits = (tt.analyse(gumbels(5000, seed), k=25, per_year=100) for seed in range(60))
    rows = pd.DataFrame(row(fit.companions({"a": "1y"}), "5%") for fit in fits)
    assert ((rows["lower"] < truth) & (truth < rows["upper"])).mean() >= 0.85


def test_a_mean_has_no_upper_limit_if_the_tail_may_have_none():
    table = tt.analyse(by_year(np.exp(0.8 * gumbels(30)))).companions({"a": "10y"})
    assert list(np.isinf(table["upper"])) == [True, False, False, False]


@pytest.mark.parametrize("seed", range(6))
def test_totals_and_companions_of_few_annual_maxima_have_limits(seed):
    fit = tt.analyse(by_year(100 + 20 * gumbels(25, seed)))
    for table in (fit.companions({"a": "20y"}), fit.total({"a": 1, "b": 1}).return_levels(50)):
        assert ((table["lower"] < table["level"]) & (table["level"] < table["upper"])).all()


def test_the_companion_beyond_an_independent_edge_has_its_own_law():
    table = gumbels(5000)
    fit = tt.analyse(table.assign(c=-table.max(axis=1)), per_year=100)
    assert "independence" in list(fit.edges["flag"])
    median = row(fit.companions({"a": "10y"}).query("station == 'c'"), "50%")
    assert median["lower"] < -table.max(axis=1).median() < median["upper"]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_total_reaches_the_sum_of_its_bounds(sign):
    losses = np.minimum(stats.genpareto.isf(-np.expm1(-np.exp(-gumbels(6000))), 0.4, scale=3), 40)
    fit = tt.analyse(sign * losses, per_year=30, tail="upper" if sign > 0 else "lower")
    total, counted = fit.total({0: 0.1, 1: 0.7}), (losses == 40).all(axis=1).mean()
    result = total.probability(sign * 32)
    assert result.lower < counted < result.upper and not result.findings
    both = fit.probability({0: sign * 40, 1: sign * 40}, how="all")
    assert result.probability == pytest.approx(both.probability, rel=0.02)
    assert total.probability(sign * 32.1).upper == 0
    assert list(total.return_levels(100).iloc[0][["level", "lower", "upper"]]) == pytest.approx(
        [sign * 32] * 3
    )


@pytest.mark.parametrize(
    ("options", "levels", "method", "margins", "dependence"),
    [
        ({}, {"a": 5}, "profile", ("profile",), None),
        ({}, {"a": 0}, "wilson", ("wilson",), None),
        ({"shape": "pooled"}, {"a": 5}, "wald", ("wald",), None),
        ({"bootstrap": 5}, {"a": 5}, "bootstrap", ("profile", "bootstrap"), None),
        ({"per_year": 1, "bootstrap": 5}, {"a": 5}, "profile", ("profile",), None),
        ({}, {"a": 5, "b": 0}, "delta", ("profile", "wilson"), ("delta",)),
        (
            {"per_year": 1, "bootstrap": 5},
            {"a": 5, "b": 5},
            "bootstrap",
            ("profile",),
            ("bootstrap",),
        ),
    ],
)
def test_an_answer_says_how_its_limits_were_found(options, levels, method, margins, dependence):
    result = tt.analyse(gumbels(400), **options).probability(levels)
    assert (result.method, result.methods["margins"], result.methods.get("dependence")) == (
        method,
        margins,
        dependence,
    )
    assert ("dependence: " in str(result)) == bool(dependence)


def test_a_total_takes_the_bootstrap():
    result = tt.analyse(gumbels(400), bootstrap=5).total({"a": 1, "b": 1}).probability(9)
    assert result.methods["dependence"] == ("bootstrap",)


def test_a_rival_keeps_its_own_settings_when_saved(tmp_path):
    normal = np.random.default_rng(0).multivariate_normal([0, 0, 0], 0.7 + 0.3 * np.eye(3), 35)
    fit = tt.analyse(by_year(pd.DataFrame(normal)), dependence="auto")
    assert fit.k != fit.rival.k
    fit.save(tmp_path / "fit.json")
    again = tt.load(tmp_path / "fit.json")
    assert repr(again.rival) == repr(fit.rival) and again.rival.d_hat == fit.rival.d_hat
    assert again.probability({0: 1, 1: 1}, how="all") == fit.probability({0: 1, 1: 1}, how="all")
