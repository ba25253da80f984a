"""Runs with many cells or slow estimators."""

import pytest

from tailtree.study.snakemake.unlock import clear_stale_lock

pytestmark = pytest.mark.slow

SUMMARY = "results/simulation/s/summary.csv"
GRID = {"model": {"psi": [0.9, 0.8, 0.7]}, "n": [100], "k": [20], "weights": ["tau"]}
PLUGIN = """
import os, signal, time
from pathlib import Path
import tailtree as tt

@tt.study.estimator
def rival(sample, n, k):
    print("working", end="")
    with open("calls.log", "a+") as log:
        log.write(f"{n} {k}\\n")
        log.seek(0)
        count = len(log.readlines())
    if count == int(os.environ.get("PAUSE_AT", 0)):
        time.sleep(float(os.environ["PAUSE"]))
    if count == int(os.environ.get("KILL_AT", 0)):
        os.killpg(0, signal.SIGKILL)
    return tt.HuslerReiss(tt.extremal_variogram(sample, k=k))
"""


def configure(study, **entry):
    (study.folder / "mine.py").write_text(PLUGIN)
    grid = GRID | {"estimators": ["rival"], "replications": 20} | entry
    study.configure({"plugins": ["mine.py"], "run": "own", "scenarios": {"s": grid}})


def calls(study):
    log = study.folder / "calls.log"
    lines = log.read_text().splitlines() if log.exists() else []
    log.unlink(missing_ok=True)
    return lines


def test_a_kill_or_a_new_k_repeats_no_finished_fit_but_forcing_does(study, other_study):
    configure(study)
    plain = study.env
    study.env = plain | {"PAUSE_AT": "16", "PAUSE": "1.1", "KILL_AT": "17"}
    study.run(SUMMARY, fails=True)
    (log,) = study.results.glob("logs/s/*/rival/*.log")
    assert len(calls(study)) == log.read_text().count("working") == 17
    study.env = plain
    clear_stale_lock(study.folder)
    study.run(SUMMARY)
    assert len(calls(study)) == 4
    configure(study, k=[10, 20], failures="count")
    study.run(SUMMARY)
    assert calls(study) == ["100 10"] * 20
    configure(other_study, k=[10, 20], failures="count")
    other_study.run(SUMMARY)
    assert study.tables() == other_study.tables()
    study.run(SUMMARY, "--forceall")
    assert len(calls(study)) == 40


def test_the_console_shows_progress_and_names_a_slow_replication(study):
    configure(study)
    study.env |= {"PAUSE_AT": "17", "PAUSE": "15"}
    output = study.run(SUMMARY)
    assert "s/n100_noise-2/rival/fits_1-20: 16 of 20 replications, about" in output
    assert "Replication 17 of s/n100_noise-2/rival has run for" in output
    assert not list(study.results.rglob("*.progress"))


def test_many_cells_share_jobs_and_a_changed_axis_calls_only_new_cells(study, other_study):
    sizes = list(range(100, 114))
    configure(study, n=sizes, replications=2, sets=[[1, 2]], levels=[0.9])
    planned = study.planned(SUMMARY)
    assert planned == {"fit_batch": 2, "own_fit_batch": 2, "truth_batch": 2, "collect": 1}
    study.run(SUMMARY)
    assert len(calls(study)) == 28 and study.planned(SUMMARY) == {}
    for folder in (study, other_study):
        configure(folder, n=[99, *sizes[1:]], replications=2, sets=[[1, 2]], levels=[0.9])
        folder.run(SUMMARY, cores=1 if folder is other_study else 2)
    assert calls(study) == ["99 20"] * 2
    assert study.tables() == other_study.tables()


def test_a_run_that_cannot_fit_stops_at_once_and_a_long_one_gives_its_cost(study):
    configure(study, n=[10**12])
    output = study.run(fails=True)
    assert "error: scenarios.s: one replication with n = 1,000,000,000,000" in output
    assert "Traceback" not in output and not study.results.exists()
    configure(study, n=[10**6], replications=300)
    output = " ".join(study.run("--dry-run").split())
    assert "Scenario s has 300 replications to run" in output and "plugins take comes" in output


def test_a_large_grid_has_a_short_report_and_gives_details_by_path(study):
    grid = {"n": list(range(1000, 1013)), "replications": 2, "k": [50], "baseline": "m"}
    study.configure({"run": ["psi4"], "scenarios": {"psi4": grid}})
    study.run("all", "verify")
    assert [path.name for path in study.results.rglob("*.png")] == ["psi4_overview.png"]
    assert [path.name for path in study.results.rglob("*.tex")] == ["summary_long.tex"]
    page = (study.results / "report.html").read_text(encoding="utf-8")
    assert "This grid has 13 cells" in page and "results/figures/figure4.pdf" in page
    details = ["figures/figure4.pdf", "simulation/psi4/paired.tex", "simulation/psi4/edges.csv"]
    assert "_batch" not in study.run(*(f"results/{path}" for path in details))
    assert all((study.results / path).exists() for path in details)
