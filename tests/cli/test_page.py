import re
from html import unescape

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import tailtree as tt
from tailtree.cli import main


def test_a_gaussian_fit_shows_units_and_lambda_at_the_ten_year_level(tmp_path, capsys):
    days = pd.date_range("1991", "2020-12-31")
    values = np.random.default_rng(0).multivariate_normal([9, 9], [[1, 0.8], [0.8, 1]], len(days))
    rows = pd.DataFrame(values, days).to_csv(header=False)
    (tmp_path / "a.csv").write_text(f"date,A,B\nyyyy-mm-dd,m3/s,mm\n{rows}")
    main(["fit", str(tmp_path / "a.csv"), "--dependence", "student", "--out", str(tmp_path)])
    out, page = capsys.readouterr().out, unescape((tmp_path / "report.html").read_text("utf-8"))
    assert "lambda at the 10-year level" in out
    assert "λ at the 10-year level" in page
    assert re.search(r"A +m3/s +estimate", out)
    assert ">m3/s<" in page
    assert tt.load(tmp_path / "fit.json").unit_of == {"A": "m3/s", "B": "mm"}
    assert re.search(r"<details><summary>\d+ checks passed", page)
    p = 1 / 3652.5
    truth = stats.multivariate_normal.cdf([stats.norm.ppf(p)] * 2, cov=[[1, 0.8], [0.8, 1]]) / p
    shown = re.search(r"passes its 10-year level, B passes its own with a chance of (\d+)%", page)
    assert int(shown[1]) / 100 == pytest.approx(truth, abs=0.1)
