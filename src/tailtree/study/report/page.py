"""The report: the study in the paper's order, then whatever was added to it."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from msgspec import json

from tailtree.io.files import write_atomically
from tailtree.io.html import render_template
from tailtree.io.output import unguard
from tailtree.study.paper.verdicts import CLOSE
from tailtree.study.report import tables, words
from tailtree.study.report.marked import MARKS, Comparison
from tailtree.study.results import Results
from tailtree.study.settings.study import Settings


def write_report(settings: Settings, notices: Sequence[str], path: str) -> None:
    write_atomically({Path(path): report(Results(Path(path).parent), settings, notices)})


def report(results: Results, settings: Settings, notices: Sequence[str]) -> str:
    """Render the report, for the parts of the study that `settings` holds."""
    rows = pd.read_csv(results.root / "comparison.csv", dtype=str, keep_default_na=False).map(
        unguard
    )
    compared = Comparison(rows)
    return render_template(
        "report.html",
        title="Multivariate extremes via Markov trees: the study, reproduced",
        notices=notices,
        settings=settings,
        scenarios=list(settings.scenarios.values()),
        cases=list(settings.case_studies.values()),
        results=results,
        warnings=lambda case: _warnings(results.root / case.name / "fit.json"),
        tables=tables,
        words=words,
        compared=compared,
        findings=list(words.findings(compared)),
        marks=MARKS,
        close=f"{CLOSE:.0%}",
        families=_family_counts,
    )


def _warnings(fit: Path) -> list[str]:
    return list(json.decode(fit.read_bytes())["warnings"])


def _family_counts(edges: pd.DataFrame) -> pd.DataFrame:
    first = edges[edges["estimator"] == edges["estimator"].iloc[0]]
    return pd.crosstab(first["tree"], first["family"]).reset_index()
