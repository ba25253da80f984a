"""`tailtree score`, where the right scores are known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailtree as tt
from tailtree.analysis.assessment.scores import _joint_scores, _thirds
from tailtree.cli import main


def score(table, folder):
    table.to_csv(folder / "data.csv", index=False)
    assert main(["score", str(folder / "data.csv"), "--out", str(folder / "scores.csv")]) == 0
    return pd.read_csv(folder / "scores.csv").set_index(["test", "model", "score"])["value"]


def test_the_true_model_scores_1_and_gaps_are_reported(tmp_path, capsys):
    law = tt.HuslerReiss([[0, 1], [1, 0]], nodes="ab")
    table = np.log(law.sample(6000, rng=0)).assign(c=np.nan)
    table.loc[:99, "c"], table.loc[:9, "a"] = np.arange(100.0), np.nan
    scored = score(table, tmp_path)
    for key in ("all2", "any"):  # some 370 joint extremes are counted, to about 4%
        assert scored["halves", "paper", key] == pytest.approx(1, abs=0.12)
    assert scored["totals", "paper", "2 summed, passed 100 times"] == pytest.approx(1, abs=0.15)
    assert scored[:, :, "all3"].isna().all()
    printed = capsys.readouterr().out
    assert "is missing: c." in printed and "5990 of 6000 rows" in printed


@pytest.mark.filterwarnings("ignore::tailtree.DataWarning")
def test_a_wrong_model_is_off_by_the_factor_that_theory_gives():
    rho, p = 0.5, 0.005
    rows = tt.StudentTree({("a", "b"): rho}).sample(200_000, rng=0)
    splits = list(_thirds(rows))
    fitted = np.mean([tt.fit(s.train).model.lambda_at(p, 0, 1) for s in splits])
    true = stats.multivariate_normal.cdf([stats.norm.ppf(p)] * 2, cov=[[1, rho], [rho, 1]]) / p
    joint_scores = _joint_scores(splits, {})
    assert (
        joint_scores["all2"] == pytest.approx(fitted / true, rel=0.2) and joint_scores["all2"] > 2
    )
    assert joint_scores["pairs"] == pytest.approx(fitted - true, abs=0.02)


def test_too_few_rows_are_refused(tmp_path, capsys):
    tt.HuslerReiss([[0, 1], [1, 0]], nodes="ab").sample(80, rng=0).to_csv(tmp_path / "few.csv")
    assert main(["score", str(tmp_path / "few.csv")]) == 1
    assert "needs 300 complete rows" in capsys.readouterr().err
