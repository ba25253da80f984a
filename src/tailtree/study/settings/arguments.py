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
    """Convert the config's arguments for a function to the types that its signature expects.

    A parameter's annotation decides the type. Without one, the type of its default settles an
    ambiguous spelling, such as no (false, or text) or 007 (a number, or text).
    """
    parameters = inspect.signature(part.function).parameters
    arguments = {}
    for name, value in given.items():
        annotation = default = inspect.Parameter.empty
        if name in parameters:
            annotation = _annotation(part, parameters[name])
            default = parameters[name].default
        try:
            arguments[str(name)] = _typed(value, annotation, _likely_kind(default))
        except ValueError as error:
            raise ValueError(f"the argument {name} of {part}: {error}") from None
    return arguments


def _annotation(part: Part, parameter: inspect.Parameter) -> Any:
    """Return a parameter's type annotation, evaluated if it is stored as text and can be.

    `from __future__ import annotations` makes Python store annotations as text.
    """
    if isinstance(parameter.annotation, str):
        with suppress(Exception):  # it may name what only a type checker imports
            return eval(parameter.annotation, inspect.unwrap(part.function).__globals__)
    return parameter.annotation


def _likely_kind(default: Any) -> ScalarKind | None:
    """Guess an argument's kind (boolean, number, null, text) from its default value.

    A default that is a list goes by its first item. Return None if the default gives no hint.
    """
    if isinstance(default, list | tuple) and default:
        return _likely_kind(default[0])
    return kind_of(default)


def _typed(value: Any, annotation: Any, likely: ScalarKind | None) -> Any:
    """Convert a config value, with all its nested items and keys, to the type of an `annotation`.

    If the annotation allows any kind of scalar, the `likely` kind settles ambiguous spellings.
    """
    if isinstance(value, list | tuple):
        return [_typed(item, annotation, likely) for item in value]
    if isinstance(value, Mapping):
        key_type, item_type = _key_and_item_types(annotation)
        typed = {
            _typed(key, key_type, None): _typed(v, item_type, None) for key, v in value.items()
        }
        if len(typed) < len(value):
            raise ValueError(f"two of the keys {', '.join(map(str, value))} have the same value")
        return typed
    if kind_of(value) in (None, "null"):  # such as an array, in a config that is given in Python
        return value
    if expected := _expected_kinds(annotation):
        return read_scalar(value, expected)
    return read_scalar(value, likely=likely)


def _key_and_item_types(annotation: Any) -> tuple[Any, Any]:
    """Return (K, V) from an annotation such as dict[K, V] or dict[K, V] | None, else (Any, Any)."""
    for option in (annotation, *get_args(annotation)):
        origin = get_origin(option)
        if isinstance(origin, type) and issubclass(origin, Mapping) and len(get_args(option)) == 2:
            keys, items = get_args(option)
            return keys, items
    return Any, Any


def _expected_kinds(annotation: Any) -> list[ScalarKind] | None:
    """List the kinds of scalar that a type annotation allows, or return None if it allows any.

    For example, list[int] | None gives ["number", "null"].
    """
    origin = get_origin(annotation)
    members = [member for member in get_args(annotation) if member is not ...]
    if origin is None:  # a plain type, such as int
        if isinstance(annotation, type):
            for base, kind in _KINDS.items():
                if issubclass(annotation, base):
                    return [kind]
        return None
    if origin is Literal:
        members = list(map(type, members))
    elif origin not in (Union, UnionType) and not isinstance(origin, type):
        return None
    kinds: list[ScalarKind] = []
    for member in members:
        member_kinds = _expected_kinds(member)
        if member_kinds is None:
            return None
        kinds += member_kinds
    return list(dict.fromkeys(kinds))
