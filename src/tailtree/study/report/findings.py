"""What a run found, in a sentence for each part of the paper."""

from collections.abc import Iterator

import pandas as pd

from tailtree.study.paper.design import departure_notices
from tailtree.study.report.marked import Comparison
from tailtree.study.report.tables import in_symbols
from tailtree.study.report.words import joined
from tailtree.study.settings.study import Settings
from tailtree.study.verification.reference import Verdict


def summary_lines(
    settings: Settings, compared: Comparison, verdict: Verdict | None, lacks_data: bool
) -> Iterator[str]:
    """Yield the lines that end a run on the console."""
    yield from departure_notices(settings.scenarios)
    yield from (f"{name}: {sentence}" for name, sentence in findings(compared, brief=True))
    if lacks_data:
        yield "The Danube part did not run, so Tables 2 and 3 are missing."
    if verdict and len(compared.rows):
        yield verdict.outcome


def findings(compared: Comparison, *, brief: bool = False) -> Iterator[tuple[str, str]]:
    """Yield the name and the outcome of each part of the paper that ran."""
    for name, starts, what in (
        ("Table 1", ("Table 1",), "cells"),
        ("Table 2, the Danube's margins", ("Table 2",), "cells"),
        ("Table 3, its flood probabilities", ("Table 3",), "cells"),
    ):
        if len(rows := compared.part(*starts)):
            yield name, _tally(rows, what)
    if len(rows := compared.part("Section 6.2: D̂ ")):
        ours, paper = (rows[key].astype(float) for key in ("ours", "paper"))
        spans = [f"{values.min():.0f} to {values.max():.0f}" for values in (ours, paper)]
        yield (
            "The Danube's D̂",
            "{} Ours run from {}, the printed from {}.".format(_tally(rows, "values"), *spans),
        )
    simulated = compared.rows["verdict"] == "stand-in"
    claims = compared.rows[(compared.rows["paper"] == "holds") & ~simulated]
    if len(claims):
        yield "Claims in the text", _claims(claims, brief)
    if simulated.any():
        advice = (
            " They rest on matrices that only the paper's supplement has, so agreement confirms "
            "nothing; “snakemake robustness” tries them on a population of models."
        )
        yield "Γ₄ and Γ₅", _stand_ins(compared.rows[simulated]) + advice * (not brief)


def _claims(claims: pd.DataFrame, brief: bool) -> str:
    by_verdict = claims.groupby("verdict").groups
    sentences = [f"{len(by_verdict.get('reproduced', ()))} of {len(claims)} hold."]
    for verdict, words in (
        ("differs", "We do not find"),
        ("misprint", "Misprinted:"),
        ("inconclusive", "Inconclusive:"),
    ):
        named = [f"“{in_symbols(i.partition(': ')[2])}”" for i in by_verdict.get(verdict, ())]
        if named and brief and verdict != "differs":
            sentences.append(f"{words} {len(named)}.")
        elif named:
            sentences.append(f"{words} {joined(named, 'or' if verdict == 'differs' else 'and')}.")
    return " ".join(sentences)


def _stand_ins(rows: pd.DataFrame) -> str:
    met, decisive = (rows[key].astype(str) == "True" for key in ("met", "decisive"))
    return (
        f"{(~met).sum()} of the {len(rows)} stand-in rows fail, {(~met & decisive).sum()} of them "
        f"beyond Monte Carlo error. Of the other {met.sum()}, {(met & decisive).sum()} hold and "
        f"{(met & ~decisive).sum()} are inconclusive."
    )


def _tally(rows: pd.DataFrame, what: str) -> str:
    counts = rows["verdict"].value_counts()
    same = counts.get("reproduced", 0)
    if same == len(rows):
        return f"All {same} {what} are as printed."
    if counts.get("differs") == len(rows):
        return f"All {len(rows)} {what} differ."
    words = {"misprint": "misprinted", "close": "close", "differs": "different"}
    parts = [f"{same} are as printed"] if same else []
    parts += [f"{counts[key]} are {text}" for key, text in words.items() if key in counts]
    return f"Of {len(rows)} {what}, {joined(parts)}.".replace(" 1 are", " 1 is")
