"""A user's own Python files. A job runs the text that was read when the run was planned."""

import re
import sys
import traceback
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any

import msgspec

from tailtree.models.families.family import FAMILIES
from tailtree.study.parts.registry import PARTS
from tailtree.study.provenance.digest import imported_packages, plugin_digest

_EDGE_KEYS = {"a", "b", "family"}  # of an edge in a config, beside its family's parameters


class Plugin(msgspec.Struct, frozen=True):
    path: str
    source: str
    code: str  # a hash of its code, and of the parts of tailtree and the packages that it uses

    def __repr__(self) -> str:
        """Snakemake reruns a job when this changes, so it must leave out the comments."""
        return f"Plugin({self.path!r}, {self.code!r})"


_loaded: dict[Plugin, ModuleType] = {}
_families: set[str] = set()


def read_plugins(paths: Iterable[str]) -> tuple[Plugin, ...]:
    """Read each file, after the modules beside it that it imports."""
    seen: set[Path] = set()

    def read(path: Path) -> Iterator[Plugin]:
        if path.resolve() in seen:
            return
        if not path.is_file():
            raise ValueError(f"the file {path} does not exist in {Path.cwd()}")
        seen.add(path.resolve())
        source = path.read_text(encoding="utf-8-sig")
        for name in sorted(imported_packages(source)):
            if (helper := path.with_name(f"{name}.py")).is_file():
                yield from read(helper)
            elif (path.parent / name / "__init__.py").is_file():
                raise ValueError(
                    f"{path} imports the folder {name}, whose changes no receipt would see; "
                    "install it as a package elsewhere, or use single files"
                )
        yield Plugin(path.as_posix(), source, plugin_digest(source))

    return tuple(plugin for path in paths for plugin in read(Path(path)))


def load_plugins(plugins: Sequence[Plugin]) -> None:
    """Run the files, so that their parts and no earlier plugin's are registered."""
    _unload()
    for plugin in plugins:
        before = _registered()
        name = Path(plugin.path).stem
        taken = name in sys.stdlib_module_names or name in sys.modules
        module = _loaded[plugin] = ModuleType(f"_plugin_{name}" if taken else name)
        module.__file__, sys.modules[module.__name__] = plugin.path, module
        try:
            exec(compile(plugin.source, plugin.path, "exec"), vars(module))
        except Exception as error:
            raise ValueError(described(error)) from error
        for (kind, key), part in _registered().items():
            earlier = before.get((kind, key))
            if kind == "family" and earlier is not part:
                if earlier and earlier.__module__.startswith("tailtree."):
                    FAMILIES[key] = earlier
                    raise ValueError(f"{plugin.path}: tailtree has its own family {key}")
                _families.add(key)
                if _EDGE_KEYS & set(getattr(part, "bounds", ())):
                    raise ValueError(f"{plugin.path}: {key} cannot call a parameter a, b or family")
            if earlier not in (None, part) and _is_from_a_plugin(earlier):
                raise ValueError(f"{plugin.path}: another plugin has the {kind} {key} too")


def plugins_for(settings: Any, always: bool = False) -> tuple[Plugin, ...]:
    """Return the plugins that a job needs: all if its settings name a part or family of theirs."""
    always = always or getattr(settings, "runs_plugins", False)
    if not always and _families:
        words = re.findall(r'"([^"]*)"', msgspec.json.encode(settings).decode())
        always = not _families.isdisjoint(words)
    return tuple(_loaded) if always else ()


def described(error: BaseException) -> str:
    """Name an error, after its place in a plugin if it has one."""
    words = error.msg if isinstance(error, SyntaxError) else error
    return f"{place_in_plugin(error)}{type(error).__name__}: {words}"


def place_in_plugin(error: BaseException) -> str:
    """Return the last line of a plugin that led to an error, as the start of a message."""
    paths = {plugin.path for plugin in _loaded}
    frames = [(f.filename, f.lineno) for f in traceback.extract_tb(error.__traceback__)]
    if isinstance(error, SyntaxError):
        frames.append((str(error.filename), error.lineno))
    return next((f"{file}, line {line}: " for file, line in frames[::-1] if file in paths), "")


def _registered() -> dict[tuple[str, str], Any]:
    kinds: dict[Any, Any] = {**PARTS, "family": FAMILIES}
    return {(kind, name): part for kind, own in kinds.items() for name, part in own.items()}


def _is_from_a_plugin(part: Any) -> bool:
    module = getattr(part, "function", part).__module__
    return any(module == own.__name__ for own in _loaded.values())


def _unload() -> None:
    for own in PARTS.values():
        for name in [name for name, part in own.items() if part.own]:
            del own[name]
    for name in _families:
        FAMILIES.pop(name, None)
    for module in _loaded.values():
        sys.modules.pop(module.__name__, None)
    _families.clear()
    _loaded.clear()
