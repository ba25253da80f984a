"""Merging a user's config over the base, and checking it against the schema."""

import contextlib
from collections.abc import Mapping
from typing import Any

from jsonschema import Draft202012Validator, ValidationError

from tailtree._common import unknown

_SECTIONS = ("scenarios", "case_studies")  # their keys are names that users choose
_WHOLE = ("model", "figures", "moments", "m", "wls")  # replaced, never merged


class ConfigError(ValueError):
    def __init__(self, problems: list[str]) -> None:
        super().__init__("the config is invalid:\n" + "\n".join(f"  {p}" for p in problems))


def merge(base: Any, override: Any, path: tuple[Any, ...] = ()) -> Any:
    if not (isinstance(base, Mapping) and isinstance(override, Mapping)):
        return override
    parent, key = (None, None, *path)[-2:]
    new_source = key == "data" and {"file", "format"} & set(override)
    if parent not in _SECTIONS and (key in _WHOLE or parent == "table1" or new_source):
        return override
    return dict(base) | {key: merge(base.get(key), v, (*path, key)) for key, v in override.items()}


def tidy(value: Any, schema: Mapping[str, Any], root: Mapping[str, Any]) -> Any:
    """Undo two habits: `--config` turns nested numbers into text, and people omit [ ]."""
    while "$ref" in schema:
        rest = {key: item for key, item in schema.items() if key != "$ref"}
        schema = root["$defs"][schema["$ref"].rpartition("/")[2]] | rest
    kinds = schema.get("type", [])
    kinds = [kinds] if isinstance(kinds, str) else kinds
    if isinstance(value, Mapping):
        other = schema.get("additionalProperties") or {}
        known = schema.get("properties", {})
        return {key: tidy(item, known.get(key, other), root) for key, item in value.items()}
    if "array" in kinds and value is not None and not isinstance(value, list | tuple):
        value = [value]
    if isinstance(value, list | tuple):
        return [tidy(item, schema.get("items", {}), root) for item in value]
    numeric = {"integer", "number"} & set(kinds) or "anyOf" in schema
    if isinstance(value, str) and numeric and "string" not in kinds:
        with contextlib.suppress(ValueError):
            value = float(value)
    if isinstance(value, float) and numeric and value.is_integer():
        return int(value)
    return value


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
    if "description" in schema:
        return f"{key}: {error.instance!r} is not {schema['description']}"
    return f"{key or 'config'}: {error.message}"
