"""The imports that a study folder from release 0.1.0 needs.

Such a folder has its own copy of the rules, which import private modules of the package and pass
settings as dicts.
"""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

from tailtree._compat.old_paths import OLD_PATHS, present_module


def old_name(module: str, name: str) -> object:
    """Return today's version of a name that a module of release 0.1.0 had.

    It is wrapped to take and return settings as dicts, as it did then.
    """
    old = module.removeprefix("tailtree.")
    if name not in OLD_PATHS[old].split()[1:]:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    current = getattr(import_module(present_module(old)), name)
    return import_module("tailtree._compat.as_dicts").with_dicts(current)


class Finder:
    """An import hook for the modules of release 0.1.0 that no longer exist. It is asked last."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Claim the import if `name` is a module of release 0.1.0, and otherwise return None."""
        is_old_module = name.startswith("tailtree.") and name.removeprefix("tailtree.") in OLD_PATHS
        return ModuleSpec(name, self) if is_old_module else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        """Return None, so that Python creates an ordinary empty module."""
        return None

    def exec_module(self, module: ModuleType) -> None:
        """Make the stand-in for an old module look up each name in its present place, on use."""
        vars(module)["__getattr__"] = lambda name: old_name(module.__name__, name)


def install() -> None:
    """Register the import hook that keeps the module paths of release 0.1.0 working."""
    sys.meta_path.append(Finder())
