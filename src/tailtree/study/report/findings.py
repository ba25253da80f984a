"""What a run found, in a sentence for each part of the paper."""

from collections.abc import Iterator, Sequence

import pandas as pd

from tailtree.io.results import Folder, Results
from tailtree.study.paper.design import departure_notices
from tailtree.study.report.marked import Comparison
from tailtree.study.report.tables import in_symbols
from tailtree.study.report.words import joined
from tailtree.study.settings.study import Settings
from tailtree.study.verification.verdict import Verdict

_OTHER_SHARE = 0.05  # of n: the k_λ near which our D̂ is about the printed one


def summary_lines(
    settings: Settings,
    results: Results,
    compared: Comparison,
    verdict: Verdict | None,
    notices: Sequence[str],
) -> Iterator[str]:
    """Yield the lines that end a run on the console."""
    yield from departure_notices(settings.scenarios)
    for name, sentence in findings(results, compared, brief=True):
        yield f"{name}: {sentence}"
    yield from notices
    if verdict and len(compared.rows):
        yield verdict.outcome


def findings(
    results: Results, compared: Comparison, *, brief: bool = False
) -> Iterator[tuple[str, str]]:
    """Yield the name of each part of the paper that ran, and a summary of its verdicts in words.

    The `brief` form is for the console.
    """
    if len(rows := compared.part("Table 1")):
        yield "Table 1", _tally(rows)
    if len(rows := compared.part("Table 2")):
        yield "Table 2, the Danube's margins", _tally(rows)
    if len(rows := compared.part("Table 3")):
        caveat = (
            "Three of our default conventions were inferred from this table, so agreement is no "
            "independent check."
        )
        yield "Table 3, its flood probabilities", f"{_tally(rows)} {caveat}"
    if len(rows := compared.part("Section 6.2: D̂ ")):
        computed, printed = (_span(rows[key].astype(float), 0) for key in ("ours", "paper"))
        spans = f"Ours run from {computed}, and the paper's from {printed}."
        caveat = _k_lambda_caveat(results.folder("danube"))
        yield "The Danube's D̂", f"{_tally(rows)} {spans} {caveat}"
    simulated = compared.rows["verdict"] == "stand-in"
    claims = compared.rows[(compared.rows["paper"] == "holds") & ~simulated]
    if len(claims):
        yield "Claims in the text", _claims(claims, brief)
    if simulated.any():
        sentence = _stand_ins(compared.rows[simulated])
        if not brief:
            sentence += (
                " Only the paper's supplement has the true matrices, so agreement confirms "
                "nothing. The target “robustness” tries the claims on many random models."
            )
        yield "Γ₄ and Γ₅", sentence


def _k_lambda_caveat(danube: Folder) -> str:
    """Say how the verdict on the Danube's D̂ depends on our choice of k_λ."""
    table, other = danube["d_hat"], round(_OTHER_SHARE * len(danube["events"]))
    used = table.loc[table["used"], "k_lambda"].iloc[0]
    caveat = (
        f"D̂ and the bias in λ depend on k_λ. We use {used}, since the paper states no k_λ for the "
        "Danube."
    )
    rows = table[table["k_lambda"] == other]
    if used == other or rows.empty:
        return caveat
    return (
        f"{caveat} At k_λ = {other} ({_OTHER_SHARE} n) our D̂ runs from {_span(rows['d_hat'], 0)}, "
        f"and the mean of model λ minus empirical λ from {_span(rows['overestimation'], 2)}."
    )


def _span(values: pd.Series, digits: int) -> str:
    return f"{values.min():.{digits}f} to {values.max():.{digits}f}"


def _claims(claims: pd.DataFrame, brief: bool) -> str:
    """Say how many of the paper's claims hold, and name the others.

    The `brief` form names only the claims that we do not find, and counts the rest.
    """
    by_verdict = claims.groupby("verdict").groups
    sentences = [f"{len(by_verdict.get('reproduced', ()))} of {len(claims)} hold."]
    for verdict, words in (
        ("differs", "We do not find"),
        ("misprint", "Misprinted:"),
        ("inconclusive", "Inconclusive:"),
    ):
        named = [f"“{in_symbols(i.partition(': ')[2])}”" for i in by_verdict.get(verdict, ())]
        if named and brief and verdict != "differs":
            sentences.append(f"{words} {len(named)} of the claims.")
        elif named:
            sentences.append(f"{words} {joined(named, 'or' if verdict == 'differs' else 'and')}.")
    return " ".join(sentences)


def _stand_ins(rows: pd.DataFrame) -> str:
    """Say how many of the paper's claims hold, fail or stay open on the stand-in models."""
    met, decisive = (rows[key].astype(str) == "True" for key in ("met", "decisive"))
    return (
        "We use stand-ins for these two models of the paper. "
        f"Of its {len(rows)} numbers and claims about them, {(met & decisive).sum()} hold, "
        f"{(~met & decisive).sum()} fail and {(~decisive).sum()} are inconclusive."
    )


def _tally(rows: pd.DataFrame) -> str:
    """Count the verdicts in a sentence, such as "Of 192 values, 136 are as printed and …"."""
    counts = rows["verdict"].value_counts()
    same = counts.get("reproduced", 0)
    if same == len(rows):
        return f"All {same} values are as printed."
    if counts.get("differs") == len(rows):
        return f"All {len(rows)} values differ."
    words = {"misprint": "misprinted", "close": "close", "differs": "different"}
    parts = [f"{same} are as printed"] if same else []
    parts += [f"{counts[key]} are {text}" for key, text in words.items() if key in counts]
    return f"Of {len(rows)} values, {joined(parts)}.".replace(" 1 are", " 1 is")
