"""Settings as the dicts that the rules of release 0.1.0 pass around."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import make_dataclass
from pathlib import Path
from typing import Any, get_args

from msgspec import Struct, convert, to_builtins

from tailtree._compat.old_paths import present_module
from tailtree.study.provenance.digest import module_digest
from tailtree.study.settings import resolve
from tailtree.study.settings.planning import batch_numbers as batch_numbers
from tailtree.study.settings.planning import batch_resources as batch_resources
from tailtree.study.settings.planning import plan_batches as plan_batches
from tailtree.study.settings.scenarios import Coverage, Sampling, Scenario
from tailtree.study.simulation import batch_jobs, samples

cells, fitting_settings, sampling_settings = Scenario.cells, Scenario.fitting, Scenario.sampling
run_batch, stack = batch_jobs.run_batch, batch_jobs.stack


def load_settings(base: str | Path, user: Mapping[str, object], schema: str | Path) -> object:
    fields = to_builtins(resolve.load_settings(base, user, schema))
    return make_dataclass("Settings", fields)(**fields)


def code_digest(*modules: str) -> str:
    return module_digest(*map(present_module, modules))


def Sampler(settings: Mapping[str, object]) -> object:
    return samples.Sampler(convert(settings, Coverage if "nodes" in settings else Sampling))


def with_dicts(function: Callable[..., Any]) -> Callable[..., Any]:
    """The function, turning dicts into the settings that it is annotated with, and back."""
    if isinstance(function, type) and issubclass(function, Exception):
        return function
    hints = [
        Scenario if parameter.name == "self" else parameter.annotation
        for parameter in inspect.signature(function).parameters.values()
    ]

    def adapted(*arguments: Any, **options: Any) -> Any:
        given = list(arguments)
        for i, hint in enumerate(hints[: len(given)]):
            if _holds_settings(hint):
                given[i] = convert(given[i], hint)
        result = function(*given, **options)
        return to_builtins(result) if isinstance(result, Struct) else result

    return adapted


def _holds_settings(hint: Any) -> bool:
    """Settings, or a mapping of them."""
    return any(type(part) is type(Struct) for part in (hint, *get_args(hint)[1:]))
