import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailtree as tt
from tailtree.analysis.pipeline.analyse import run_analyses
from tailtree.analysis.pipeline.bootstrap import Resampling
from tailtree.analysis.preparation.record import Preparation
from tailtree.analysis.report.design_tables import design_tables
from tailtree.analysis.report.diagnostic_tables import diagnostic_tables
from tailtree.estimation.options import Options
from tailtree.study.validation import records
from tailtree.study.validation.records import LAW

pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")


@pytest.fixture(scope="module")
def days():
    return records.daily(np.random.default_rng(0))


@pytest.fixture(scope="module")
def fit(days):
    return tt.analyse(days, decluster=9)


def test_return_levels_are_the_true_ones_and_invert_the_probability(fit):
    table = fit.return_levels([2, 100])
    assert list(table) == ["station", "years", "level", "lower", "upper"]
    truth = np.log(365.25 * table["years"])
    assert ((table["lower"] < truth) & (truth < table["upper"])).all()
    for row in table.itertuples():
        at_level, at_lower, at_upper = (fit.probability({row.station: x}) for x in row[3:])
        periods = [
            at_level.return_period,
            at_lower.return_period_upper,
            at_upper.return_period_lower,
        ]
        assert periods == pytest.approx([row.years] * 3, rel=1e-6)


def test_a_level_as_a_period_and_the_chance_in_a_year(fit):
    p = fit.probability({"a": "100y"})
    assert p.levels == {"a": fit.return_levels(100)["level"][0]}
    assert (p.return_period, p.annual_probability) == pytest.approx(
        (100, 1 - np.exp(-0.01)), rel=1e-3
    )
    limits = 1 - (1 - np.array([p.lower, p.upper])) ** fit.per_year
    assert [p.annual_probability_lower, p.annual_probability_upper] == pytest.approx(limits)


def test_a_condition(days):
    p = tt.analyse(days).probability({"c": 4.5}, given={"a": 5})
    counted = (days["c"][days["a"] > 5] > 4.5).mean()
    assert p.probability == pytest.approx(counted, abs=0.08)
    assert p.lower < counted < p.upper < 1
    assert p.return_period is None and "| a > 5" in repr(p)


@pytest.mark.parametrize("how", ["any", "all"])
def test_a_very_rare_condition_is_answered_or_refused(how):
    gamma, p, q = 8.0, 0.01, 1e-10
    x, y, a = -np.log1p(-p), q, np.sqrt(gamma)
    norm = stats.norm
    joint = x * norm.sf(a / 2 + np.log(x / y) / a) + y * norm.sf(a / 2 + np.log(y / x) / a)
    pair = tt.TreeModel({("a", "b"): tt.families.HuslerReiss(gamma)})
    probability = pair.exceedance_probability({"a": p}, how=how, given={"b": q})
    assert probability == pytest.approx(p + (1 - p) * joint / q, abs=1e-5)
    atoms = tt.TreeModel({("a", "b"): tt.families.MaxLinear(0.8, 0.6)})
    assert atoms.exceedance_probability({"a": q}, how=how, given={"b": q}) == pytest.approx(
        0.6, abs=1e-5
    )
    with pytest.raises(ValueError, match="too small beside the others"):
        atoms.exceedance_probability({"a": p}, how=how, given={"b": q})


def test_the_lower_tail_mirrors_the_upper(days, fit, tmp_path):
    tt.analyse(50 - days, decluster=9, tail="lower").save(tmp_path / "fit.json")
    low = tt.load(tmp_path / "fit.json")
    first = fit.probability({"a": 9, "b": "10y"}, how="all")
    second = low.probability({"a": 41, "b": "10y"}, how="all")
    for key in ("probability", "lower", "upper"):
        assert getattr(second, key) == pytest.approx(getattr(first, key), rel=1e-4)
    assert "a < 41" in repr(second)
    mirrored = 50 - fit.return_levels()[["level", "upper", "lower"]].to_numpy()
    assert low.return_levels()[["level", "lower", "upper"]].to_numpy() == pytest.approx(
        mirrored, rel=1e-5
    )
    assert list(low.margins["threshold"]) == pytest.approx(list(50 - fit.margins["threshold"]))
    assert low.simulate(50, rng=0).to_numpy() == pytest.approx(
        50 - fit.simulate(50, rng=0).to_numpy()
    )
    pd.testing.assert_frame_equal(tt.decluster(-days, tail="lower"), -tt.decluster(days))


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda fit: fit.return_levels([0.01]), "the time from one event to the next"),
        (lambda fit: fit.return_levels([]), "at least one"),
        (lambda fit: fit.probability({"a": "high"}), "such as '100y'"),
        (lambda fit: fit.probability({"a": 5}, given={"b": 5, "c": 5}), "for one in given"),
        (lambda fit: tt.analyse(LAW.sample(300, rng=0)).return_levels([10]), "need dates"),
    ],
)
def test_bad_questions(fit, ask, message):
    with pytest.raises(ValueError, match=message):
        ask(fit)


@pytest.mark.parametrize("bootstrap", [0, 20])
def test_intervals_hold_the_truth_and_keep_a_width_at_the_ends(bootstrap):
    bounded = np.exp(-1 / LAW.sample(300, rng=0))
    fit = tt.analyse(bounded, bootstrap=bootstrap)
    for how in ("any", "all"):
        for level in (0.5, 0.99):
            p = fit.probability(dict.fromkeys("abc", level), how=how)
            truth = LAW.exceedance_probability(dict.fromkeys("abc", 1 - level), how=how)
            assert p.lower < truth < p.upper < truth + 0.15
        always, never = (fit.probability(dict.fromkeys("abc", x), how=how) for x in (-1, 1.05))
        assert (always.probability, never.probability) == (1, 0)
        assert 0.95 < always.lower < 1 - 1e-4 and 1e-6 < never.upper < 0.02
    apart = tt.fit(np.column_stack([np.arange(200.0), -np.arange(200.0)]))
    assert apart.tail_dependence_interval(0, 1).upper == pytest.approx(3 / apart.k, rel=0.01)


def test_below_the_threshold_the_limits_are_wilsons():
    data = LAW.sample(400, rng=0)
    p = tt.analyse(data).probability({"a": 2}, confidence=0.9)
    expected = stats.binomtest(int((data["a"] > 2).sum()), 400).proportion_ci(0.9, "wilson")
    assert (p.lower, p.upper) == pytest.approx(expected)


def test_a_shorter_season_counts_in_draws_as_in_probabilities(days):
    data = days.assign(a=days["a"].where(days.index.month.isin([5, 6, 7, 8])))
    fit = tt.analyse(data)
    draws = fit.simulate(200_000, rng=0)
    assert draws.notna().mean().tolist() == pytest.approx([123 / 365.25, 1, 1], abs=0.005)
    for levels, how in (({"a": 3}, "any"), ({"a": 3, "b": 3}, "any"), ({"a": 3, "b": 3}, "all")):
        drawn, counted = (getattr(t[list(levels)] > 3, how)(axis=1).mean() for t in (draws, data))
        p = fit.probability(levels, how=how)
        assert drawn == pytest.approx(p.probability, rel=0.06)
        assert counted == pytest.approx(p.probability, rel=0.15)
    assert p.season == fit.season == "the whole year (May to August at a)"
    assert [fit.probability({v: 3}).season for v in "ab"] == ["May to August", ""]


@pytest.mark.parametrize(
    ("months", "words"),
    [((6, 7, 8), "June to August"), ((1, 3, 11, 12), "November to January and March")],
)
def test_every_answer_names_its_season(days, months, words, tmp_path):
    for data, options in ((days, {"months": months}), (days[days.index.month.isin(months)], {})):
        tt.analyse(data, **options).save(tmp_path / "fit.json")
        fit = tt.load(tmp_path / "fit.json")
        assert fit.return_levels().attrs["season"] == words
        assert f"per day in {words}" in repr(fit)
        assert repr(fit.probability({"a": "10y"})).count(f" in {words}\n") == 2


def test_events_in_a_shorter_season_have_their_periods(days):
    """Joint events come from May to August alone, yet the other gauges count all year."""
    data = days.assign(a=days["a"].where(days.index.month.isin([5, 6, 7, 8])))
    fit = tt.analyse(data, decluster=9)
    assert fit.per_year == pytest.approx(len(tt.decluster(days)) / 50, rel=0.05)
    draws = fit.simulate(50_000, rng=0)
    assert draws["b"].median() == pytest.approx(tt.decluster(days)["b"].median(), abs=0.1)


def test_a_gap_within_a_long_flood_does_not_hide_it():
    whole = records.recession(np.random.default_rng(0))
    gappy = whole.mask(np.random.default_rng(1).random(whole.shape) < 0.25)
    level = {"a": whole["a"].quantile(0.97)}
    periods = [tt.analyse(x, decluster=61).probability(level).return_period for x in (whole, gappy)]
    assert periods[1] == pytest.approx(periods[0], rel=0.1)


def test_a_threshold_in_the_body_is_pointed_out(days, fit):
    assert any(
        "large share of the events" in m
        for m in tt.analyse(days, decluster=9, threshold=0.9).warnings
    )
    assert fit.warnings == () and any("its top 407 event peaks" in note for note in fit.notes)


def test_a_slow_recession_is_detected_and_the_named_window_does():
    data = records.recession(np.random.default_rng(0))
    for options in ({"decluster": 9}, {}):
        fit = tt.analyse(data, **options)
        (window,) = re.findall(r"--decluster (\d+)", " ".join(fit.warnings))
        assert list(fit.margins["extremal_index"]) == pytest.approx([0.1] * 3, abs=0.04)
        assert not any("outlast" in m for m in tt.analyse(data, decluster=int(window)).warnings)


def test_draws_after_scattered_gaps_follow_the_events(days):
    fit = tt.analyse(days.mask(np.random.default_rng(0).random(days.shape) < 0.2), decluster=9)
    draws, events = fit.simulate(20_000, rng=0), tt.decluster(days)
    assert (draws == draws.min()).mean().max() < 0.005
    assert list(draws.quantile(0.9)) == pytest.approx(list(events.quantile(0.9)), abs=0.25)


def test_the_curves_have_their_return_periods(days):
    data, (fit,) = run_analyses(days, Preparation(decluster=9), [Options()], Resampling())
    curves = design_tables(data, fit)["joint_periods"].query("kind != 'observed'")
    assert len(curves.groupby(["a", "b", "kind", "years"])) == 12
    for row in curves[::37].itertuples():
        p = fit.probability(
            {row.a: row.x, row.b: row.y}, how="all" if row.kind == "both" else "any"
        )
        assert p.return_period == pytest.approx(row.years, rel=0.02)
    levels = diagnostic_tables(data, fit)["lambda_levels"]
    assert levels["empirical"].between(levels["lower"], levels["upper"]).mean() > 0.8


def test_asymptotic_independence_is_found_and_both_directions_named():
    def warnings_of(make):
        fits = (tt.analyse(make(np.random.default_rng(seed)).iloc[:3000]) for seed in range(20))
        return [m for fit in fits for m in fit.warnings if "asymptotically" in m]

    warned = warnings_of(records.gaussian)
    assert len(warned) >= 18 and "overstates" in warned[0] and "understates" in warned[0]
    assert len(warnings_of(lambda rng: records.rows(pd.RangeIndex(3000), rng))) <= 2
