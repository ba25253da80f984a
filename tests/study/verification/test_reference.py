import json
import shutil
from pathlib import Path

import msgspec
import numpy as np
import pandas as pd
import pytest

from tailtree.study.verification import reference

FOLDER = Path(__file__).parents[3] / "config/reference"
ABOUT = json.loads((FOLDER / "about.json").read_text())
TOTAL = len(ABOUT["tables"]) + len(ABOUT["copies"])
SUMMARY = "simulation/psi4/summary.csv"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """A run that equals the reference."""
    monkeypatch.setattr(reference, "renderer", lambda: ABOUT["renderer"])
    shutil.copytree(FOLDER, tmp_path / "run")
    for copy, source in ABOUT["copies"].items():
        shutil.copy(FOLDER / source, tmp_path / "run" / copy)
    return tmp_path / "run"


@pytest.fixture
def verify(run, settings):
    def verify(change=None, name=SUMMARY, config=None):
        if change:
            change(pd.read_csv(FOLDER / name)).to_csv(run / name, index=False)
        return reference.verify(run, run.rglob("*"), FOLDER, settings(config or {}))

    return verify


def test_the_reference_was_made_with_the_shipped_config(settings):
    found = reference.settings_digests(msgspec.to_builtins(settings({})))
    assert found == ABOUT["settings"], "run `make reference`"


def test_last_digits_pass_and_the_last_line_says_how_much_was_checked(verify, run):
    verdict = verify(lambda t: t.assign(mean=t["mean"] * (1 + 1e-8))[::-1])
    assert verdict.passed and str(verdict).startswith(f"Verified in full: all {TOTAL} ")
    shutil.rmtree(run / "example_river")
    assert str(verify()).splitlines() == [
        "example_river: not run (5 of the results)",
        f"Verified in part: {TOTAL - 5} of the {TOTAL} reference results were checked, "
        "and those agree.",
    ]


def test_each_number_that_differs_is_named(verify):
    verdict = verify(lambda t: t.assign(mean=t["mean"] * np.where(t.index == 1, 1.0001, 1)))
    (line,) = verdict.lines
    assert not verdict.passed and line.startswith(
        f"{SUMMARY}: line 3 (weights lambda, estimator moments"
    )
    assert not verify(lambda t: t[1:]).passed and not verify(lambda t: t.drop(columns="k")).passed


def test_all_that_a_reader_would_publish_is_covered(verify, run):
    tex = run / "tables/table3.tex"
    tex.write_text(tex.read_text().replace("9.54", "7.77"))
    shutil.copy(run / "figures/figure6.png", run / "figures/figure5.png")
    (run / "figures/figure4.png").write_text("no picture")
    verify(lambda t: t.replace("differs", "reproduced"), "comparison.csv")
    verify(lambda t: t.assign(d_hat=t["d_hat"] + 0.01), "danube/d_hat.csv")
    verdict = verify(lambda t: t.assign(model=t["empirical"]), "danube/tail_dependence.csv")
    assert {Path(line.partition(":")[0]).stem for line in verdict.lines} == {
        *("table3", "figure4", "figure5", "comparison", "d_hat", "tail_dependence")
    }
    assert str(verdict).endswith("and 6 differ.") and len(verdict.lines) < 40


def test_another_grid_passes_on_the_rows_that_it_shares(verify, run):
    shutil.copy(run / "figures/figure2.png", run / "figures/figure4.png")
    config = {"scenarios": {"psi4": {"k": [50, 250], "noise_scale": [2, 1]}}}

    def wider(table):
        rows = pd.concat([table.query("k == 50"), table.query("k == 50").assign(k=250, mean=9)])
        return pd.concat([rows.assign(noise_scale=2, median=0), rows.assign(noise_scale=1)])

    verdict = verify(wider, config=config)
    assert verdict.passed and "were checked, 1 of them in part" in verdict.outcome
    assert not verify(lambda t: wider(t).assign(median=0), config=config).passed


@pytest.mark.parametrize(("errors", "passed"), [(3, True), (8, False)])
def test_other_random_streams_are_judged_by_monte_carlo_error(verify, monkeypatch, errors, passed):
    monkeypatch.setattr(reference, "random_streams", lambda: [0.5] * 6)
    verdict = verify(lambda t: t.assign(mean=t["mean"] + errors * t["mean_se"]))
    assert verdict.passed == passed and "draws other random numbers" in verdict.lines[0]


def test_the_reference_holds_no_measurement():
    for path in FOLDER.rglob("*.csv"):
        assert not {"u", "threshold", "min", "max"} & set(pd.read_csv(path))
