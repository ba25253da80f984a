"""Run each measurement in a process of its own, on one thread, and write docs/measured."""

import argparse
import json
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import numpy as np

from benchmarks import large_studies, reading, tasks, workflow
from benchmarks.tables import Row, duration, show, write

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
            command,
            env=os.environ | ONE_THREAD | task.environment,
            stdout=subprocess.PIPE,
            check=True,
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


def library_rows(chosen: list[tasks.Task]) -> Iterator[Row]:
    with_r = has_r()
    if not with_r:
        print("R is left out: it needs Rscript with mvtnorm, cubature and pcaPP.")
    for task in chosen:
        rows = in_turns(task, [p for p in task.peers if with_r or not p.startswith("R")])
        ours = rows["tailtree"]
        for who, row in rows.items():
            yield {
                "Work": task.title if row is ours else "",
                "By": who,
                "Time": duration(row["seconds"]),
                "÷ tailtree": "" if row is ours else f"{row['seconds'] / ours['seconds']:,.1f}",
                "Peak memory": f"{row['megabytes']:,.0f} MB",
                "Error": f"{row['error']:.0e}",
            }


def processor() -> str:
    """A virtual machine's name for it may be vague, so the family and the model are added."""
    if not (file := Path("/proc/cpuinfo")).exists():
        return platform.processor()
    facts = dict(re.findall(r"^(.+?)\s*: (.+)$", file.read_text(), re.MULTILINE))
    if "model name" not in facts:
        return platform.processor()
    return f"{facts['model name']} (family {facts.get('cpu family')}, model {facts.get('model')})"


def machine() -> Row:
    vectorised = bool(
        {"AVX512F", "X86_V4"} & set(np.show_config("dicts")["SIMD Extensions"]["found"])
    )
    return {
        "Processor": processor(),
        "System": f"{platform.system()} {platform.machine()}{', AVX-512' if vectorised else ''}",
        "Cores": os.cpu_count(),
        "Python": platform.python_version(),
    } | {name: version(name) for name in ("NumPy", "SciPy", "pandas")}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "only",
        nargs="?",
        default="",
        help="reading, workflow, large, or part of a task's name",
    )
    only = parser.parse_args().only
    if not only:
        write("machine", [machine()])
        write("speed_peers", library_rows([task for task in tasks.TASKS if task.peers]))
        alone = library_rows([task for task in tasks.TASKS if not task.peers])
        write(
            "speed_growth", ({k: row[k] for k in ("Work", "Time", "Peak memory")} for row in alone)
        )
    elif only not in ("reading", "workflow", "large"):  # a part of a table is not written
        show(library_rows([task for task in tasks.TASKS if only in task.name]))
    if only in ("", "reading"):
        write("speed_reading", reading.beside_pandas())
        write("speed_limits", reading.at_the_limits())
    if only in ("", "workflow"):
        write("speed_workflow", workflow.rows())
    if only in ("", "large"):
        write("speed_large_studies", large_studies.rows())


if __name__ == "__main__":
    main()
