"""Faults of annual maxima that once ended without a warning, or with the wrong one."""

from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailtree as tt
from tailtree.cli import main
from tailtree.margins.station_tests.change_point import find_change, shared_trend

pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")


def peaks(years, stations="abc", gamma=0.5, seed=0):
    """Gumbel maxima up to 2020, with the location 100 and the scale 30."""
    law = tt.families.HuslerReiss(gamma)
    chain = tt.TreeModel(dict.fromkeys(pairwise(stations), law))
    index = pd.Index(range(2021 - years, 2021), name="year")
    return 100 + 30 * np.log(chain.sample(years, rng=seed)).set_axis(index)


def findings(table, **options):
    return tt.analyse(table, incomplete="pairwise", **options).findings.set_index("kind")


@pytest.fixture
def historic():
    """Before 1981, only the floods of `a` above 160 were noted."""
    table = peaks(400)
    table.loc[:1980, ["b", "c"]] = np.nan
    return table[(table.index > 1980) | (table["a"] > 160)]


def test_many_historic_floods_are_no_trend_and_the_remedy_finds_the_level(historic):
    early = (historic.index <= 1980).sum()
    reported = findings(historic)
    assert early > len(historic) / 2 and "trend" not in reported.index
    assert reported.loc["historic-floods", "size"] == early
    whole = historic.reindex(range(1621, 2021)).fillna({"a": 160})
    fit = tt.analyse(whole, censored={"a": "<160"}, incomplete="pairwise")
    assert fit.findings.empty
    row = fit.return_levels(100).iloc[0]
    assert row["lower"] < stats.gumbel_r.isf(0.01, 100, 30) < row["upper"]


@pytest.mark.parametrize("sign", [1, -1])
def test_a_level_that_the_record_often_passes_is_named(sign):
    falling = peaks(60) + np.linspace(200, 0, 60)[:, None]
    options = {"trend": "time", "tail": "upper" if sign > 0 else "lower"}
    fit = tt.analyse(sign * falling, incomplete="pairwise", **options)
    level = fit.return_levels(100)["level"].iloc[0]
    count = (falling["a"] > sign * level).sum()
    message = fit.findings.set_index("kind").loc["exceedances", "message"]
    assert f"a passed its 100-year level of {level:.4g} in {count} of {len(falling)}" in message


@pytest.mark.parametrize("moved", [{"b": 1}, {"a": -1}, {"d": 1, "e": 1}])
def test_gauges_that_are_a_year_off_are_named_and_aligned(moved):
    table = peaks(50, "abcde")
    off = pd.DataFrame({v: x.set_axis(x.index + moved.get(v, 0)) for v, x in table.items()})
    lag = findings(off).loc["lag"]
    assert set(lag["stations"]) == set(moved) and "--lags auto" in lag["remedy"]
    right = tt.analyse(table).tail_dependence()
    for lags in ("auto", moved):
        pd.testing.assert_frame_equal(tt.analyse(off, lags=lags).tail_dependence(), right)
    with pytest.raises(ValueError, match="lags in whole years"):
        tt.analyse(off, lags={"a": 0.5})


def test_a_bootstrap_does_not_silence_an_edge_at_independence():
    table = peaks(40, "ab")
    table["b"] = 300 - table["b"]
    assert "--bootstrap" in findings(table).loc["flagged-edge", "remedy"]
    assert "check those columns" in findings(table, bootstrap=5).loc["flagged-edge", "remedy"]


def changes(table):
    return [find_change(column.to_numpy(), table.index.to_numpy()) for _, column in table.items()]


def test_a_rise_that_no_station_shows_alone_is_found_in_all():
    steady = peaks(40, "abcdefgh", gamma=30)
    table = steady + np.linspace(0, 25, 40)[:, None]
    assert min(change.pvalue for change in changes(table)) > 0.015 / 8
    assert "trend" not in findings(steady).index
    assert "--trend time" in findings(table).loc["trend", "remedy"]


@pytest.mark.slow
@pytest.mark.parametrize("gamma", [0.1, 30])
def test_the_joint_test_keeps_its_level_however_close_the_stations_are(gamma):
    pvalues = [shared_trend(changes(peaks(40, "abcdef", gamma, seed)))[1] for seed in range(500)]
    assert 0.01 < np.mean(np.less(pvalues, 0.05)) < 0.07


def test_a_fall_in_the_spread_that_outweighs_a_rise_is_named():
    table, time = peaks(100), np.linspace(-1, 1, 100)
    table["a"] = 100 + 15 * time + (table["a"] - 100) * np.exp(-0.7 * time)
    fit = tt.analyse(table, trend="time")
    finding = fit.findings.set_index("kind").loc["spread-trend"]
    assert "a" in finding["stations"]
    with_steady_scale = float(finding["message"].split(" but ")[1].split()[0])
    at_the_middle = fit.at(1970.5).return_levels(100)["level"].iloc[0]
    slope = fit.margins["slope"].iloc[0]
    assert with_steady_scale == pytest.approx(at_the_middle + 49.5 * slope, rel=2e-3)


def test_levels_that_the_next_command_changes_are_marked(tmp_path, capsys):
    (peaks(60) + np.linspace(0, 100, 60)[:, None]).to_csv(path := tmp_path / "peaks.csv")
    for options, is_marked in (([], True), (["--trend", "time"], False)):
        assert main(["fit", str(path), "--out", str(tmp_path), *options]) == 0
        page = (tmp_path / "report.html").read_text(encoding="utf-8")
        assert ("PROVISIONAL" in capsys.readouterr().out) == is_marked
        assert ("Do not use these levels" in page) == is_marked
