"""Nodes and values keep their names from a file or a config to the tables and figures."""

from pathlib import Path

import numpy as np
import pytest

import tailtree as tt
from tailtree.study.report.figures import scenario_figures
from tailtree.study.report.printing import print_scenario
from tailtree.study.settings.schema import ConfigError

GAMMA = [[0, 1, 5], [1, 0, 4], [5, 4, 0]]


def labelled(*labels):
    lines = [["", *labels], *([label, *row] for label, row in zip(labels, GAMMA, strict=True))]
    Path("gamma.csv").write_text("".join(",".join(map(str, line)) + "\n" for line in lines))
    return {"variogram": "gamma.csv"}


def test_a_set_gets_the_probability_of_the_nodes_with_its_labels(run):
    found = run(model=labelled(1, 10, 2), sets=[[1, 2]], noise=["none"], levels=[0.99])
    row = found.truth.iloc[0]
    u = list(map(float, row["u"].split()))
    assert row["probability"] == pytest.approx(1 - tt.HuslerReiss([[0, 5], [5, 0]]).cdf(u))
    assert sorted(found.true_tree[["a", "b"]].to_numpy().tolist()) == [["1", "10"], ["10", "2"]]
    assert "taken as the labels" in found.grid.warnings[0]


def test_a_labelled_file_still_runs_under_the_numbers_1_to_d(run):
    by_number = run(model=labelled("C", "B", "A"), sets=[[1, 3]]).replications
    assert by_number.equals(run(model={"variogram": GAMMA}, sets=[[1, 3]]).replications)
    by_label = run(model=labelled("C", "B", "A"), sets=[["C", "A"]]).replications
    assert np.allclose(by_label["ae_C_A_q0.999"], by_number["ae_1_3_q0.999"])
    with pytest.raises(ConfigError, match="2 under sets would go by label and 3 by position"):
        run(model=labelled(0, 1, 2), sets=[[2, 3]])


def test_every_labelled_file_of_an_axis_runs_under_the_numbers_1_to_d(run):
    labelled("C", "B", "A")
    Path("gamma.csv").rename("first.csv")
    labelled("F", "E", "D")
    model = {"variogram": ["first.csv", "gamma.csv"]}
    found = run(model=model, sets=[[1, 3]], noise=["none"], levels=[0.99])
    assert list(found.truth["variogram"]) == model["variogram"] * found.grid.replications
    for row in found.truth.itertuples():
        u = list(map(float, row.u.split()))
        assert row.probability == pytest.approx(1 - tt.HuslerReiss([[0, 5], [5, 0]]).cdf(u))


def test_odd_names_reach_the_tables_and_figures_whole(run):
    plugin = """
@tt.study.model
def river(gauge: str):
    edges = [("+10m", "Upper_Mill"), ("Upper_Mill", "a_q1")]
    return tt.TreeModel(dict.fromkeys(edges, tt.families.HuslerReiss(len(gauge))))
"""
    model = {"river": {"gauge": ["007", "7", "-x"]}}
    figures = {"ae": ["ae"], "trees": {"measures": ["wrong_tree"], "x": "gauge"}}
    found = run(plugin, model=model, sets=[["+10m", "Upper_Mill", "a_q1"]], figures=figures)
    assert found.summary.query("measure.str.startswith('ae')")["mean"].count() == 3
    assert list(found.tree_errors["gauge"]) == ["007", "7", "-x"]
    assert ",'-x," in Path("replications.csv").read_text(encoding="utf-8")
    drawings = scenario_figures(found.grid, vars(found))
    assert "J = {+10m, Upper_Mill, a_q1}" in drawings["ae"]().axes[0].get_title()
    assert [tick.get_text() for tick in drawings["trees"]().axes[0].get_xticklabels()] == [
        *("007", "7", "-x")
    ]
    print_scenario(found.grid, "summary.csv", ["summary.tex"])
    assert r"Upper\_Mill" in Path("summary.tex").read_text(encoding="utf-8")


def test_two_sets_cannot_share_a_column(run):
    edges = [{"a": "a", "b": name, "gamma": 1} for name in ("a_b", "b_c", "c")]
    with pytest.raises(ConfigError, match="would share the columns named a_b_c"):
        run(model={"tree": edges}, sets=[["a_b", "c"], ["a", "b_c"]])


@pytest.mark.parametrize(
    ("level", "sizes", "warned"),
    [(0.999, [1000], ""), (0.9999, [10000], ""), (0.999, [999, 1000], "n = 999 rows")],
)
def test_a_level_beyond_the_sample_is_warned_of(settings, level, sizes, warned):
    warnings = settings({"scenarios": {"psi4": {"levels": [level], "n": sizes}}}).warnings
    assert [w.startswith("In psi4") and warned in w for w in warnings] == ([True] if warned else [])
    assert settings({}).warnings == []


@pytest.mark.parametrize(
    "config", [{"results": "out {v2}"}, {"case_studies": {"c": {"data": {"file": "a{1}.csv"}}}}]
)
def test_braces_in_a_path_are_named(settings, config, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a{1}.csv").touch()
    with pytest.raises(ConfigError, match="braces in"):
        settings(config)
