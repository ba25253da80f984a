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
    """A YAML loader that keeps each scalar's spelling, so that its type can be decided later."""

    def scalar(self, node: yaml.ScalarNode) -> Any:
        """Return YAML's number or boolean only if it prints back the same, and otherwise the text.

        So 12 and true are converted, but 007 and NO stay text, since they may be names.
        """
        with suppress(ValueError):  # such as the date 2024-13-01
            value = yaml.SafeLoader.yaml_constructors[node.tag](self, node)
            printed = str(value).lower() if isinstance(value, bool) else repr(value)
            if printed == node.value:
                return value
        return node.value

    def text(self, node: yaml.ScalarNode) -> str:
        """Return a YAML string, marked as `Quoted` if it stood in quotes or in a block."""
        return Quoted(node.value) if node.style else str(node.value)

    def construct_document(self, node: yaml.Node) -> Any:
        """Build the YAML document, after checking that no mapping in it repeats a key."""
        _check_keys(node, set())
        return super().construct_document(node)


for _kind in ("int", "float", "bool", "timestamp"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_kind}", _Loader.scalar)
_Loader.add_constructor("tag:yaml.org,2002:str", _Loader.text)


class _RepeatedKeyError(ValueError):
    pass


def _check_keys(node: yaml.Node, seen: set[int]) -> None:
    """Raise an error if any mapping under a YAML node repeats a key, which YAML would ignore.

    `seen` has the ids of the nodes already visited, as aliases may repeat them. A key may replace
    one that `<<` merges in.
    """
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
    """Read a YAML or JSON config, keeping ambiguous scalars such as NO or 007 as text.

    Raise ValueError for bad syntax or a repeated key. Messages call the file `name`, if given.
    """
    name = name or str(path)
    try:
        return yaml.load(_text_of(path, name), _Loader)
    except _RepeatedKeyError as error:
        raise _RepeatedKeyError(f"{name}: {error}") from None
    except yaml.YAMLError as error:
        raise ValueError(f"{name} is not valid YAML: {error}") from None


def _text_of(path: str | Path, name: str) -> str:
    """Return a UTF-8 config file's text, ready for the YAML parser. Errors call the file `name`.

    If the text is JSON, its tabs become spaces, since YAML forbids indenting with tabs.
    """
    text = read_utf8(Path(path), name)
    with suppress(ValueError):
        json.loads(text)
        return text.expandtabs()
    return text


def as_written(config: Mapping[str, Any], files: Iterable[str | Path]) -> Mapping[str, Any]:
    """Undo YAML's type guesses in a `config` that Snakemake has loaded from these `files`.

    Snakemake reads the station NO as False, for example. So the files are read again with their
    spelling kept, and that spelling replaces each value that is still as YAML parsed it.
    """
    as_parsed, as_spelled = [], []
    for path in files:
        try:
            spelled = read_yaml(path)
            parsed = yaml.safe_load(_text_of(path, str(path)))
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
    """Merge two configs as Snakemake does: mappings key by key, and otherwise `override` wins."""
    if not isinstance(override, Mapping):
        return override
    merged = dict(base) if isinstance(base, Mapping) else {}
    return merged | {key: _updated(merged.get(key), item) for key, item in override.items()}


def _mappings(parsed: Any, spelled: Any) -> Iterator[tuple[Any, Any]]:
    """Yield the pair (`parsed`, `spelled`), and then each pair of mappings nested at the same key.

    The two are one config, as YAML typed it and as it was written.
    """
    if isinstance(parsed, Mapping) and isinstance(spelled, Mapping):
        yield parsed, spelled
        for key in spelled:
            yield from _mappings(parsed.get(key), spelled[key])


def _restored(value: Any, parsed: Any, spelled: Any) -> Any:
    """Return the config `value` with its original spelling, wherever nothing has overridden it.

    `parsed` is the file as YAML typed it (NO became False), and `spelled` is the file as it was
    written. Keys and values that still equal `parsed` are replaced from `spelled`.
    """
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
            for spelled_key in spellings[key]:
                restored[spelled_key] = _restored(item, parsed[key], spelled[spelled_key])
        else:
            restored[key] = item
    return restored


def _as_parsed(key: Any) -> Any:
    """Return what standard YAML makes of an unquoted key, such as False for "NO".

    A key that is not a plain str, such as one that stood in quotes, is returned as it is.
    """
    if type(key) is not str:
        return key
    tag = yaml.resolver.Resolver().resolve(yaml.ScalarNode, key, (True, False))
    return key if tag == "tag:yaml.org,2002:str" else yaml.safe_load(key)
