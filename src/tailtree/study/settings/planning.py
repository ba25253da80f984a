"""Cutting replications into batches, and sizing their jobs."""

import math
import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from tailtree.study.settings.costs import cell_cost
from tailtree.study.settings.scenarios import LEARNER_MARK, Scenario

BATCH_KINDS = ("fits", "measures", "trees", "truth", "timings")  # of a scenario
_TIME_FACTOR = 10  # allows for a slow node, and for the error of the estimate
_SECONDS_FOR_PLUGINS = 2  # in each replication; a guess, which --set-resources overrides


def plan_batches(folder: str | Path, replications: int, size: int) -> list[str]:
    """Split replications 1 to `replications` into ranges such as "1-100", of at most `size` each.

    Ranges that already have a file in `folder` are kept as they are, so that neither more
    replications nor another batch size recomputes any. New ranges end at multiples of `size`.
    """
    done: dict[int, int] = {}  # the last replication of each existing range, by its first
    for path in Path(folder).glob("*_*-*.csv"):
        if match := re.fullmatch(r"[a-z]+_(\d+)-(\d+)", path.stem):
            first, last = int(match[1]), int(match[2])
            done[first] = max(last, done.get(first, 0))
    ranges = []
    first = 1
    while first <= replications:
        next_done = min((start for start in done if start > first), default=replications + 1)
        if done.get(first):
            last = done[first]
        else:
            last = min(math.ceil(first / size) * size, next_done - 1, replications)
        ranges.append(f"{first}-{last}")
        first = last + 1
    return ranges


def is_a_batch(wildcards: Mapping[str, str]) -> bool:
    """Return whether the Snakemake job with these wildcards runs a range of replications."""
    return "batch" in wildcards


def batch_numbers(batch: str) -> range:
    """Return the replication numbers in a range such as "1-100", with both ends included."""
    first, last = map(int, batch.split("-"))
    return range(first, last + 1)


def numbers_of(path: str | Path) -> range:
    """Return the replication numbers in the name of a batch file, such as fits_1-100.csv."""
    return batch_numbers(Path(path).stem.rpartition("_")[2])


def batch_resources(scenario: Scenario, cell: str, batch: str) -> dict[str, int]:
    """Return the memory (MB) and minutes to request for a batch, like "1-100", of one grid cell."""
    return resources_for(scenario, [cell.partition(LEARNER_MARK)[0]], batch)


def resources_for(scenario: Scenario, cells: Sequence[str], batch: str) -> dict[str, int]:
    """Return the memory (MB) and minutes to request for a batch, like "1-100", of these grid cells.

    Both are far above the estimated cost, since a cluster kills a job that exceeds its limit.
    """
    count = len(batch_numbers(batch))
    costs = [cell_cost(scenario, cell) for cell in cells]
    seconds = _TIME_FACTOR * count * sum(cost.fit_seconds + cost.truth_seconds for cost in costs)
    if scenario.may_lack_values:
        seconds += _SECONDS_FOR_PLUGINS * count * len(cells)
    megabytes = max(cost.job_megabytes(count) for cost in costs)
    return {"mem_mb": generous_megabytes(megabytes), "runtime": 5 + round(seconds / 60)}


def generous_megabytes(estimate: int) -> int:
    """Return the memory to request from a cluster: the `estimate` in MB with a wide margin."""
    return 300 + 2 * estimate
