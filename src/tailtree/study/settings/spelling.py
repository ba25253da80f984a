"""Config values as they were typed. YAML would read station 01646500 as octal, and NO as false."""

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml


class _Loader(yaml.SafeLoader):
    """Keeps a scalar as text unless its value prints the same. The schema converts it later."""

    def scalar(self, node: yaml.ScalarNode) -> Any:
        value = yaml.SafeLoader.yaml_constructors[node.tag](self, node)
        plain = str(value).lower() if isinstance(value, bool) else repr(value)
        return value if plain == node.value else node.value


for _kind in ("int", "float", "bool", "timestamp"):
    _Loader.add_constructor(f"tag:yaml.org,2002:{_kind}", _Loader.scalar)


def read_yaml(path: str | Path) -> Any:
    try:
        return yaml.load(Path(path).read_text(encoding="utf-8"), _Loader)
    except yaml.YAMLError as error:
        raise ValueError(f"{path} is not valid YAML: {error}") from None


def as_written(config: Mapping[str, Any], files: Iterable[str | Path]) -> Mapping[str, Any]:
    """A config that Snakemake has read from these files, with their spelling restored."""
    for path in reversed(list(files)):
        try:
            parsed, spelled = yaml.safe_load(Path(path).read_bytes()), read_yaml(path)
        except (OSError, ValueError, yaml.YAMLError):  # a template or JSON, for Snakemake alone
            continue
        for part in _mappings(parsed, spelled):  # a module gets only a part of the file
            config = _restored(config, *part)
    return config


def _mappings(parsed: Any, spelled: Any) -> Iterator[tuple[Any, Any]]:
    if isinstance(parsed, Mapping):
        yield parsed, spelled
        for key in parsed.keys() & spelled.keys():
            yield from _mappings(parsed[key], spelled[key])


def _restored(value: Any, parsed: Any, spelled: Any) -> Any:
    if isinstance(value, Mapping) and isinstance(parsed, Mapping):
        return {
            key: _restored(item, parsed[key], spelled[key])
            if key in parsed and key in spelled
            else item
            for key, item in value.items()
        }
    return spelled if type(value) is type(parsed) and value == parsed else value
