"""The loops of a job: over its cells, and over the replications of each."""

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from tailtree.study.parts.plugins import check_shared_generators, described
from tailtree.study.settings.planning import numbers_of
from tailtree.study.simulation.journal import journal_for

Rows = list[dict[str, Any]]


def run_batch(work: Callable[[int], Any], scenario: str, output: str) -> list[Any]:
    """Run the replications that the name of the output file gives, as in fits_1-100.csv.

    One that fails stops the batch, so none can go missing.
    """
    start, results = output.rpartition("_")[0], []
    for number in numbers_of(output):
        try:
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
