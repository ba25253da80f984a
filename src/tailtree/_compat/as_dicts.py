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
    """Load a study's config as release 0.1.0 did, as an object that holds dicts and lists.

    `user` overrides the defaults in the file `base`, and the result is checked against `schema`.
    """
    fields = to_builtins(resolve.load_settings(base, user, schema))
    return make_dataclass("Settings", fields)(**fields)


def code_digest(*modules: str) -> str:
    """Return a hash of the code of modules that are named by their paths in release 0.1.0."""
    return module_digest(*map(present_module, modules))


def Sampler(settings: Mapping[str, object]) -> object:
    """Build a simulation's sampler from a dict of settings, as the rules of release 0.1.0 do.

    Settings with the key "nodes" belong to a study of the coverage of intervals.
    """
    return samples.Sampler(convert(settings, Coverage if "nodes" in settings else Sampling))


def with_dicts(function: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap a function that takes typed settings, so that old rules can call it with dicts.

    Positional arguments are converted to the settings classes that they are annotated with, and a
    result that is such a class becomes a dict. An exception class is returned unchanged.
    """
    if isinstance(function, type) and issubclass(function, Exception):
        return function
    hints = [
        Scenario if parameter.name == "self" else parameter.annotation
        for parameter in inspect.signature(function).parameters.values()
    ]

    def adapted(*arguments: Any, **options: Any) -> Any:
        """Call the function with dicts converted to typed settings, and convert its result back."""
        given = list(arguments)
        for i, hint in enumerate(hints[: len(given)]):
            if _holds_settings(hint):
                given[i] = convert(given[i], hint)
        result = function(*given, **options)
        return to_builtins(result) if isinstance(result, Struct) else result

    return adapted


def _holds_settings(hint: Any) -> bool:
    """Return whether a type hint is a settings class (a msgspec Struct), or a mapping to one."""
    return any(type(part) is type(Struct) for part in (hint, *get_args(hint)[1:]))
