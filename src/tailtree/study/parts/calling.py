"""Calling a part, such that no call can affect another, and timing it."""

import random
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Mapping
from contextlib import contextmanager
from copy import deepcopy
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from tailtree.study.parts.registry import Part

Offers = Mapping[str, Callable[[], Any]]  # makes each value that a part may ask for, by its name


class Called(NamedTuple):
    result: Any
    seconds: float


def call_part(
    part: Part, arguments: Mapping[str, Any], offers: Offers, seed: np.random.SeedSequence
) -> Called:
    """Call a part with the config's arguments, and with those of the offers that it names.

    Its random numbers depend on the seed alone, also if it takes them from the global generators.
    """
    offers = {"rng": lambda: np.random.default_rng(seed), **offers}
    given = {name: offers[name]() for name in part.asks_beside(arguments)}
    given |= deepcopy(arguments)
    if part.own:
        seed_global_generators(seed)
    start = perf_counter()
    with exit_as_error():
        result = part.function(**given)
    return Called(result, perf_counter() - start)


@contextmanager
def exit_as_error() -> Iterator[None]:
    """Turn a plugin's `sys.exit` into an error. It would end the job as if all were done."""
    try:
        yield
    except SystemExit as error:
        raise RuntimeError(exit_words(error)).with_traceback(error.__traceback__) from None


def exit_words(error: SystemExit) -> str:
    code = "" if error.code is None else repr(error.code)
    return f"the plugin called sys.exit({code}); let it raise an exception instead"


def seed_global_generators(seed: np.random.SeedSequence) -> None:
    state = int(seed.generate_state(1)[0])
    random.seed(state)
    np.random.seed(state)  # noqa: NPY002


class Stopwatch:
    """Adds up the seconds that are spent on each task."""

    def __init__(self) -> None:
        self.seconds: defaultdict[Hashable, float] = defaultdict(float)

    @contextmanager
    def timing(self, task: Hashable) -> Iterator[None]:
        start = perf_counter()
        yield
        self.seconds[task] += perf_counter() - start
