"""Every number and claim of the paper's results, beside ours."""

from pathlib import Path

import pandas as pd
from msgspec import Struct

from tailtree.io.output import write_csv
from tailtree.io.results import Results
from tailtree.study.paper.design import has_another_design, in_papers_cell
from tailtree.study.paper.section3_claims import compare_claims
from tailtree.study.paper.section3_trees import compare_trees, printed_cells
from tailtree.study.paper.section5_simulations import compare_simulations
from tailtree.study.paper.section6_danube import compare_danube
from tailtree.study.paper.verdicts import Ledger
from tailtree.study.settings.scenarios import ModelSpec, Scenario
from tailtree.study.settings.study import PAPER_SCENARIOS, Settings


class Parts(Struct, frozen=True):
    """Which parts of the paper ran."""

    table1: dict[str, ModelSpec]
    scenarios: dict[str, Scenario]
    danube: bool


def write_comparison(settings: Settings, printed_table1: str, printed: str, path: str) -> None:
    """Compare our results with the paper's numbers and claims, and write the verdicts to `path`.

    `printed_table1` and `printed` are the paths of the CSV files with the paper's Table 1 and its
    other numbers. Our results are read from the folder of `path`, for the parts in `settings`.
    """
    parts = Parts(settings.table1, settings.scenarios, "danube" in settings.case_studies)
    write_csv(comparison(Results(Path(path).parent), parts, printed_table1, printed), path)


def comparison(
    results: Results, parts: Parts, printed_table1: str | Path, printed: str | Path
) -> pd.DataFrame:
    """Return the table of comparison.csv: each printed number and claim, our result, and a verdict.

    `printed_table1` and `printed` are the CSV files with the paper's Table 1 and its other numbers.
    """
    cells, values = (pd.read_csv(path, dtype=str) for path in (printed_table1, printed))
    ledger = Ledger(printed_cells(cells) | dict(values.to_numpy()))
    table1 = results.folder("trees")["table1"] if parts.table1 else None
    compare_trees(ledger, cells, table1, parts.table1)
    compare_claims(ledger, table1, parts.table1)
    scenarios = {name: parts.scenarios[name] for name in PAPER_SCENARIOS if name in parts.scenarios}
    runs = {name: in_papers_cell(s, results.scenario(name).path) for name, s in scenarios.items()}
    compare_simulations(
        ledger,
        runs,
        stand_ins=[name for name, scenario in scenarios.items() if scenario.stand_in],
        other_designs=[name for name, s in scenarios.items() if has_another_design(s, runs[name])],
    )
    compare_danube(ledger, results.folder("danube") if parts.danube else None)
    return ledger.table()
