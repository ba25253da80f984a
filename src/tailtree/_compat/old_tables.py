"""The names that the scripts of release 0.1.0 import from one module of tables."""

from collections.abc import Mapping

import pandas as pd

from tailtree.io.latex import latex as latex
from tailtree.study.report import scenario_tables
from tailtree.study.report.tables import case_latex as case_latex
from tailtree.study.report.tables import table1_display as table1_display


def scenario_latex(title: str, tables: Mapping[str, pd.DataFrame]) -> dict[str, str]:
    """Return a simulation scenario's LaTeX tables by name, for the scripts of release 0.1.0.

    Those scripts do not pass the sets of variables, so the heading of each approximation error is
    rebuilt from the name of its measure, which has the form ae_NODES_qLEVEL.
    """
    labels = {}
    for name in tables["summary"]["measure"].unique():
        if name.startswith("ae_"):
            nodes, level = name.removeprefix("ae_").rsplit("_q", 1)
            labels[name] = scenario_tables.ae_heading((tuple(nodes.split("_")), level, "any"))
    return scenario_tables.scenario_latex(title, tables, labels)
