"""At least m, above and below, levels in years, totals and companions, in the data's units."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import tailtree as tt
from tailtree.analysis.pipeline.analyse import run_analyses
from tailtree.analysis.pipeline.bootstrap import Resampling
from tailtree.analysis.preparation.record import Preparation
from tailtree.analysis.report.design_tables import design_tables
from tailtree.estimation.options import Options

pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")

DAYS = pd.date_range("1971-01-01", "2020-12-31")
EDGES = [("a", "b"), ("b", "c"), ("c", "d")]
LAW = tt.TreeModel(dict.fromkeys(EDGES, tt.families.HuslerReiss(1.5)))


def gumbel(p):
    return -np.log(-np.log1p(-p))


def kinds(answer):
    return [finding.kind for finding in answer.findings]


@pytest.fixture(scope="module")
def flows():
    return np.log(LAW.sample(len(DAYS), rng=0)).set_index(DAYS)


@pytest.fixture(scope="module")
def fit(flows):
    return tt.analyse(flows)


@pytest.fixture(scope="module")
def weather():
    """Normal, so that sums and conditional means have closed forms."""
    z = np.random.default_rng(0).standard_normal((2, len(DAYS)))
    return pd.DataFrame({"Heat": z[0], "Rain": -0.6 * z[0] + 0.8 * z[1]}, DAYS)


@pytest.fixture(scope="module")
def hot_and_dry(weather):
    return tt.analyse(weather, tail={"Rain": "lower"}, dependence="student")


def test_at_least_m_and_below_against_the_truth(fit):
    levels, p = dict.fromkeys("abc", gumbel(0.002)), dict.fromkeys("abc", 0.002)
    result = fit.probability(levels, how=2)
    assert result.probability == pytest.approx(LAW.exceedance_probability(p, how=2), rel=0.2)
    assert result.return_period == pytest.approx(1 / (result.probability * 365.25), rel=1e-3)
    assert str(result).startswith("P(at least 2 of a > 6.2")
    apart = fit.probability(levels, how="all", below={"d": gumbel(0.002)})
    truth = LAW.exceedance_probability(p, how="all", below={"d": 0.998})
    assert apart.lower < truth < apart.upper and not apart.findings
    whole, also = (fit.probability(x, how="all") for x in (levels, levels | apart.not_passed))
    assert apart.probability + also.probability == pytest.approx(whole.probability)
    assert "and d ≤ 6.2" in str(apart)


def test_a_question_about_the_other_tail_says_so(fit):
    assert kinds(fit.probability({"a": "10y"}, below={"b": -1.5})) == ["other-tail"]
    assert kinds(fit.probability({"a": "10y"}, how="all", below={"b": 1})) == ["other-tail"]


@pytest.mark.parametrize(
    ("levels", "options", "message"),
    [
        ({"a": 5}, {"how": "all", "below": {"a": 4}}, "a cannot be both above 5 and below 4"),
        ({"a": 5, "b": 5}, {"how": 3, "below": {"a": 5}}, "a cannot be both"),
        ({"b": 5}, {"how": "all", "below": {"a": 4}, "given": {"a": 6}}, "a cannot be both"),
        ({"a": 5}, {"how": 2}, "at least 2 of 1"),
        ({"a": 5}, {"above": {"a": 6}}, "two levels to lie above"),
        ({}, {"below": {"x": 1}}, "'x'"),
        (None, {}, "give a level"),
    ],
)
def test_a_contradiction_is_refused(fit, levels, options, message):
    with pytest.raises(ValueError, match=message):
        fit.probability(levels, **options)


def test_a_tail_for_each_variable(weather, hot_and_dry, tmp_path):
    z = special.ndtri(0.998)
    truth = stats.multivariate_normal.cdf([-z, -z], cov=[[1, 0.6], [0.6, 1]])
    result = hot_and_dry.probability({"Heat": z}, how="all", below={"Rain": -z})
    assert truth / 3 < result.probability < 3 * truth  # the record holds about four such days
    assert result == hot_and_dry.probability({"Heat": z, "Rain": -z}, how="all")
    assert "Heat > 2.87816 and Rain < -2.87816" in str(result)
    mirrored = tt.analyse(weather * [1, -1], dependence="student")
    assert mirrored.probability({"Heat": z, "Rain": z}, how="all").upper == result.upper
    levels = hot_and_dry.return_levels(10)["level"]
    assert list(levels) == list(mirrored.return_levels(10)["level"] * [1, -1])
    assert hot_and_dry.simulate(5000, rng=0).corr().iloc[0, 1] < -0.4
    wet = hot_and_dry.probability({"Heat": z}, how="all", above={"Rain": -z})
    assert wet.probability + result.probability == pytest.approx(result.marginal["Heat"], rel=1e-5)
    hot_and_dry.save(tmp_path / "fit.json")
    assert tt.load(tmp_path / "fit.json").tail == {"Heat": "upper", "Rain": "lower"}
    events = tt.decluster(weather, window=5, tail={"Rain": "lower"})
    assert events.equals(tt.decluster(weather * [1, -1], window=5) * [1, -1])
    for tail, message in (({"rain": "lower"}, "'rain'.*Rain"), ({"Rain": "low"}, "tail 'low'")):
        with pytest.raises(ValueError, match=message):
            tt.analyse(weather, tail=tail)


def test_levels_in_years_have_an_interval_for_the_true_levels(fit):
    result = fit.probability({"a": "100y", "b": "100y"}, how="all")
    truth = 1 / 365.25 / LAW.exceedance_probability({"a": 1 / 36525, "b": 1 / 36525}, how="all")
    low, high = result.true_level_return_period_lower, result.true_level_return_period_upper
    assert truth / 1.15 < low < truth < high < 1.15 * truth
    assert result.return_period_upper > 5 * result.return_period_lower
    assert "For the true levels" in str(result)
    alone = fit.probability({"a": "100y"})
    assert [alone.true_level_lower, alone.true_level_upper] == pytest.approx([1 / 36525] * 2, 1e-3)
    mixed = fit.probability({"a": "100y", "b": result.levels["b"]}, how="all")
    assert result.upper >= mixed.true_level_upper > result.true_level_upper
    assert fit.probability(result.levels).true_level_probability is None


def test_an_upper_limit_never_rises_with_the_level(river):
    fit = tt.analyse(river[["Spring", "Mouth"]], decluster=9, months=(6, 7, 8), bootstrap=30)
    margin = fit.margin_of["Mouth"]
    near = margin.tail.threshold + np.linspace(-30, 30, 61)
    far = np.linspace(margin.level(0.9), 1.5 * margin.end_point, 40)
    for levels, other in ((np.union1d(near, far), {}), (far, {"Spring": 120})):
        uppers = [fit.probability({"Mouth": x} | other, how="all").upper for x in levels]
        assert np.diff(uppers).max() <= 0


@pytest.mark.parametrize("dependence", ["max-stable", "student"])
def test_rough_models_give_the_interval_of_exact_ones(monkeypatch, dependence):
    law = tt.TreeModel({(i // 2, i): tt.families.HuslerReiss(0.5) for i in range(1, 9)})
    fit = tt.fit(law.sample(1000, rng=0), dependence=dependence)
    results = {}
    for slow in (True, False):
        monkeypatch.setattr(type(fit.model), "is_slow", lambda *_, slow=slow: slow)
        results[slow] = fit.exceedance_interval(dict.fromkeys(law.nodes, 0.01), how="all")
    for name in ("se", "lower", "upper"):
        assert getattr(results[True], name) == pytest.approx(getattr(results[False], name), rel=0.1)


def test_all_of_many_has_an_interval_and_states_its_error():
    law = tt.TreeModel({(i // 2, i): tt.families.HuslerReiss(0.3) for i in range(1, 16)})
    p = dict.fromkeys(law.nodes, 0.005)
    interval = tt.fit(law.sample(2000, rng=0), weights="variogram").exceedance_interval(
        p, how="all"
    )
    truth = law.exceedance_probability(p, how="all")
    assert truth / 2 < interval.lower < truth < interval.upper < 2 * truth
    assert 0 < interval.sampling_error < 0.004 and "Simulated" in str(interval)


def test_a_total_is_the_count_in_the_fit_s_own_draws(fit):
    draws, total = fit.simulate(400_000, rng=1), fit.total({"a": 1, "c": 2, "d": 0})
    counted = (draws["a"] + 2 * draws["c"] > 15).mean()
    result = total.probability(15)
    assert result.probability == pytest.approx(counted, abs=4 * np.sqrt(counted / len(draws)))
    assert result == total.probability(15) and str(result).startswith("P(a + 2 × c > 15)")


@pytest.mark.parametrize("years", [10, 10_000])
def test_a_total_of_one_part_is_its_margin_at_any_rarity(fit, years):
    marginal = fit.return_levels(years).iloc[0]
    row = fit.total({"a": 3}).return_levels(years).iloc[0]
    ends = ["level", "lower", "upper"]
    assert list(row[ends]) == pytest.approx(list(3 * marginal[ends]), rel=0.015)
    result = fit.total({"a": 3}).probability(3 * marginal["level"])
    assert result.return_period == pytest.approx(years, rel=0.01)
    assert result.sampling_error < 0.004


def test_a_total_of_normal_variables(weather, hot_and_dry):
    truth = np.sqrt(2 + 2 * 0.6) * special.ndtri(1 - 1 / 3652.5)
    for weights, sign in (({"Heat": 1, "Rain": -1}, 1), ({"Heat": -1, "Rain": 1}, -1)):
        row = hot_and_dry.total(weights).return_levels(10).iloc[0]
        assert row["lower"] < sign * truth < row["upper"]
        assert row["level"] == pytest.approx(sign * truth, rel=0.1)


def test_a_total_refuses_what_the_fit_cannot_say(fit):
    with pytest.raises(ValueError, match=r"a \+ b often passes the level 2 with no part extreme"):
        fit.total({"a": 1, "b": 1}).probability(2)
    with pytest.raises(ValueError, match=r"the 0\.01-year level with no part extreme"):
        fit.total({"a": 1, "b": 1}).return_levels(0.01)
    for weights, message in (
        ({"a": 1, "b": -1}, "a raises this total, and one of b lowers it"),
        ({"a": 0}, "other than 0"),
        ({"a": np.nan}, "finite"),
        ({"x": 1}, "'x'"),
        (["a"], "mapping"),
    ):
        with pytest.raises(ValueError, match=message):
            fit.total(weights)


def test_a_total_of_peaks_and_beyond_its_end_point(river):
    fit = tt.analyse(river[["Spring", "Mouth"]], decluster=9, months=(6, 7, 8))
    result = fit.total({"Spring": 1, "Mouth": 1}).probability(1e4)
    assert result.probability == 0 < result.upper and kinds(result) == ["end-point", "peaks"]


def test_draws_given_a_rare_level(fit):
    level = fit.return_levels(1000)["level"][0]
    draws = fit.simulate(20_000, rng=0, given={"a": "1000y"})
    assert draws["a"].min() >= level
    chance = fit.probability({"c": "100y"}, given={"a": "1000y"})
    assert (draws["c"] > chance.levels["c"]).mean() == pytest.approx(chance.probability, abs=0.015)
    for given, message in (({"a": 1, "b": 1}, "one variable"), ({"a": "often"}, "finite number")):
        with pytest.raises(ValueError, match=message):
            fit.simulate(5, given=given)


def test_with_negative_dependence_the_other_comes_out_low(weather):
    fit = tt.analyse(weather, dependence="auto")
    with pytest.warns(tt.DataWarning, match="puts Rain far into the other tail"):
        table = fit.companions({"Heat": 3}, quantiles=[0.5, 0.95])
    mean = -0.6 * stats.norm.pdf(3) / stats.norm.sf(3)
    truths = [mean, mean, mean + 1.645 * 0.816]
    assert list(table["level"]) == pytest.approx(truths, abs=0.25)
    assert (table["lower"] < truths).all() and (table["upper"] > truths).all()
    assert table.attrs["given"].return_period == pytest.approx(2.03, rel=0.3)
    paper = tt.analyse(weather)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        paper.simulate(10, given={"Heat": 3})
    assert ["no negative dependence" in str(w.message) for w in caught] == [True]


def test_the_counts_behind_the_page_s_plot(flows):
    data, (fit,) = run_analyses(flows, Preparation(), [Options()], Resampling())
    table = design_tables(data, fit)["station_counts"].set_index(["kind", "at_least"])
    passed = (flows > fit.return_levels(10)["level"].to_numpy()).sum(axis=1)
    for m in range(1, 5):
        truth = 1 / 365.25 / LAW.exceedance_probability([1 / 3652.5] * 4, how=m)
        assert table["years"]["model", m] == pytest.approx(truth, rel=0.15)
    assert table["rows"]["observed", 1] == (passed >= 1).sum()
    assert table["years"]["observed", 1] == pytest.approx(50 / (passed >= 1).sum(), rel=1e-3)


def test_a_chance_near_0_has_a_limit_that_its_conditions_allow(flows):
    fit = tt.analyse(flows[["a"]].assign(b=2 * flows["a"]))
    result = fit.probability({"a": 6}, how="all", below={"b": 12})
    assert result.probability < 1e-12 and result.upper <= fit.probability({"a": 6}).upper


def test_a_total_counts_the_season_that_its_parts_share(flows, fit):
    summer = tt.analyse(flows.assign(b=flows["b"].where(flows.index.month.isin([6, 7, 8]))))
    part, whole = (analysis.total({"a": 1, "b": 1}).probability(10) for analysis in (summer, fit))
    assert part.season == "June to August"
    assert part.return_period == pytest.approx(4 * whole.return_period, rel=0.3)
