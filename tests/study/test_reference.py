import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tailtree.study import reference

FOLDER = Path(__file__).parents[2] / "config/reference"
SUMMARY = "simulation/psi4/summary.csv"


@pytest.fixture
def verify(tmp_path):
    """A run that equals the reference but for a change to one table, and lacks the Danube."""
    shutil.copytree(FOLDER, tmp_path / "run", ignore=shutil.ignore_patterns("danube"))

    def verify(change):
        change(pd.read_csv(FOLDER / SUMMARY)).to_csv(tmp_path / "run" / SUMMARY, index=False)
        return reference.verify(tmp_path / "run", (tmp_path / "run").rglob("*.csv"), FOLDER)

    return verify


def test_last_digits_pass_and_a_part_that_did_not_run_is_named(verify):
    verdict = verify(lambda t: t.assign(mean=t["mean"] * (1 + 1e-8)))
    assert verdict.passed and "danube/edges.csv: not run" in verdict.lines


def test_each_number_that_differs_is_named(verify):
    verdict = verify(lambda t: t.assign(mean=t["mean"] * np.where(t.index == 1, 1.0001, 1)))
    (line,) = (line for line in verdict.lines if "not run" not in line)
    assert not verdict.passed and line.startswith(
        f"{SUMMARY}: line 3 (weights lambda, estimator moments"
    )
    assert not verify(lambda t: t[1:]).passed and not verify(lambda t: t.drop(columns="k")).passed


@pytest.mark.parametrize(("errors", "passed"), [(3, True), (8, False)])
def test_other_random_streams_are_judged_by_monte_carlo_error(verify, monkeypatch, errors, passed):
    monkeypatch.setattr(reference, "random_streams", lambda: [0.5] * 6)
    verdict = verify(lambda t: t.assign(mean=t["mean"] + errors * t["mean_se"]))
    assert verdict.passed == passed and "draws other random numbers" in verdict.lines[0]


def test_the_reference_holds_no_measurement():
    for path in FOLDER.rglob("*.csv"):
        assert not {"u", "threshold", "min", "max"} & set(pd.read_csv(path))
