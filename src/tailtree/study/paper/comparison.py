"""Every number and claim of the paper's results, beside ours."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from tailtree.study.paper.section3_trees import compare_trees, printed_cells
from tailtree.study.paper.section5_simulations import compare_simulations
from tailtree.study.paper.section6_danube import compare_danube
from tailtree.study.paper.verdicts import Ledger
from tailtree.study.results import Results


def comparison(
    results: Results, parts: Mapping[str, Any], printed_table1: str | Path, printed: str | Path
) -> pd.DataFrame:
    """`parts` says what ran: the table1 models, the paper's scenarios, and the Danube or not."""
    cells, values = (pd.read_csv(path, dtype=str) for path in (printed_table1, printed))
    ledger = Ledger(printed_cells(cells) | dict(values.to_numpy()))
    table1 = results.folder("trees")["table1"] if parts["table1"] else None
    compare_trees(ledger, cells, table1, parts["table1"])
    scenarios = parts["scenarios"]
    compare_simulations(
        ledger,
        scenarios,
        {name: results.scenario(name)["summary"] for name in scenarios},
        results.scenario("gamma4")["tree_errors"] if "gamma4" in scenarios else None,
    )
    compare_danube(ledger, results.folder("danube") if parts["danube"] else None)
    return ledger.table()
