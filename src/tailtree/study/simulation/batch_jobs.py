"""The loops of a job: over its cells, and over the replications of each."""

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
    """Write the batch files of a cell, or of each cell of a bundle.

    `tables_of` gets a cell's settings, and the path that its first output has if it runs alone.
    """
    cells = each_cell(settings, outputs[0])
    PROGRESS.total = len(cells) * len(numbers_of(outputs[0]))
    with drafts_of(list(map(Path, outputs))) as drafts, ExitStack() as to_close:
        files = [to_close.enter_context(draft.open("wb")) for draft in drafts]
        for cell, of_cell, path in cells:
            for file, table in zip(files, tables_of(of_cell, path), strict=False):
                content = csv_text(table).encode()
                file.write(heading_in_a_bundle(cell, content) + content if cell else content)


def run_batch(work: Callable[[int], Any], scenario: str, output: str) -> list[Any]:
    """Run the replications that the name of the output file gives, as in fits_1-100.csv.

    One that fails stops the batch, so none can go missing.
    """
    start, results = output.rpartition("_")[0], []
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
                f"snakemake {start}_{number}-{number}.csv --cores 1"
                + "".join(f"\n{note}" for note in getattr(error, "__notes__", ()))
            ) from error
    return results


def batch_table(
    rows_of: Callable[[int], Rows], settings: Any, scenario: str, output: str
) -> pd.DataFrame:
    """Run a batch whose rows depend on `settings` alone. The journal keeps whole replications."""
    with journal_for(output, settings) as journal:

        def work(number: int) -> Rows:
            return journal.remembered(number, lambda: rows_of(number))

        return stack(run_batch(work, scenario, output))


def stack(batches: Iterable[Rows]) -> pd.DataFrame:
    return pd.DataFrame([row for batch in batches for row in batch])
