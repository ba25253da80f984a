import subprocess
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]


def test_a_config_mistake_is_one_message(study, small):
    small["scenarios"]["small"]["k"] = [200]
    study.configure(small)
    output = study.run(fails=True)
    assert "scenarios.small.k: 200 must be" in output
    assert "Traceback" not in output and not study.results.exists()


@pytest.mark.parametrize("encoding", ["cp1252", "utf-16"])
def test_a_config_in_another_encoding_is_one_message(study, encoding):
    (study.folder / "my.yaml").write_text("# Mühle\nrun: [table1]\n", encoding=encoding)
    output = study.run(fails=True)
    assert "my.yaml, line 1: the file has another encoding than UTF-8" in output
    assert "Traceback" not in output


def test_use_as_a_module(study, small, tmp_path):
    study.folder = tmp_path
    study.configure({"tailtree": small | {"results": "borrowed"}})
    (tmp_path / "Snakefile").write_text(
        f'module tailtree:\n    snakefile: "{ROOT / "workflow/Snakefile"}"\n'
        '    config: config["tailtree"]\n\n'
        "use rule * from tailtree as tailtree_*\n"
    )
    study.run("tailtree_all")
    assert len(pd.read_csv(tmp_path / "borrowed/simulation/small/replications.csv")) == 20
    assert (tmp_path / "borrowed/report.html").is_file()


@pytest.mark.slow
def test_use_as_a_module_from_git(study, tmp_path):
    """`gitfile` reads files as `github` does: as text, and with no path on the disk."""
    author = ["-c", "user.name=test", "-c", "user.email=test@example.org"]
    for words in (["init"], ["add", "."], [*author, "commit", "-m", "A study"], ["tag", "v1"]):
        subprocess.run(["git", *words], cwd=study.folder, check=True, capture_output=True)
    source = f'gitfile("{study.folder}", path="workflow/Snakefile", tag="v1")'
    study.folder = tmp_path
    study.configure({"tailtree": {"run": ["table1", "example_river"]}})
    (tmp_path / "Snakefile").write_text(
        f'module tailtree:\n    snakefile: {source}\n    config: config["tailtree"]\n\n'
        "use rule * from tailtree as tailtree_*\n"
    )
    assert "Verified in part: 10 of the 32" in study.run("tailtree_verify")
    assert study.planned("tailtree_all") == {}


def test_a_host_keeps_its_targets_and_hears_of_the_danube(study, tmp_path):
    study.folder = tmp_path
    study.configure({"tailtree": {"run": ["danube", "selection"]}})
    (tmp_path / "Snakefile").write_text(
        f'module tailtree:\n    snakefile: "{ROOT / "workflow/Snakefile"}"\n'
        '    config: config["tailtree"]\n\n'
        "use rule * from tailtree as tailtree_*\n\n"
        "rule my_extensions:\n    input: rules.tailtree_all.input\n"
    )
    assert "tailtree_selection" in study.planned("tailtree_extensions")
    output = study.run("my_extensions")
    assert "tailtree_selection" not in output and "The Danube part did not run" in output[-700:]


def test_own_entries_in_the_base_file_and_a_foreign_folder(study, tmp_path):
    base = study.folder / "config/config.yaml"
    entry = "\nscenarios:\n  mine: {extends: psi4}\n"
    base.write_text(base.read_text().replace("\nscenarios:\n", entry))
    (tmp_path / "far/config").mkdir(parents=True)
    (tmp_path / "far/config/config.yaml").write_text("samples: [a, b]")
    study.configure({"run": "own"})
    planned = study.planned("--directory", str(tmp_path / "far"))
    assert [rule for rule in planned if "scenario" in rule] == ["print_scenario_mine"]


def test_without_the_package_one_line_says_how_to_install(study, small):
    (study.folder / "sitecustomize.py").write_text("import sys; sys.modules['tailtree'] = None")
    study.configure(small)
    env = study.env | {"PYTHONPATH": str(study.folder)}
    done = subprocess.run(
        study.command(), cwd=study.folder, env=env, capture_output=True, text=True
    )
    assert done.returncode and "pip install" in done.stderr and "Traceback" not in done.stderr
