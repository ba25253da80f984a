"""Merging a user's config over the base, and checking it against the schema."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator, ValidationError

from tailtree._common import unknown
from tailtree.estimation.methods import EDGE_ESTIMATORS
from tailtree.study.settings.scalars import Quoted, can_be, kind_of, read_scalar, without_quotes

_SECTIONS = ("scenarios", "case_studies")  # their keys are names that users choose
# An override replaces the whole value of these keys, and is never merged into it.
_REPLACED_WHOLE = (
    "model",
    "sampler",
    "figures",
    "paper_figures",
    "tables",
    "baseline",
    "rc",
    *EDGE_ESTIMATORS,
)
# These keys of a case study decide which events are in its sample.
_SAMPLE_KEYS = (
    "months",
    "years",
    "decluster",
    "decluster_ties",
    "event_order",
    "tail",
    "step",
    "data",
)
# Where a key takes one of these types or a list, a single value differs from a list of one.
_SCALAR_TYPES = {"string", "number", "integer"}


class ConfigError(ValueError):
    def __init__(self, problems: list[str]) -> None:
        """Build one error message that lists each of the config's `problems` on a separate line."""
        super().__init__("the config is invalid:\n" + "\n".join(f"  {p}" for p in problems))
        self.problems = problems


def read_schema(path: str | Path) -> dict[str, Any]:
    """Read the config's JSON schema from a YAML file, and expand tailtree's keyword `keys_from`.

    An object with that keyword gets a property for each built-in edge estimator, with the schema
    that stands under its key `each`.
    """

    def filled(node: Any) -> Any:
        """Return a schema node with the keyword `keys_from` expanded, at any depth."""
        if not isinstance(node, dict):
            return node
        node = {key: filled(value) for key, value in node.items()}
        if "keys_from" in node:
            node["properties"] = dict.fromkeys(EDGE_ESTIMATORS, node["each"])
        return node

    return dict(filled(yaml.safe_load(Path(path).read_text(encoding="utf-8"))))


def merge(base: Any, override: Any, path: tuple[Any, ...] = ()) -> Any:
    """Merge the config `override` into `base` recursively; `path` holds the keys that led here.

    Mappings merge key by key, but some, such as a model or a new data source, are replaced whole.
    An inherited `lambda_tree` is dropped if the sample changes, and the paper's figures are dropped
    if the override lists figures.
    """
    if not (isinstance(base, Mapping) and isinstance(override, Mapping)):
        return override
    parent, key = (None, None, *path)[-2:]
    is_new_source = key == "data" and {"file", "format"} & set(override)
    if parent not in _SECTIONS and (key in _REPLACED_WHOLE or parent == "table1" or is_new_source):
        return override
    sample_changes = any(_changes(base, override, k) for k in _SAMPLE_KEYS if k in override)
    if base.get("lambda_tree") and sample_changes and "lambda_tree" not in override:
        base = {**base, "lambda_tree": None}  # it was chosen for another sample
    if "paper_figures" in base and "figures" in override:
        base = {**base, "paper_figures": {}}  # a list of figures replaces them all
    return dict(base) | {key: merge(base.get(key), v, (*path, key)) for key, v in override.items()}


def _changes(base: Mapping[str, Any], override: Mapping[str, Any], key: str) -> bool:
    """Return whether `override` gives a case study's `key` another value than `base` does.

    The key "data" counts as changed only if the override names a file or a format.
    """
    if key == "data":  # another download address gives the same data
        return isinstance(override[key], Mapping) and bool({"file", "format"} & set(override[key]))
    return bool(base.get(key) != override[key])


def tidy(value: Any, schema: Mapping[str, Any], root: Mapping[str, Any]) -> Any:
    """Convert a config value, recursively, to the types that its JSON `schema` asks for.

    A single value is wrapped in a list where a list is expected. `root` is the whole schema, for
    references. A value that fits no type stays as it is, for the validation to report, and so does
    one that the schema leaves open, such as a plugin's argument.
    """
    options = list(_options(schema, root))
    kinds = {kind for option in options for kind in _kinds(option)}
    allowed_words = [word for o in options for word in o.get("enum", [o.get("const")]) if word]

    def option(kind: str) -> Mapping[str, Any]:
        """Return the first of the schema's alternatives that allows this JSON type, or {}."""
        return next((o for o in options if kind in _kinds(o)), {})

    if isinstance(value, Mapping) and "array" in kinds and "object" not in kinds:
        value = [value]
    if isinstance(value, Mapping) and "object" in kinds:
        schema_by_key = option("object").get("properties") or {}
        schema_of_other_keys = option("object").get("additionalProperties") or {}
        items = {read_scalar(key, ["text"]): item for key, item in value.items()}
        return {
            key: tidy(item, schema_by_key.get(key, schema_of_other_keys), root)
            for key, item in items.items()
        }
    if value is None or value in allowed_words:
        return without_quotes(value)
    is_text = isinstance(value, Quoted) and "string" in kinds
    if "null" in kinds and isinstance(value, str) and can_be(value, "null") and not is_text:
        return None
    if "array" in kinds and not _SCALAR_TYPES & kinds and not isinstance(value, list | tuple):
        value = [value]
    if isinstance(value, list | tuple):
        return [tidy(item, option("array").get("items", {}), root) for item in value]
    return _as_expected(value, options, kinds) if kinds and kind_of(value) else value


def _as_expected(value: Any, options: list[Mapping[str, Any]], kinds: set[str]) -> Any:
    """Convert a config scalar to one of the JSON types `kinds` that the schema's `options` allow.

    Where any text is allowed, the value stays text unless it is already an allowed number.
    Otherwise a boolean is tried, and then a number. A whole float becomes an int.
    """
    is_numeric = bool({"integer", "number"} & kinds)
    if is_numeric and isinstance(value, float) and value.is_integer():
        value = int(value)
    takes_any_text = any("string" in _kinds(o) and "pattern" not in o for o in options)
    if takes_any_text:  # a name, such as that of a station, keeps its spelling
        is_plain_number = "number" in kinds or (is_numeric and isinstance(value, int))
        if is_plain_number and kind_of(value) == "number":
            return value
        return read_scalar(value, ["text"])
    if "boolean" in kinds and can_be(value, "boolean"):
        return read_scalar(value, ["boolean"])
    if is_numeric and can_be(value, "number"):
        number = read_scalar(value, ["number"])
        return int(number) if float(number).is_integer() else number
    return read_scalar(value, ["text"]) if "string" in kinds else without_quotes(value)


def _options(schema: Mapping[str, Any], root: Mapping[str, Any]) -> Iterator[Mapping[str, Any]]:
    """Yield a JSON schema and all its nested `anyOf` alternatives, resolving `$ref` in `root`."""
    while "$ref" in schema:
        rest = {key: item for key, item in schema.items() if key != "$ref"}
        schema = root["$defs"][schema["$ref"].rpartition("/")[2]] | rest
    yield schema
    for option in schema.get("anyOf", ()):
        yield from _options(option, root)


def _kinds(schema: Mapping[str, Any]) -> list[str]:
    """Return a JSON schema's `type` as a list, which is empty if it has none."""
    kinds = schema.get("type", [])
    return [kinds] if isinstance(kinds, str) else kinds


def check(config: Mapping[str, Any], schema: Mapping[str, Any]) -> None:
    """Validate a config against the JSON schema, and raise ConfigError with all violations."""
    problems = [_describe(error) for error in Draft202012Validator(schema).iter_errors(config)]
    if problems:
        raise ConfigError(sorted(problems))


def _describe(error: ValidationError) -> str:
    """Reword a JSON-schema error as "<config key>: <what is wrong>".

    An unknown key is reported with the known ones. For a bad value, the schema's title says
    what is accepted.
    """
    key = ".".join(map(str, error.absolute_path))
    schema: Any = error.schema
    if error.validator == "additionalProperties":
        known = schema["properties"]
        names = [name for name in error.instance if name not in known]
        return "; ".join(f"{f'{key}.{n}'.lstrip('.')}: {unknown('key', n, known)}" for n in names)
    # The schemas in older study folders have those words under "description".
    accepted = schema.get("title", schema.get("description"))
    if accepted and ("title" in schema or error.validator in ("anyOf", "pattern")):
        return f"{key}: {error.instance!r} is not {accepted}"
    return f"{key or 'config'}: {error.message}"
