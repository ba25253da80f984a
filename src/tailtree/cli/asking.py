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
from tailtree._display import table_text
from tailtree._findings import collect_findings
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
        if arguments.total:
            found = _ask_total(arguments, analysis)
        elif has_levels:
            found = _ask_levels(arguments, analysis)
        elif given := _given(arguments, analysis):
            found = analysis.companions(given, confidence=arguments.confidence)
        else:
            raise ValueError("ask with --above, --below, --total or --given")
    others = [f for f in analysis.checks.findings if f.kind not in ON_DEPENDENCE]
    warn(findings)
    warn(others, ", from the fit")
    if arguments.json:
        record = _record(found) | {"warnings": [str(f) for f in (*findings, *others)]}
        print(json.dumps(plain(record), indent=1, allow_nan=False))
    else:
        print(found if isinstance(found, Probability) else _text(found, arguments.confidence))


def simulate(arguments: Namespace) -> None:
    if arguments.frechet:
        model = load(arguments.fit).model
        check_shape(arguments.n, len(model.nodes))
        write_table(model.sample(arguments.n, rng=arguments.seed), arguments.out)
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
        with collect_findings() as findings:
            table = analysis.companions(given)
        warn(findings)
        print(_text(table, 0.95), file=sys.stdout if arguments.out else sys.stderr)
    with collect_findings():  # the same as those of the companions
        write_table(analysis.simulate(arguments.n, rng=arguments.seed, given=given), arguments.out)


def _load(arguments: Namespace) -> Analysis:
    with collect_findings():  # an extrapolation is among the fit's own findings
        return load_analysis(arguments.fit).at(arguments.at)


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


def _text(table: pd.DataFrame, confidence: float) -> str:
    limits = f"with {100 * confidence:g}% intervals"
    if "given" in table.attrs:
        return f"{table.attrs['given']}\n\nThe others then, {limits}:\n{table_text(table)}"
    return f"Return levels{setting_words(**table.attrs)}, {limits}:\n{table_text(table)}"
