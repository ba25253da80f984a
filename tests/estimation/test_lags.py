import numpy as np
import pandas as pd
import pytest

import tailtree as tt
from tailtree.cli import main
from tailtree.estimation.lags import find_lags
from tailtree.study.validation import records

pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")

LEVELS = dict.fromkeys("abc", "10y")


def late(table, lags):
    return table.assign(**{name: table[name].shift(days) for name, days in lags.items()}).dropna()


@pytest.mark.parametrize("make", [records.daily, records.recession])
@pytest.mark.parametrize(
    "lags", [{"b": 5, "c": 11}, {"a": 15, "b": 15}, {"c": 6}, {"b": 15, "c": 30}]
)
def test_lags_are_named_found_and_undone(make, lags):
    table = make(np.random.default_rng(0))["1991":]
    aligned = tt.analyse(table, decluster=9).probability(LEVELS, how="all").return_period
    findings = tt.analyse(late(table, lags), decluster=9).findings.set_index("kind")
    assert findings["size"]["lag"] == max(lags.values()) and "fading" not in findings.index
    for option in ("auto", lags):
        fit = tt.analyse(late(table, lags), decluster=9, lags=option)
        assert fit.probability(LEVELS, how="all").return_period == pytest.approx(aligned, rel=0.05)
        assert not {"lag", "incomplete-rows"} & set(fit.findings["kind"])


def test_a_lag_that_the_window_spans_is_no_finding():
    table = late(records.daily(np.random.default_rng(0)), {"c": 2})
    assert tt.analyse(table).checks.has("lag") and not tt.analyse(table, decluster=9).checks.has(
        "lag"
    )


@pytest.mark.parametrize("together", [0, 0.7])
def test_no_lag_is_found_where_there_is_none(together):
    days, found = records.DAYS[:7305], []
    season = np.cos(2 * np.pi * days.day_of_year.to_numpy() / 365.25)[:, None]
    for seed in range(40):
        rng = np.random.default_rng(seed)
        rain = together * rng.exponential(size=(len(days), 1)) + rng.exponential(
            size=(len(days), 8)
        )
        flows = (pd.DataFrame(rain**2, days).ewm(halflife=3).mean()) * (1.5 + season)
        found.append(any(find_lags(dict(flows.items())).values()))
    assert np.mean(found) <= 0.05


def test_the_command_line_and_misuse(tmp_path, capsys):
    table = late(records.daily(np.random.default_rng(0))["2011":], {"c": 7})
    table.to_csv(tmp_path / "a.csv")
    for option in ("auto", "c=7"):
        assert main(["fit", str(tmp_path / "a.csv"), "--out", str(tmp_path), "--lags", option]) == 0
        assert "by its lag, in days (c: 7)" in capsys.readouterr().out
    with pytest.raises(ValueError, match="no multiple of the step 'day'"):
        tt.analyse(table, lags={"c": 0.5})
    with pytest.raises(ValueError, match="unknown variable in lags 'd'"):
        tt.analyse(table, lags={"d": 1})
