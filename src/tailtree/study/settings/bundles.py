"""Bundles: groups of a scenario's grid cells that share their jobs.

A job costs over a second in imports, and Snakemake needs some milliseconds to plan it. So where a
scenario has many cells, a bundle of them takes the place of a single cell. Its folder has a name
such as cells-1a2b3c4d, and each of its batch files holds the tables of all its cells. A bundle
stays as it is when the grid grows, so that a new value of an axis runs only the new cells.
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
_FEWEST_BUNDLED = 5  # with fewer new cells a bundle saves little, so each cell gets a folder
_JOBS_FOR_A_CORE = 8  # jobs of each kind; on one machine, that is enough to keep all cores busy


class Bundle(Struct, frozen=True):
    """The settings of a job that runs several cells."""

    name: str
    settings: dict[str, Any]  # by the name of the cell

    @property
    def runs_plugins(self) -> bool:
        """Whether any of the bundled grid cells calls a function from a user's plugin."""
        return any(getattr(cell, "runs_plugins", False) for cell in self.settings.values())


def is_bundle(name: str) -> bool:
    """Return whether a folder name, like cells-1a2b3c4d, is for grid cells that share jobs."""
    return re.fullmatch(BUNDLE_NAME, name) is not None


def path_for_cell(path: str | Path, bundle: str, cell: str) -> str:
    """Return `path` with the folder name `bundle` replaced by that of one of its grid cells.

    That is the path that the file would have if the cell ran in a job by itself.
    """
    before, _, after = str(path).rpartition(bundle)
    return before + cell + after


def each_cell(settings: Any, path: str) -> list[tuple[str, Any, str]]:
    """List (cell name, cell's settings, output path) for each grid cell that a job runs.

    For a bundle of cells, each path is the one that the cell would have if it ran alone. A job with
    a single cell gives one item, whose name is "".
    """
    if not isinstance(settings, Bundle):
        return [("", settings, path)]
    return [
        (cell, cell_settings, path_for_cell(path, settings.name, cell))
        for cell, cell_settings in settings.settings.items()
    ]


class JobPlan:
    """Which cells of a scenario share their jobs, and the settings of each job.

    Its methods take the folder name of a cell or of a bundle, and otherwise mirror `Scenario`'s.
    """

    def __init__(
        self, scenario: Scenario, folder: str | Path, batch_size: int, cores: int | None
    ) -> None:
        """Prepare to divide a scenario's grid cells among jobs, whose batch files go in `folder`.

        `cores` is None on a cluster, where each job should have about `batch_size` replications.
        """
        self.scenario = scenario
        self._folder = Path(folder)
        self._batch_size = batch_size
        self._cores = cores

    @cached_property
    def folders(self) -> dict[str, list[str]]:
        """The grid cells whose results go in each folder, by the folder's name.

        A folder holds one cell, or a bundle of cells that share their jobs. Folders that already
        have results are kept if all their cells are still wanted. Other cells get new folders.
        """
        files = [*self._folder.glob("*/*.csv"), *self._folder.glob("*/*/*.csv")]
        in_use = {p.relative_to(self._folder).parts[0].partition(LEARNER_MARK)[0] for p in files}
        folders = {}
        unplaced = dict.fromkeys(self.scenario.cells())
        for name in sorted(in_use, key=lambda name: (not is_bundle(name), name)):
            cells = self._stored_cells(name) if is_bundle(name) else [name]
            if cells and all(cell in unplaced for cell in cells):
                folders[name] = cells
                for cell in cells:
                    del unplaced[cell]
        for cells in self._group_by_cost(list(unplaced)):
            name = cells[0] if len(cells) == 1 else f"cells-{text_digest(' '.join(cells))}"
            folders[name] = cells
        return folders

    def save(self) -> None:
        """Write cells.txt, the list of its grid cells, into the folder of each new bundle of cells.

        Later runs, and jobs on a cluster, read it to find the same grouping.
        """
        for name, cells in self.folders.items():
            if is_bundle(name) and self._stored_cells(name) != cells:
                write_atomically({self._folder / name / _LIST_OF_CELLS: "\n".join([*cells, ""])})

    def cells_in(self, folder: str) -> list[str]:
        """Return the names of the grid cells in a folder, which holds one cell or a bundle of them.

        A suffix "@<tree learner>" on the folder's name is ignored.
        """
        name = folder.partition(LEARNER_MARK)[0]
        if not is_bundle(name):
            return [name]
        return self._stored_cells(name) or self.folders[name]

    def batch_size_in(self, folder: str) -> int:
        """Return how many replications of each of a folder's grid cells one job should run.

        The cells of a bundle divide a job's size among them. This is recomputed on each run, since
        a bundle may get more replications than were foreseen when it was made.
        """
        if not is_bundle(folder):
            return self._batch_size
        share = self._job_size(len(self.scenario.cells())) // len(self.cells_in(folder))
        return max(1, min(share, self._batch_size))

    def replications_to_run(self, files: Sequence[str]) -> dict[str, int]:
        """Return the number of replications still to run for each grid cell that has any.

        They are counted from the ranges in the names of those batch `files` that do not exist yet.
        """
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
        """Return the memory (MB) and minutes to request for a folder's batch, such as "1-100"."""
        return resources_for(self.scenario, self.cells_in(folder), batch)

    def summary_megabytes(self) -> int:
        """Return the memory in MB to request for the job that summarises the scenario."""
        return generous_megabytes(collect_megabytes(self.scenario))

    def sampling(self, folder: str) -> Any:
        """Return the settings for drawing the samples of a folder's grid cell or cells."""
        return self._settings(folder, self.scenario.sampling)

    def fitting(self, folder: str) -> Any:
        """Return the settings for the built-in fits of a folder's grid cell, or bundle of cells."""
        return self._settings(folder, self.scenario.fitting)

    def measuring(self, folder: str) -> Any:
        """Return the settings for applying plugins' measures to the built-in fits in a folder."""
        return self._settings(folder, self.scenario.measuring)

    def own_fitting(self, folder: str, estimator: str) -> Any:
        """Return the settings for running a plugin's `estimator` on the grid cells of a folder.

        They leave out the measures that a later job applies to the stored fits.
        """
        return self._settings(
            folder, lambda cell: self.scenario.own_fitting(cell, estimator, all_measures=False)
        )

    def own_measuring(self, folder: str, estimator: str) -> Any:
        """Return the settings to measure the stored fits of a plugin's `estimator` in a folder."""
        return self._settings(folder, lambda cell: self.scenario.own_measuring(cell, estimator))

    def _settings(self, folder: str, settings_of: Callable[[str], Any]) -> Any:
        """Return `settings_of(folder)` for one grid cell, or a `Bundle` of each cell's settings.

        A suffix "@<tree learner>" on a bundle's folder is passed on to each of its cells.
        """
        name, mark, learner = folder.partition(LEARNER_MARK)
        if not is_bundle(name):
            return settings_of(folder)
        cells = self.cells_in(name)
        return Bundle(name, {cell: settings_of(cell + mark + learner) for cell in cells})

    def _stored_cells(self, bundle: str) -> list[str]:
        """Return the grid cells that a bundle's cells.txt lists, or [] if that file is absent."""
        path = self._folder / bundle / _LIST_OF_CELLS
        return path.read_text(encoding="utf-8").split() if path.is_file() else []

    def _job_size(self, cells: int) -> int:
        """Choose the number of replications in a job, counted over all its grid cells.

        `cells` is the number of cells to run. On a cluster this is the batch size. On one machine a
        job grows until each core has about 8 jobs, but never holds more than one core's share.
        """
        if self._cores is None:
            return self._batch_size
        replications_per_core = math.ceil(cells * self.scenario.replications / self._cores)
        return min(
            replications_per_core,
            max(self._batch_size, math.ceil(replications_per_core / _JOBS_FOR_A_CORE)),
        )

    def _group_by_cost(self, cells: Sequence[str]) -> list[list[str]]:
        """Divide grid cells into groups that each share their jobs and take about equally long.

        The cells are sorted by cost and dealt out in rotation. With only a few, each stays alone.
        """
        if len(cells) < _FEWEST_BUNDLED:
            return [[cell] for cell in cells]
        replications_per_batch = min(self.scenario.replications, self._batch_size)
        group_count = math.ceil(
            len(cells) / max(1, self._job_size(len(cells)) // replications_per_batch)
        )
        if self._cores:  # so that no core is idle in the last round
            group_count = min(len(cells), self._cores * math.ceil(group_count / self._cores))
        by_cost = sorted(cells, key=lambda cell: cell_cost(self.scenario, cell).fit_seconds)
        return [sorted(by_cost[first::group_count]) for first in range(group_count)]
