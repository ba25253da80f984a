"""Serves the imports of a study folder from release 0.1.0.

Such a folder has its own copy of the rules, which reach inside the package and pass settings as
dicts.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

from tailtree._compat.old_paths import OLD_PATHS, present_module


def old_name(module: str, name: str) -> object:
    """What an old module held under this name, taking and giving settings as dicts."""
    old = module.removeprefix("tailtree.")
    if name not in OLD_PATHS[old].split()[1:]:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    found = getattr(import_module(present_module(old)), name)
    return import_module("tailtree._compat.as_dicts").with_dicts(found)


class Finder:
    """Supplies the old modules that no longer exist. It is asked last."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        ours = name.startswith("tailtree.") and name.removeprefix("tailtree.") in OLD_PATHS
        return ModuleSpec(name, self) if ours else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = lambda name: old_name(module.__name__, name)


def install() -> None:
    sys.meta_path.append(Finder())
