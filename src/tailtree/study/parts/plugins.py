"""A user's own Python files. A job runs the text that was read when the run was planned."""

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
    path: str
    source: str  # for a package, the statement that imports it
    code: str  # a hash of its code, and of the parts of tailtree and the packages that it names
    modules: tuple[tuple[str, str], ...] = ()  # the user's files that it imports, with checksums

    def __repr__(self) -> str:
        """Snakemake reruns a job when this changes, so it must leave out the comments."""
        return f"Plugin({self.path!r}, {self.code!r})"


class _Loaded:
    """What the plugins of this process have brought in."""

    def __init__(self) -> None:
        self.plugins: dict[str, Plugin] = {}  # by their paths
        self.modules: list[ModuleType] = []  # those of the plugins themselves
        self.words: dict[str, set[str]] = {}  # in the code of each plugin and of its modules
        self.owners: dict[tuple[str, str], str] = {}  # the plugin of each part, by kind and name
        self.finder = LocalFinder()
        self.generators = SharedGenerators()


_loaded = _Loaded()


def read_plugins(paths: Iterable[str]) -> tuple[Plugin, ...]:
    """Read each file. A package is given by its folder, or by the name that imports it."""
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
    is_a_name = all(map(str.isidentifier, name.split("."))) and not name.endswith(".py")
    return is_a_name and find_spec(name.partition(".")[0]) is not None


def load_plugins(plugins: Sequence[Plugin]) -> tuple[Plugin, ...]:
    """Run the files, so that their parts and no earlier plugin's are registered.

    Return each with the user's modules that it imported.
    """
    _unload()
    if not plugins:
        return ()
    finder = _loaded.finder
    sys.meta_path.insert(0, finder)
    invalidate_caches()
    for plugin in plugins:
        registered, imported = _registered(), set(finder.files)
        _run(plugin)
        _note_parts(plugin, registered, plugins)
        files = [file for name, file in finder.files.items() if name not in imported]
        sources = {short_path(f): read_utf8(Path(f)) for f in files if f.endswith(".py")}
        checksums = [(f, hashlib.sha256(text.encode()).hexdigest()) for f, text in sources.items()]
        _loaded.plugins[plugin.path] = msgspec.structs.replace(plugin, modules=tuple(checksums))
        code = "\n".join([plugin.source, *sources.values()])
        _loaded.words[plugin.path] = set(re.findall(r"[\w-]+", code))
    helpers = [sys.modules[name] for name in finder.files if name in sys.modules]
    _loaded.generators = SharedGenerators([*_loaded.modules, *helpers])
    return tuple(_loaded.plugins.values())


def _run(plugin: Plugin) -> None:
    file, finder = Path(plugin.path).absolute(), _loaded.finder
    if str(file.parent) not in finder.folders:
        finder.folders.append(str(file.parent))
    if finder.files.get(file.stem) == str(file):  # an earlier plugin has imported it
        return
    for name in imported_packages(plugin.source):
        beside, other = file.with_name(f"{name}.py"), finder.files.get(name)
        if other and beside.is_file() and not beside.samefile(other):
            raise ValueError(
                f"{plugin.path} imports {name}, but another plugin has imported "
                f"{short_path(other)} by that name; rename one of the two"
            )
    is_taken = file.stem in sys.stdlib_module_names or file.stem in sys.modules
    is_package = plugin.source == f"import {file.name}"
    module = ModuleType(f"_plugin_{file.stem}" if is_taken or is_package else file.stem)
    module.__file__, sys.modules[module.__name__] = str(file), module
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
    """Check what a plugin has registered, and note whose it is."""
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
    """Return the path of the plugin that has a part, or "" if the part is ours."""
    return _loaded.owners.get((kind, name), "")


def plugins_for(settings: Any, always: bool = False) -> tuple[Plugin, ...]:
    """Return just the plugins that a job needs, so that an edit to another does not rerun it.

    A job that runs parts needs the plugins that its settings name. Any job needs the plugin of a
    family that its settings or those plugins name.
    """
    if not _loaded.plugins:
        return ()
    texts, needed = set(texts_in(settings)), set()
    if always or getattr(settings, "runs_plugins", False):
        needed = texts & set(_loaded.plugins) or set(_loaded.plugins)
    words = texts.union(*(_loaded.words[path] for path in needed))
    for (kind, name), path in _loaded.owners.items():
        if kind == "family" and name in words:
            needed.add(path)
    return tuple(plugin for path, plugin in _loaded.plugins.items() if path in needed)


def texts_in(settings: Any) -> Iterator[str]:
    """Yield every text among the values of some settings."""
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
    if _loaded.finder in sys.meta_path:
        sys.meta_path.remove(_loaded.finder)


def check_shared_generators() -> None:
    _loaded.generators.check_unused()


def described(error: BaseException) -> str:
    """Name an error, after its place in a plugin if it has one."""
    words = error.msg if isinstance(error, SyntaxError) else error
    return f"{place_in_plugin(error)}{type(error).__name__}: {words}"


def place_in_plugin(error: BaseException) -> str:
    """Return the last line of a plugin that led to an error, as the start of a message."""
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
    kinds: dict[Any, Any] = {**PARTS, "family": FAMILIES}
    return {(kind, name): part for kind, own in kinds.items() for name, part in own.items()}


def _module_of(part: Any) -> str:
    """Name the module that registered a part or a family."""
    return part.module if isinstance(part, Part) else str(part.__module__)


def _unload() -> None:
    """Forget the parts and the modules that registered them, so that an import runs those again."""
    global _loaded
    packages = {*(module.__name__ for module in _loaded.modules), *_loaded.finder.files}
    for parts in PARTS.values():
        for name in [name for name, part in parts.items() if part.own]:
            packages.add(_module_of(parts.pop(name)).partition(".")[0])
    for kind, name in _loaded.owners:
        if kind == "family" and name in FAMILIES:
            packages.add(_module_of(FAMILIES.pop(name)).partition(".")[0])
    for name in list(sys.modules):
        if name != "__main__" and (name in packages or name.partition(".")[0] in packages):
            del sys.modules[name]
    stop_importing_beside_plugins()
    _loaded = _Loaded()
