import re
import shlex

import numpy as np
import pandas as pd
import pytest
from scipy import signal

import tailtree as tt
from tailtree.cli import main
from tailtree.cli.next_steps import command

pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")
DAYS = pd.date_range("1991", "2020-12-31", name="date")


def gaussian(seed=0, d=4):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(len(DAYS), 1)) + 0.8 * rng.normal(size=(len(DAYS), d))
    return pd.DataFrame(values, DAYS, list("ABCD")[:d])


def pasted(words, capsys):
    """Run a command, and return its warnings and the command that it ends with."""
    main(words)
    out, err = capsys.readouterr()
    last = out.splitlines()[-1].strip()
    return err, shlex.split(last)[1:] if last.startswith("tailtree fit") else None


def test_pasting_the_last_line_twice_leaves_no_warning_that_an_option_answers(tmp_path, capsys):
    flows = gaussian(d=3).apply(lambda x: signal.lfilter([1], [1, -0.7], x))
    flows["C"] = flows["C"].shift(3)
    flows["A"] += np.linspace(0, 2.5, len(DAYS))
    flows.loc[:"1999", "B"] = np.nan
    flows.to_csv(tmp_path / "my flows.csv")
    words = ["fit", str(tmp_path / "my flows.csv"), "--out", str(tmp_path / "fit")]
    warned, words = pasted(words, capsys)
    assert {"--trend", "--lags", "--decluster", "--incomplete", "--dependence"} <= set(words)
    for _ in range(2):
        if words:
            given = set(re.findall(r"--\S+ \S+", " ".join(words)))
            warned, words = pasted(words, capsys)
            assert not any(option in warned for option in given)
    assert words is None
    assert "--" not in warned


def test_a_fit_that_gaps_prevent_ends_with_its_remedy(tmp_path, capsys):
    peaks = gaussian(d=3).iloc[:90].set_axis(pd.Index(range(1931, 2021), name="year"))
    peaks.loc[1977:, "A"] = peaks.loc[:1973, "C"] = np.nan
    peaks.to_csv(tmp_path / "peaks.csv")
    error, words = pasted(["fit", str(tmp_path / "peaks.csv"), "--out", str(tmp_path)], capsys)
    assert "error" in error
    assert words[-2:] == ["--incomplete", "pairwise"]
    assert main(words) == 0


@pytest.mark.parametrize("given", [["--decluster", "3"], ["--decluster=3"]])
def test_a_new_value_takes_the_place_of_the_old(given):
    spelled = command(["fit", "a b.csv", *given, "--k", "9"], {"decluster": 21})
    assert spelled.strip() == "tailtree fit 'a b.csv' --k 9 --decluster 21"


def test_a_remedy_that_was_followed_becomes_a_note():
    rng = np.random.default_rng(0)
    losses = gaussian(d=2).mul(np.exp(0.3 * rng.normal(size=30))[DAYS.year - 1991], axis=0)
    assert "overdispersion" in set(tt.analyse(losses).findings["kind"])
    mended = tt.analyse(losses, bootstrap=5)
    assert "--bootstrap" not in " ".join(mended.warnings)
    assert any("years differ" in note for note in mended.notes)
    assert not any("years differ" in sentence for sentence in mended.checks.passed)


def test_a_few_incomplete_rows_are_a_note_unless_they_hold_the_floods():
    calm, stormy = gaussian(), gaussian()
    calm.iloc[:3, 0] = np.nan
    stormy.loc[stormy["B"] > stormy["B"].quantile(0.97), "A"] = np.nan
    fit = tt.analyse(calm)
    assert "incomplete-rows" not in set(fit.findings["kind"])
    assert any("3 of 10958 rows" in note for note in fit.notes)
    assert "incomplete-rows" in set(tt.analyse(stormy).findings["kind"])


def test_the_one_gauge_that_is_a_day_early_is_named():
    rain = gaussian()
    rain["C"] = rain["C"].shift(-1)
    assert tt.analyse(rain).findings.set_index("kind").loc["lag", "stations"] == ("C",)


def test_a_lag_that_falls_short_is_advised_in_full():
    rain = gaussian(d=2)
    rain["B"] = rain["B"].shift(3)
    findings = tt.analyse(rain, lags={"B": 1}).findings.set_index("kind")
    assert "--lags B=3" in findings.loc["lag", "remedy"]
