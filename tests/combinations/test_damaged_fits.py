"""A saved fit with one field changed is refused on loading, or still answers soundly."""

import copy
import json
import math
import os
import random
from dataclasses import replace
from pathlib import Path

import pytest

import tailtree as tt

from .asking import Refusal, attempt, questions

RELEASED = Path(__file__).parents[1] / "released"
FITS = ["maxima", "covariate", "rival", "student", "trend"]
GONE = object()
SEED = int(os.environ.get("TAILTREE_SEED", 0))


def record_of(name):
    return json.loads(tt.load(RELEASED / f"fit-v3-{name}.json").to_json())


def places(node, path=()):
    """Every field, and the first entry of every list."""
    if isinstance(node, dict | list):
        for key in node if isinstance(node, dict) else range(len(node[:1])):
            yield (*path, key), node[key]
            yield from places(node[key], (*path, key)) if key != "by_year" else ()


def edits(record):
    for path, value in places(record):
        others = [GONE, None, "x", [], {}]
        if isinstance(value, list):
            others += [value[:1], value[1:], value + value[-1:], value[::-1], [value], 1]
        elif isinstance(value, bool):
            others += [not value]
        elif isinstance(value, int | float):
            others += [0, -5, -value, 1000 * value, 1e300, 1e-300, math.nan, "Infinity"]
        yield from ((path, other) for other in others if other != value)


def edited(record, path, value):
    node = record = copy.deepcopy(record)
    for key in path[:-1]:
        node = node[key]
    if value is GONE:
        del node[path[-1]]
    else:
        node[path[-1]] = value
    return record


def check(record, file):
    """Returns whether it opened."""
    file.write_text(json.dumps(record))
    try:
        fit = tt.load(file)
    except ValueError as error:
        assert str(file) in str(error)
        return False
    if isinstance(fit, tt.Analysis):
        levels = {v: float(margin.extremes[0][-3]) for v, margin in fit.margin_of.items()}
        for ask in questions(levels).values():
            attempt(ask, fit)
    assert not isinstance(attempt(fit.to_json), Refusal)
    return True


@pytest.mark.parametrize("count", [12, pytest.param(120, marks=pytest.mark.slow)])
@pytest.mark.parametrize("name", FITS)
def test_one_changed_field(name, count, tmp_path, few_draws):
    record = record_of(name)
    chosen = random.Random(SEED).sample(list(edits(record)), count)
    for path, value in chosen:
        print(path, value)  # shown if it fails
        check(edited(record, path, value), tmp_path / "fit.json")


@pytest.mark.parametrize(
    ("name", "path", "value", "words"),
    [
        ("student", ["per_year"], -5, "per_year"),
        ("student", ["margins", 0, "tail", "rate"], 1.5, "margin of A.*rate"),
        (
            "student",
            ["margins", 1, "probabilities"],
            [0.5],
            "margin of B.*`probabilities` must hold",
        ),
        ("student", ["margins", 0, "censored"], [10**6], "`censored`"),
        ("student", ["bootstrap", 2, "tails"], [], r"bootstrap\[2\].tails"),
        ("maxima", ["margins", 0, "covariance"], [[1]], "3 × 3"),
        ("maxima", ["covariance", "matrix", 0, 0], -1, "negative variance"),
        ("rival", ["rival", "k"], 0, "rival.k"),
        ("covariate", ["margins", 2, "trend", "covariance", 0, 1], 1e6, "trend.covariance"),
    ],
)
def test_the_damaged_field_is_named(name, path, value, words, tmp_path):
    (tmp_path / "fit.json").write_text(json.dumps(edited(record_of(name), path, value)))
    with pytest.raises(ValueError, match=f"is damaged: .*{words}"):
        tt.load(tmp_path / "fit.json")


def test_a_fit_that_would_not_open_is_not_written(tmp_path):
    fit = replace(tt.load(RELEASED / "fit-v3-student.json"), per_year=-1.0)
    with pytest.raises(ValueError, match="would not open again"):
        fit.save(tmp_path / "fit.json")
    assert list(tmp_path.iterdir()) == []
