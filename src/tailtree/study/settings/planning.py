"""Cutting replications into batches, and sizing their jobs."""

import re
from collections.abc import Sequence
from pathlib import Path

from tailtree.study.settings.costs import cell_cost
from tailtree.study.settings.scenarios import LEARNER_MARK, Scenario

BATCH_KINDS = ("fits", "measures", "trees", "truth", "timings")  # of a scenario
_TIME_FACTOR = 10  # allows for a slow node, and for the error of the estimate
_SECONDS_FOR_PLUGINS = 2  # in each replication; a guess, which --set-resources overrides


def plan_batches(folder: str | Path, replications: int, size: int) -> list[str]:
    """Ranges such as "1-100" that cover the replications, reusing those already in the folder.

    So neither more replications nor another batch size recomputes any.
    """
    done: dict[int, int] = {}
    for path in Path(folder).glob("*_*-*.csv"):
        if found := re.fullmatch(r"[a-z]+_(\d+)-(\d+)", path.stem):
            done[int(found[1])] = max(int(found[2]), done.get(int(found[1]), 0))
    ranges, first = [], 1
    while first <= replications:
        next_done = min((start for start in done if start > first), default=replications + 1)
        last = done.get(first) or min(-(-first // size) * size, next_done - 1, replications)
        ranges.append(f"{first}-{last}")
        first = last + 1
    return ranges


def batch_numbers(batch: str) -> range:
    first, last = map(int, batch.split("-"))
    return range(first, last + 1)


def numbers_of(path: str | Path) -> range:
    """Return the replications that a name such as fits_1-100.csv promises."""
    return batch_numbers(Path(path).stem.rpartition("_")[2])


def batch_resources(scenario: Scenario, cell: str, batch: str) -> dict[str, int]:
    """Return the megabytes and minutes to ask a cluster for, to run a batch of one cell."""
    return resources_for(scenario, [cell.partition(LEARNER_MARK)[0]], batch)


def resources_for(scenario: Scenario, cells: Sequence[str], batch: str) -> dict[str, int]:
    """Ask for far more than the estimate, since a job that passes its limit is killed."""
    count, costs = len(batch_numbers(batch)), [cell_cost(scenario, cell) for cell in cells]
    seconds = _TIME_FACTOR * count * sum(cost.fit_seconds + cost.truth_seconds for cost in costs)
    if scenario.may_lack_values:
        seconds += _SECONDS_FOR_PLUGINS * count * len(cells)
    megabytes = max(cost.job_megabytes(count) for cost in costs)
    return {"mem_mb": generous_megabytes(megabytes), "runtime": 5 + round(seconds / 60)}


def generous_megabytes(estimate: int) -> int:
    return 300 + 2 * estimate
