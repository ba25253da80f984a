"""The reference for the commands and the config, from the parser and the schema."""

import argparse
import json
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from tailtree._options import OPTIONS
from tailtree.cli.parser import build_parser
from tailtree.study.settings.schema import read_schema

ROOT = Path(__file__).parents[2]
# Each section of the config: its heading, its definition in the schema, and its defaults' key.
_SECTIONS = (
    ("Top level", None, None),
    ("A scenario", "scenario", "scenario_defaults"),
    ("A model", "model", "none"),
    ("A case study", "case", "case_defaults"),
)


def _commands() -> Mapping[str, argparse.ArgumentParser]:
    return build_parser()._subparsers._group_actions[0].choices


def commands() -> str:
    parts = []
    for name, parser in _commands().items():
        example = parser.epilog.removeprefix("Example: ")
        parts.append(f"## tailtree {name}\n\n{parser.description}\n\n```sh\n{example}\n```\n")
        for group in parser._action_groups:
            shown = [action for action in group._group_actions if action.dest != "help"]
            if shown and group.title not in ("options", "positional arguments"):
                parts.append(f"**{group.title.capitalize()}.** {group.description or ''}\n")
            for action in shown:
                usage = parser._get_formatter()._format_action_invocation(action)
                parts.append(f"`{usage}`\n: {_sentence(action.help)}\n")
    return "\n".join(parts)


def config() -> str:
    schema = read_schema(ROOT / "workflow/schemas/config.schema.yaml")
    base = yaml.safe_load((ROOT / "config/config.yaml").read_text(encoding="utf-8"))
    parts = []
    for heading, definition, key in _SECTIONS:
        node = schema["$defs"][definition] if definition else schema
        entries = _keys(node, schema, base.get(key, {}) if key else base, "")
        parts.append("\n".join([f"## {heading}\n", *entries]))
    return "\n".join(parts)


def _keys(node: Any, schema: Any, defaults: Any, prefix: str) -> Iterator[str]:
    """Yield an entry for each key, and for those below it that have no section of their own."""
    for inner, step in (("items", ""), ("additionalProperties", "NAME.")):
        if isinstance(node.get(inner), dict):
            yield from _keys(node[inner], schema, {}, prefix + step)
    for key, own in node.get("properties", {}).items():
        if prefix == "tuning.NAME.":  # its estimators take the same keys
            yield from _keys(own, schema, {}, f"{prefix}ESTIMATOR.")
            return
        if prefix.endswith(("tree.", "laws.")) and not prefix.startswith("lambda"):
            return  # the list's description has the keys of an edge
        default = defaults.get(key) if isinstance(defaults, dict) else None
        shown = (
            ""
            if default is None or isinstance(default, dict)
            else f" (default: `{_yaml(default)}`)"
        )
        yield f"`{prefix}{key}`{shown}\n: {_meaning(key, own)}{_choices(own, schema)}\n"
        yield from _keys(own, schema, default, f"{prefix}{key}.")


def _meaning(key: str, node: Any) -> str:
    """Return the description, or else the help of the option with that name."""
    options = {action.dest: action.help for action in _commands()["inspect"]._actions}
    options |= {name: option.help for name, option in OPTIONS.items()}
    return node.get("description") or _sentence(options[key].removesuffix("; repeatable"))


def _choices(node: Any, schema: Any) -> str:
    if "$ref" in node:
        node = schema["$defs"][node["$ref"].rpartition("/")[2]] | node
    words = node.get("enum") or node.get("items", {}).get("enum")
    return f" Choose from {', '.join(f'`{word}`' for word in words)}." if words else ""


def _sentence(text: str) -> str:
    """Close a help text. It keeps its case, since it may open with one of its choices."""
    return f"{text.replace('%%', '%')}."


def _yaml(value: Any) -> str:
    return json.dumps(value).replace('"', "")


REFERENCE: dict[str, Callable[[], str]] = {"commands": commands, "config": config}
