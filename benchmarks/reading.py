"""Large files: reading them beside pandas, and refusing those past the limits."""

import gzip
import json
import resource
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.tables import Row, duration
from tailtree.io.table import read_table
from tailtree.study.snakemake.job import peak_megabytes

READS = {
    "200,000 × 100, clean": (200_000, 0.0, ",", "."),
    "50,000 × 100, 1% blanks": (50_000, 0.01, ",", "."),
    "50,000 × 100, blanks and decimal commas": (50_000, 0.01, ";", ","),
}


def write_table(path: Path, rows: int, blanks: float, sep: str, decimal: str) -> None:
    rng = np.random.default_rng(0)
    values = rng.lognormal(4, 1, (rows, 100)).round(2)
    values[rng.random(values.shape) < blanks] = np.nan
    dates = pd.date_range("2000-01-01", periods=rows, freq="h", name="date")
    pd.DataFrame(values, dates).add_prefix("s").to_csv(path, sep=sep, decimal=decimal)


def comments(path: Path) -> None:
    header = ",".join(f"s{j}" for j in range(100))
    path.write_text("# a note\n" * 60 + f"{header}\n" + ("1," * 99 + "1\n") * 600_000)


def stations(path: Path) -> None:
    rows = (f"2000-01-{1 + i % 5:02},s{i // 5},1.5\n" for i in range(1_000_000))
    path.write_text("date,station,value\n" + "".join(rows))


def packed(path: Path) -> None:
    path.write_bytes(gzip.compress(b"1.5,2.5\n" * 2**21) * 80)


def workbook(path: Path) -> None:
    pd.DataFrame({"a": [1]}).to_excel(path.with_suffix(".xlsx"))
    with zipfile.ZipFile(path.with_suffix(".xlsx")) as old:
        parts = {name: old.read(name) for name in old.namelist() if "sheet1" not in name}
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as new:
        for name, content in parts.items():
            new.writestr(name, content)
        with new.open("xl/worksheets/sheet1.xml", "w") as sheet:
            sheet.write(b"<worksheet><sheetData>")
            for _ in range(550):
                sheet.write((b"<row>" + b"<c><v>1</v></c>" * 100 + b"</row>") * 1000)
            sheet.write(b"</sheetData></worksheet>")


REFUSALS: dict[str, Callable[[Path], None]] = {
    "60 million cells after 60 comment lines": comments,
    "A workbook with 55 million cells": workbook,
    "Long form with 200,000 stations": stations,
    "gzip that unpacks to 1.25 GiB": packed,
}


def long_form(path: Path) -> None:
    days = pd.date_range("2000", periods=2000).strftime("%Y-%m-%d")
    rows = (f"{day},s{j},{(i * j) % 997 / 10}\n" for i, day in enumerate(days) for j in range(2000))
    path.write_text("date,station,value\n" + "".join(rows))


LARGEST: dict[str, Callable[[Path], None]] = {
    "Long form with 2,000 stations and 4 million rows": long_form,
    "400,000 × 100": partial(write_table, rows=400_000, blanks=0, sep=",", decimal="."),
}


def inspect_capped(path: Path) -> float:
    start = time.perf_counter()
    command = [sys.executable, "-m", "tailtree", "inspect", str(path)]
    subprocess.run(command, capture_output=True, check=True, preexec_fn=cap_memory)
    return time.perf_counter() - start


def cap_memory() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9, 2 * 10**9))


def measure(*words: object) -> list[float]:
    command = [sys.executable, "-m", "benchmarks.reading", *map(str, words)]
    return json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)


def beside_pandas() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        for title, (rows, blanks, sep, decimal) in READS.items():
            write_table(path, rows, blanks, sep, decimal)
            (ours, held), (theirs, peer) = (
                measure(who, path, sep, decimal) for who in ("ours", "pandas")
            )
            yield {
                "File": title,
                "Time": duration(ours),
                "Time ÷ pandas": f"{ours / theirs:.1f}",
                "Peak memory": f"{held:.0f} MB",
                "Memory ÷ pandas": f"{held / peer:.1f}",
            }


def at_the_limits() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "table")
        for title, write in (LARGEST | REFUSALS).items():
            write(path)
            seconds = inspect_capped(path) if title in LARGEST else measure("refuse", path)[0]
            result = "inspected" if title in LARGEST else "refused"
            yield {"File, under a 2 GB cap": title, "Result": result, "Time": duration(seconds)}


def refuse(path: str) -> None:
    cap_memory()
    try:
        read_table(path)
    except ValueError as error:
        if "limit" in str(error):
            return
    raise SystemExit("the file was not refused for its size")


def main(who: str, path: str, sep: str = ",", decimal: str = ".") -> None:
    theirs = partial(pd.read_csv, sep=sep, decimal=decimal, index_col=0)
    work, times = {"ours": read_table, "pandas": theirs, "refuse": refuse}[who], []
    for _ in range(1 if who == "refuse" else 7):
        start = time.perf_counter()
        work(path)
        times.append(time.perf_counter() - start)
    print(json.dumps([np.median(times), peak_megabytes()]))


if __name__ == "__main__":
    main(*sys.argv[1:])
