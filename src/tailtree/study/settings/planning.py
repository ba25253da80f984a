"""Cutting replications into batches, and sizing their jobs."""

import re
from pathlib import Path

from tailtree.study.settings.scenarios import LEARNER_MARK, NONE, Scenario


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
    """Megabytes and minutes to ask a cluster for: several times what a batch takes here."""
    s = scenario.fitting(cell)
    d = scenario.cells()[cell.partition(LEARNER_MARK)[0]].variant.d
    fits = max(len(s.k), 1) * len(s.k_lambda) * max(len(s.weights), 1) * max(len(s.estimators), 1)
    general = len(set(s.families) - {"husler-reiss", NONE})
    seconds = (
        2e-7 * s.n * d**2 * (1 + d / 500)  # sampling and Kendall's τ
        + fits * d * (1e-4 + 1e-7 * (d + max(s.k, default=0)) + general * (0.02 + 1e-3 * d))
        + ("latent" in s.structure) * fits * (0.02 + 5e-5 * d**2)
        + len(set(s.dependence) - {"max-stable"}) * fits * (0.2 + 1e-4 * d**2)
        + 0.3 * len(s.sets) * len(s.levels)
    )
    count = len(batch_numbers(batch))
    memory = 100 * s.n * d + 60 * fits * d**2 + (2000 + 200 * d) * fits * (1 + general) * count
    return {"mem_mb": 600 + round(memory / 1e6), "runtime": 5 + round(3 * count * seconds / 60)}
