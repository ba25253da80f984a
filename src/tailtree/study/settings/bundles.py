"""Bundles of cells that share their jobs.

A job costs over a second in imports, and Snakemake some milliseconds to plan. So where a scenario
has many cells, a bundle of them stands in the place of one: its folder has a name such as
cells-1a2b3c4d, and each of its batch files holds the tables of all its cells. A bundle stays as it
is when the grid grows, so that a new value of an axis runs only its own cells.
"""

import math
import re
from collections.abc import Callable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from msgspec import Struct

from tailtree.io.files import write_atomically
from tailtree.study.provenance.digest import text_digest
from tailtree.study.settings.costs import cell_cost, collect_megabytes
from tailtree.study.settings.planning import generous_megabytes, numbers_of, resources_for
from tailtree.study.settings.scenarios import LEARNER_MARK, Scenario

BUNDLE_NAME = r"cells-[0-9a-f]{8}"
_LIST_OF_CELLS = "cells.txt"  # in a bundle's folder
_FEWEST_BUNDLED = 5  # with fewer new cells a bundle saves little, so each keeps its own folder
_JOBS_FOR_A_CORE = 8  # of each kind; on one machine, that is enough to keep all cores busy


class Bundle(Struct, frozen=True):
    """The settings of a job that runs several cells."""

    name: str
    settings: dict[str, Any]  # by the name of the cell

    @property
    def runs_plugins(self) -> bool:
        return any(getattr(cell, "runs_plugins", False) for cell in self.settings.values())


def is_bundle(name: str) -> bool:
    return re.fullmatch(BUNDLE_NAME, name) is not None


def path_for_cell(path: str | Path, bundle: str, cell: str) -> str:
    """Return the path that a bundle's file would have if this cell ran alone."""
    before, _, after = str(path).rpartition(bundle)
    return before + cell + after


def each_cell(settings: Any, path: str) -> list[tuple[str, Any, str]]:
    """List a job's cells, each with its name in the bundle if any, its settings and its path."""
    if not isinstance(settings, Bundle):
        return [("", settings, path)]
    return [
        (cell, of_cell, path_for_cell(path, settings.name, cell))
        for cell, of_cell in settings.settings.items()
    ]


class JobPlan:
    """Which cells of a scenario share their jobs, and the settings of each job.

    Its methods take the name of a cell or of a bundle, and are otherwise those of `Scenario`.
    `cores` is None on a cluster, where each job should have about `batch_size` replications.
    """

    def __init__(
        self, scenario: Scenario, folder: str | Path, batch_size: int, cores: int | None
    ) -> None:
        self.scenario, self._folder = scenario, Path(folder)
        self._batch_size, self._cores = batch_size, cores

    @cached_property
    def folders(self) -> dict[str, list[str]]:
        """The cells in each folder. Those that have batch files already stay where they are."""
        files = [*self._folder.glob("*/*.csv"), *self._folder.glob("*/*/*.csv")]
        in_use = {p.relative_to(self._folder).parts[0].partition(LEARNER_MARK)[0] for p in files}
        folders, unplaced = {}, dict.fromkeys(self.scenario.cells())
        for name in sorted(in_use, key=lambda name: (not is_bundle(name), name)):
            cells = self._stored_cells(name) if is_bundle(name) else [name]
            if cells and all(cell in unplaced for cell in cells):
                folders[name] = cells
                for cell in cells:
                    del unplaced[cell]
        for cells in self._shared_out(list(unplaced)):
            name = cells[0] if len(cells) == 1 else f"cells-{text_digest(' '.join(cells))}"
            folders[name] = cells
        return folders

    def save(self) -> None:
        """Write down the cells of each new bundle, for later runs and for jobs on a cluster."""
        for name, cells in self.folders.items():
            if is_bundle(name) and self._stored_cells(name) != cells:
                write_atomically({self._folder / name / _LIST_OF_CELLS: "\n".join([*cells, ""])})

    def cells_in(self, folder: str) -> list[str]:
        name = folder.partition(LEARNER_MARK)[0]
        if not is_bundle(name):
            return [name]
        return self._stored_cells(name) or self.folders[name]

    def batch_size_in(self, folder: str) -> int:
        """A bundle may later get more replications than were foreseen when it was made."""
        if not is_bundle(folder):
            return self._batch_size
        share = self._job_size(len(self.scenario.cells())) // len(self.cells_in(folder))
        return max(1, min(share, self._batch_size))

    def replications_to_run(self, files: Sequence[str]) -> dict[str, int]:
        """Count for each cell the replications of those batch files that do not exist yet."""
        missing: dict[str, set[range]] = {}
        for path in map(Path, files):
            if not path.exists():
                folder = path.relative_to(self._folder).parts[0].partition(LEARNER_MARK)[0]
                missing.setdefault(folder, set()).add(numbers_of(path))
        return {
            cell: min(sum(map(len, batches)), self.scenario.replications)
            for folder, batches in missing.items()
            for cell in self.folders[folder]
        }

    def resources(self, folder: str, batch: str) -> dict[str, int]:
        return resources_for(self.scenario, self.cells_in(folder), batch)

    def summary_megabytes(self) -> int:
        return generous_megabytes(collect_megabytes(self.scenario))

    def sampling(self, folder: str) -> Any:
        return self._settings(folder, self.scenario.sampling)

    def fitting(self, folder: str) -> Any:
        return self._settings(folder, self.scenario.fitting)

    def measuring(self, folder: str) -> Any:
        return self._settings(folder, self.scenario.measuring)

    def own_fitting(self, folder: str, estimator: str) -> Any:
        return self._settings(
            folder, lambda cell: self.scenario.own_fitting(cell, estimator, all_measures=False)
        )

    def own_measuring(self, folder: str, estimator: str) -> Any:
        return self._settings(folder, lambda cell: self.scenario.own_measuring(cell, estimator))

    def _settings(self, folder: str, settings_of: Callable[[str], Any]) -> Any:
        name, mark, learner = folder.partition(LEARNER_MARK)
        if not is_bundle(name):
            return settings_of(folder)
        cells = self.cells_in(name)
        return Bundle(name, {cell: settings_of(cell + mark + learner) for cell in cells})

    def _stored_cells(self, bundle: str) -> list[str]:
        path = self._folder / bundle / _LIST_OF_CELLS
        return path.read_text(encoding="utf-8").split() if path.is_file() else []

    def _job_size(self, cells: int) -> int:
        """Choose the number of replications in a job, counted over all its cells."""
        if self._cores is None:
            return self._batch_size
        for_a_core = math.ceil(cells * self.scenario.replications / self._cores)
        return min(for_a_core, max(self._batch_size, math.ceil(for_a_core / _JOBS_FOR_A_CORE)))

    def _shared_out(self, cells: Sequence[str]) -> list[list[str]]:
        """Deal the cells out in the order of their cost, so that all bundles take about as long."""
        if len(cells) < _FEWEST_BUNDLED:
            return [[cell] for cell in cells]
        in_a_batch = min(self.scenario.replications, self._batch_size)
        count = math.ceil(len(cells) / max(1, self._job_size(len(cells)) // in_a_batch))
        if self._cores:  # so that no core is idle in the last round
            count = min(len(cells), self._cores * math.ceil(count / self._cores))
        by_cost = sorted(cells, key=lambda cell: cell_cost(self.scenario, cell).fit_seconds)
        return [sorted(by_cost[first::count]) for first in range(count)]
