"""Folders from each release's `tailtree init`, run on today's library."""

import re

import pandas as pd
import pytest

from tailtree import workflow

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
    texts = [path.read_text() for path in folder.glob("workflow/**/*") if path.suffix in SOURCES]
    found = re.findall(
        r"(?:from|import) (tailtree\S*)(?: import (\([^)]*\)|.*))?", "\n".join(texts)
    )
    return {(module, name) for module, names in found for name in re.findall(r"\w+", names) or [""]}


def test_every_old_name_is_reachable(released_study, second_release_study, third_release_study):
    studies = (released_study, second_release_study, third_release_study)
    old = set().union(*(imports(study.folder) for study in studies))
    assert len(old) > 65
    for module, name in old:
        assert hasattr(__import__(module, fromlist=[name]), name), (module, name)


def test_new_folders_use_one_module(study):
    new = imports(study.folder)
    assert {module for module, _ in new} == {"tailtree.workflow"}
    assert {name for _, name in new} == set(workflow.__all__) - {"is_stale"}  # older ones use it
