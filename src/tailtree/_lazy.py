"""Names that load on first use. A module's stub file lists them, for editors and for us."""

import ast
from collections.abc import Callable
from importlib import import_module
from pathlib import Path


def homes(source: str | Path) -> dict[str, str]:
    """Map each name in the stub beside a source file to the module that it comes from."""
    stub = Path(source).with_suffix(".pyi").read_text(encoding="utf-8")
    imports = (line for line in ast.parse(stub).body if isinstance(line, ast.ImportFrom))
    return {alias.name: str(line.module) for line in imports for alias in line.names}


def attach(module: str, source: str) -> tuple[Callable[[str], object], list[str]]:
    """A module's `__getattr__` and `__all__`."""
    home = homes(source)

    def load(name: str) -> object:
        if name not in home:
            raise AttributeError(f"module {module!r} has no attribute {name!r}")
        if home[name] == module:
            return import_module(f"{module}.{name}")
        return getattr(import_module(home[name]), name)

    return load, sorted(home)
