"""Calling a plugin's function such that no call can affect another."""

import random
from collections.abc import Callable, Mapping
from copy import deepcopy
from typing import Any

import numpy as np

from tailtree.study.parts.registry import Part

Offers = Mapping[str, Callable[[], Any]]  # makes each value that a part may ask for, by its name


def call_part(
    part: Part, arguments: Mapping[str, Any], offers: Offers, seed: np.random.SeedSequence
) -> Any:
    """Call a part with the config's arguments, and with those of the offers that it names.

    Its random numbers depend on the seed alone, also if it takes them from the global generators.
    """
    offers = {"rng": lambda: np.random.default_rng(seed), **offers}
    supplied = {name: offers[name]() for name in part.asks_beside(arguments)}
    if part.own:
        seed_global_generators(seed)
    return part.function(**supplied, **deepcopy(arguments))


def seed_global_generators(seed: np.random.SeedSequence) -> None:
    state = int(seed.generate_state(1)[0])
    random.seed(state)
    np.random.seed(state)  # noqa: NPY002
