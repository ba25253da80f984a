"""The paper's study: simulations, case studies, and the comparison with the printed results."""

from importlib import import_module
from typing import Any

__all__ = ["true_probability", "true_probability_with_error"]


def __getattr__(name: str) -> Any:
    if name in __all__:
        return getattr(import_module("tailtree.study.simulation.true_probability"), name)
    raise AttributeError(f"module 'tailtree.study' has no attribute {name!r}")
