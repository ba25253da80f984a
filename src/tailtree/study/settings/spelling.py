"""Reading a config as it was typed. What each scalar means is decided later, in `scalars`."""

import json
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import reduce
from pathlib import Path
from typing import Any

import yaml

from tailtree.io.files import read_utf8
from tailtree.study.settings.scalars import Quoted


class _Loader(yaml.SafeLoader):
    """Keeps a scalar as text unless its value prints the same, and marks one in quotes."""

    def scalar(self, node: yaml.ScalarNode) -> Any:
        with suppress(ValueError):  # such as the date 2024-13-01
            value = yaml.SafeLoader.yaml_constructors[node.tag](self, node)
            printed = str(value).lower() if isinstance(value, bool) else repr(value)
            if printed == node.value:
                return value
        return node.value

    def text(self, node: yaml.ScalarNode) -> str:
        return Quoted(node.value) if node.style else str(node.value)

    def construct_document(self, node: yaml.Node) -> Any:
        _check_keys(node, set())
        return super().construct_document(node)


for _kind in ("int", "float", "bool", "timestamp"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_kind}", _Loader.scalar)
_Loader.add_constructor("tag:yaml.org,2002:str", _Loader.text)


class _RepeatedKeyError(ValueError):
    pass


def _check_keys(node: yaml.Node, seen: set[int]) -> None:
    """Refuse a key that a mapping has twice. A key may replace one that `<<` merges in."""
    if id(node) in seen or isinstance(node, yaml.ScalarNode):
        return
    seen.add(id(node))
    children = node.value
    if isinstance(node, yaml.MappingNode):
        lines: dict[str, int] = {}
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.tag != "tag:yaml.org,2002:merge":
                line = key.start_mark.line + 1
                if key.value in lines:
                    raise _RepeatedKeyError(
                        f"the key {key.value} is given twice, in line {lines[key.value]} and in "
                        f"line {line}, so the first would be lost; rename or remove one"
                    )
                lines[key.value] = line
        children = [value for _, value in node.value]
    for child in children:
        _check_keys(child, seen)


def read_yaml(path: str | Path, name: str | None = None) -> Any:
    """Read a YAML or JSON file. Messages call it by `name`, if the path is that of a copy."""
    name = name or str(path)
    try:
        return yaml.load(_text_of(path, name), _Loader)
    except _RepeatedKeyError as error:
        raise _RepeatedKeyError(f"{name}: {error}") from None
    except yaml.YAMLError as error:
        raise ValueError(f"{name} is not valid YAML: {error}") from None


def _text_of(path: str | Path, name: str) -> str:
    text = read_utf8(Path(path), name)
    with suppress(ValueError):
        json.loads(text)
        return text.expandtabs()  # JSON is YAML too, unless it is indented with tabs
    return text


def as_written(config: Mapping[str, Any], files: Iterable[str | Path]) -> Mapping[str, Any]:
    """Restore the spelling of a config that Snakemake has read from these files."""
    as_parsed, as_spelled = [], []
    for path in files:
        try:
            spelled, parsed = read_yaml(path), yaml.safe_load(_text_of(path, str(path)))
        except _RepeatedKeyError:
            raise
        except (OSError, ValueError, yaml.YAMLError):  # such as a template, for Snakemake alone
            continue
        as_parsed.append(parsed)
        as_spelled.append(spelled)
    merged: list[Any] = [reduce(_updated, versions, {}) for versions in (as_parsed, as_spelled)]
    for parsed, spelled in _mappings(*merged):  # a module gets only a part of the files
        config = _restored(config, parsed, spelled)
    return config


def _updated(base: Any, override: Any) -> Any:
    """Merge two files as Snakemake does."""
    if not isinstance(override, Mapping):
        return override
    merged = dict(base) if isinstance(base, Mapping) else {}
    return merged | {key: _updated(merged.get(key), item) for key, item in override.items()}


def _mappings(parsed: Any, spelled: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(parsed, Mapping) and isinstance(spelled, Mapping):
        yield parsed, spelled
        for key in spelled:
            yield from _mappings(parsed.get(key), spelled[key])


def _restored(value: Any, parsed: Any, spelled: Any) -> Any:
    """Put the spelled form in place of all that is still as YAML parsed it."""
    if not all(isinstance(version, Mapping) for version in (value, parsed, spelled)):
        return spelled if type(value) is type(parsed) and value == parsed else value
    if value == parsed:
        return spelled
    # YAML may have made one key of several: both NO and OFF are false.
    spellings: dict[Any, list[Any]] = {}
    for key in spelled:
        spellings.setdefault(_as_parsed(key), []).append(key)
    restored: dict[Any, Any] = {}
    for key, item in value.items():
        if key in spellings and key in parsed:
            restored |= {own: _restored(item, parsed[key], spelled[own]) for own in spellings[key]}
        else:
            restored[key] = item
    return restored


def _as_parsed(key: Any) -> Any:
    if type(key) is not str:
        return key
    tag = yaml.resolver.Resolver().resolve(yaml.ScalarNode, key, (True, False))
    return key if tag == "tag:yaml.org,2002:str" else yaml.safe_load(key)
