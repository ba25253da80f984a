"""The loops of a simulation job: over its cells, and over the replications of each cell.

A cell is one combination of true model, sample size and noise. A batch is a range of replications,
and a bundle is a group of cells that share their jobs.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd

from tailtree.io.files import drafts_of
from tailtree.io.output import csv_text
from tailtree.study.parts.plugins import check_shared_generators, described
from tailtree.study.settings.bundles import each_cell
from tailtree.study.settings.planning import numbers_of
from tailtree.study.simulation.batches import heading_in_a_bundle
from tailtree.study.simulation.journal import journal_for
from tailtree.study.simulation.progress import PROGRESS

Rows = list[dict[str, Any]]


def write_batches(
    tables_of: Callable[[Any, str], Sequence[pd.DataFrame]], settings: Any, outputs: Sequence[str]
) -> None:
    """Compute and write a job's CSV files, for one grid cell or for each cell of a bundle of cells.

    `tables_of(cell_settings, path)` returns a table for each of the `outputs`, where `path` is the
    first output as it would be named if the cell ran alone. In a bundle's file, a heading
    precedes each cell's table. The files get their final names only when all are complete.
    """
    cells = each_cell(settings, outputs[0])
    PROGRESS.total = len(cells) * len(numbers_of(outputs[0]))
    with drafts_of(list(map(Path, outputs))) as drafts, ExitStack() as to_close:
        files = [to_close.enter_context(draft.open("wb")) for draft in drafts]
        for cell, cell_settings, path in cells:
            for file, table in zip(files, tables_of(cell_settings, path), strict=False):
                content = csv_text(table).encode()
                file.write(heading_in_a_bundle(cell, content) + content if cell else content)


def run_batch(work: Callable[[int], Any], scenario: str, output: str) -> list[Any]:
    """Return `work(number)` for each replication number in the output's name, e.g. fits_1-100.csv.

    A failure stops the whole batch, so that no replication can go missing. The RuntimeError then
    gives the command that reruns that replication alone.
    """
    path_before_range = output.rpartition("_")[0]
    results = []
    folder = Path(output).parent.as_posix().rpartition("/batches")[2]
    PROGRESS.begin_cell(len(numbers_of(output)))
    for number in numbers_of(output):
        try:
            with PROGRESS.replication(f"Replication {number} of {scenario}{folder}"):
                results.append(work(number))
            check_shared_generators()
        except Exception as error:
            raise RuntimeError(
                f"replication {number} of scenario {scenario} failed ({described(error)}). "
                f"To rerun it alone, with the same --configfile if any: "
                f"snakemake {path_before_range}_{number}-{number}.csv --cores 1"
                + "".join(f"\n{note}" for note in getattr(error, "__notes__", ()))
            ) from error
    return results


def batch_table(
    rows_of: Callable[[int], Rows], settings: Any, scenario: str, output: str
) -> pd.DataFrame:
    """Run the replications in the name of the `output` file, and return their rows as one table.

    `rows_of(number)` computes one replication, and must depend on `settings` alone. Each result is
    saved in the journal (a cache on disk), so that a repeated job skips finished replications.
    """
    with journal_for(output, settings) as journal:

        def work(number: int) -> Rows:
            """Return one replication's rows, from the cache if an earlier run saved them."""
            return journal.remembered(number, lambda: rows_of(number))

        return stack(run_batch(work, scenario, output))


def stack(batches: Iterable[Rows]) -> pd.DataFrame:
    """Concatenate several lists of rows into one DataFrame."""
    return pd.DataFrame([row for batch in batches for row in batch])
