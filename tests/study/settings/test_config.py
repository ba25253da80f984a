import pytest
import yaml

from tailtree.study.settings.resolve import SHIPPED
from tailtree.study.settings.spelling import as_written


def test_shipped_names_are_those_of_the_config(settings):
    found = settings({})
    assert {*found.scenarios, *found.case_studies, "table1", "coverage", "selection"} == {*SHIPPED}


def test_words_from_the_command_line(settings):
    model = {"psi": ["0.5", "0.5"], "stand_in": "true"}
    found = settings(
        {
            "extensions": "null",
            "scenarios": {"gamma5": "null", "new": {"model": model}},
            "case_studies": {"example_river": {"decluster": "null", "stations": "Mill"}},
        }
    )
    assert list(found.scenarios) == ["gamma4", "psi4", "new"] and found.scenarios["new"].stand_in
    river = found.case_studies["example_river"]
    assert (river.decluster, river.stations) == (None, ("Mill",))


@pytest.mark.parametrize("host", ["", "tailtree:\n "])
def test_names_stay_as_typed(settings, tmp_path, host):
    case = "{stations: [01646500, 12.10, 2.5, NO, 4], months: [06, 010], levels: [0.990]}"
    (tmp_path / "my.yaml").write_text(f"{host}case_studies: {{example_river: {case}}}")
    config = yaml.safe_load((tmp_path / "my.yaml").read_text())
    found = settings(as_written(config.get("tailtree", config), [tmp_path / "my.yaml"]))
    river = found.case_studies["example_river"]
    assert river.stations == ("01646500", "12.10", "2.5", "NO", 4)
    assert (river.months, river.levels) == ((6, 10), (0.99,))


def test_own_scenarios_and_command_line_text(tmp_path, settings):
    (tmp_path / "g.csv").write_text("0,1,2\n1,0,1\n2,1,0\n")
    change = {"model": {"variogram": str(tmp_path / "g.csv")}, "sets": [["1", "2"]], "n": "500"}
    found = settings({"run": "own", "scenarios": {"gamma4": change}})
    assert (list(found.scenarios), found.case_studies, found.table1) == (["gamma4"], {}, {})
    scenario = found.scenarios["gamma4"]
    assert (scenario.n, scenario.variants[0].d, scenario.stand_in, scenario.sets) == (
        (500,),
        3,
        False,
        ((1, 2),),
    )


def new(**entry):
    return {"scenarios": {"new": {"model": {"psi": [0.5, 0.5, 0.5]}} | entry}}


@pytest.mark.parametrize(
    ("user", "message"),
    [
        ({"sead": 1}, "sead: unknown key 'sead' .did you mean 'seed'"),
        (new(replicatons=5), "scenarios.new.replicatons: .*did you mean 'replications'"),
        (new(k=[1000]), "scenarios.new.k: 1000 must be .* below n = 1000"),
        (new(k_lambda=["n"]), "scenarios.new.k_lambda.0: 'n' is not a whole number"),
        (new(sets=[[1, 9]]), "scenarios.new.sets: unknown node 9"),
        (new(families=["hr"]), "scenarios.new.families: unknown family"),
        (new(scale=2), "scale multiplies"),
        (new(extends="new"), "scenarios.new.extends: .*circle"),
        (new(figures={"figure2": ["d_hat"]}), "figure2 is taken"),
        (new(model={"variogram": [[0, 1], [2, 0]]}), "new.model.variogram: .*not symmetric"),
        (new(model={"variogram": "absent.csv"}), "new.model.variogram: .*absent.csv"),
        (new(model={}), "exactly one of"),
        (new(model={"tree": [{"a": 1, "b": 2, "gama": 1}]}), "new.model.tree: .*given: gama"),
        (
            new(
                model={"tree": [{"a": 1, "b": 2, "family": "logistic", "alpha": 0.5}]},
                sets=[[1, 2]],
            ),
            "scenarios.new.sets: no true probability",
        ),
        ({"robustness": {"trees": {"scale": [1, 2]}}}, "robustness.trees: scale cannot be a list"),
        ({"run": ["gama4"]}, "run: unknown name 'gama4'"),
        (
            {"tuning": {"husler-reiss": {"wls": {"points": [[2, 1]]}}}},
            "tuning.husler-reiss: points",
        ),
        ({"case_studies": {"mine": {"data": {"file": "absent.csv"}}}}, "mine.data: .*not exist"),
        ({"case_studies": {"figures": {"extends": "danube"}}}, "name is taken"),
    ],
)
def test_config_mistakes_name_their_key(user, message, settings):
    with pytest.raises(ValueError, match=message):
        settings(user)


def test_own_figures_replace_the_papers(settings):
    found = settings({"scenarios": {"gamma4": {"figures": {"mine": ["d_hat"]}}}}).scenarios
    assert (list(found["gamma4"].figures), found["gamma4"].paper_figures) == (["mine"], {})
    assert list(found["psi4"].paper_figures) == ["figure4"]
