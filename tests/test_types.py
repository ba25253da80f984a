"""What a type checker, an editor and a prompt show of the package."""

import re

import pytest
from mypy import api

import tailtree as tt

RIGHT = """
import numpy as np
import pandas as pd
import tailtree as tt

laws = {("a", "b"): tt.families.HuslerReiss(1.0), ("b", "c"): tt.families.Logistic(0.5)}
model = tt.TreeModel(laws)
point = {"a": 1.0, "b": 2.0}
value: float = model.stdf(point) + model.exceedance_probability(point, how="all")
choices = {("a", "b"): "logistic"}
k: int = tt.fit(np.ones((9, 2)), weights="tau", family=choices, tree=model).k
period: float | None = tt.analyse(pd.DataFrame()).probability(point).return_period
tt.plots.tree(tt.fit([[1, 2], [3, 4]], tree=[(0, 1)], estimator=tt.Estimator("wls")))
tt.study.true_probability(model, point)
reveal_type(tt.fit)
"""
WRONG = [
    "tt.fitt(1)",
    "tt.fit(1)",
    "tt.fit([[1]], weights='rho')",
    "tt.fit([[1]], family=3)",
    "tt.fit([[1]], estimator='mle')",
    "model.stdf(None)",
    "model.exceedance_probability(point, how='some')",
]


def test_mypy_sees_the_real_signatures(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "use.py").write_text(RIGHT + "\n".join(WRONG))
    report = api.run(["use.py", "--ignore-missing-imports"])[0]
    first = RIGHT.count("\n") + 1
    refused = {int(line) for line in re.findall(r"use.py:(\d+): error", report)}
    assert refused == set(range(first, first + len(WRONG))), report
    revealed = re.search("Revealed type is (.*)", report)[1]
    assert "Literal['lambda']" in revealed and "Any" not in revealed


@pytest.mark.filterwarnings("ignore::tailtree.DataWarning")
def test_results_print_as_summaries(river):
    analysis = tt.analyse(river.rename(columns={"Mill": "<Mill>"}), decluster=9)
    gamma = f"{analysis.edges['gamma'][0]:.4g}"
    assert all(text in repr(analysis) for text in ("6 variables", gamma, "per event", "Warning: "))
    page = analysis._repr_html_()
    assert page.count("<table") == 2 and "&lt;Mill&gt;" in page and "<Mill>" not in page
    answer = analysis.probability({"Mouth": 2000, "Lake": 300}, how="all")
    assert repr(answer).startswith(f"P(Mouth > 2000 and Lake > 300) = {answer.probability:.4g}")
    assert "Mouth &gt; 2000" in answer._repr_html_()
    assert "95% interval" in repr(analysis.tail_dependence_interval("Mouth", "Lake"))
