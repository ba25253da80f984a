"""Merging a user's config over the base, and checking it against the schema."""

import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator, ValidationError

from tailtree._common import unknown
from tailtree.estimation.methods import EDGE_ESTIMATORS

_SECTIONS = ("scenarios", "case_studies")  # their keys are names that users choose
# These keys are replaced, and never merged.
_WHOLE = (
    "model",
    "sampler",
    "figures",
    "paper_figures",
    "tables",
    "baseline",
    "rc",
    *EDGE_ESTIMATORS,
)
_SAMPLE = ("months", "years", "decluster", "decluster_ties", "event_order", "tail", "step", "data")
_KEYS = ("additionalProperties", "properties")
_SINGLE = {"string", "number", "integer"}  # where a key takes these or a list, the two differ
_BOOLEANS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class ConfigError(ValueError):
    def __init__(self, problems: list[str]) -> None:
        super().__init__("the config is invalid:\n" + "\n".join(f"  {p}" for p in problems))


def read_schema(path: str | Path) -> dict[str, Any]:
    """Read the schema. `keys_from` gives an object a key for each of our edge estimators.

    The schema of each such key stands under `each`.
    """

    def filled(node: Any) -> Any:
        if not isinstance(node, dict):
            return node
        node = {key: filled(value) for key, value in node.items()}
        if "keys_from" in node:
            node["properties"] = dict.fromkeys(EDGE_ESTIMATORS, node["each"])
        return node

    return dict(filled(yaml.safe_load(Path(path).read_text(encoding="utf-8"))))


def merge(base: Any, override: Any, path: tuple[Any, ...] = ()) -> Any:
    if not (isinstance(base, Mapping) and isinstance(override, Mapping)):
        return override
    parent, key = (None, None, *path)[-2:]
    new_source = key == "data" and {"file", "format"} & set(override)
    if parent not in _SECTIONS and (key in _WHOLE or parent == "table1" or new_source):
        return override
    other_events = any(_changes(base, override, k) for k in _SAMPLE if k in override)
    if base.get("lambda_tree") and other_events and "lambda_tree" not in override:
        base = {**base, "lambda_tree": None}  # it was named for another sample
    if "paper_figures" in base and "figures" in override:
        base = {**base, "paper_figures": {}}  # a list of figures replaces them all
    return dict(base) | {key: merge(base.get(key), v, (*path, key)) for key, v in override.items()}


def _changes(base: Mapping[str, Any], override: Mapping[str, Any], key: str) -> bool:
    if key == "data":  # another address gives the same data
        return isinstance(override[key], Mapping) and bool({"file", "format"} & set(override[key]))
    return bool(base.get(key) != override[key])


def tidy(value: Any, schema: Mapping[str, Any], root: Mapping[str, Any]) -> Any:
    """Give text the type that the schema asks for, and a single value its [ ].

    `--config` hands every nested value over as text.
    """
    options = list(_options(schema, root))
    kinds = {kind for option in options for kind in _kinds(option)}
    words = [word for o in options for word in o.get("enum", [o.get("const")]) if word]

    def option(kind: str) -> Mapping[str, Any]:
        return next((o for o in options if kind in _kinds(o)), {})

    if isinstance(value, Mapping) and "array" in kinds and "object" not in kinds:
        value = [value]
    if isinstance(value, Mapping):
        other, known = (option("object").get(key) or {} for key in _KEYS)
        return {key: tidy(item, known.get(key, other), root) for key, item in value.items()}
    if value is None or value in words:
        return value
    if "null" in kinds and value in ("null", "Null", "NULL", "None", "~"):
        return None
    if "array" in kinds and not _SINGLE & kinds and not isinstance(value, list | tuple):
        value = [value]
    if isinstance(value, list | tuple):
        return [tidy(item, option("array").get("items", {}), root) for item in value]
    if "boolean" in kinds and isinstance(value, str):
        return _BOOLEANS.get(value.lower(), value)
    if not {"integer", "number"} & kinds:
        return str(value) if "string" in kinds and not isinstance(value, bool) else value
    takes_any_text = any("string" in _kinds(o) and o != root["$defs"].get("power") for o in options)
    if isinstance(value, str) and not takes_any_text:
        with contextlib.suppress(ValueError):
            value = int(value) if value.isdecimal() else float(value.replace(".inf", "inf"))
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return str(value) if isinstance(value, float) and kinds == {"integer", "string"} else value


def _options(schema: Mapping[str, Any], root: Mapping[str, Any]) -> Iterator[Mapping[str, Any]]:
    while "$ref" in schema:
        rest = {key: item for key, item in schema.items() if key != "$ref"}
        schema = root["$defs"][schema["$ref"].rpartition("/")[2]] | rest
    yield schema
    for option in schema.get("anyOf", ()):
        yield from _options(option, root)


def _kinds(schema: Mapping[str, Any]) -> list[str]:
    kinds = schema.get("type", [])
    return [kinds] if isinstance(kinds, str) else kinds


def check(config: Mapping[str, Any], schema: Mapping[str, Any]) -> None:
    problems = [_describe(error) for error in Draft202012Validator(schema).iter_errors(config)]
    if problems:
        raise ConfigError(sorted(problems))


def _describe(error: ValidationError) -> str:
    key = ".".join(map(str, error.absolute_path))
    schema: Any = error.schema
    if error.validator == "additionalProperties":
        known = schema["properties"]
        names = [name for name in error.instance if name not in known]
        return "; ".join(f"{f'{key}.{n}'.lstrip('.')}: {unknown('key', n, known)}" for n in names)
    # The schemas in released folders have those words as the description.
    accepted = schema.get("title", schema.get("description"))
    if accepted and ("title" in schema or error.validator in ("anyOf", "pattern")):
        return f"{key}: {error.instance!r} is not {accepted}"
    return f"{key or 'config'}: {error.message}"
