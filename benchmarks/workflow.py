"""The command line and the workflow as a whole, each from an empty folder on 2 cores."""

import json
import re
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.records import annual_floods, daily_rain
from benchmarks.tables import Row, duration
from benchmarks.tasks import markov_chain

BIN = Path(sys.executable).parent


def row(title: str, times: Iterable[float], memory: str = "") -> Row:
    return {"Work": title, "Time": duration(statistics.median(times)), "Largest job": memory}


def timed(command: list[Any], folder: str = ".") -> float:
    start = time.perf_counter()
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return time.perf_counter() - start


def run(title: str, config: dict[str, Any], *flags: str, repeats: int = 3) -> Row:
    times, peaks = [], []
    for _ in range(repeats):
        with tempfile.TemporaryDirectory() as folder:
            timed([BIN / "tailtree", "init", folder])
            Path(folder, "my.json").write_text(json.dumps(config))
            command = [BIN / "snakemake", *flags, "--cores", "2", "--configfile", "my.json"]
            times.append(timed(command, folder))
            for log in Path(folder).glob("results/logs/**/*.log"):
                if found := re.search(r"Peak memory: (\d+)", log.read_text()):
                    peaks.append(int(found[1]))
            missing = not config and not Path(folder, "results/danube").exists()
    if missing:
        title += " (the Danube file was missing)"
    return row(title, times, f"{max(peaks)} MB" if peaks else "")


def from_files() -> Iterator[Row]:
    """Fifty years of days."""
    days = pd.date_range("1971", "2020-12-31", name="date")
    flows = pd.DataFrame(100 * markov_chain(len(days), 300) ** 0.2, days).add_prefix("s").round(1)
    with tempfile.TemporaryDirectory() as folder:
        flows.iloc[:, :100].to_csv(Path(folder, "river.csv"))
        for name, series in flows.items():
            series.rename("flow").to_csv(Path(folder, f"{name}.csv"))
        for title, words in {
            "`tailtree fit --decluster 9`, 50 years of 100 stations": "fit river.csv --decluster 9",
            "`tailtree inspect`, 300 files of 50 years": "inspect s*.csv",
        }.items():
            times = [timed([BIN / "tailtree", *words.split()], folder) for _ in range(3)]
            yield row(title, times)


def with_gaps() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        for title, table, words in [
            ("50 years of rain at 12 gauges", daily_rain(), " --decluster 3 --bootstrap"),
            ("annual maxima of 198 rivers", annual_floods(), ""),
        ]:
            table.to_csv(Path(folder, "record.csv"))
            command = f"fit record.csv --incomplete pairwise --dependence auto{words}".split()
            times = [timed([BIN / "tailtree", *command], folder) for _ in range(3)]
            yield row(f"`tailtree fit{words}`, {title}, with gaps", times)


def rows() -> Iterator[Row]:
    yield row("`tailtree --help`", (timed([BIN / "tailtree", "--help"]) for _ in range(11)))
    yield from from_files()
    yield from with_gaps()
    yield run("The whole paper", {})
    for count in (300, 3000):
        config = {"run": ["gamma4"], "scenario_defaults": {"replications": count}}
        yield run(f"Γ₄ with {count:,} replications", config)
    scenarios = {f"s{i}": {"extends": "gamma4", "replications": 1000} for i in range(100)}
    config = {"run": "own", "scenarios": scenarios}
    yield run("Dry run of 100 scenarios × 1,000 replications", config, "--dry-run")
