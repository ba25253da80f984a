import json

import numpy as np
import pandas as pd
import pytest

import tailtree as tt
from tailtree.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")


def test_users_see_predictive_levels_without_asking(river, tmp_path, monkeypatch, capsys):
    def run(line):
        assert main(line.split()) == 0
        return capsys.readouterr().out

    monkeypatch.chdir(tmp_path)
    flows = river[["Mill", "Mouth", "Lake"]]
    flows.to_csv("river.csv")
    assert "Design by the predictive level" in run(
        "fit river.csv --decluster 9 --tail Lake=lower --out fit"
    )
    table, fit = pd.read_csv("fit/return_levels.csv"), tt.load("fit/fit.json").predictive()
    assert list(table)[-2:] == ["record", "predictive"]
    assert list(table["predictive"]) == pytest.approx(list(fit.return_levels()["level"]))
    assert list(table["record"][::4]) == pytest.approx([*flows.max()[:2], flows["Lake"].min()])
    assert "Design by the predictive level" in (tmp_path / "fit/report.html").read_text("utf-8")

    asked = "prob fit/fit.json --above Mill=600 --below Mouth=2500 --all"
    expected = fit.probability({"Mill": 600}, below={"Mouth": 2500}, how="all").probability
    assert run(asked).splitlines()[-1].startswith(f"Predictive, to design by: {expected:.4g}, once")
    assert "with predictive margins" in run(f"{asked} --predictive")
    record = json.loads(run("prob fit/fit.json --above Mill=100y --json"))
    assert record["with_predictive_margins"]["levels"] == record["levels"]
    assert record["with_predictive_margins"]["return_period"] < 90
    assert (
        run("prob fit/fit.json --total Mill=1,Mouth=1 --above 100y")
        .splitlines()[1]
        .endswith("predictive")
    )
    draws = run("simulate fit/fit.json -n 5 --predictive").splitlines()[1]
    assert float(draws.split(",")[0]) == pytest.approx(fit.simulate(5, rng=0).iloc[0, 0])


def test_compare_counts_the_levels_in_unseen_years(tmp_path, capsys):
    years = pd.Index(range(1961, 2021), name="year")
    table = pd.DataFrame(np.random.default_rng(0).gumbel(size=(60, 30)), years).add_prefix("g")
    table.to_csv(tmp_path / "peaks.csv")
    assert main(["compare", str(tmp_path / "peaks.csv")]) == 0
    rows = {
        w[0]: w[1:] for w in map(str.split, capsys.readouterr().out.splitlines()) if len(w) == 4
    }
    assert float(rows["estimate"][0]) == pytest.approx(30 * 4 * 30 / 90)
    assert float(rows["estimate"][2]) > 1.5 and 0.6 < float(rows["predictive"][2]) < 1.4
