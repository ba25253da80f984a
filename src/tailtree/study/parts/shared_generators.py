"""Finding the random generators that a plugin makes once and then uses in every replication.

Each job starts such a generator afresh, so its numbers would depend on how the replications are
cut into batches.
"""

import gc
import pickle
import random
from collections.abc import Iterable, Iterator
from itertools import islice
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

_GENERATORS = (np.random.Generator, np.random.RandomState, np.random.BitGenerator, random.Random)
_DEPTH = 3  # steps from a variable, as in a method's default or an attribute of a listed object
_MOST_ITEMS = 100  # that are looked at in one list or dict, which may be a large table


class SharedGenerators:
    def __init__(self, modules: Iterable[ModuleType] = ()) -> None:
        # The global generators are seeded before each call, so they are safe.
        safe = (np.random.random.__self__, random.random.__self__)  # type: ignore[attr-defined]
        self._states = []
        for module in modules:
            for name, value in list(vars(module).items()):
                for generator in () if name.startswith("__") else _generators_in(value, _DEPTH):
                    if not any(generator is other for other in safe):
                        self._states.append((module.__name__, name, generator, _state(generator)))

    def check_unused(self) -> None:
        for module, name, generator, state in self._states:
            if _state(generator) != state:
                raise ValueError(
                    f"the plugin drew from the random generator in {name}, which is made once at "
                    f"the top level of {module}, so the results would depend on batch_size; "
                    "give the function the argument rng, and draw from that"
                )


def _generators_in(value: Any, depth: int) -> Iterator[Any]:
    if isinstance(value, _GENERATORS) and not isinstance(value, random.SystemRandom):
        yield value
    elif depth:
        for part in islice(_parts_of(value), _MOST_ITEMS):
            yield from _generators_in(part, depth - 1)


def _parts_of(value: Any) -> Iterator[Any]:
    if isinstance(value, FunctionType):
        yield from (*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values())
        for cell in value.__closure__ or ():
            yield from gc.get_referents(cell)
    elif isinstance(value, dict):
        yield from value.values()
    elif isinstance(value, list | tuple):
        yield from value
    elif not isinstance(value, ModuleType):
        yield from getattr(value, "__dict__", {}).values()
        if callable(value):
            yield getattr(value, "__self__", None)  # as in draw = default_rng(1).normal


def _state(generator: Any) -> bytes:
    return pickle.dumps(generator)
