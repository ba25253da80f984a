"""The commands that ask a saved fit: prob and simulate."""

import json
import sys
from argparse import Namespace
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any, TypeVar

import pandas as pd

from tailtree._choices import HowMany
from tailtree._common import Node, tail_sign
from tailtree._display import format_cell, table_text
from tailtree._findings import collect_findings
from tailtree._progress import step
from tailtree.analysis.analysis import Analysis
from tailtree.analysis.checks.model_checks import ON_DEPENDENCE
from tailtree.analysis.checks.record import extrapolation
from tailtree.analysis.loading import load, load_analysis
from tailtree.analysis.questions.probability import Probability, setting_words
from tailtree.analysis.questions.totals import TOTAL_YEARS
from tailtree.analysis.saved_fits.writing import plain
from tailtree.cli.output import warn, write_table
from tailtree.io.files import check_shape
from tailtree.io.reading.names import match_name
from tailtree.margins.predictive import WHY_LESS_EXTREME

_Value = TypeVar("_Value")
_TOTAL = (None, "total")  # how a level of the total may be named


def prob(arguments: Namespace) -> None:
    analysis = _load(arguments)
    has_levels = not arguments.total and (arguments.above or arguments.below)
    if not has_levels and (arguments.during or arguments.all or arguments.at_least is not None):
        raise ValueError(
            "--all, --at-least and --during go with --above or --below, and no --total"
        )
    with collect_findings() as findings:
        found = _ask(arguments, analysis)
    others = [f for f in analysis.checks.findings if f.kind not in ON_DEPENDENCE]
    warn(findings)
    warn(others, ", from the fit")
    beside = None
    if analysis.has_predictive and not arguments.predictive:
        found, beside = _with_predictive(found, arguments, analysis)
    if arguments.json:
        record = _record(found) | {"warnings": [str(f) for f in (*findings, *others)]}
        record |= {"with_predictive_margins": asdict(beside)} if beside else {}
        print(json.dumps(plain(record), indent=1, allow_nan=False))
        return
    if isinstance(found, Probability):
        print(found)
    else:
        print(_text(found, arguments.confidence, arguments.predictive))
    if beside:
        period = beside.return_period
        years = "" if period is None else f", once in {format_cell(period)} years"
        life = f", {beside.life_probability:.3g} over the design life" if beside.during else ""
        question = f"P({beside.question}) = " * (not isinstance(found, Probability))
        print(f"Predictive, to design by: {question}{beside.probability:.4g}{years}{life}")
        if isinstance(found, Probability) and beside.probability < found.probability:
            print(WHY_LESS_EXTREME)
            if len(found.marginal) > 1:
                print("It also allows that the fits of the variables do not all err the same way.")


@step("answering")
def _ask(arguments: Namespace, analysis: Analysis) -> Probability | pd.DataFrame:
    if arguments.total:
        return _ask_total(arguments, analysis)
    if arguments.above or arguments.below:
        return _ask_levels(arguments, analysis)
    if given := _given(arguments, analysis):
        return analysis.companions(given, confidence=arguments.confidence)
    raise ValueError("ask with --above, --below, --total or --given")


def _with_predictive(
    found: Probability | pd.DataFrame, arguments: Namespace, analysis: Analysis
) -> tuple[Probability | pd.DataFrame, Probability | None]:
    """Ask the predictive margins about the same numbers, or add their levels to a table."""
    predictive = analysis.predictive()
    try:
        with collect_findings(), step("answering"):  # the estimate's say the same
            if arguments.total:
                other = _ask_total(arguments, predictive)
                if isinstance(other, Probability):
                    return found, other
                assert isinstance(found, pd.DataFrame)
                return found.assign(predictive=other["level"]), None
            asked = found if isinstance(found, Probability) else found.attrs["given"]
            below, above = (
                {v: x for v, x in asked.not_passed.items() if tail_sign(asked.tail, v) == sign}
                for sign in (1, -1)
            )
            about: dict[str, Any] = {
                "how": asked.how,
                "given": asked.given or None,
                "during": asked.during,
            }
            return found, predictive.probability(asked.levels, below=below, above=above, **about)
    except ValueError as error:
        warn([f"there is no predictive answer: {error}"])
        return found, None


def simulate(arguments: Namespace) -> None:
    if arguments.frechet and arguments.predictive:
        raise ValueError("--frechet draws have no margins of their own, so take no --predictive")
    if arguments.frechet:
        model = load(arguments.fit).model
        check_shape(arguments.n, len(model.nodes))
        with step("drawing"):
            draws = model.sample(arguments.n, rng=arguments.seed)
        write_table(draws, arguments.out)
        return
    analysis = _load(arguments)
    check_shape(arguments.n, len(analysis.model.nodes))
    given = _given(arguments, analysis)
    if setting := setting_words(
        analysis.season, analysis.covariate.words if analysis.covariate else ""
    ):
        print(f"Each row is one {analysis.basis}{setting}.", file=sys.stderr)
    warn(extrapolation(analysis.covariate).findings)
    if given:
        with collect_findings() as findings, step("answering"):
            table = analysis.companions(given)
        warn(findings)
        print(_text(table, 0.95), file=sys.stdout if arguments.out else sys.stderr)
    with collect_findings(), step("drawing"):  # the findings are those of the companions
        draws = analysis.simulate(arguments.n, rng=arguments.seed, given=given)
    write_table(draws, arguments.out)


@step("loading the fit")
def _load(arguments: Namespace) -> Analysis:
    with collect_findings():  # an extrapolation is among the fit's own findings
        analysis = load_analysis(arguments.fit).at(arguments.at)
    return analysis.predictive() if arguments.predictive else analysis


def _ask_levels(arguments: Namespace, analysis: Analysis) -> Probability:
    above = _by_name(arguments.above, "--above", analysis)
    below = _by_name(arguments.below, "--below", analysis)
    given = _given(arguments, analysis)
    signs = [tail_sign(analysis.tail, v) for v in above] + [
        -tail_sign(analysis.tail, v) for v in below
    ]
    if max(signs) < 0 and not given:  # nothing extreme is asked for, which is most likely a slip
        raise _wrong_side("lower" if above else "upper")
    how: HowMany = (
        "all" if arguments.all else "any" if arguments.at_least is None else arguments.at_least
    )
    return analysis.probability(
        above=above,
        below=below,
        how=how,
        given=given,
        during=arguments.during,
        confidence=arguments.confidence,
    )


def _ask_total(arguments: Namespace, analysis: Analysis) -> Probability | pd.DataFrame:
    if arguments.given:
        raise ValueError("--total does not go with --given")
    total = analysis.total(_by_name(arguments.total, "--total", analysis))
    own, other = arguments.above, arguments.below
    if total.tail == "lower":
        own, other = other, own
    if other:
        raise _wrong_side(total.tail)
    if any(name not in _TOTAL for name, _ in own):
        raise ValueError("with --total, a level is that of the total, as in --above 500")
    years = [float(level[:-1]) for _, level in own if isinstance(level, str)]
    if len(years) == len(own):
        return total.return_levels(years or TOTAL_YEARS, confidence=arguments.confidence)
    if len(own) > 1:
        raise ValueError("--total takes one level, or several return periods such as 100y")
    return total.probability(own[0][1], confidence=arguments.confidence)


def _wrong_side(tail: str) -> ValueError:
    option, other = ("below", "upper") if tail == "lower" else ("above", "lower")
    return ValueError(
        f"this is a fit of the {tail} tail; ask with --{option}, or fit with --tail {other}"
    )


def _given(arguments: Namespace, analysis: Analysis) -> dict[Node, float | str] | None:
    if len(arguments.given) > 1:
        raise ValueError("--given takes one variable")
    return _by_name(arguments.given, "--given", analysis) or None


def _by_name(
    pairs: Iterable[tuple[str | None, _Value]], option: str, analysis: Analysis
) -> dict[Node, _Value]:
    found: dict[Node, _Value] = {}
    for name, value in pairs:
        if name is None:
            raise ValueError(f"{option} takes NAME=LEVEL; a level alone is for --total")
        if (node := match_name(name, analysis.model.nodes)) in found:
            raise ValueError(f"{option} names a variable twice")
        found[node] = value
    return found


def _record(found: Probability | pd.DataFrame) -> dict[str, Any]:
    if isinstance(found, Probability):
        return asdict(found)
    if "given" in found.attrs:
        return {"given": asdict(found.attrs["given"]), "companions": found.to_dict("records")}
    return found.attrs | {"return_levels": found.to_dict("records")}


def _text(table: pd.DataFrame, confidence: float, predictive: bool = False) -> str:
    limits = f"with {100 * confidence:g}% intervals"
    if "given" in table.attrs:
        return f"{table.attrs['given']}\n\nThe others then, {limits}:\n{table_text(table)}"
    kind = "Predictive return" if predictive else "Return"
    return f"{kind} levels{setting_words(**table.attrs)}, {limits}:\n{table_text(table)}"
