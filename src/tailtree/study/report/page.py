"""The report: the study in the paper's order, then whatever was added to it."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from msgspec import json

from tailtree.io.files import write_atomically
from tailtree.io.html import render_template
from tailtree.study.paper.verdicts import CLOSE
from tailtree.study.report import tables
from tailtree.study.results import Results
from tailtree.study.settings.study import Settings

_VERDICTS = ["reproduced", "close", "differs", "misprint", "stand-in", "not run"]


def write_report(settings: Settings, notices: Sequence[str], path: str) -> None:
    write_atomically({Path(path): report(Results(Path(path).parent), settings, notices)})


def report(results: Results, settings: Settings, notices: Sequence[str]) -> str:
    """`settings` holds only the parts that ran."""
    comparison = pd.read_csv(results.root / "comparison.csv", dtype=str, keep_default_na=False)
    part = comparison["item"].str.partition(":")[0]
    counts = pd.crosstab(part, comparison["verdict"]).reindex(part.unique())
    counts = counts[[verdict for verdict in _VERDICTS if verdict in counts]]
    in_percent = part.isin(["Table 2", "Table 3"]) & (comparison["ours"] != "")
    for key, digits in (("paper", 2), ("ours", 3)):
        values = comparison.loc[in_percent, key]
        comparison.loc[in_percent, key] = [f"{100 * float(v):.{digits}f}%" for v in values]
    comparison.loc[in_percent, "tolerance"] = [
        f"±{100 * float(text[1:]):g} points" for text in comparison.loc[in_percent, "tolerance"]
    ]
    ran = comparison["verdict"] != "not run"

    def compared(*starts: str) -> pd.DataFrame:
        return comparison[ran & comparison["item"].str.startswith(starts)]

    return render_template(
        "report.html",
        title="Multivariate extremes via Markov trees: the study, reproduced",
        notices=notices,
        settings=settings,
        results=results,
        tables=tables,
        counts=counts.rename_axis("part").reset_index() if ran.any() else None,
        compared=compared,
        close=f"{CLOSE:.0%}",
        choices=_choices(settings),
        families=_family_counts,
    )


def _family_counts(edges: pd.DataFrame) -> pd.DataFrame:
    first = edges[edges["estimator"] == edges["estimator"].iloc[0]]
    return pd.crosstab(first["tree"], first["family"]).reset_index()


def _choices(settings: Settings) -> pd.DataFrame:
    """The config values behind what the paper leaves open."""
    keys = {
        "scenarios": ("k_lambda", "ties", "sets", "levels"),
        "case_studies": ("k_lambda", "ties", "decluster_ties", "margins"),
    }
    rows = []
    tuning: dict[str, Any] = {}
    for section, names in keys.items():
        for name, entry in getattr(settings, section).items():
            if not entry.extension:
                tuning |= json.decode(json.encode(entry.tuning))
                plain = json.decode(json.encode(entry))
                values = [f"{key}: {plain[key]}" for key in names if plain[key] not in (None, [])]
                rows.append((f"{section}.{name}", "; ".join(values)))
    for family, methods in tuning.items():
        for method, given in methods.items():
            values = [f"{key}: {value}" for key, value in given.items()]
            rows.append((f"tuning.{family}.{method}", "; ".join(values)))
    return pd.DataFrame(rows, columns=["config key", "values"])
