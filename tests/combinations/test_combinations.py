"""Every question works on every fit, or is refused by name.

TAILTREE_SEED draws other combinations, and TAILTREE_COMBINATIONS sets how many the slow test tries.
"""

import ast
import os
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, event, given, seed, settings

import tailtree as tt
from tailtree import _workers
from tailtree._options import OPTIONS
from tailtree.analysis.pipeline.analyse import run_analyses
from tailtree.analysis.pipeline.bootstrap import Resampling
from tailtree.analysis.preparation.record import Preparation
from tailtree.analysis.report.design_tables import design_tables, level_table
from tailtree.analysis.report.diagnostic_tables import diagnostic_tables
from tailtree.analysis.report.page import LazyTables, page, page_figures
from tailtree.estimation.options import Options
from tailtree.plots.style import render

from .asking import Refusal, attempt, questions
from .drawing import COMBINATIONS, VALUES
from .rare import RARE

SEED = int(os.environ.get("TAILTREE_SEED", 0))
ASTRONOMICAL = 1e100  # further limits are cut off, in each unit at another place
PARTS = 4  # so that several workers share the combinations
QUICK, IN_FULL, SLOW = 40, 16, int(os.environ.get("TAILTREE_COMBINATIONS", 200))


def analyse(table, options):
    return run_analyses(
        table, Preparation.of(options), [Options.of(options)], Resampling.of(options)
    )


def levels_for(combination, table, fit):
    """Values of the record, or beyond its most extreme one."""
    levels = {}
    for name in fit.model.nodes:
        sign = -1 if (fit.tail if isinstance(fit.tail, str) else fit.tail[name]) == "lower" else 1
        values = np.sort(sign * table[name].dropna())
        level = values[int(min(combination.rarity, 1) * (len(values) - 1))]
        levels[name] = sign * float(level + max(combination.rarity - 1, 0) * np.ptp(values))
    return levels


def answers(fit, levels, confidence):
    return {name: attempt(ask, fit) for name, ask in questions(levels, confidence).items()}


def assert_follows(name, first, second, factor, spread):
    """Up to the accuracy of the fit's searches, and the sampling error that an answer states."""
    assert type(first) is type(second), (name, first, second)
    if isinstance(first, Refusal):
        return
    one, other = first.rows, second.rows / (factor if first.in_units else 1)
    one, other = (rows.clip(-ASTRONOMICAL, ASTRONOMICAL) for rows in (one, other))
    width = one[:, 2:] - one[:, 1:2]
    allowed = 0.01 * width + (1e-4 * spread if first.in_units else 1e-9 + 0.01 * one)
    noise = np.hypot(first.noise, second.noise / (factor if first.in_units else 1))
    allowed = allowed + 8 * noise
    wrong = ~(np.abs(one - other) <= allowed).all(axis=1)
    assert not wrong.any(), (name, one[wrong], other[wrong])


def draw_page(data, fit):
    figures = page_figures(fit, LazyTables(data, fit))
    images = {name: render(draw, ["png"], dpi=20)[0] for name, draw in figures.items()}
    return page(fit, "", images, level_table(data, fit))


def check(combination, folder, with_page=False):
    """Returns what became of it, for the statistics."""
    table = combination.table()
    found = attempt(analyse, table, combination.arguments(table))
    other = table[table.columns[::-1]] * combination.factor
    other = other.assign(**table.filter(["index"]))
    with patch.dict(_workers._WORTH_A_WORKER, fork=1e-4):  # so that even quick work is shared
        changed = attempt(tt.analyse, other, **combination.arguments(other), workers=2)
    assert isinstance(found, Refusal) == isinstance(changed, Refusal), (found, changed)
    if isinstance(found, Refusal):
        return f"refused: {found.message}"
    data, (fit,) = found
    for make in (draw_page,) if with_page else (design_tables, diagnostic_tables):
        assert not isinstance(made := attempt(make, data, fit), Refusal), made

    levels, factor = levels_for(combination, table, fit), combination.factor
    first = answers(fit, levels, combination.confidence)
    fit.save(folder / "fit.json")
    for name, again in answers(
        tt.load(folder / "fit.json"), levels, combination.confidence
    ).items():
        np.testing.assert_equal(vars(again), vars(first[name]), err_msg=name)

    scaled = {name: factor * level for name, level in levels.items()}
    for name, second in answers(changed, scaled, combination.confidence).items():
        assert_follows(name, first[name], second, factor, np.ptp(table["A"].dropna()))
    return "answered"


def check_drawn(count, part, folder, with_page=False):
    # A combination takes seconds, so a failure is shown as drawn, and is not shrunk.
    @seed(PARTS * SEED + part + 1000 * count)
    @settings(
        max_examples=count // PARTS,
        phases=[Phase.generate],
        deadline=None,
        database=None,
        suppress_health_check=list(HealthCheck),
    )
    @given(COMBINATIONS)
    def run(combination):
        event(check(combination, folder, with_page)[:50])

    run()


@pytest.mark.parametrize("part", range(PARTS))
def test_some_combinations(part, tmp_path, few_draws):
    check_drawn(QUICK, part, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("part", range(PARTS))
def test_many_combinations(part, tmp_path, few_draws):
    check_drawn(SLOW, part, tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("part", range(PARTS))
def test_combinations_with_all_their_draws_and_the_page(part, tmp_path):
    check_drawn(IN_FULL, part, tmp_path, with_page=True)


@pytest.mark.parametrize("combination", RARE.values(), ids=RARE)
def test_combinations_that_random_ones_seldom_meet(combination, tmp_path, few_draws):
    check(combination, tmp_path)


def test_every_option_is_drawn():
    assert set(VALUES) == {name for name, option in OPTIONS.items() if not option.config_only}


@pytest.mark.parametrize("layer", ["models", "uncertainty", "estimation", "margins", "analysis"])
def test_no_loop_waits_for_a_comparison_to_come_true(layer):
    """With a NaN it never would. A `while` on a comparison ends then, and a `for` always does."""
    endless = [
        f"{path.name}:{node.lineno}"
        for path in (Path(tt.__file__).parent / layer).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.While) and isinstance(node.test, ast.Constant | ast.UnaryOp)
    ]
    assert endless == []
