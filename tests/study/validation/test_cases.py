"""The cases of `snakemake validation`, on samples whose margins have no noise.

Each column holds the exact quantiles of its law, so a few samples show a bias that would otherwise
take hundreds. Coverage needs those hundreds, and is left to the workflow but for one small case.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tailtree.study.simulation.batch_jobs import stack
from tailtree.study.validation import records
from tailtree.study.validation.cases import _time_cases, all_cases
from tailtree.study.validation.fading import TRUTHS
from tailtree.study.validation.run import replicate, summarise_validation


@pytest.fixture
def factors(monkeypatch):
    draw = records.LAW.draw

    def exact_margins(n, rng):
        return -1 / np.log((draw(n, rng).argsort(axis=0).argsort(axis=0) + 0.5) / n)

    def factors(name):
        rows = stack(replicate(name, 0, number) for number in range(4))
        assert not (rows["warned"] == 0).any()
        return rows.groupby("question")["estimate"].mean()

    monkeypatch.setattr(records.LAW, "draw", exact_margins)
    return factors


@pytest.mark.parametrize("name", _time_cases())
def test_time_is_read_right(factors, name):
    assert factors(name).item() == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize(
    "name", ["days", "heavy_tail", "whole_numbers", "coarse_numbers", "recession"]
)
def test_levels_beyond_the_record(factors, name):
    """Maximum likelihood runs low there, by less than the workflow's bound."""
    found = factors(name)
    assert 1 / 1.5 < found["100-year level"] < 1.05
    assert found.get("λ", 1) == pytest.approx(1, abs=0.05)


@pytest.mark.parametrize("name", ["days", "events"])
def test_the_dependence_adds_little_to_the_error_of_the_margins(factors, name):
    found = factors(name)
    relative = found / found["100-year level"]
    assert relative["any, 100-year levels"] == pytest.approx(1, abs=0.05)
    assert relative["all, 100-year levels"] == pytest.approx(1, abs=0.15)


def test_levels_within_the_record(factors):
    assert list(factors("rows_10000").filter(like="0.02")) == pytest.approx([1, 1], abs=0.07)


def test_coverage_from_few_rows():
    table = summarise_validation(stack(replicate("rows_250", 0, number) for number in range(120)))
    assert table["coverage"].min() >= 0.88


@pytest.mark.parametrize(
    ("answer", "verdict"),
    [
        ((1.4, 0.5, 2), "within bounds"),
        ((0.6, 0.5, 2), "out of bounds: bias"),
        ((1.6, 1.1, 2), "out of bounds: bias, coverage"),
        ((1, 1, 1), "out of bounds: zero width"),
    ],
)
def test_a_case_out_of_bounds_is_called_so(answer, verdict):
    row = {"case": "days", "question": "100-year level", "warned": np.nan}
    rows = pd.DataFrame([row | dict(zip(("estimate", "lower", "upper"), answer, strict=True))])
    assert summarise_validation(rows)["verdict"][0] == verdict


@pytest.mark.parametrize("law", TRUTHS.values(), ids=TRUTHS)
def test_each_true_chance_is_the_count_in_a_sample(law):
    tails = -np.expm1(-1 / law.draw(400_000, np.random.default_rng(0)))
    assert (tails < 0.05).mean(axis=0) == pytest.approx(0.05, rel=0.03)
    for nodes in {law.nodes[:3], law.nodes[-5:-2] if len(law.nodes) > 3 else "ab"}:
        counted = (tails[:, [law.nodes.index(v) for v in nodes]] < 0.05).all(axis=1).mean()
        assert counted == pytest.approx(law.all_pass(nodes, 0.05), rel=0.07)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["questions", "questions_auto"])
def test_each_kind_of_question_is_near_its_truth(monkeypatch, name):
    case = all_cases()[name]

    def exact_margins(rng):
        table = case.make(rng)
        return -np.log(-np.log((table.rank() - 0.5) / len(table)))

    monkeypatch.setitem(all_cases(), name, replace(case, make=exact_margins))
    summary = summarise_validation(stack(replicate(name, 0, number) for number in range(6)))
    assert summary["factor"].between(1 / 1.5, 1.5).all() and summary["coverage"].min() > 0.8
