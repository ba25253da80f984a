import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

import tailtree as tt
from tailtree.cli import main

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_tiny_config_runs_every_rule_without_the_danube(study, tiny):
    study.configure(tiny)
    output = study.run()
    assert "The Danube part did not run" in output[-700:]
    assert output.count("Danube") == 1 and output.splitlines()[-2].startswith("Verified in part")
    assert output.endswith("Report: results/report.html\n") and output.count("\n") < 60
    assert max(len(line) for line in output.splitlines() if "http" not in line) <= 100
    page = (study.results / "report.html").read_text(encoding="utf-8")
    assert page.index("The Danube part did not run") < page.index("<h1>")
    assert "TAILTREE_DANUBE" in page and "(synthetic)" in page and "(stand-in)" in page
    assert page.index("The design of psi4 is not the paper&#39;s: n = 300") < page.index("<h1>")
    assert "<h1>Extensions" not in page
    assert page.count('class="origin"') == page.count("<figure") + page.count("<table")
    assert "snakemake results/figures/figure2.png --force --cores 1 --configfile my.yaml" in page
    assert all(
        (study.results / link).is_file() for link in re.findall(r'href="(?!http|#)(.*?)"', page)
    )
    for name in (
        "figure1",
        "figure2",
        "figure3",
        "figure4",
        "figure2_gamma5",
        "gamma4_tree_errors",
    ):
        assert (study.results / f"figures/{name}.pdf").read_bytes().startswith(b"%PDF")
        assert (study.results / f"figures/{name}.png").read_bytes().startswith(b"\x89PNG")
    assert "\\toprule" in (study.results / "tables/table1.tex").read_text()
    verdicts = pd.read_csv(study.results / "comparison.csv").set_index("item")["verdict"]
    assert set(verdicts.filter(regex="Table [23]|Section 6")) == {"not run"}
    assert set(verdicts.filter(like="Section 5.1")) == {"stand-in"}
    assert set(verdicts.filter(like="Section 5.2")) == {"stand-in", "inconclusive"}

    rows = pd.read_csv(study.results / "simulation/gamma4/replications.csv")
    truth = pd.read_csv(study.results / "simulation/gamma4/truth.csv").iloc[-1]
    assert (
        len(rows) == len(rows.drop_duplicates(["replication", "weights", "estimator", "k"])) == 48
    )
    margin = tt.HuslerReiss([[0, 6.4, 9.6], [6.4, 0, 8], [9.6, 8, 0]])
    expected = tt.study.true_probability(margin, [float(u) for u in truth["u"].split()])
    assert rows["ae_1_3_5_q0.999"].iloc[-1] == pytest.approx(
        np.log(rows["p_1_3_5_q0.999"].iloc[-1] / expected), abs=1e-7
    )
    record = json.loads((study.results / "provenance.json").read_text(encoding="utf-8"))
    assert record["config"]["scenarios"]["psi4"]["replications"] == 4
    assert record["versions"]["numpy"] == np.__version__

    assert "Nothing to be done" in study.run()
    assert "TAILTREE_DANUBE" in study.run("danube", fails=True)
    study.run("extensions")
    study.run("extensions", "--report", "snakemake.html")
    page = (study.folder / "snakemake.html").read_text(encoding="utf-8")
    assert "figure2.png" in page and "theory_maxima.png" in page
    assert "whiskers" in page and '"caption": ""' not in page
    page = (study.results / "report.html").read_text(encoding="utf-8")
    assert (
        page.index("Case studies</h2>") < page.index("<h1>Extensions") < page.index("Coverage of")
    )
    assert study.planned() == {}


def test_validation(study, tiny):
    study.configure(tiny)
    study.run("validation")
    table = pd.read_csv(study.results / "validation/summary.csv")
    assert set(table["case"]) == {"rows_250", "list_of_losses", "risk_maxima_0"}
    assert table["predictive_risk"].notna().sum() == 1
    assert (table["replications"] == 3).all() and table["factor"].between(0.01, 100).all()
    assert (study.results / "figures/validation.png").is_file()


@pytest.mark.slow
def test_robustness(study, tiny):
    study.configure(tiny)
    study.run("robustness")
    models = pd.read_csv(study.results / "robustness/models.csv")
    claims = pd.read_csv(study.results / "robustness/claims.csv").set_index("item")
    assert len(claims) == 16 and len(models) == 32
    assert claims["share"].to_dict() == models.groupby("item")["holds"].mean().to_dict()
    rows = pd.read_csv(study.results / "simulation/robustness_trees/trees.csv")
    right = rows.query("weights == 'tau'").eval("wrong_edges == 0").groupby(rows["model_seed"])
    ours = models[models["item"].str.contains("τ trees with no")]["ours"].astype(float)
    assert ours.to_numpy() == pytest.approx(right.mean().to_numpy(), abs=1e-5)


@pytest.mark.slow
def test_hidden_nodes_as_model_method_and_case_study(study, river):
    star = {"tree": [{"a": "h", "b": v, "gamma": 1} for v in (1, 2, 3, 4)], "latent": "h"}
    grid = {"model": star, "structure": ["observed", "latent"], "estimators": "m", "k": 150}
    grid |= {"n": 2000, "noise": "none", "replications": 5, "sets": [[1, 2, 3]]}
    river = river.copy()
    river.loc[:"2000", "Mill"] = np.nan
    river.loc["2001":, "Lake"] = np.nan
    river.to_csv(study.folder / "mine.csv")
    case = {"data": {"file": "mine.csv"}, "decluster": 9, "incomplete": "pairwise"}
    case |= {"structure": ["latent", "observed"], "estimators": "m", "bootstrap": 3}
    study.configure({"run": "own", "scenarios": {"star": grid}, "case_studies": {"mine": case}})
    study.run()
    rows = pd.read_csv(study.results / "simulation/star/replications.csv").groupby("estimator")
    distance = rows["variogram_distance"].median()
    assert distance["latent"] < distance["m"] / 2 and rows["hidden_nodes"].median()["latent"] == 1
    floods = pd.read_csv(study.results / "mine/flood_probabilities.csv")
    assert floods.groupby("estimator")["probability"].count()[["latent", "m"]].tolist() == [8, 8]


@pytest.mark.slow
def test_a_student_tree_as_model_method_and_case_study(study):
    chain = [{"a": 1, "b": 2, "rho": 0.75}, {"a": 2, "b": 3, "rho": 0.75}]
    grid = {"model": {"tree": chain, "nu": float("inf")}, "n": 5000, "noise": "none", "k": 290}
    grid |= {"dependence": ["max-stable", "student", "auto"], "estimators": "m", "weights": "tau"}
    grid |= {"replications": 9, "sets": [[1, 2, 3]], "how": ["any", "all"], "levels": 0.999}
    model = tt.StudentTree({("a", "b"): 0.7, ("b", "c"): 0.7})
    np.log(model.sample(20_000, rng=0)).to_csv(study.folder / "mine.csv", index=False)
    case = {"data": {"file": "mine.csv"}, "dependence": ["auto", "max-stable"], "how": "all"}
    case |= {"weights": "tau", "estimators": "m", "bootstrap": 3, "levels": 0.995}
    study.configure({"run": "own", "scenarios": {"fade": grid}, "case_studies": {"mine": case}})
    study.run()
    rows = pd.read_csv(study.results / "simulation/fade/replications.csv")
    factors = np.exp(rows.groupby("estimator")["ae_1_2_3_q0.999_all"].median())
    assert factors["m"] > 2.5 and list(factors[["student", "auto"]]) == pytest.approx([1, 1], 0.5)
    floods = pd.read_csv(study.results / "mine/flood_probabilities.csv").set_index("tree")
    truth = model.exceedance_probability([0.005] * 3, how="all")
    assert floods["probability"]["auto"] == pytest.approx(truth, rel=0.5)
    assert floods["probability"]["tau"] > 2 * truth
    assert tt.load(study.results / "mine/fit.json").dependence == "student"


@pytest.mark.slow
def test_a_case_study_answers_its_own_questions(study, river):
    river[["Mill", "Mouth"]].assign(Level=-river["Lake"]).to_csv(study.folder / "mine.csv")
    questions = [
        {"above": {"Mill": "10y", "Mouth": 1500}, "below": {"Level": "10y"}, "how": 2},
        {"total": {"Mill": 2, "Mouth": 1}, "level": 2500, "years": [100]},
        {"given": {"Mill": "100y"}},
        {"above": {"Mouth": 3000}, "predictive": True},
    ]
    case = {"data": {"file": "mine.csv"}, "decluster": 9, "months": [6, 7, 8]}
    case |= {"tail": {"Level": "lower"}, "weights": "tau", "estimators": "m"}
    study.configure({"run": "own", "case_studies": {"mine": case | {"questions": questions}}})
    study.run()
    fit = tt.load(study.results / "mine/fit.json")
    answers = (
        pd.read_csv(study.results / "mine/answers.csv").groupby("quantity")["estimate"].first()
    )
    own = fit.probability({"Mill": "10y", "Mouth": 1500, "Level": "10y"}, how=2)
    assert answers["return period"] == pytest.approx(own.return_period)
    level = fit.total({"Mill": 2, "Mouth": 1}).return_levels(100)["level"][0]
    assert answers["100-year level"] == pytest.approx(level)
    last = pd.read_csv(study.results / "mine/answers.csv").iloc[-1]
    assert last["question"] == "Mouth > 3000, predictive"
    assert last["estimate"] == pytest.approx(
        fit.predictive().probability({"Mouth": 3000}).return_period
    )
    assert answers["Level then, mean"] < -river["Lake"].quantile(0.99)
    assert "Your questions" in (study.results / "mine/report.html").read_text(encoding="utf-8")
    wrong = case | {"questions": [{"total": {"Mill": 1}, "above": {"Mill": 5}}]}
    study.configure({"run": "own", "case_studies": {"mine": wrong}})
    assert "either above, below or given, or else total" in study.run(fails=True)


def test_wrong_checksum_stops_the_default_run(study, tiny):
    study.configure(tiny)
    study.env["TAILTREE_DANUBE"] = str(study.folder / "my.yaml")
    assert "wrong checksum" in study.run(fails=True)
    assert not study.results.exists()


@pytest.mark.slow
def test_the_next_run_picks_up_the_danube(study, danube_path):
    study.configure({"run": ["danube"]})
    study.run()
    study.env["TAILTREE_DANUBE"] = str(danube_path)
    assert "did not run" not in study.run()
    assert "did not run" not in (study.results / "report.html").read_text(encoding="utf-8")
    assert len(pd.read_csv(study.results / "danube/events.csv")) == 428
    assert "8.44\\%" in (study.results / "tables/table3.tex").read_text()
    page = (study.results / "report.html").read_text(encoding="utf-8")
    assert re.search(r'9\.50%<br>.*?"close">≈</span> 9\.55%', page)
    assert "All 12 values are as printed" in page and "9.57–9.71%" in page
    record = json.loads((study.results / "provenance.json").read_text(encoding="utf-8"))
    assert record["data_sha256"]["danube"].startswith("9035302cb577")


@pytest.mark.slow
def test_own_data_give_what_the_command_gives(study, river):
    path = study.folder / "mine.csv"
    river.rename(columns={"Mill": "Mühle & $o_hn", "Lake": "=NA"}).to_csv(
        path, sep=";", decimal=","
    )
    case = {"data": {"file": "mine.csv"}, "decluster": 7, "months": [12, 1, 2]}
    study.configure({"run": "own", "case_studies": {"mine": case}})
    study.run()
    assert (
        main(
            [
                "fit",
                str(path),
                "--decluster",
                "7",
                "--months",
                "12-2",
                "--out",
                str(study.folder / "cli"),
            ]
        )
        == 0
    )
    assert (study.results / "mine/fit.json").read_bytes() == (
        study.folder / "cli/fit.json"
    ).read_bytes()
    assert r"Mühle \& \$o\_hn" in (study.results / "mine/margins.tex").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("name", "scenario", "fits"), [("larger", "wide", 72), ("mixed", "mixed", 4)]
)
@pytest.mark.slow
def test_example_configs_run_small(study, name, scenario, fits):
    config = yaml.safe_load((ROOT / f"config/examples/{name}.yaml").read_text())
    config["scenarios"][scenario]["replications"] = 2
    study.configure(config | {"run": "own"})
    study.run()
    rows = pd.read_csv(study.results / f"simulation/{scenario}/replications.csv")
    assert len(rows) == 2 * fits
    assert (rows.filter(regex="^ae_").abs() < 0.5).all(axis=None)
    assert config["scenarios"][scenario]["title"] in (study.results / "report.html").read_text(
        encoding="utf-8"
    )


@pytest.mark.slow
@pytest.mark.parametrize("parent", ["gamma4", "danube"])
def test_a_follow_up_names_the_choices_that_it_inherits(study, danube_path, parent):
    if parent == "gamma4":
        added = {"scenarios": {"mine": {"extends": parent, "replications": 2, "k": [50]}}}
    else:
        added = {"case_studies": {"mine": {"extends": parent, "estimators": ["moments"]}}}
    study.configure({"run": "own", **added})
    study.env["TAILTREE_DANUBE"] = str(danube_path)
    study.run("results/report.html")
    page = (study.results / "report.html").read_text(encoding="utf-8")
    assert "a follow-up study" in page and "after looking at its results" in page
