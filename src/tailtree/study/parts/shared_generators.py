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
_DEPTH = 3  # references to follow from a variable, as to a default argument of a class's method
_MOST_ITEMS = 100  # items to search in one list or dict, which may be a large table


class SharedGenerators:
    """The random generators that plugins hold at module level, which no replication may use."""

    def __init__(self, modules: Iterable[ModuleType] = ()) -> None:
        """Find the random generators in these modules' global variables, and save their states.

        `check_unused` can then tell whether a plugin has drawn from any of them.
        """
        # The global generators are seeded before each call, so they are safe.
        safe = (np.random.random.__self__, random.random.__self__)  # type: ignore[attr-defined]
        self._states = []
        for module in modules:
            for name, value in list(vars(module).items()):
                if name.startswith("__"):
                    continue
                for generator in _generators_in(value, _DEPTH):
                    if not any(generator is other for other in safe):
                        self._states.append((module.__name__, name, generator, _state(generator)))

    def check_unused(self) -> None:
        """Raise ValueError if a plugin's module-level generator was used since it was loaded."""
        for module, name, generator, state in self._states:
            if _state(generator) != state:
                raise ValueError(
                    f"the plugin drew from the random generator in {name}, which is made once at "
                    f"the top level of {module}, so the results would depend on batch_size; "
                    "give the function the argument rng, and draw from that"
                )


def _generators_in(value: Any, depth: int) -> Iterator[Any]:
    """Yield the seedable random generators in `value`, following at most `depth` references."""
    if isinstance(value, _GENERATORS) and not isinstance(value, random.SystemRandom):
        yield value
    elif depth:
        for part in islice(_referents(value), _MOST_ITEMS):
            yield from _generators_in(part, depth - 1)


def _referents(value: Any) -> Iterator[Any]:
    """Yield the objects that `value` refers to directly, in the search for random generators.

    These are a function's defaults and closure, a container's items, or an object's attributes.
    """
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
    """Return a snapshot of a random generator's state, which changes whenever it is drawn from."""
    return pickle.dumps(generator)
