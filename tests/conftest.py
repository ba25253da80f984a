import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
import yaml

import tailtree as tt
from tailtree.cli import main

TESTS = Path(__file__).parent
DATA = TESTS / "fixtures"


@pytest.fixture(scope="session")
def reference():
    return json.loads((DATA / "values.json").read_text())


@pytest.fixture(scope="session")
def sample():
    return pd.read_csv(DATA / "sample.csv")


@pytest.fixture(scope="session")
def river():
    return tt.example_river()


@pytest.fixture(scope="session")
def danube_path():
    path = Path(os.environ.get("TAILTREE_DANUBE", ""))
    if not path.is_file():
        pytest.skip("needs the Danube file: set TAILTREE_DANUBE to danube.rda")
    return path.resolve()


class Study:
    """A folder laid out by `tailtree init`, where Snakemake runs offline."""

    def __init__(self, folder, archive=None):
        if archive:
            shutil.unpack_archive(archive, folder)
        else:
            assert main(["init", str(folder)]) == 0
        self.folder, self.results = folder, folder / "results"
        unwanted = ("TAILTREE_DANUBE", "PYTHONDONTWRITEBYTECODE")  # every job would compile anew
        self.env = {k: v for k, v in os.environ.items() if k not in unwanted}
        self.env["TAILTREE_OFFLINE"] = "1"

    def configure(self, config):
        (self.folder / "my.yaml").write_text(yaml.safe_dump(config | {"results": "results"}))

    def command(self, *words, cores=2):
        return [
            sys.executable,
            "-m",
            "snakemake",
            *words,
            "-c",
            str(cores),
            "--configfile",
            "my.yaml",
        ]

    def run(self, *words, cores=2, fails=False):
        done = subprocess.run(
            self.command(*words, cores=cores),
            cwd=self.folder,
            env=self.env,
            text=True,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            start_new_session=True,  # so that a test can kill the run and all its jobs
        )
        assert bool(done.returncode) == fails, done.stdout
        return done.stdout

    def planned(self, *words):
        """The rules that a run would execute, with their numbers of jobs."""
        rows = [line.split() for line in self.run(*words, "-n", "--quiet", "rules").splitlines()]
        return {r[0]: int(r[1]) for r in rows if len(r) == 2 and r[1].isdigit() and r[0] != "total"}

    def own_library(self):
        """From here on, run on a copy of the package, which a test may edit."""
        copy = self.folder / "library" / "tailtree"
        shutil.copytree(Path(tt.__file__).parent, copy)
        self.env["PYTHONPATH"] = str(copy.parent)
        return copy

    def tables(self):
        """The tables that must be the same in every run."""
        files = [p for p in self.results.rglob("*.csv") if "batches" not in p.parts]
        files = [path for path in files if path.name != "timings.csv"]
        return {path.relative_to(self.results): path.read_bytes() for path in files}


@pytest.fixture(scope="session")
def make_study():
    return Study


@pytest.fixture
def study(tmp_path):
    return Study(tmp_path / "study")


@pytest.fixture
def other_study(tmp_path):
    return Study(tmp_path / "other")


@pytest.fixture
def released_study(tmp_path):
    return Study(tmp_path / "released", TESTS / "released/study-0.1.0.zip")


@pytest.fixture
def tiny():
    return yaml.safe_load((TESTS.parent / "config/examples/tiny.yaml").read_text())


@pytest.fixture
def small():
    """One scenario of its own."""
    grid = {"extends": "psi4", "replications": 5, "n": [200, 300], "k": [30], "estimators": ["m"]}
    return {"run": ["small"], "batch_size": 3, "scenarios": {"small": grid}}
