"""Calling and timing a part (a registered function), such that no call can affect another."""

import random
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from tailtree.study.parts.registry import Part

Offers = Mapping[str, Callable[[], Any]]  # by argument name, a function that makes the value


class Called(NamedTuple):
    """What a part returned, and how long it took."""

    result: Any
    seconds: float


def call_part(
    part: Part, arguments: Mapping[str, Any], offers: Offers, seed: np.random.SeedSequence
) -> Called:
    """Call a registered function, such as an estimator, and return (result, seconds taken).

    It gets a copy of the config's `arguments`, and each of the lazily computed `offers` that its
    signature names. Its random numbers depend on `seed` alone, even if a plugin takes them from the
    global generators.
    """
    offers = {"rng": lambda: np.random.default_rng(seed), **offers}
    given = {name: offers[name]() for name in part.asks_beside(arguments)}
    given |= deepcopy(arguments)
    if part.is_from_a_plugin:
        seed_global_generators(seed)
    start = perf_counter()
    with exit_as_error():
        result = part.function(**given)
    return Called(result, perf_counter() - start)


@contextmanager
def exit_as_error() -> Iterator[None]:
    """Convert a plugin's `sys.exit` into RuntimeError, lest the job end as if all were done."""
    try:
        yield
    except SystemExit as error:
        raise RuntimeError(exit_words(error)).with_traceback(error.__traceback__) from None


def exit_words(error: SystemExit) -> str:
    """Return the error message for a user's plugin that called `sys.exit`."""
    code = "" if error.code is None else repr(error.code)
    return f"the plugin called sys.exit({code}); let it raise an exception instead"


def seed_global_generators(seed: np.random.SeedSequence) -> None:
    """Seed Python's and NumPy's global generators, so that plugins are reproducible."""
    state = int(seed.generate_state(1)[0])
    random.seed(state)
    np.random.seed(state)  # noqa: NPY002


class Stopwatch:
    """Adds up the seconds that are spent on each task."""

    def __init__(self) -> None:
        """Start with zero seconds for every task."""
        self.seconds: defaultdict[Hashable, float] = defaultdict(float)

    @contextmanager
    def timing(self, task: Hashable) -> Iterator[None]:
        """Add the time that the `with` block takes to the total for `task`."""
        start = perf_counter()
        yield
        self.seconds[task] += perf_counter() - start
