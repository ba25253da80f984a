"""Python, the command line and the config take the options that `tailtree._options` declares."""

import inspect
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest
import yaml
from jsonschema import Draft202012Validator
from msgspec import structs

import tailtree as tt
from tailtree._options import OPTIONS, Choice
from tailtree.analysis.pipeline.bootstrap import Resampling
from tailtree.analysis.preparation.record import Preparation
from tailtree.cli.parser import build_parser
from tailtree.estimation.options import Options
from tailtree.study.settings.cases import Case
from tailtree.study.settings.resolve import load_settings
from tailtree.study.settings.schema import read_schema

ROOT = Path(__file__).parents[1]
SCHEMA_FILE = ROOT / "workflow/schemas/config.schema.yaml"
SCHEMA = read_schema(SCHEMA_FILE)
CONFIG = yaml.safe_load((ROOT / "config/config.yaml").read_text(encoding="utf-8"))
EVERY = {name: option.default for name, option in OPTIONS.items()}
PUBLIC = {name: option.default for name, option in OPTIONS.items() if not option.config_only}
# A case study fits each of a list, and its first fit is the one that the other two make.
LISTS = {"weights": "weights", "estimators": "estimator", "structure": "structure"}
LISTS["dependence"] = "dependence"
KEYS = LISTS | {"years": "dependence_years", "record_years": "years"}  # by a config's word
STUDY_KEYS = {"name", "data", "title", "extends", "extension", "tuning", "lambda_tree"}
STUDY_KEYS |= {"stations", "how", "levels", "questions", "figures"}
STUDY_KEYS |= {"learned_tree", "learners", "plugin_estimators"}  # for the parts of a plugin


def of_stages(*stages):
    return {name: o.default for name, o in OPTIONS.items() if o.stage in stages}


def defaults(function):
    _, *parameters = inspect.signature(function).parameters.values()
    return {parameter.name: parameter.default for parameter in parameters}


def as_options(case):
    defaults_by_name = {}
    for key in set(case) - STUDY_KEYS:
        value = tuple(case[key]) if isinstance(case[key], list) else case[key]
        defaults_by_name[KEYS.get(key, key)] = next(iter(value), None) if key in LISTS else value
    return defaults_by_name


def test_python():
    assert defaults(tt.analyse) == PUBLIC | {"workers": 1}
    assert defaults(tt.fit) == of_stages("dependence") | {"incomplete": EVERY["incomplete"]}
    for name in PUBLIC:
        assert name in tt.analyse.__doc__


@pytest.mark.parametrize(
    ("holder", "stages"),
    [(Preparation, ["record", "margins"]), (Options, ["dependence"]), (Resampling, ["bootstrap"])],
)
def test_the_objects_that_carry_them(holder, stages):
    defaults_by_name = {f.name: f.default for f in fields(holder) if f.name not in STUDY_KEYS}
    assert defaults_by_name == of_stages(*stages)


def test_the_command_line():
    defaults_by_name = vars(build_parser().parse_args(["fit", "a.csv"]))
    other_arguments = {
        "command",
        "file",
        "out",
        "return_periods",
        "workers",
        *defaults(tt.read_table),
    }
    assert {
        name: defaults_by_name[name] for name in set(defaults_by_name) - other_arguments
    } == PUBLIC | {"latent": []}


def test_the_config():
    assert as_options({f.encode_name: f.default for f in structs.fields(Case)}) == EVERY
    assert as_options(CONFIG["case_defaults"]) == EVERY
    keys = set(SCHEMA["$defs"]["case"]["properties"]) - STUDY_KEYS
    assert {KEYS.get(key, key) for key in keys} == set(EVERY)


@pytest.mark.parametrize(("key", "value"), [("margins", "papr"), ("dependence", ["studnt"])])
def test_the_config_checks_the_kinds_that_can_be_added(key, value):
    config = {"case_studies": {"example_river": {key: value}}}
    with pytest.raises(ValueError, match=f"example_river.{key}: unknown .*did you mean"):
        load_settings(ROOT / "config/config.yaml", config, SCHEMA_FILE)


def test_the_papers_margins_are_for_a_case_study_alone(river):
    with pytest.raises(ValueError, match="'paper' serve to reproduce a table"):
        tt.analyse(river, decluster=9, margins="paper")


CHOICES = {name for name, option in OPTIONS.items() if isinstance(option.values, Choice)}


@pytest.mark.parametrize("name", sorted(CHOICES - {"margins", "dependence"}))
def test_the_schema_takes_the_same_words(name):
    schema = Draft202012Validator({"$defs": SCHEMA["$defs"], "$ref": "#/$defs/case"})
    words = {w for o in OPTIONS.values() for w in getattr(o.values, "choices", ())}
    taken = {w for w in words if schema.is_valid({name: [w] if name in LISTS else w})}
    assert taken == set(OPTIONS[name].values.choices)


@pytest.mark.parametrize("name", PUBLIC)
@pytest.mark.parametrize("value", [0.5j, -1, object()], ids=["complex", "negative", "object"])
def test_a_value_of_no_use_is_refused_by_name(river, name, value):
    with pytest.raises(ValueError, match=getattr(OPTIONS[name].values, "noun", name)):
        tt.analyse(river, **{name: value})


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("decluster", value) for value in (3.0, 0.5, "12h", 0, True)),
        *(("months", value) for value in (6, "678", [], [0], [6.5])),
        *(("threshold", value) for value in ("0.9", 90, np.nan)),
        ("step", "fortnight"),
        ("bootstrap", 1),
        ("tree", "Mill:Mouth"),
    ],
)
def test_a_likely_mistake_is_refused_by_name(river, name, value):
    with pytest.raises(ValueError, match=f"^{name} must be .*, not "):
        tt.analyse(river, **{name: value})


def test_numpy_values_and_generators_are_taken():
    how = Preparation(decluster=np.int64(9), months=(m for m in (6, 7)), threshold=np.float32(0.5))
    assert (how.decluster, how.months, how.threshold) == (9, (6, 7), 0.5)
