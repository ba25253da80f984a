import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image, PngImagePlugin

from tailtree.study.verification import verify as checking
from tailtree.study.verification.changes import Change, changes, is_restyled
from tailtree.study.verification.drawn import read_panels
from tailtree.study.verification.reference import Reference

FOLDER = Path(__file__).parents[3] / "config/reference"
ABOUT = json.loads((FOLDER / "about.json").read_text())
TOTAL = len(ABOUT["tables"]) + len(ABOUT["copies"])
SUMMARY = "simulation/psi4/summary.csv"


@pytest.fixture
def run(tmp_path, monkeypatch):
    """A run that equals the reference."""
    monkeypatch.setattr(checking, "renderer", lambda: ABOUT["renderer"])
    shutil.copytree(FOLDER, tmp_path / "run")
    for copy, source in ABOUT["copies"].items():
        shutil.copy(FOLDER / source, tmp_path / "run" / copy)
    return tmp_path / "run"


@pytest.fixture
def verify(run, settings):
    def verify(change=None, name=SUMMARY, config=None):
        if change:
            change(pd.read_csv(FOLDER / name)).to_csv(run / name, index=False)
        return checking.verify(run, run.rglob("*"), FOLDER, settings(config or {}))

    return verify


def test_the_reference_was_made_with_the_shipped_config(settings):
    shipped, kept = settings({}), Reference(FOLDER).settings
    assert set(changes(shipped, kept).values()) == {Change()}, "run `make reference`"
    assert shipped.seed == kept.seed and not is_restyled(shipped, kept)


def test_last_digits_pass_and_the_last_line_says_how_much_was_checked(verify, run):
    verdict = verify(lambda t: t.assign(mean=t["mean"] * (1 + 1e-8))[::-1])
    assert verdict.passed and verdict.outcome.startswith(f"Verified in full: all {TOTAL} ")
    shutil.rmtree(run / "example_river")
    assert str(verify()).splitlines() == [
        "example_river: not run (5 of the results)",
        "Checked were tables of numbers: 18; LaTeX tables: 3; figures: 6.",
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
    assert verdict.passed and "were checked, 2 of them in part" in verdict.outcome
    assert not verify(lambda t: wider(t).assign(median=0), config=config).passed


@pytest.mark.parametrize(("errors", "passed"), [(3, True), (8, False)])
def test_other_random_streams_are_judged_by_monte_carlo_error(verify, monkeypatch, errors, passed):
    monkeypatch.setattr(checking, "random_streams", lambda: [0.5] * 6)
    verdict = verify(lambda t: t.assign(mean=t["mean"] + errors * t["mean_se"]))
    assert verdict.passed == passed and "draws other random numbers" in verdict.lines[-1]


@pytest.mark.parametrize(
    ("config", "words"),
    [
        ({"scenarios": {"psi4": {"replications": 4}}}, "the config changes replications"),
        ({"scenarios": {"psi4": {"replications": 600}}}, "the config changes replications"),
        ({"scenarios": {"psi4": {"n": [500]}}}, "the config changes n"),
        ({"scenarios": {"psi4": {"noise_scale": 2}}}, "the config changes noise_scale"),
        ({"scenarios": {"psi4": {"model": {"psi": [0.5] * 5}}}}, "the config changes model"),
        (
            {
                "run": ["psi4"],
                "scenarios": {"psi4": {"estimators": [{"wls": {"points": [[1, 1]]}}]}},
            },
            "estimators",
        ),
        ({"tuning": {"husler-reiss": {"wls": {"points": [[1, 1]]}}}}, "the config changes tuning"),
    ],
)
def test_a_part_that_was_run_differently_is_not_compared(verify, config, words):
    verify(
        lambda t: t.assign(ours=t["ours"].mask(t["item"].str.startswith("Section 5"), "0")),
        "comparison.csv",
    )
    verdict = verify(lambda t: t.assign(mean=0), config=config)
    assert verdict.passed and verdict.outcome.startswith("Verified in part")
    assert any(line.startswith("psi4: not compared") and words in line for line in verdict.lines)


def test_a_case_study_is_compared_unless_its_numbers_may_change(verify):
    def outcome(**keys):
        config = {"case_studies": {"danube": keys}}
        return verify(lambda t: t.assign(gamma=1), "danube/edges.csv", config)

    assert "danube: not compared, since the config changes k " in str(outcome(k=50))
    assert outcome(k=50).passed and not outcome(title="Donau", levels=[0.95]).passed


def test_another_seed_is_compared_and_named(verify):
    verdict = verify(lambda t: t.assign(mean=t["mean"] + t["mean_se"]), config={"seed": 1})
    assert not verdict.passed and "This run has the seed 1, and the reference 2024." in str(verdict)


def test_a_key_is_matched_whatever_else_its_column_holds(verify):
    config = {"scenarios": {"psi4": {"noise": [2, 1.5]}}}
    verdict = verify(lambda t: pd.concat([t, t.assign(noise=1.5, mean=0)]), config=config)
    assert verdict.passed and not any(SUMMARY in line for line in verdict.lines)
    assert "none of the reference's rows" not in str(verdict)


def test_a_figure_is_checked_by_what_it_shows_under_any_renderer(verify, run, monkeypatch):
    path = run / "figures/figure4.png"
    panels = read_panels(path)
    medians = pd.read_csv(FOLDER / SUMMARY).query("estimator == 'wls' and measure == 'd_hat'")
    assert set(medians["median"]) < set(panels[0]["values"])

    def save_blank():
        chunks = PngImagePlugin.PngInfo()
        chunks.add_text("Drawn", json.dumps(panels))
        Image.new("RGBA", size).save(path, pnginfo=chunks)

    with Image.open(path) as picture:
        size = picture.size
    save_blank()
    assert "pixels differ" in verify().lines[0]
    monkeypatch.setattr(checking, "renderer", lambda: "another")
    assert verify().outcome.startswith("Verified in full")
    panels[1]["values"][5] += 1e-4
    panels[0]["texts"][0] = "Other words"
    save_blank()
    said, drawn = verify().differences
    assert "panel 1 says “Other words”" in said and "in panel 2, 1 of the" in drawn


def test_a_copy_of_the_reference_counts_only_if_it_is_of_this_release(run, tmp_path, settings):
    copy = shutil.copytree(FOLDER, tmp_path / "copy")
    pd.read_csv(FOLDER / SUMMARY).assign(mean=0).to_csv(copy / SUMMARY, index=False)
    assert not checking.verify(run, run.rglob("*"), copy, settings({})).passed
    (copy / "about.json").write_text(json.dumps(ABOUT | {"sha256": "of another release"}))
    assert checking.verify(run, run.rglob("*"), copy, settings({})).passed


def test_table_1_marks_the_cells_that_differ_from_the_paper():
    body = (FOLDER / "tables/table1.tex").read_text()
    rows = [line for line in body.splitlines() if line.startswith(("line", "star"))]
    assert sum(row.count("dagger") for row in rows) == 56
    assert r"line & 1-2-3-4 & 0.632 & 0.638 & 0.952 & 0.038 & $^\dagger$0.325" in body


def test_the_reference_holds_no_measurement():
    for path in FOLDER.rglob("*.csv"):
        assert not {"u", "threshold", "min", "max"} & set(pd.read_csv(path))
