"""Importing the modules and packages that lie beside a plugin, or among a user's other files."""

import sys
from collections.abc import Sequence
from importlib.abc import MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, ModuleType

from tailtree.io.files import read_utf8
from tailtree.study.provenance.plugin_inputs import WATCHER, is_library_file, short_path


class LocalFinder(MetaPathFinder):
    """An import finder that searches the plugins' folders first, as Python does for a script."""

    def __init__(self) -> None:
        """Start with no plugin folders to search, and no record of imported user modules."""
        self.folders: list[str] = []
        self.files: dict[str, str] = {}  # the file of each user module found, by module name

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """Find a user's module for Python's import system, looking in the plugins' folders first.

        The module's file is recorded, and is loaded from source so that edits are always seen.
        Return None for the standard library, tailtree and installed packages, which leaves them to
        the usual finders.
        """
        package = name.partition(".")[0]
        if package in sys.stdlib_module_names or package == "tailtree":
            return None
        if path is None:
            WATCHER.note_import(name)
            spec = PathFinder.find_spec(name, self.folders)
            if spec is None or spec.origin is None:  # a folder without __init__.py comes last
                spec = PathFinder.find_spec(name) or spec
        elif any(map(is_library_file, path)):
            return None
        else:
            spec = PathFinder.find_spec(name, path)
        if spec is None or is_library_file(spec.origin or ""):
            return None
        self.files[name] = spec.origin or ""
        if spec.origin and isinstance(spec.loader, SourceFileLoader):
            spec.loader = _SourceLoader(name, spec.origin)
        return spec


class _SourceLoader(SourceFileLoader):
    """A loader that ignores .pyc files, which miss an edit that keeps the file's size and time."""

    def get_code(self, fullname: str) -> CodeType:
        """Compile a user's module from source, never from a .pyc, and record it as an input."""
        source = read_utf8(Path(self.path))
        WATCHER.note_code(self.path, source)
        return compile(source, short_path(self.path), "exec", dont_inherit=True)
