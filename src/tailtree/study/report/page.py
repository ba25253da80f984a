"""The report: the study in the paper's order, then whatever was added to it."""

from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from msgspec import json

from tailtree.io.files import write_atomically
from tailtree.io.html import render_template
from tailtree.io.output import unguard
from tailtree.io.results import Results
from tailtree.study import targets
from tailtree.study.paper.design import departure_notices
from tailtree.study.paper.verdicts import CLOSE
from tailtree.study.report import scenario_tables, tables, words
from tailtree.study.report.findings import findings, summary_lines
from tailtree.study.report.marked import MARKS, Comparison
from tailtree.study.report.origins import Run, model_words
from tailtree.study.settings.study import Settings
from tailtree.study.verification.verify import verify


def write_report(
    settings: Settings,
    notices: Sequence[str],
    path: str,
    *,
    made: Sequence[str] = (),
    reference: Path | None = None,
    options: str = "",
    summary: str | None = None,
) -> None:
    """Write report.html to `path`, and the lines that end a run to `summary`.

    `made` has the paths of the run's results, which are verified if there is a `reference`.
    `options` are the Snakemake options that the report's commands must repeat.
    """
    results = Results(Path(path).parent)
    verdict = verify(results.root, made, reference, settings) if reference else None
    texts = {Path(path): report(results, settings, notices, Run(made, options, verdict))}
    if summary:
        lines = summary_lines(settings, results, _comparison(results), verdict, notices)
        texts[Path(summary)] = "".join(f"{line}\n" for line in lines)
    write_atomically(texts)


def report(
    results: Results, settings: Settings, notices: Sequence[str], run: Run | None = None
) -> str:
    """Render the report, for the parts of the study that `settings` holds."""
    compared = _comparison(results)
    on_the_paper = list(findings(results, compared))
    subtitle = "the study, reproduced" if on_the_paper else "a follow-up study"
    return render_template(
        "report.html",
        title=f"Multivariate extremes via Markov trees: {subtitle}",
        notices=[*notices, *settings.warnings, *departure_notices(settings.scenarios)],
        settings=settings,
        scenarios=list(settings.scenarios.values()),
        cases=list(settings.case_studies.values()),
        results=results,
        run=run or Run(),
        warnings=lambda case: _warnings(results.root / case.name / "fit.json"),
        tables=tables,
        scenario_tables=scenario_tables,
        words=words,
        targets=targets,
        compared=compared,
        findings=on_the_paper,
        model_words=model_words,
        marks=MARKS,
        close=f"{CLOSE:.0%}",
        families=_family_counts,
    )


def _comparison(results: Results) -> Comparison:
    rows = pd.read_csv(results.root / "comparison.csv", dtype=str, keep_default_na=False)
    return Comparison(rows.map(unguard))


def _warnings(fit: Path) -> list[str]:
    """Read the warnings that a saved fit holds."""
    return list(json.decode(fit.read_bytes())["warnings"])


def _family_counts(edges: pd.DataFrame) -> pd.DataFrame:
    """Count the edges of each family in each tree, for the first estimator."""
    first = edges[edges["estimator"] == edges["estimator"].iloc[0]]
    return pd.crosstab(first["tree"], first["family"]).reset_index()
