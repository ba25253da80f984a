"""Plugins: a user's Python files that add parts (models, estimators and so on) to a study.

A job runs the source text that was read when the run was planned.
"""

import hashlib
import re
import sys
import traceback
from collections.abc import Iterable, Iterator, Sequence
from importlib import invalidate_caches
from importlib.util import find_spec
from pathlib import Path
from types import ModuleType
from typing import Any

import msgspec

from tailtree.io.files import read_utf8
from tailtree.models.families.family import FAMILIES
from tailtree.study.parts.calling import exit_as_error
from tailtree.study.parts.local_imports import LocalFinder
from tailtree.study.parts.registry import PARTS, Part
from tailtree.study.parts.shared_generators import SharedGenerators
from tailtree.study.provenance.digest import imported_packages, plugin_digest
from tailtree.study.provenance.plugin_inputs import WATCHER, is_library_file, short_path

_EDGE_KEYS = {"a", "b", "family"}  # of an edge in a config, beside its family's parameters


class Plugin(msgspec.Struct, frozen=True):
    """A user's Python file or package, as it was when the run was planned."""

    path: str
    source: str  # for a package, the statement that imports it
    code: str  # a hash of its code, and of the parts of tailtree and the packages that it names
    modules: tuple[tuple[str, str], ...] = ()  # the user's files that it imports, with checksums

    def __repr__(self) -> str:
        """Show the path and the hash of the code, but not the source.

        Snakemake reruns a job when this text changes, and an edit to a comment should not do that.
        """
        return f"Plugin({self.path!r}, {self.code!r})"


class _Loaded:
    """What the plugins of this process have brought in."""

    def __init__(self) -> None:
        """Start an empty record of the plugins that are loaded, and of what they added."""
        self.plugins: dict[str, Plugin] = {}  # by their paths
        self.modules: list[ModuleType] = []  # the modules in which the plugins ran
        self.words: dict[str, set[str]] = {}  # in the code of each plugin and of its modules
        self.owners: dict[tuple[str, str], str] = {}  # the plugin of each part, by kind and name
        self.finder = LocalFinder()
        self.generators = SharedGenerators()


_loaded = _Loaded()


def read_plugins(paths: Iterable[str]) -> tuple[Plugin, ...]:
    """Read and hash the source of each plugin (a user's Python file), without running it.

    A package is given by its folder or by its import name, and its source is just the import
    statement. A path that is listed more than once is read as one plugin.
    """
    plugins = {}
    for path in map(Path, paths):
        if path.is_file():
            source = read_utf8(path)
        elif (path / "__init__.py").is_file() and path.name.isidentifier():
            source = f"import {path.name}"
        elif _is_importable(str(path)):
            source = f"import {path}"
        else:
            raise ValueError(f"the file {path} does not exist in {Path.cwd()}")
        plugins[path.resolve()] = Plugin(path.as_posix(), source, plugin_digest(source))
    return tuple(plugins.values())


def _is_importable(name: str) -> bool:
    """Return whether `name` is a dotted module name, not a .py file, whose package is found."""
    is_a_name = all(map(str.isidentifier, name.split("."))) and not name.endswith(".py")
    return is_a_name and find_spec(name.partition(".")[0]) is not None


def load_plugins(plugins: Sequence[Plugin]) -> tuple[Plugin, ...]:
    """Run the user's plugin files, so that their models, estimators and so on become registered.

    Plugins that were loaded earlier are removed first. Return the plugins, each now with checksums
    of the user's modules that it imported.
    """
    _unload()
    if not plugins:
        return ()
    finder = _loaded.finder
    sys.meta_path.insert(0, finder)
    invalidate_caches()
    for plugin in plugins:
        registered_before = _registered()
        imported_before = set(finder.files)
        _run(plugin)
        _note_parts(plugin, registered_before, plugins)
        files = [file for name, file in finder.files.items() if name not in imported_before]
        sources = {short_path(f): read_utf8(Path(f)) for f in files if f.endswith(".py")}
        checksums = [(f, hashlib.sha256(text.encode()).hexdigest()) for f, text in sources.items()]
        _loaded.plugins[plugin.path] = msgspec.structs.replace(plugin, modules=tuple(checksums))
        code = "\n".join([plugin.source, *sources.values()])
        _loaded.words[plugin.path] = set(re.findall(r"[\w-]+", code))
    helpers = [sys.modules[name] for name in finder.files if name in sys.modules]
    _loaded.generators = SharedGenerators([*_loaded.modules, *helpers])
    return tuple(_loaded.plugins.values())


def _run(plugin: Plugin) -> None:
    """Execute a plugin's source as a new module, and let it import the files that lie beside it.

    Raise ValueError if it fails, or if it imports a neighbour whose name another plugin has
    already used for a different file.
    """
    file = Path(plugin.path).absolute()
    finder = _loaded.finder
    if str(file.parent) not in finder.folders:
        finder.folders.append(str(file.parent))
    if finder.files.get(file.stem) == str(file):  # an earlier plugin has imported it
        return
    for name in imported_packages(plugin.source):
        neighbour = file.with_name(f"{name}.py")
        already_imported = finder.files.get(name)
        if already_imported and neighbour.is_file() and not neighbour.samefile(already_imported):
            raise ValueError(
                f"{plugin.path} imports {name}, but another plugin has imported "
                f"{short_path(already_imported)} by that name; rename one of the two"
            )
    is_taken = file.stem in sys.stdlib_module_names or file.stem in sys.modules
    is_package = plugin.source == f"import {file.name}"
    module = ModuleType(f"_plugin_{file.stem}" if is_taken or is_package else file.stem)
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    _loaded.modules.append(module)
    WATCHER.note_code(str(file), plugin.source, is_listed=True)
    try:
        with exit_as_error():
            exec(compile(plugin.source, plugin.path, "exec"), vars(module))
    except Exception as error:
        raise ValueError(described(error)) from error


def _note_parts(
    plugin: Plugin, before: dict[tuple[str, str], Any], listed: Sequence[Plugin]
) -> None:
    """Record which plugin file each newly registered function or edge family belongs to.

    `before` is the registry from before `plugin` ran, and `listed` are all plugins in the config.
    Raise ValueError if a name clashes with a built-in family or with another plugin, or if a
    family's parameter has a reserved name.
    """
    by_file = {Path(other.path).absolute(): other.path for other in listed}
    for (kind, name), part in _registered().items():
        earlier = before.get((kind, name))
        if earlier is part:
            continue
        if kind == "family" and earlier and earlier.__module__.startswith("tailtree."):
            FAMILIES[name] = earlier
            raise ValueError(f"{plugin.path}: tailtree has its own family {name}")
        is_repeated = (kind, name) in _loaded.owners
        module = _module_of(part)
        file = Path(getattr(sys.modules.get(module), "__file__", None) or "")
        _loaded.owners[kind, name] = by_file.get(file, plugin.path)
        if is_library_file(str(file)):
            WATCHER.packages_with_parts.add(module.partition(".")[0])
        if is_repeated:
            raise ValueError(f"{plugin.path}: another plugin has the {kind} {name} too")
        if kind == "family" and _EDGE_KEYS & set(getattr(part, "bounds", ())):
            raise ValueError(f"{plugin.path}: {name} cannot call a parameter a, b or family")


def plugin_of(kind: str, name: str) -> str:
    """Return the path of the plugin that defines the named function, or "" if it is built in."""
    return _loaded.owners.get((kind, name), "")


def plugins_for(settings: Any, always: bool = False) -> tuple[Plugin, ...]:
    """Return only the plugins that a job with these settings needs, so other edits do not rerun it.

    A job that calls plugin functions (any job, with `always`) needs the plugins whose paths are in
    its settings, or all plugins if none is. Every job also needs the plugin of each edge family
    that its settings or those plugins mention.
    """
    if not _loaded.plugins:
        return ()
    texts = set(texts_in(settings))
    needed = set()
    if always or getattr(settings, "runs_plugins", False):
        needed = texts & set(_loaded.plugins)
        if not needed:
            needed = set(_loaded.plugins)
    words = texts.union(*(_loaded.words[path] for path in needed))
    for (kind, name), path in _loaded.owners.items():
        if kind == "family" and name in words:
            needed.add(path)
    return tuple(plugin for path, plugin in _loaded.plugins.items() if path in needed)


def texts_in(settings: Any) -> Iterator[str]:
    """Yield every string in nested settings (structs, dicts and lists), including dict keys."""
    if isinstance(settings, str):
        yield settings
    elif isinstance(settings, msgspec.Struct):
        yield from texts_in(msgspec.structs.astuple(settings))
    elif isinstance(settings, dict):
        yield from texts_in([*settings, *settings.values()])
    elif isinstance(settings, list | tuple):
        for item in settings:
            if not isinstance(item, int | float):
                yield from texts_in(item)


def stop_importing_beside_plugins() -> None:
    """Remove the import hook that lets Python find the modules in the plugins' folders."""
    if _loaded.finder in sys.meta_path:
        sys.meta_path.remove(_loaded.finder)


def check_shared_generators() -> None:
    """Raise ValueError if a plugin has drawn from a random generator made at its top level.

    Such draws would depend on how the replications are divided among jobs.
    """
    _loaded.generators.check_unused()


def described(error: BaseException) -> str:
    """Return "ErrorType: message", preceded by the file and line if the error arose in a plugin."""
    words = error.msg if isinstance(error, SyntaxError) else error
    return f"{place_in_plugin(error)}{type(error).__name__}: {words}"


def place_in_plugin(error: BaseException) -> str:
    """Return "<file>, line <n>: " for the traceback's innermost frame in a user's plugin, or ""."""
    files = [*(module.__file__ for module in _loaded.modules), *_loaded.finder.files.values()]
    paths = {Path(file) for file in files if file}
    frames = [(f.filename, f.lineno) for f in traceback.extract_tb(error.__traceback__)]
    if isinstance(error, SyntaxError):
        frames.append((str(error.filename), error.lineno))
    for file, line in reversed(frames):
        if Path(file).absolute() in paths:
            return f"{file}, line {line}: "
    return ""


def _registered() -> dict[tuple[str, str], Any]:
    """Return every registered study function and edge family, keyed by (kind, name)."""
    registries: dict[Any, Any] = {**PARTS, "family": FAMILIES}
    return {
        (kind, name): part for kind, parts in registries.items() for name, part in parts.items()
    }


def _module_of(part: Any) -> str:
    """Return the name of the module that registered a study function, or defined an edge family."""
    return part.module if isinstance(part, Part) else str(part.__module__)


def _unload() -> None:
    """Remove all that plugins have registered, and drop their modules from `sys.modules`.

    The next load then runs those modules again.
    """
    global _loaded
    packages = {*(module.__name__ for module in _loaded.modules), *_loaded.finder.files}
    for parts in PARTS.values():
        for name in [name for name, part in parts.items() if part.is_from_a_plugin]:
            packages.add(_module_of(parts.pop(name)).partition(".")[0])
    for kind, name in _loaded.owners:
        if kind == "family" and name in FAMILIES:
            packages.add(_module_of(FAMILIES.pop(name)).partition(".")[0])
    for name in list(sys.modules):
        if name != "__main__" and (name in packages or name.partition(".")[0] in packages):
            del sys.modules[name]
    stop_importing_beside_plugins()
    _loaded = _Loaded()
