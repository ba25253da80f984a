import inspect
import json
import re
from operator import attrgetter
from pathlib import Path

import pandas as pd
import pytest
import yaml

import tailtree as tt
import tailtree.workflow
from tailtree.cli import main
from tailtree.study.settings.schema import read_schema

HERE = Path(__file__).parent
RELEASES = [
    yaml.safe_load((HERE / f"interface{commit}.yaml").read_text())
    for commit in ("", "-e31bd38", "-4126c2d", "-6e6b621")
]
SCHEMA = read_schema(HERE.parents[1] / "workflow/schemas/config.schema.yaml")

pytestmark = pytest.mark.filterwarnings("ignore::tailtree.DataWarning")


def released(section, releases=RELEASES):
    return [entry for release in releases for entry in release[section].items()]


def released_words(section, releases=RELEASES):
    return " ".join(release[section] for release in releases)


def lacking(words, present):
    return [word for word in words.split() if word not in present]


@pytest.mark.parametrize(("name", "arguments"), released("calls"))
def test_calls_still_bind(name, arguments):
    signature = inspect.signature(attrgetter(name)(tt))
    first = ["self"] * ("self" in signature.parameters)
    ordered, _, named = (part.split() for part in arguments.partition("*"))
    ordered = first + ordered
    keys = [word.rstrip("=") for word in ordered]
    assert signature.bind_partial(*keys).arguments == dict(zip(keys, keys, strict=True))
    signature.bind(**{word.rstrip("="): 0 for word in ordered + named})
    signature.bind(**{word: 0 for word in ordered + named if not word.endswith("=")})


def test_attributes_and_columns():
    analysis, law = tt.load(HERE / "fit-v1-bootstrap.json"), tt.AsymmetricLogistic([0.5, 0.5])
    objects = {
        "tt": tt,
        "model": analysis.model,
        "student": tt.load(HERE / "fit-v3-dependence.json").model,
        "total": analysis.total({"Mill": 1, "Mouth": 1}),
        "fit": tt.load(HERE / "fit-v1-dependence.json"),
        "analysis": analysis,
        "probability": analysis.probability({"Mouth": 1500}),
        "interval": analysis.tail_dependence_interval("Mill", "Mouth"),
        "gpd": tt.fit_gpd([1.5**i for i in range(12)]),
        "error": tt.approximation_error(law, law.tree_approximation([(0, 1)])),
    }
    for key, names in released("attributes"):
        assert [name for name in names.split() if not hasattr(objects[key], name)] == []
    for key, names in released("frames"):
        frame = getattr(analysis, key)
        assert lacking(names, frame() if callable(frame) else frame) == []


@pytest.mark.parametrize(("command", "options"), released("options"))
def test_options(command, options, capsys):
    with pytest.raises(SystemExit, match="0"):
        main([command, "--help"])
    assert lacking(options, re.findall(r"-[a-z-]+", capsys.readouterr().out)) == []


def test_json_answer(capsys):
    main(["prob", str(HERE / "fit-v1-bootstrap.json"), "--above", "Mouth=1500", "--json"])
    assert lacking(released_words("prob_json"), json.loads(capsys.readouterr().out)) == []


@pytest.mark.parametrize(("path", "keys"), released("config"))
def test_config_keys(path, keys):
    node = SCHEMA
    for step in [] if path == "top" else path.split("."):
        special = {"NAME": "additionalProperties", "ITEM": "items"}
        node = node[special[step]] if step in special else node["properties"][step]
        while "$ref" in node:
            node = SCHEMA["$defs"][node["$ref"].rpartition("/")[2]]
    assert lacking(keys, node["properties"]) == []


@pytest.mark.parametrize(
    ("laid_out_by", "releases"),
    [(None, 4), ("0.1.0", 1), ("e31bd38", 2), ("4126c2d", 3), ("6e6b621", 4)],
)
@pytest.mark.slow
def test_targets_and_results(laid_out_by, releases, make_study, tmp_path):
    """Also in a folder from a release, whose own rules and scripts call today's library."""
    study = make_study(tmp_path, laid_out_by and HERE / f"study-{laid_out_by}.zip")
    own = RELEASES[:releases]  # a folder lacks the rules of later ones
    study.configure(yaml.safe_load((study.folder / "config/examples/tiny.yaml").read_text()))
    assert lacking(released_words("targets", own), study.run("--list-target-rules").split()) == []
    study.run("extensions")
    for path, columns in released("results", own):
        assert lacking(columns, pd.read_csv(study.results / path)) == [], path
    files = {str(path.relative_to(study.results)) for path in study.results.rglob("*")}
    assert lacking(released_words("files", own), files) == []
    assert study.planned() == {}
