"""Folders from each release's `tailtree init`, run on today's library."""

import re
from pathlib import Path

import pandas as pd
import pytest

import tailtree as tt
from tailtree import workflow

HERE = Path(__file__).parent
SOURCES = (".py", ".smk")
SUMMARY = "results/simulation/small/summary.csv"


@pytest.mark.slow
def test_it_gives_the_tables_of_a_new_folder_and_sees_changes(released_study, study, small):
    for folder in (released_study, study):
        folder.configure(small)
        folder.run(SUMMARY)
    assert released_study.tables() == study.tables() != {}
    small["scenarios"]["small"]["k"] = [40]
    released_study.configure(small)
    assert set(released_study.planned(SUMMARY)) == {"fit_batch", "collect"}
    library = released_study.own_library()
    with (library / "models/max_stable/sampling.py").open("a") as file:
        file.write("\nCHANGED = 1\n")
    assert "truth_batch" in released_study.planned(SUMMARY)


@pytest.mark.slow
def test_it_runs_the_danube_and_a_file(released_study, danube_path, river):
    river.to_csv(released_study.folder / "mine.csv", sep=";")
    mine = {"data": {"file": "mine.csv", "delimiter": ";"}, "decluster": 9, "weights": "tau"}
    released_study.env["TAILTREE_DANUBE"] = str(danube_path)
    released_study.configure({"run": ["danube", "mine"], "case_studies": {"mine": mine}})
    released_study.run()
    assert len(pd.read_csv(released_study.results / "danube/events.csv")) == 428
    assert len(pd.read_csv(released_study.results / "mine/margins.csv")) == 6
    assert "8.44\\%" in (released_study.results / "tables/table3.tex").read_text()


def imports(folder):
    """(module, name) for all that the rules and scripts of a folder import from tailtree."""
    files = [path for path in folder.glob("workflow/**/*") if path.suffix in SOURCES]
    texts = [path.read_text() for path in (*files, *folder.glob("profiles/*/config.yaml"))]
    found = re.findall(
        r"(?:from|import) (tailtree\S*)(?: import (\([^)]*\)|[^#\n]*))?", "\n".join(texts)
    )
    return {(module, name) for module, names in found for name in re.findall(r"\w+", names) or [""]}


def test_every_old_name_is_reachable(make_study, tmp_path):
    studies = [make_study(tmp_path / path.stem, path) for path in HERE.glob("study-*.zip")]
    old = set().union(*(imports(study.folder) for study in studies))
    assert len(old) > 65
    for module, name in old:
        assert hasattr(__import__(module, fromlist=[name]), name), (module, name)


@pytest.mark.slow
def test_the_latest_folder_verifies_and_runs_a_plugin(make_study, tmp_path, study, danube_path):
    old = make_study(tmp_path / "old", HERE / "study-6e6b621.zip")
    old.env["TAILTREE_DANUBE"] = str(danube_path)
    old.configure({"run": ["table1", "danube", "example_river"]})
    assert old.run("verify").splitlines()[-1].startswith("Verified in part: 24 of the 32")

    old = make_study(tmp_path / "again", HERE / "study-6e6b621.zip")
    grid = {"model": {"line": {"d": 3, "exponent": 1}}, "estimators": ["m", "full"], "k": 30}
    grid |= {"replications": 2, "measures": ["worst"], "baseline": "m"}
    config = {"plugins": ["config/examples/rival.py"], "run": "own", "scenarios": {"small": grid}}
    for folder in (old, study):
        folder.configure(config)
        folder.run("simulations")
    assert old.tables() == study.tables() and old.planned("simulations") == {}


@pytest.mark.slow
@pytest.mark.parametrize("release", ["6e6b621", "92b1188"])
def test_a_released_folder_runs_a_large_grid(make_study, tmp_path, study, small, release):
    old = make_study(tmp_path / "old", HERE / f"study-{release}.zip")
    small["scenarios"]["small"] |= {"replications": 2, "sets": [], "n": [200, 300]}
    small["scenarios"]["small"]["k_lambda"] = [10, 20, 30, 40, 50, 60, 70]
    for folder in (old, study):
        folder.configure(small)
        folder.run()
    assert study.tables().items() <= old.tables().items()


def test_new_folders_use_one_module_and_nothing_inside_snakemake(study, make_study, tmp_path):
    rules = "".join(path.read_text() for path in study.folder.glob("workflow/rules/*"))
    assert not re.search(r"(?<!tailtree\.)\bworkflow\.\w", rules)
    studies = [make_study(tmp_path / path.stem, path) for path in HERE.glob("study-*.zip")]
    old = {name for folder in studies for _, name in imports(folder.folder)}
    new = imports(study.folder)
    assert {module for module, _ in new} == {"tailtree.workflow"}
    assert set(workflow.__all__) - {name for _, name in new} <= old


RANDOM = {"random": {"kind": "tree", "d": 4, "seed": 3, "scales": [0.5, 2]}}
SCALED = {"scenarios": {"s": {"model": RANDOM, "model_seeds": 2, "scale": 2, "noise_scale": 0.5}}}


@pytest.mark.parametrize(
    ("name", "options", "released"),
    [
        ("gamma4", {}, 3601.4745183725186),
        ("gamma5", {}, 3503.5592447870577),
        ("psi4", {}, 1808.0644572800156),
        ("student_levels", {}, 39833.85660470432),
        ("s", {"config": SCALED, "model_seed": 4}, 1987.8900302107893),
    ],
)
def test_a_released_config_gives_the_samples_of_6e6b621(name, options, released):
    assert (1 / tt.study.sample(name, 2, **options)).to_numpy().sum() == pytest.approx(released)
