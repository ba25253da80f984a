"""Run each measurement in a process of its own, on one thread, and print Markdown tables."""

import argparse
import json
import os
import platform
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks import reading, tasks, workflow

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
ROUNDS, TOO_SLOW_TO_REPEAT = 3, 8  # the latter in seconds
R_SCRIPT = Path(__file__).with_name("peer.R")


def measure(task: tasks.Task, who: str) -> dict[str, float]:
    """Seconds (a median), peak megabytes of the process, and the error of the result."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "benchmarks.tasks", task.name, who]
        if who.startswith("R"):
            inputs = Path(folder, "input.csv")
            tasks.write_input(task, inputs)
            command = ["Rscript", str(R_SCRIPT), task.peers[who], str(inputs)]
        done = subprocess.run(
            command, env=os.environ | ONE_THREAD, stdout=subprocess.PIPE, check=True
        )
    seconds, megabytes, *result = json.loads(done.stdout)
    return {"seconds": seconds, "megabytes": megabytes, "error": task.error(result)}


def in_turns(task: tasks.Task, peers: list[str]) -> dict[str, dict[str, float]]:
    """Each one's median round. Taking turns, they share any change in the machine's speed."""
    rounds: dict[str, list[dict[str, float]]] = {who: [] for who in ("tailtree", *peers)}
    for _ in range(ROUNDS if peers else 1):
        for who, found in rounds.items():
            found.append(measure(task, who))
        if max(found[0]["seconds"] for found in rounds.values()) > TOO_SLOW_TO_REPEAT:
            break
    return {
        who: sorted(found, key=lambda row: row["seconds"])[len(found) // 2]
        for who, found in rounds.items()
    }


def has_r() -> bool:
    probe = ["Rscript", "-e", "library(mvtnorm); library(cubature); library(pcaPP)"]
    return (
        bool(shutil.which("Rscript")) and not subprocess.run(probe, capture_output=True).returncode
    )


def library_table(pattern: str) -> None:
    with_r = has_r()
    if not with_r:
        print("R is left out: it needs Rscript with mvtnorm, cubature and pcaPP.\n")
    print(
        "| Work | By | Median time | ÷ tailtree | Peak memory | Error |\n|---|---|---|---|---|---|"
    )
    for task in (task for task in tasks.TASKS if pattern in task.name):
        rows = in_turns(task, [p for p in task.peers if with_r or not p.startswith("R")])
        ours = rows["tailtree"]
        for who, row in rows.items():
            cells = [
                task.title if row is ours else "",
                who,
                workflow.duration(row["seconds"]),
                "" if row is ours else f"{row['seconds'] / ours['seconds']:,.1f}×",
                f"{row['megabytes']:.0f} MB",
                f"{row['error']:.1e}",
            ]
            print(f"| {' | '.join(cells)} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "only", nargs="?", default="", help="part of a task's name, 'reading' or 'workflow'"
    )
    only = parser.parse_args().only
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    if only not in ("reading", "workflow"):
        library_table(only)
    if only in ("", "reading"):
        reading.tables()
    if only in ("", "workflow"):
        workflow.table()


if __name__ == "__main__":
    main()
