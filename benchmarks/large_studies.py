"""The targets for large and long studies, each as a ratio of two things measured in one run."""

import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

import tailtree as tt
from benchmarks.tables import Row, duration
from benchmarks.tasks import chain
from benchmarks.workflow import BIN, timed

SUMMARY = "results/simulation/s/summary.csv"
SECONDS_FOR_A_FIT = 1
SLOW_RIVAL = f"""
import os, signal, time
import tailtree as tt

@tt.study.estimator
def rival(sample, k):
    with open("calls.log", "a+") as log:
        print(k, sample.iloc[0, 0], file=log)
        log.seek(0)
        is_due = len(log.readlines()) == 17
    if is_due and os.environ.get("FAULT") == "kill":
        os.killpg(0, signal.SIGKILL)
    if is_due and os.environ.get("FAULT") == "error":
        raise ValueError("no convergence")
    time.sleep({SECONDS_FOR_A_FIT})
    return tt.HuslerReiss(tt.extremal_variogram(sample, k=k))
"""
COLLECT = """
import json, pathlib
from tailtree.study import targets
from tailtree.study.snakemake.job import peak_megabytes
from tailtree.workflow import load_settings, write_scenario

user = json.loads(pathlib.Path("my.json").read_text())
study = load_settings("config/config.yaml", user, "workflow/schemas/config.schema.yaml")
grid, folder = study.scenarios["s"], pathlib.Path("results/simulation/s/batches")
for cell in grid.cells():
    if not (folder / cell).exists():
        (folder / cell).symlink_to(next(iter(grid.cells())))
outputs = {name: f"{name}.csv" for name in targets.SCENARIO_TABLES}
write_scenario(grid, targets.scenario_batches(study, grid), outputs)
print(peak_megabytes())
"""


def row(work: str, value: str, against: str, ratio: float, target: float | None) -> Row:
    return {
        "Work": work,
        "Measured": value,
        "Compared with": against,
        "Ratio": f"{ratio:.2f}",
        "Target": "" if target is None else f"at most {target:g}",
    }


@contextmanager
def study_folder() -> Iterator[str]:
    with tempfile.TemporaryDirectory() as folder:
        timed([BIN / "tailtree", "init", folder])
        yield folder


def configure(folder: str, plugin: str = "", **grid: Any) -> list[Any]:
    """Write a scenario like the paper's Γ₄, and return the command that runs it."""
    config = {"run": "own", "scenarios": {"s": {"extends": "gamma4", "tree_k_lambda": []} | grid}}
    if plugin:
        Path(folder, "rival.py").write_text(plugin)
        config["plugins"] = ["rival.py"]
    Path(folder, "my.json").write_text(json.dumps(config))
    return [BIN / "snakemake", "--configfile", "my.json", "--cores", "2"]


def cells(count: int) -> dict[str, Any]:
    """Return an axis whose cells all take equally long."""
    return {"scale": [1 + i / count for i in range(count)]}


def repeated_fits() -> Iterator[Row]:
    grid = {"estimators": ["rival"], "k": [50], "replications": 20}
    for title, fault, change in [
        ("a kill at call 17 of 20", "kill", {}),
        ("a new k", "", {"k": [50, 75]}),
        ("an error at call 17, and `failures: count`", "error", {"failures": "count"}),
    ]:
        with study_folder() as folder:
            command = [*configure(folder, SLOW_RIVAL, **grid), SUMMARY]
            first = {"env": os.environ | {"FAULT": fault}, "start_new_session": True}
            subprocess.run(command, cwd=folder, capture_output=True, **first)
            log = Path(folder, "calls.log")
            finished = log.read_text().splitlines()[: 16 if fault else None]
            log.unlink()
            shutil.rmtree(Path(folder, ".snakemake/locks"), ignore_errors=True)
            timed([*configure(folder, SLOW_RIVAL, **grid | change), SUMMARY], folder)
            again = SECONDS_FOR_A_FIT * len(set(finished) & set(log.read_text().splitlines()))
        yield row(f"Fits repeated after {title}", f"{again} s", "10 s", again / 10, 1)


def forecast() -> Row:
    """Compare the time left that a job first reports with the time that it then takes."""
    with study_folder() as folder:
        command = configure(folder, SLOW_RIVAL, estimators=["rival"], k=[50], replications=30)
        options: Any = {"cwd": folder, "stderr": subprocess.PIPE, "text": True}
        with subprocess.Popen([*command, SUMMARY], **options) as run:
            lines = [(time.perf_counter(), line) for line in run.stderr or ()]
    said, line = next((at, line) for at, line in lines if "of 30 replications" in line)
    taken = next(at for at, line in lines if "own_fit_batch" in line) - said
    left = int(re.findall(r"(\d+) s left", line)[0])
    return row("Time left, as first shown", f"{left} s", f"{taken:.0f} s taken", left / taken, None)


def collect_memory() -> Iterator[Row]:
    """Every cell links to the batches of one, since to simulate them would take half an hour."""
    peaks = {}
    with study_folder() as folder:
        timed([*configure(folder, **cells(1)), SUMMARY], folder)
        for count in (30, 300):
            configure(folder, **cells(count))
            peaks[count] = float(
                subprocess.check_output([sys.executable, "-c", COLLECT], cwd=folder)
            )
    work, value = "Memory of `collect`, 300 cells of 300 replications", f"{peaks[300]:.0f} MB"
    yield row(work, value, "400 MB", peaks[300] / 400, 1)
    yield row("The same", value, f"{peaks[30]:.0f} MB for 30 cells", peaks[300] / peaks[30], None)


def in_turns(grids: list[dict[str, Any]], *flags: str, rounds: int) -> list[float]:
    """Return the median time of each grid, from an empty folder."""
    times: list[list[float]] = [[] for _ in grids]
    for _ in range(rounds):
        for grid, of_grid in zip(grids, times, strict=True):
            with study_folder() as folder:
                of_grid.append(timed([*configure(folder, **grid), *flags], folder))
    return list(map(statistics.median, times))


def many_cells() -> Iterator[Row]:
    many, one = in_turns([cells(60) | {"replications": 10}, {"replications": 600}], rounds=3)
    against = f"{duration(one)} for one cell of 600"
    yield row("60 cells of 10 replications, to the report", duration(many), against, many / one, 2)
    many, few = in_turns([cells(300), cells(3)], "--dry-run", rounds=5)
    yield row("Planning 300 cells", duration(many), f"{duration(few)} for 3", many / few, 1.5)


def printing() -> Row:
    with study_folder() as folder:
        command = configure(folder, **cells(100), replications=2)
        timed([*command, SUMMARY], folder)
        brief = timed([*command, "simulations"], folder)
        details = ["figures/s_fit.png", "figures/s_ae.png", "simulation/s/summary.tex"]
        full = timed([*command, *(f"results/{path}" for path in details)], folder)
    against = f"{duration(full)} for the details"
    return row("Overview and long table of 100 cells", duration(brief), against, brief / full, None)


def full_model() -> Iterator[Row]:
    for d, limit in ((10, 0.5), (31, 3)):
        model, times = tt.HuslerReiss(chain(d)), []
        for _ in range(3):
            start = time.process_time()
            model.stdf(np.ones(d))
            times.append(time.process_time() - start)
        seconds = statistics.median(times)
        work = f"ℓ of a full Hüsler–Reiss law, d = {d}"
        yield row(work, duration(seconds), f"{limit} s", seconds / limit, 1)


def rows() -> Iterator[Row]:
    yield from repeated_fits()
    yield forecast()
    yield from many_cells()
    yield printing()
    yield from full_model()
    yield from collect_memory()
