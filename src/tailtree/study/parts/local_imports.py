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
    """Looks in the plugins' folders first, as Python does in the folder of a script."""

    def __init__(self) -> None:
        self.folders: list[str] = []
        self.files: dict[str, str] = {}  # of the user's modules that it has found, by their names

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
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
    """Always reads the source. Python's cache misses an edit that keeps the size and the time."""

    def get_code(self, fullname: str) -> CodeType:
        source = read_utf8(Path(self.path))
        WATCHER.note_code(self.path, source)
        return compile(source, short_path(self.path), "exec", dont_inherit=True)
