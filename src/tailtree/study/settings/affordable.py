"""Saying at the start what a large scenario will cost, and refusing one that cannot fit."""

import math
import shutil
import sys
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

from tailtree.study.settings.costs import (
    cell_cost,
    collect_megabytes,
    model_megabytes,
    time_words,
)
from tailtree.study.settings.scenarios import Scenario

_SECONDS_WORTH_A_NOTICE = 120  # on one core
_COLLECT_SECONDS_FOR_A_ROW = 6e-5
_DISK_FACTOR = 2  # the journals and the joined tables double the space that the batch files take
_CGROUP_LIMIT = Path("/sys/fs/cgroup/memory.max")


@cache
def memory_limit() -> int:
    """Return the usable memory in MB: the machine's, or less under `ulimit -v` or a container."""
    limits = [psutil.virtual_memory().total]
    if sys.platform != "win32":
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            limits.append(limit)
    with suppress(OSError, ValueError):  # the file is absent, or it reads "max"
        limits.append(int(_CGROUP_LIMIT.read_text()))
    return int(min(limits) / 1e6)


def check_model_fits(d: int) -> None:
    """Raise ValueError if a model with d nodes would need more memory than this machine has."""
    _check_memory(model_megabytes(d), f"a model with d = {d:,}", "lower d")


def check_summary_fits(scenario: Scenario) -> None:
    """Raise ValueError if summarising the scenario would need more memory than this machine has."""
    work = f"scenarios.{scenario.name}: the summary of {scenario.replications:,} replications"
    _check_memory(collect_megabytes(scenario), work, "lower replications")


def check_batches_fit(scenario: Scenario, to_run: Mapping[str, int], batch_size: int) -> None:
    """Raise ValueError if one replication, or a batch of them, would not fit in memory.

    `to_run` gives the number of replications still to run for each grid cell, by the cell's name.
    """
    config_key = f"scenarios.{scenario.name}"
    for name, replications in to_run.items():
        cell = scenario.cells()[name]
        count = min(batch_size, replications)
        cost = cell_cost(scenario, name)
        size = f"n = {cell.n:,} and d = {cell.variant.d:,}"
        work = f"{config_key}: one replication with {size}"
        _check_memory(
            cost.job_megabytes(1), work, "lower n or d, or list fewer k, weights and estimators"
        )
        work = f"{config_key}: a batch of {count:,} replications with {size}"
        _check_memory(cost.job_megabytes(count), work, "lower batch_size")


def cost_notice(
    scenario: Scenario, to_run: Mapping[str, int], batch_size: int, cores: int | None, folder: Path
) -> str:
    """Return a notice of the time, disk space and memory that a scenario's simulations will take.

    `to_run` gives the replications still to run for each grid cell, `cores` is None on a cluster,
    and `folder` is where the results go. Return "" if the work takes under two minutes on one core.
    """
    seconds = disk_megabytes = rows = 0.0
    job_megabytes = 0
    for name, count in to_run.items():
        cost = cell_cost(scenario, name)
        seconds += count * (cost.fit_seconds + cost.truth_seconds)
        disk_megabytes += count * cost.stored_bytes * _DISK_FACTOR / 1e6
        rows += count * cost.rows
        job_megabytes = max(job_megabytes, cost.job_megabytes(min(count, batch_size)))
    collect_seconds = rows * _COLLECT_SECONDS_FOR_A_ROW
    if seconds + collect_seconds < _SECONDS_WORTH_A_NOTICE:
        return ""
    parallel_jobs = min(cores or 1, sum(math.ceil(count / batch_size) for count in to_run.values()))
    cells = f"{len(to_run):,} cells" if len(to_run) > 1 else "one cell"
    cores_used = f"{parallel_jobs} cores" if parallel_jobs > 1 else "one core"
    largest_job = max(job_megabytes, collect_megabytes(scenario))
    text = (
        f"Scenario {scenario.name} has {sum(to_run.values()):,} replications to run, in {cells}. "
        f"Expect about {time_words(seconds / parallel_jobs + collect_seconds)} on "
        f"{cores_used}, {_size_words(disk_megabytes)} of files, and "
        f"{_size_words(largest_job)} of memory for the largest job."
    )
    if scenario.may_lack_values:
        text += " The time that your plugins take comes on top."
    if parallel_jobs * job_megabytes > memory_limit():
        text += f" Use fewer cores, since this machine has only {_size_words(memory_limit())}."
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    free = shutil.disk_usage(existing).free / 1e6
    if disk_megabytes > free:
        text += f" The disk has only {_size_words(free)} free."
    return text


def _check_memory(megabytes: int, work: str, remedy: str) -> None:
    """Raise ValueError if `megabytes` exceeds the memory; the message names `work` and `remedy`."""
    if megabytes > memory_limit():
        raise ValueError(
            f"{work} needs about {_size_words(megabytes)} of memory, but this machine allows "
            f"{_size_words(memory_limit())}; {remedy}"
        )


def _size_words(megabytes: float) -> str:
    """Format a size for a message, as in "250 MB", "1.5 GB" or "32 GB"."""
    if megabytes < 1000:
        return f"{max(megabytes, 1):.0f} MB"
    return f"{megabytes / 1000:,.0f} GB" if megabytes >= 10_000 else f"{megabytes / 1000:.1f} GB"
