"""Reading the arguments of a plugin's function as its signature expects them."""

import inspect
import numbers
from collections.abc import Mapping
from contextlib import suppress
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from tailtree.study.parts.registry import Part
from tailtree.study.settings.scalars import ScalarKind, kind_of, read_scalar

_KINDS: dict[type, ScalarKind] = {
    bool: "boolean",
    numbers.Number: "number",
    NoneType: "null",
    str: "text",
}


def typed_arguments(part: Part, given: Mapping[str, Any]) -> dict[str, Any]:
    """An annotation says what an argument must be. A default says what it is likely to be."""
    parameters, arguments = inspect.signature(part.function).parameters, {}
    for name, value in given.items():
        annotation = default = inspect.Parameter.empty
        if name in parameters:
            annotation, default = _annotation(part, parameters[name]), parameters[name].default
        try:
            arguments[str(name)] = _typed(value, annotation, _likely_kind(default))
        except ValueError as error:
            raise ValueError(f"the argument {name} of {part}: {error}") from None
    return arguments


def _annotation(part: Part, parameter: inspect.Parameter) -> Any:
    """Evaluate an annotation that `from __future__ import annotations` left as text."""
    if isinstance(parameter.annotation, str):
        with suppress(Exception):  # it may name what only a type checker imports
            return eval(parameter.annotation, inspect.unwrap(part.function).__globals__)
    return parameter.annotation


def _likely_kind(default: Any) -> ScalarKind | None:
    if isinstance(default, list | tuple) and default:
        return _likely_kind(default[0])
    return kind_of(default)


def _typed(value: Any, annotation: Any, likely: ScalarKind | None) -> Any:
    if isinstance(value, list | tuple):
        return [_typed(item, annotation, likely) for item in value]
    if isinstance(value, Mapping):
        of_keys, of_items = _of_a_mapping(annotation)
        typed = {_typed(key, of_keys, None): _typed(v, of_items, None) for key, v in value.items()}
        if len(typed) < len(value):
            raise ValueError(f"two of the keys {', '.join(map(str, value))} have the same value")
        return typed
    if kind_of(value) in (None, "null"):  # such as an array, in a config that is given in Python
        return value
    if expected := _expected_kinds(annotation):
        return read_scalar(value, expected)
    return read_scalar(value, likely=likely)


def _of_a_mapping(annotation: Any) -> tuple[Any, Any]:
    for option in (annotation, *get_args(annotation)):
        origin = get_origin(option)
        if isinstance(origin, type) and issubclass(origin, Mapping) and len(get_args(option)) == 2:
            keys, items = get_args(option)
            return keys, items
    return Any, Any


def _expected_kinds(annotation: Any) -> list[ScalarKind] | None:
    """List the kinds of the scalars in a type such as list[int] | None; None if it allows any."""
    origin, members = get_origin(annotation), [a for a in get_args(annotation) if a is not ...]
    if origin is Literal:
        members = list(map(type, members))
    elif origin is None:
        if isinstance(annotation, type):
            return next(([k] for base, k in _KINDS.items() if issubclass(annotation, base)), None)
        return None
    elif origin not in (Union, UnionType) and not isinstance(origin, type):
        return None
    kinds: list[ScalarKind] = []
    for member in members:
        if (of_member := _expected_kinds(member)) is None:
            return None
        kinds += of_member
    return list(dict.fromkeys(kinds))
