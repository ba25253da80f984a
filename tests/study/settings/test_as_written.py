"""A config's keys and values mean what their writer meant, or the run stops and says why."""

import pytest
import yaml
from snakemake.utils import update_config

from tailtree.study.parts.plugins import load_plugins
from tailtree.study.settings.spelling import as_written, read_yaml

PLUGIN = """
from __future__ import annotations
from typing import Literal
import tailtree as tt

@tt.study.estimator
def mine(
    anything=..., switch=False, word="a", number=1, nothing=None,
    flag: bool = False, name: str = "", either: int | str = 0, names: list[str] | None = None,
    by_station: dict[str, float] | None = None, mode: Literal["no", "yes"] = "no",
):
    pass
"""


@pytest.fixture
def load(settings, tmp_path, monkeypatch):
    """Reads files as Snakemake does, and hands the result to tailtree."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(PLUGIN)

    def load(*texts, **command_line):
        config, files = {}, [tmp_path / f"my{i}.yaml" for i in range(len(texts))]
        for file, text in zip(files, texts, strict=True):
            file.write_text(text, encoding="utf-8")
            update_config(config, yaml.safe_load(text))
        update_config(config, command_line)
        return settings(as_written(config, files))

    yield load
    load_plugins(())


def scenario(text):
    return f"plugins: [mine.py]\nrun: own\nscenarios:\n  s: {{extends: psi4, {text}}}"


def argument(load, text):
    (use,) = (
        load(scenario(f"estimators: [{{mine: {{{text}}}}}]")).scenarios["s"].own_estimators.values()
    )
    (value,) = use.arguments.values()
    return value


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("switch: no", False),
        ("switch: On", True),
        ("switch: F", False),
        ("switch: FALSE", False),
        ("switch: median", "median"),
        ("flag: 'no'", False),
        ("flag: 0", False),
        ("word: NO", "NO"),
        ("word: 007", "007"),
        ("word: 50", 50),
        ("number: 010", 10),
        ("number: 1e-3", 0.001),
        ("number: 1_000", 1000),
        ("number: inf", float("inf")),
        ("number: auto", "auto"),
        ("nothing: None", None),
        ("name: true", "true"),
        ("name: 1.10", "1.10"),
        ("name: 12", "12"),
        ("either: NO", "NO"),
        ("either: 12", 12),
        ("mode: no", "no"),
        ("names: [[NO, 01234500, 4]]", ["NO", "01234500", "4"]),
        ("by_station: {NO: 1, OFF: 2.50, 010: 3}", {"NO": 1, "OFF": 2.5, "010": 3}),
        ("anything: '1.5'", "1.5"),
        ("anything: 'no'", "no"),
        ("anything: 1.50", 1.5),
        ("anything: 1:30", "1:30"),
        ("anything: 2024-01-31", "2024-01-31"),
    ],
)
def test_an_argument_has_the_type_that_the_signature_expects(load, text, value):
    read = argument(load, text)
    assert read == value and type(read) is type(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("anything: no", 'argument anything .*no is ambiguous; write false, or "no" in quotes'),
        ("number: off", "off is ambiguous"),
        ("nothing: 007", 'write 7, or "007"'),
        ("either: 007", "007 is ambiguous"),
        ("anything: None", "write null"),
        ("flag: nein", "nein is not true or false"),
    ],
)
def test_an_ambiguous_argument_stops_the_run(load, text, message):
    with pytest.raises(ValueError, match=message):
        argument(load, text)


def test_a_choice_of_an_axis_is_read_like_the_axis(load):
    text = "estimators: [m, {mine: {switch: [yes, no], name: [007, 7]}}]"
    grid = load(scenario(f"{text}, baseline: {{switch: no, name: 007}}")).scenarios["s"]
    assert grid.baseline == {"switch": False, "name": "007"}


def test_station_names_work_as_keys_in_several_files_and_under_the_command_line(load):
    start = "case_studies:\n  example_river:\n    "
    first = start + "tail: {NO: lower, OFF: upper, 01234500: lower, true: lower}"
    second = start + "tail: {No: upper, 12.10: lower}\n    questions: [{above: {NO: 250.50}}]"
    river = load(first, second, case_studies={"example_river": {"tail": {"ON": "lower"}}})
    river = river.case_studies["example_river"]
    assert [name for name, side in river.tail.items() if side == "upper"] == ["OFF", "No"]
    assert set(river.tail) == {"NO", "OFF", "01234500", "true", "No", "12.10", "ON"}
    assert river.questions[0].above == {"NO": 250.5}


def test_a_scenario_and_a_label_may_be_named_like_a_number_or_a_switch(load):
    text = "run: [2020, no]\nscenarios: {2020: {extends: psi4}, no: {extends: 2020, title: true}}"
    grids = load(text).scenarios
    assert list(grids) == ["2020", "no"] and grids["no"].title == "true"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("scenarios:\n  a: {}\n  b: {}\n  a: {}", "my0.yaml: the key a .* line 2 and in line 4"),
        ("scenarios:\n  psi4:\n    n: 5\n    'n': 6", "key n .* line 3 and in line 4"),
        ('{"seed": 1,\n"seed": 2}', "key seed .* line 1 and in line 2"),
        (
            "scenarios: {psi4: {estimators: [{m: {label: a, label: b}}]}}",
            "key label is given twice",
        ),
    ],
)
def test_a_repeated_key_is_refused_with_both_lines(load, text, message):
    with pytest.raises(ValueError, match=message):
        load(text)


def test_a_key_may_replace_one_that_is_merged_in(load):
    text = """run: own
scenarios:
  a: &a {extends: psi4, replications: 5, n: [500]}
  b: &b {<<: *a, replications: 6}
  c: {<<: [*b, *a], n: [600]}
"""
    grids = load(text).scenarios
    assert [(grids[s].replications, *grids[s].n) for s in "abc"] == [(5, 500), (6, 500), (6, 600)]


def test_a_file_in_another_encoding_is_named_with_its_line(tmp_path):
    (tmp_path / "my.yaml").write_bytes("seed: 1\n# Mühle\n".encode("cp1252"))
    with pytest.raises(ValueError, match=r"my\.yaml, line 2: .*save it again as UTF-8"):
        read_yaml(tmp_path / "my.yaml")
