import json
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import tailtree as tt
from tailtree.cli import main

pytestmark = pytest.mark.filterwarnings("default::tailtree._common.DataWarning")

ODD = {"Mill": "Mühle", "Lake": "<script>$x^$&", "Gorge": "=A1"}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def run(*words, status=0):
        assert main([str(word) for word in words]) == status
        return capsys.readouterr()

    return run


def test_fit_needs_no_option(run, sample, tmp_path):
    sample.to_csv("data.csv")
    assert "k = 71 of n = 600" in run("fit", "data.csv").out
    edges = pd.read_csv(tmp_path / "data-fit" / "edges.csv")
    assert edges["gamma"].to_numpy() == pytest.approx(tt.fit(sample).edges["gamma"])
    assert "Return period" not in run("prob", "data-fit/fit.json", "--above", "a=50").out
    run("fit", "data.csv", "--tree", "data-fit/edges.csv", "--out", "again")
    pd.testing.assert_frame_equal(pd.read_csv("again/edges.csv"), edges)


@pytest.mark.filterwarnings("ignore::tailtree.DataWarning")
def test_commands_equal_the_library_and_keep_names(run, river, tmp_path):
    data = river.rename(columns=ODD)
    data.to_csv("river.csv")
    options = ["--decluster", 9, "--months", "12-2", "--weights", "tau", "--estimator", "wls"]
    shown = run("fit", "river.csv", "--out", "fit", *options, "--bootstrap", 8, "--seed", 2)
    assert "bootstrap 8/8" in shown.err
    same = tt.analyse(
        data, decluster=9, months=(12, 1, 2), weights="tau", estimator="wls", bootstrap=8, seed=2
    )
    above = ["--above", "Mühle=150", "--above", "=A1=100"]
    record = json.loads(run("prob", "fit/fit.json", *above, "--all", "--json").out)
    p = same.probability({"Mühle": 150, "=A1": 100}, how="all")
    for key in ("probability", "lower", "upper", "return_period"):
        assert record[key] == pytest.approx(getattr(p, key))
    assert record["basis"] == "event"

    page = (tmp_path / "fit" / "report.html").read_text(encoding="utf-8")
    assert "Mühle" in page and "&lt;script&gt;" in page and "<script>" not in page
    assert page.count('src="data:image/png') == page.count("src=") == 10
    assert "'=A1" in (tmp_path / "fit" / "edges.csv").read_text(encoding="utf-8")

    run("simulate", "fit/fit.json", "-n", 20, "--seed", 4, "--out", "draws.csv")
    pd.testing.assert_frame_equal(tt.read_table("draws.csv"), same.simulate(20, rng=4))
    run("decluster", "river.csv", "--months", "12,1,2", "--out", "events.csv")
    events = tt.decluster(data, months=(12, 1, 2))
    pd.testing.assert_frame_equal(tt.read_table("events.csv"), events, check_index_type=False)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["fit", "data.csv", "--k", 600], "k = 600 must be below"),
        (["fit", "data.csv", "--k", 2], "too few exceedances"),
        (["fit", "data.csv", "--threshold", 0.999], "column 'a', beyond"),
        (["fit", "data.csv", "--columns", "a"], "at least 2"),
        (["fit", "data.csv", "--columns", "a,z"], "unknown column 'z'"),
        (["fit", "data.csv", "--tree", "a:b,b:c,c:a,d:e"], "cycle"),
        (["fit", "data.csv", "--tree", "a:b,b:z"], "unknown column 'z'"),
        (["fit", "data.csv", "--family", "gumbel"], "unknown family"),
        (["fit", "data.csv", "--decluster", 9], "needs dates"),
        (["fit", "data.csv", "--out", "data.csv"], "is a file"),
        (["fit", "absent.csv"], "absent.csv: No such file"),
        (["prob", ".", "--above", "a=1"], "is a folder"),
        (["prob", "data.csv", "--above", "a=1"], "not a saved fit"),
    ],
)
def test_errors_are_one_line_and_leave_nothing(run, sample, tmp_path, words, message):
    sample.to_csv("data.csv", index=False)
    shown = run(*words, status=1)
    assert message in shown.err
    assert len(shown.err.splitlines()) == 1
    assert [path.name for path in tmp_path.iterdir()] == ["data.csv"]


def test_init_never_overwrites(run, tmp_path):
    run("init", "study")
    config = tmp_path / "study" / "config" / "config.yaml"
    config.write_text("mine")
    assert "exists and differs" in run("init", "study", status=1).err
    assert config.read_text() == "mine"


def test_help_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", "-m", "tailtree", "fit", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "--decluster DAYS" in done.stdout
    assert "numpy" not in done.stderr


def test_design_questions(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flows = tt.example_river()[["Mill", "Mouth"]]
    flows.to_csv("river.csv")

    def answer(*words):
        capsys.readouterr()
        assert main(["prob", *words, "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    main(["fit", "river.csv", "--out", "high", "--decluster", "9", "--return-periods", "10,100"])
    assert "100 years" in capsys.readouterr().out
    levels = pd.read_csv("high/return_levels.csv")
    estimates = levels.drop(columns=["record", "predictive"])
    pd.testing.assert_frame_equal(estimates, tt.load("high/fit.json").return_levels([10, 100]))
    century = answer("high/fit.json", "--above", "Mouth=100y")
    assert century["levels"]["Mouth"] == pytest.approx(levels["level"].iloc[-1])
    assert century["annual_probability"] == pytest.approx(0.00995, abs=1e-5)
    conditional = answer("high/fit.json", "--above", "Mouth=1500", "--given", "Mill=400")
    both = answer("high/fit.json", "--above", "Mouth=1500", "--above", "Mill=400", "--all")
    assert conditional["probability"] == pytest.approx(
        both["probability"] / both["marginal"]["Mill"]
    )

    assert main(["fit", "river.csv", "--out", "low", "--decluster", "31", "--tail", "lower"]) == 0
    level = flows["Mouth"].resample("YS").min().median()  # passed in half the years
    dry = answer("low/fit.json", "--below", f"Mouth={level}")
    assert dry["annual_probability_lower"] < 0.5 < dry["annual_probability_upper"]
    assert main(["prob", "low/fit.json", "--above", "Mouth=1500"]) == 1
    assert "ask with --below" in capsys.readouterr().err


@pytest.mark.filterwarnings("ignore::tailtree.DataWarning")
def test_a_given_network_with_junctions_and_gaps(run, tmp_path):
    run("example", "--wind", "--out", "wind.csv")
    data = tt.read_table("wind.csv")
    data.loc[:"2010", "Cape"], data.loc["2011":, "Town"] = float("nan"), float("nan")
    data.to_csv("wind.csv")
    tree = "Cape:J1,Dune:J1,Pier:J1,J1:J2,Farm:J2,Heath:J2,Town:J2"
    gaps = ["--incomplete", "pairwise"]
    run("fit", "wind.csv", "--tree", tree, "--latent", "J1,J2", *gaps, "--bootstrap", 5)
    fit = tt.load(tmp_path / "wind-fit/fit.json")
    assert fit.model.variogram[0, -1] == pytest.approx(0.6 + 1 + 0.8, abs=0.5)
    assert fit.edge_frequencies()["frequency"].tolist() == [1] * 7
    assert "Return period" in run("prob", "wind-fit/fit.json", "--above", "Cape=35").out
    assert "J1" not in run("simulate", "wind-fit/fit.json", "-n", 3).out
    assert "Use --structure latent" in run("compare", "wind.csv", *gaps).out


def test_compare_keeps_a_true_tree(run):
    tt.HuslerReiss([[0, 1, 2], [1, 0, 1], [2, 1, 0]]).sample(2000, rng=0).to_csv("a.csv")
    assert "Use --structure observed" in run("compare", "a.csv").out


@pytest.mark.parametrize("edges", [{("a", "b"): 0.7, ("b", "c"): -0.5}, {}], ids=["tree", "none"])
def test_fading_and_independent_variables_from_file_to_answer(run, tmp_path, edges):
    days = pd.date_range("1981-01-01", "2020-12-31", name="date")
    model = tt.StudentTree(edges, nodes="abcd")
    np.log(model.sample(len(days), rng=0)).set_axis(days).to_csv("a.csv")
    assert "The Student tree was chosen" in run("fit", "a.csv", "--dependence", "auto").out
    page = (tmp_path / "a-fit/report.html").read_text(encoding="utf-8")
    assert "independent of each other" in page and page.count("<img") == 10
    shown = run("prob", "a-fit/fit.json", "--above", "a=3", "--above", "b=3", "--all", "--json")
    p = -np.expm1(-np.exp(-3))
    truth = model.exceedance_probability({"a": p, "b": p}, how="all")
    assert json.loads(shown.out)["probability"] == pytest.approx(truth, rel=0.2)
    assert ("as independent" in shown.err) == (not edges)


def test_compare_sees_a_dependence_that_fades(run):
    tt.StudentTree({("a", "b"): 0.7, ("b", "c"): 0.7}).sample(20_000, rng=0).to_csv("a.csv")
    shown = run("compare", "a.csv").out
    assert "Use --dependence student" in shown
    rows = [line.split() for line in shown.splitlines() if re.match(" *(max-stable|student)", line)]
    stable, student = (float(row[-3]) for row in (rows[0], rows[-1]))  # top_all2
    assert stable > 1.4 and student == pytest.approx(1, abs=0.25)


def test_the_help_of_fit_starts_with_the_few_options_that_most_people_need(capsys):
    with pytest.raises(SystemExit, match="0"):
        main(["fit", "--help"])
    _, *parts = re.split(r"^(\w[\w ]+):$", capsys.readouterr().out, flags=re.MULTILINE)
    groups = {
        title: re.findall(r"^  (--[a-z-]+)", text, re.MULTILINE)
        for title, text in zip(parts[::2], parts[1::2], strict=True)
    }
    titles = ["start here", "the record", "events", "margins", "dependence", "output"]
    assert [title for title, options in groups.items() if options] == [*titles, "reading the files"]
    assert "--decluster" in groups["start here"] and len(groups["start here"]) <= 6


@pytest.mark.filterwarnings("ignore::tailtree.DataWarning")
def test_a_choice_that_the_student_tree_does_not_use_is_named(run):
    normal = np.random.default_rng(0).multivariate_normal(np.zeros(3), (1 + np.eye(3)) / 2, 5000)
    pd.DataFrame(normal, columns=list("abc")).to_csv("data.csv", index=False)
    note = "weights applies only to the max-stable tree"
    assert note in run("fit", "data.csv", "--weights", "tau", "--dependence", "auto").out
    assert note not in run("fit", "data.csv", "--weights", "tau").out


def test_the_help_offers_only_margins_that_a_command_can_fit(run, sample, capsys):
    with pytest.raises(SystemExit):
        main(["fit", "--help"])
    offered = re.search(r"--margins \{(.*?)\}", capsys.readouterr().out)[1].split(",")
    sample.to_csv("data.csv")
    for margins in offered:
        assert "k = 71" in run("fit", "data.csv", "--margins", margins).out
