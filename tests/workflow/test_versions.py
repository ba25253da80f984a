"""Results of two versions of a plugin, or of two configs, never stand side by side unremarked."""

import json
import shutil
import textwrap

import pandas as pd
import pytest

pytestmark = pytest.mark.slow

GRID = {"model": {"psi": [0.9, 0.8, 0.7]}, "n": [100], "k": [20], "weights": ["tau"]}
TABLE = "results/simulation/s/replications.csv"
ESTIMATOR = """
    import tailtree as tt

    @tt.study.estimator
    def {name}():
        return tt.AsymmetricLogistic([{psi}] * 3)
"""


def write(study, name, text):
    """An edit keeps the file's time, so that only its content can tell."""
    path = study.folder / name
    path.parent.mkdir(parents=True, exist_ok=True)
    before = shutil.copy2(path, study.folder.parent / "before") if path.exists() else None
    path.write_text(textwrap.dedent(text), encoding="utf-8")
    if before:
        shutil.copystat(before, path)


def configure(study, plugins, **entry):
    grid = GRID | {"replications": 2, "estimators": ["m"]} | entry
    study.configure({"plugins": plugins, "run": "own", "scenarios": {"s": grid}})


def batches(study):
    return {rule: count for rule, count in study.planned(TABLE).items() if "batch" in rule}


def test_all_that_a_plugin_imports_or_reads_counts(study, tmp_path):
    installed = tmp_path / "site-packages"
    study.env["PYTHONPATH"] = f"{tmp_path / 'elsewhere'}:{installed}"
    metadata = "Metadata-Version: 2.1\nName: far-away\nVersion: {}\n"
    inputs = {
        "settings.txt": "{}",
        "kit/deep/values.py": "VALUE = {}",
        tmp_path / "elsewhere/lab/__init__.py": "VALUE = {}",
        "late.py": "VALUE = {}",
        "script.sh": "echo {}",
        installed / "far_away-1.dist-info/METADATA": metadata,
    }
    for name, text in inputs.items():
        write(study, name, text.format(1))
    write(study, installed / "far_away-1.dist-info/top_level.txt", "distant\n")
    write(study, installed / "distant.py", "")
    write(study, "tables/a.csv", "")
    write(study, "kit/__init__.py", """
        import importlib, subprocess
        from pathlib import Path
        import numpy as np
        import lab
        import tailtree as tt
        from .deep.values import VALUE

        @tt.study.measure
        def total():
            import late
            importlib.import_module("distant")
            with open("calls.log", "a") as log:
                log.write("once more")
            outside = int(subprocess.check_output(["sh", "script.sh"]))
            listed = len(list(Path("tables").glob("*.csv")))
            return np.loadtxt("settings.txt") + VALUE + lab.VALUE + late.VALUE + outside + listed
    """)  # fmt: skip
    configure(study, ["kit"], measures=["total"])
    study.run()
    assert study.planned() == {}
    record = json.loads((study.results / "provenance.json").read_text(encoding="utf-8"))
    assert "kit/deep/values.py" in record["config"]["plugins"]
    assert record["plugin_inputs"]["package:far-away"] == "1"
    assert f"code:{tmp_path}/elsewhere/lab/__init__.py" in record["plugin_inputs"]
    for name, text in inputs.items():
        write(study, name, text.format(2))
        assert batches(study) == {"measure_batch": 1}, name
        write(study, name, text.format(1))
    write(study, "late.py", "VALUE = 1  # a comment")
    assert batches(study) == {}
    write(study, "tables/b.csv", "")
    assert batches(study) == {"measure_batch": 1}

    for name, text in inputs.items():
        write(study, name, text.format(2))
    configure(study, ["kit"], measures=["total"], replications=4)
    assert "which a plugin uses" in " ".join(study.run(TABLE).split())
    assert list(pd.read_csv(study.folder / TABLE)["total"]) == [12] * 4


def test_an_edit_to_one_plugin_leaves_the_estimators_of_another(study):
    measure = "    @tt.study.measure\n    def first(fitted): return {} * fitted.psi[0]\n"
    write(study, "one.py", ESTIMATOR.format(name="one", psi=0.1))
    write(study, "two.py", ESTIMATOR.format(name="two", psi=0.2) + measure.format(1))
    configure(study, ["one.py", "two.py"], estimators=["one", "two"], measures=["first"])
    study.run(TABLE)
    write(study, "two.py", ESTIMATOR.format(name="two", psi=0.3) + measure.format(2))
    output = study.run(TABLE)
    assert "two/fits" in output and "one/measures" in output and "one/fits" not in output
    assert list(pd.read_csv(study.folder / TABLE)["first"]) == [0.2, 0.6] * 2


def test_a_file_that_changes_during_the_run_is_not_pooled(study):
    write(study, "value.txt", "1")
    write(study, "mine.py", """
        import os
        from pathlib import Path
        import tailtree as tt

        @tt.study.measure
        def setting():
            number = int(Path("value.txt").read_text())
            os.system(f"echo {number + 1} > value.txt")
            return number
    """)  # fmt: skip
    configure(study, ["mine.py"], measures=["setting"])
    assert "value.txt, which a plugin uses, changed during" in study.run(TABLE, fails=True)


def test_results_that_the_config_no_longer_makes_are_named_and_kept(study):
    configure(study, [], estimators=["m", "wls"], baseline="wls")
    assert "does not make" not in study.run("all", "results/figures/s_fit.svg")
    (study.results / "notes.txt").write_text("mine")
    configure(study, [], n=[200])
    notice = study.run().partition("does not make")[2]
    old = ["figures/s_fit.svg", "simulation/s/paired.csv", "simulation/s/paired.tex"]
    assert ", ".join(old) in " ".join(notice.split()) and "notes.txt" not in notice
    assert all((study.results / name).exists() for name in old)


def test_an_exit_in_a_family_is_named(study):
    write(study, "mine.py", """
        import sys
        from dataclasses import dataclass
        import tailtree as tt

        @dataclass(frozen=True)
        class Quits(tt.families.Logistic):
            name = "quits"

            def _stdf(self, x, y):
                sys.exit(0)
    """)  # fmt: skip
    configure(study, ["mine.py"], families=["quits"], estimators=["wls"])
    output = study.run(TABLE, fails=True)
    assert "mine.py, line 11: the plugin called sys.exit(0)" in output and "latency" not in output
