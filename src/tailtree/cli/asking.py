"""The commands that use a saved fit: prob and simulate."""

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
_TOTAL = (None, "total")  # A level of the total has no name, or the name "total".


def prob(arguments: Namespace) -> None:
    """Run `tailtree prob`: print a probability or a table of levels from a saved fit.

    Where possible it adds the predictive answer, whose margins are averaged over the uncertainty
    of their parameters. Warnings about the question and the fit go to standard error.
    """
    analysis = _load(arguments)
    has_levels = not arguments.total and (arguments.above or arguments.below)
    if not has_levels and (arguments.during or arguments.all or arguments.at_least is not None):
        raise ValueError(
            "--all, --at-least and --during go with --above or --below, and no --total"
        )
    with collect_findings() as findings:
        answer = _ask(arguments, analysis)
    fit_findings = [f for f in analysis.checks.findings if f.kind not in ON_DEPENDENCE]
    warn(findings)
    warn(fit_findings, ", from the fit")
    predictive = None
    if analysis.has_predictive and not arguments.predictive:
        answer, predictive = _with_predictive(answer, arguments, analysis)
    if arguments.json:
        record = _record(answer) | {"warnings": [str(f) for f in (*findings, *fit_findings)]}
        if predictive:
            record["with_predictive_margins"] = asdict(predictive)
        print(json.dumps(plain(record), indent=1, allow_nan=False))
        return
    if isinstance(answer, Probability):
        print(answer)
    else:
        print(_text(answer, arguments.confidence, arguments.predictive))
    if predictive:
        _print_predictive(predictive, answer)


def _print_predictive(predictive: Probability, answer: Probability | pd.DataFrame) -> None:
    """Print the probability that allows for uncertain margins, below the plain `answer`.

    If it is the smaller of the two, which may surprise the user, also print the reason.
    """
    period = predictive.return_period
    years = "" if period is None else f", once in {format_cell(period)} years"
    life = f", {predictive.life_probability:.3g} over the design life" if predictive.during else ""
    question = "" if isinstance(answer, Probability) else f"P({predictive.question}) = "
    print(f"Predictive, to design by: {question}{predictive.probability:.4g}{years}{life}")
    if isinstance(answer, Probability) and predictive.probability < answer.probability:
        print(WHY_LESS_EXTREME)
        if len(answer.marginal) > 1:
            print("It also allows that the fits of the variables do not all err the same way.")


@step("answering")
def _ask(arguments: Namespace, analysis: Analysis) -> Probability | pd.DataFrame:
    """Answer the question that the options of `tailtree prob` pose.

    It concerns a weighted total, the probability that levels are passed, or, with --given alone,
    a table of the other variables when that one is extreme.
    """
    if arguments.total:
        return _ask_total(arguments, analysis)
    if arguments.above or arguments.below:
        return _ask_levels(arguments, analysis)
    if given := _given(arguments, analysis):
        return analysis.companions(given, confidence=arguments.confidence)
    raise ValueError("ask with --above, --below, --total or --given")


def _with_predictive(
    answer: Probability | pd.DataFrame, arguments: Namespace, analysis: Analysis
) -> tuple[Probability | pd.DataFrame, Probability | None]:
    """Repeat a question with predictive margins, which allow for uncertain parameters.

    Return the original answer and the predictive probability of the same levels. A table of a
    total's return levels gains a column instead, and the second result is None. It is also None,
    with a warning, if no predictive answer exists.
    """
    predictive = analysis.predictive()
    try:
        with collect_findings(), step("answering"):  # These warnings have been shown already.
            if arguments.total:
                predictive_answer = _ask_total(arguments, predictive)
                if isinstance(predictive_answer, Probability):
                    return answer, predictive_answer
                assert isinstance(answer, pd.DataFrame)
                return answer.assign(predictive=predictive_answer["level"]), None
            asked = answer if isinstance(answer, Probability) else answer.attrs["given"]
            below, above = (
                {v: x for v, x in asked.not_passed.items() if tail_sign(asked.tail, v) == sign}
                for sign in (1, -1)
            )
            conditions: dict[str, Any] = {
                "how": asked.how,
                "given": asked.given or None,
                "during": asked.during,
            }
            return answer, predictive.probability(
                asked.levels, below=below, above=above, **conditions
            )
    except ValueError as error:
        warn([f"there is no predictive answer: {error}"])
        return answer, None


def simulate(arguments: Namespace) -> None:
    """Run `tailtree simulate`: write random draws from a saved fit as CSV.

    The draws are in the data's units, or have unit Fréchet margins with --frechet. With --given
    they are conditional on one variable passing a level, and a summary of the others is printed.
    """
    if arguments.frechet and arguments.predictive:
        raise ValueError("--frechet does not use the fitted margins, so it takes no --predictive")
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
    setting = setting_words(analysis.season, analysis.covariate.words if analysis.covariate else "")
    if setting:
        print(f"Each row is one {analysis.basis}{setting}.", file=sys.stderr)
    warn(extrapolation(analysis.covariate).findings)
    if given:
        with collect_findings() as findings, step("answering"):
            table = analysis.companions(given)
        warn(findings)
        print(_text(table, 0.95), file=sys.stdout if arguments.out else sys.stderr)
    with collect_findings(), step("drawing"):  # These warnings have been shown already.
        draws = analysis.simulate(arguments.n, rng=arguments.seed, given=given)
    write_table(draws, arguments.out)


@step("loading the fit")
def _load(arguments: Namespace) -> Analysis:
    """Load the saved fit, set to the year or covariate of --at, and to --predictive margins."""
    with collect_findings():  # Any warning of an extrapolation is kept with the fit's findings.
        analysis = load_analysis(arguments.fit).at(arguments.at)
    return analysis.predictive() if arguments.predictive else analysis


def _ask_levels(arguments: Namespace, analysis: Analysis) -> Probability:
    """Return the probability that the levels of --above and --below are passed.

    By default at least one must be passed; --all and --at-least ask for more. Raise ValueError if
    no level points into the tail that was fitted, unless the question is conditional.
    """
    above = _by_name(arguments.above, "--above", analysis)
    below = _by_name(arguments.below, "--below", analysis)
    given = _given(arguments, analysis)
    signs = [tail_sign(analysis.tail, name) for name in above]
    signs += [-tail_sign(analysis.tail, name) for name in below]
    if max(signs) < 0 and not given:  # Nothing extreme is asked for, which is most likely a slip.
        raise _wrong_side("lower" if above else "upper")
    how: HowMany = "any"
    if arguments.all:
        how = "all"
    elif arguments.at_least is not None:
        how = arguments.at_least
    return analysis.probability(
        above=above,
        below=below,
        how=how,
        given=given,
        during=arguments.during,
        confidence=arguments.confidence,
    )


def _ask_total(arguments: Namespace, analysis: Analysis) -> Probability | pd.DataFrame:
    """Answer a question about the weighted sum of variables that --total defines.

    One numeric level gives the probability that the sum passes it. Return periods such as "100y",
    or no level at all, give a table of the sum's return levels.
    """
    if arguments.given:
        raise ValueError("--total does not go with --given")
    total = analysis.total(_by_name(arguments.total, "--total", analysis))
    levels, wrong_tail_levels = arguments.above, arguments.below
    if total.tail == "lower":
        levels, wrong_tail_levels = wrong_tail_levels, levels
    if wrong_tail_levels:
        raise _wrong_side(total.tail)
    if any(name not in _TOTAL for name, _ in levels):
        raise ValueError("with --total, a level is that of the total, as in --above 500")
    years = [float(level[:-1]) for _, level in levels if isinstance(level, str)]
    if len(years) == len(levels):
        return total.return_levels(years or TOTAL_YEARS, confidence=arguments.confidence)
    if len(levels) > 1:
        raise ValueError("--total takes one level, or several return periods such as 100y")
    return total.probability(levels[0][1], confidence=arguments.confidence)


def _wrong_side(tail: str) -> ValueError:
    """Return the error for a question about the opposite tail to `tail`, which was fitted."""
    option, other = ("below", "upper") if tail == "lower" else ("above", "lower")
    return ValueError(
        f"this is a fit of the {tail} tail; ask with --{option}, or fit with --tail {other}"
    )


def _given(arguments: Namespace, analysis: Analysis) -> dict[Node, float | str] | None:
    """Return the condition of --given as {variable: level}, or None if there is none."""
    if len(arguments.given) > 1:
        raise ValueError("--given takes one variable")
    return _by_name(arguments.given, "--given", analysis) or None


def _by_name(
    pairs: Iterable[tuple[str | None, _Value]], option: str, analysis: Analysis
) -> dict[Node, _Value]:
    """Turn an option's (name, value) pairs into a dict by the fit's variables.

    Raise ValueError if a name is missing, unknown or repeated.
    """
    by_variable: dict[Node, _Value] = {}
    for name, value in pairs:
        if name is None:
            raise ValueError(f"{option} takes NAME=LEVEL; a level alone is for --total")
        node = match_name(name, analysis.model.nodes)
        if node in by_variable:
            raise ValueError(f"{option} names a variable twice")
        by_variable[node] = value
    return by_variable


def _record(answer: Probability | pd.DataFrame) -> dict[str, Any]:
    """Return an answer as a dict for --json.

    The answer is a probability, a table of the other variables given that one is extreme (its
    companions), or a table of return levels.
    """
    if isinstance(answer, Probability):
        return asdict(answer)
    if "given" in answer.attrs:
        return {"given": asdict(answer.attrs["given"]), "companions": answer.to_dict("records")}
    return answer.attrs | {"return_levels": answer.to_dict("records")}


def _text(table: pd.DataFrame, confidence: float, predictive: bool = False) -> str:
    """Format a titled table of return levels, or of the other variables given an extreme one."""
    limits = f"with {100 * confidence:g}% intervals"
    if "given" in table.attrs:
        title = f"The other variables in that case, {limits}"
        return f"{table.attrs['given']}\n\n{title}:\n{table_text(table)}"
    kind = "Predictive return" if predictive else "Return"
    return f"{kind} levels{setting_words(**table.attrs)}, {limits}:\n{table_text(table)}"
