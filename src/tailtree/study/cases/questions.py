"""The answers to the `questions` in a case study's config, as one table."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from tailtree._common import Node
from tailtree._findings import Finding, collect_findings
from tailtree.analysis.analysis import Analysis
from tailtree.analysis.questions.probability import Probability, with_limits
from tailtree.analysis.questions.totals import TOTAL_YEARS
from tailtree.io.reading.names import match_name
from tailtree.study.settings.cases import Asked

_COLUMNS = ["question", "quantity", "estimate", "lower", "upper", "sampling_error", "warnings"]


def answer_table(questions: Sequence[Asked], fit: Analysis) -> pd.DataFrame:
    """Answer each question from the fit, with one row for each number and its limits."""
    rows = []
    for number, asked in enumerate(questions, start=1):
        try:
            with collect_findings():  # the table has a column for the warnings
                fit_then = fit if asked.at is None else fit.at(asked.at)
                answers = list(
                    _rows(asked, fit_then.predictive() if asked.predictive else fit_then)
                )
        except ValueError as error:
            raise ValueError(f"question {number}: {error}") from None
        suffix = f" {fit_then.covariate.words}" if fit_then.covariate else ""
        if asked.predictive:
            suffix += ", predictive"
        rows += [(f"{question}{suffix}", *rest) for question, *rest in answers]
    return pd.DataFrame(rows, columns=_COLUMNS)


def _rows(asked: Asked, fit: Analysis) -> Iterator[tuple[Any, ...]]:
    """Yield the rows of answers.csv for one question.

    The question is about a weighted total, or about the probability of an event. If it has only a
    condition, it asks for the mean and quantiles of the other stations given that condition.
    """

    def named(part: Mapping[Any, Any]) -> dict[Node, Any]:
        return {match_name(name, fit.model.nodes): value for name, value in part.items()}

    above, below, given = map(named, (asked.above, asked.below, asked.given))
    if asked.total:
        total = fit.total(named(asked.total))
        if asked.level is not None:
            yield from _probability_rows(total.probability(asked.level))
        if asked.years or asked.level is None:
            with collect_findings() as findings:
                table = total.return_levels(asked.years or TOTAL_YEARS)
            for name, years, *numbers in table.itertuples(index=False):
                yield name, f"{years:g}-year level", *numbers, _joined(findings)
    elif above or below:
        answer = fit.probability(
            above=above, below=below, how=asked.how, given=given or None, during=asked.during
        )
        yield from _probability_rows(answer)
    else:
        with collect_findings() as findings:
            table = fit.companions(given)
        condition = table.attrs["given"]
        yield from _probability_rows(condition)
        for name, statistic, level, lower, upper, se in table.itertuples(index=False):
            numbers = [level, lower, upper, se / abs(level) if level else None]
            yield condition.question, f"{name} then, {statistic}", *numbers, _joined(findings)


def _probability_rows(p: Probability) -> Iterator[tuple[Any, ...]]:
    """Yield rows of answers.csv for a probability, its return period and any design life.

    If the levels were given in years, further rows hold the answer at the true return levels.
    """
    for prefix, levels in (("", ""), ("true_level_", " at the true levels")):
        for name, fields in (
            ("probability", ("probability", "lower", "upper")),
            ("return period", ("return_period", "return_period_lower", "return_period_upper")),
        ):
            numbers = [getattr(p, prefix + field) for field in fields]
            if numbers[0] is not None:
                yield p.question, name + levels, *numbers, p.sampling_error, _joined(p.findings)
    if p.during:
        name, numbers = "chance in {} to {}".format(*p.during), with_limits(p, "life_probability")
        yield p.question, name, *numbers, p.sampling_error, _joined(p.findings)


def _joined(findings: Sequence[Finding]) -> str:
    return " | ".join(map(str, findings))
