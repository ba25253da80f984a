"""Each fault of a record is named, its remedy works as printed, and a sound record passes."""

import re
import shlex

import numpy as np
import pandas as pd
import pytest

import tailtree as tt
from tailtree.cli import main
from tailtree.margins.station_tests.outages import find_outages
from tailtree.margins.thresholds import default_threshold
from tailtree.study.validation import faults, records
from tailtree.study.validation.faults import FAULTS

pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")

KINDS = {"outage", "spike", "cap", "step", "trend", "tail-fit", "overdispersion"}


def made(name, seed=0):
    return FAULTS[name].make(np.random.default_rng(seed))


@pytest.mark.parametrize(
    ("name", "words", "size"),
    [
        ("rising_sea", "a: +0.", 0.3),
        ("dam", "in 1996", -53),
        ("datum_shift", "in 200", 40),
        ("outage", "a at 0 from 1986-01-01 to 2000-12-31", 0.3),
        ("cap", f"at {faults.CAP}", 13),
        ("dry_river", "at 0", 274),
    ],
)
def test_a_fault_is_named_with_its_date_and_size(name, words, size):
    fit = tt.analyse(made(name), tail=FAULTS[name].options.get("tail"))
    (finding,) = (f for f in fit.checks.findings if f.kind in KINDS)
    assert finding.kind == FAULTS[name].finding and words in finding.message
    assert finding.size == pytest.approx(size, rel=0.35) and "a" in finding.stations


@pytest.mark.parametrize("name", ["datum_shift", "outage", "spike", "cap"])
def test_the_remedy_works_as_printed(name, tmp_path, capsys):
    made(name)[["a", "b"]].add_prefix("St ").round(2).to_csv(tmp_path / "a.csv")
    words = ["fit", str(tmp_path / "a.csv"), "--out", str(tmp_path)]
    main(words)
    (finding,) = tt.load(tmp_path / "fit.json").findings.query("kind in @KINDS").itertuples()
    assert main(words + shlex.split(re.search(r"(--.*?) \(", finding.remedy)[1])) == 0
    fit, p = tt.load(tmp_path / "fit.json"), 1 / (10 * faults.YEAR)
    answer = fit.probability({"St a": FAULTS[name].level(p)})
    assert answer.lower < p < answer.upper and not KINDS & set(fit.findings["kind"])


def test_the_threshold_rises_only_where_the_tail_does_not_fit():
    days = records.daily(np.random.default_rng(0))
    floods = days["a"].sample(10, random_state=0).index
    days.loc[floods, "a"] = 8 - 4 * np.log(-np.log((np.arange(10) + 0.5) / 10))
    fit = tt.analyse(days)
    assert list(fit.margins["excesses"]) == [50, 407, 407]
    assert fit.margins["threshold"][1] == default_threshold(days["b"].to_numpy(), len(days))
    level = FAULTS["two_causes"].level(1 / 36525)
    low = tt.analyse(days, threshold=0.98)
    assert 50 < fit.probability({"a": level}).return_period < 200
    assert low.probability({"a": level}).return_period > 400
    days.loc[floods, "a"] *= 1.3
    (finding,) = tt.analyse(days, threshold=0.98).findings.itertuples()
    assert (finding.kind, finding.stations) == ("tail-fit", ("a",)) and "0.9973" in finding.remedy


def test_a_short_record_keeps_enough_peaks_to_resample():
    rows = np.random.default_rng(46).gumbel(size=(250, 2))  # the test rejects the first tail
    fit = tt.analyse(rows, bootstrap=50)
    assert list(fit.margins["excesses"]) == [25, 25] and len(fit.replicates) == 50


def test_limits_widen_as_a_bootstrap_would_where_the_years_differ():
    days = made("wet_and_dry")
    fits = (
        tt.analyse(days),
        tt.analyse(days, bootstrap=100),
        tt.analyse(days.to_numpy(), per_year=365.25),
    )
    assert list(fits[0].findings["kind"]) == ["overdispersion"]
    widened, resampled, unaware = (
        np.ptp(fit.return_levels(1)[["lower", "upper"]], axis=1).mean() for fit in fits
    )
    assert widened == pytest.approx(resampled, rel=0.25) and widened > 1.4 * unaware


def test_dry_spells_and_droughts_are_no_outage():
    rng, days = np.random.default_rng(0), records.DAYS
    wet = rng.random(len(days)) < 0.5 * days.month.isin([6, 7, 8, 9])
    monsoon = pd.Series(wet * rng.exponential(10, len(days)), days)
    river = pd.Series(rng.normal(size=len(days)), days).ewm(halflife=60).mean()
    drying = (river - river.quantile(0.02)).clip(lower=0)
    assert find_outages(monsoon) == find_outages(drying) == find_outages(river.round(2)) == []
    monsoon["1990":"1991"] = 0
    river["1990-03":"1990-05"] = river["1990-02-28"] + 0.01
    assert [len(find_outages(series)) for series in (monsoon, river)] == [1, 1]


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in FAULTS if "two_causes" not in name])
def test_each_fault_is_named_nine_times_in_ten(name):
    tail = FAULTS[name].options.get("tail")
    named = [
        tt.analyse(made(name, i), tail=tail).checks.has(FAULTS[name].finding) for i in range(20)
    ]
    assert np.mean(named) >= 0.9


@pytest.mark.slow
@pytest.mark.parametrize(("stations", "samples"), [(2, 150), (100, 30)])
def test_a_sound_record_seldom_has_any_finding(stations, samples):
    law = tt.TreeModel(
        {(j, (j - 1) // 2): tt.families.HuslerReiss(1.5) for j in range(1, stations)}
    )
    days = records.DAYS[-7305:]
    fits = (tt.analyse(np.log(law.sample(len(days), rng=i)).set_axis(days)) for i in range(samples))
    assert np.mean([len(fit.findings) > 0 for fit in fits]) <= 0.1


def test_a_great_flood_is_no_spike_and_a_long_low_no_bound():
    days = faults.flow(records.daily(np.random.default_rng(0)))
    days.loc["2000-06-01":"2000-06-05", "a"] = [700, 1100, 1500, 1200, 800]
    days.loc["2005-02-01":"2005-02-08", "b"] = days["b"].max() + 1
    assert not {"spike", "cap"} & set(tt.analyse(days, decluster=9).findings["kind"])
