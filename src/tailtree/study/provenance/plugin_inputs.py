"""Recording all that a plugin imports or reads in a job, so that a change there reruns the job.

Each input has a key such as "file:weights.csv", and a mark (a hash or a version) that changes when
the input does:

- `code` is a module of the user's, marked by its code without the comments;
- `file` is any other file that was read, marked by its content;
- `folder` is a folder that was listed, marked by the names in it;
- `package` is an installed distribution, marked by its version.
"""

import os
import re
import sys
import sysconfig
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from importlib.util import decode_source
from pathlib import Path
from types import FrameType
from typing import Any

from tailtree.io.files import sha256
from tailtree.study.provenance.digest import (
    distributions_of,
    imported_packages,
    plugin_digest,
    text_digest,
)

_ABSENT = "absent"
_LIBRARY_FOLDERS = tuple(
    f"{folder}{os.sep}" for folder in (sysconfig.get_path("stdlib"), Path(__file__).parents[2])
)
_NO_FILES = ("/dev/", "/proc/", "/sys/")
_EVENTS = {
    *("open", "os.listdir", "os.scandir", "os.rename"),
    *("subprocess.Popen", "sqlite3.connect", "ctypes.dlopen"),
}
# These packages open files from compiled code, which Python does not see. If a plugin imports any,
# each string in its code or arguments that names a file counts as a file that it read.
_COMPILED_READERS = {
    *("duckdb", "h5py", "netCDF4", "polars", "pyarrow", "rasterio", "rpy2", "tables", "xarray")
}
_TEXT_IN_CODE = re.compile(r"""["']([^"'\n]+)["']""")


def is_library_file(path: str) -> bool:
    """Whether a file belongs to Python, to tailtree or to an installed package."""
    is_installed = "site-packages" in path or "dist-packages" in path
    return is_installed or path.startswith(("<", *_LIBRARY_FOLDERS))


def short_path(path: str | Path) -> str:
    """Return a path relative to the working folder if it lies within, and otherwise absolute.

    A relative path stays valid when the study's folder is copied.
    """
    absolute = Path(os.path.abspath(path))
    is_within = absolute.is_relative_to(Path.cwd())
    return (absolute.relative_to(Path.cwd()) if is_within else absolute).as_posix()


class Watcher:
    """Records the modules, files, folders and packages that the plugins in this process use."""

    def __init__(self) -> None:
        """Start an empty record of the modules, files and packages that users' plugins use."""
        self.packages_with_parts: set[str] = set()  # installed packages that act as plugins
        self._marks: dict[str, str] = {}  # the hash of each file or folder that was read, by key
        self._sources: dict[str, str] = {}  # the source of each user module as it ran, by key
        self._packages: set[str] = set()  # the packages that were imported
        self._texts: set[tuple[Path, str]] = set()  # (the code's folder, a string in the code)
        self._written: set[str] = set()  # the files that were written
        self._is_busy = False  # true while the watcher itself reads files

    def watch_files(self) -> None:
        """Start recording the files that plugins open, through a Python audit hook.

        A hook cannot be removed, so only a job's short-lived process should call this.
        """
        sys.addaudithook(self._on_event)

    def note_code(self, path: str, source: str, *, is_listed: bool = False) -> None:
        """Record a user's module as an input, with the packages and the strings in its source.

        The strings may name data files. If `is_listed`, the module is a plugin that the config
        lists, whose hash is among the job's parameters already, so its source is not recorded.
        """
        self._packages |= imported_packages(source)
        self._texts |= {(Path(path).parent, text) for text in _TEXT_IN_CODE.findall(source)}
        if not is_listed:
            self._sources[f"code:{short_path(path)}"] = source

    def note_import(self, name: str) -> None:
        """Record the package `name` as an input, if a user's plugin caused the import under way."""
        if self._is_for_a_plugin(sys._getframe(1), is_import=True):  # noqa: SLF001
            self._packages.add(name)

    def adopt(self, marks: Mapping[str, str]) -> None:
        """Add the input hashes `marks` of an earlier run, whose cached results this job reuses."""
        self._marks = {**marks, **self._marks}

    def inputs(self, arguments: Iterable[str] = ()) -> dict[str, str]:
        """Return a hash or version for all that the plugins have used, by a key like "file:a.csv".

        Files that a plugin also wrote are left out. `arguments` are the strings in the job's
        settings. If a plugin imports a compiled reader, whose reads Python cannot see, each string
        there or in its code that names a file counts as an input.
        """
        self._is_busy = True
        marks: dict[str, str] = {}
        for name in sorted(self._packages):
            marks |= self._marks_of_package(name)
        if self._packages & _COMPILED_READERS:
            texts = {*self._texts, *((Path(), text) for text in arguments)}
            for folder, text in texts:
                self._note_if_a_file(text)
                self._note_if_a_file(folder / text)
        marks |= {key: plugin_digest(source) for key, source in self._sources.items()}
        for key, mark in self._marks.items():
            if key.partition(":")[2] not in self._written:  # a written file is a log or a cache
                marks[key] = mark
        self._is_busy = False
        return dict(sorted(marks.items()))

    def _marks_of_package(self, name: str) -> dict[str, str]:
        """Return {key: version or hash} by which a change to an imported package is detected.

        An installed package goes by its version, and any other by a hash of each imported file.
        """
        files = list(_files_of(name))
        if any(map(is_library_file, files)):
            keys = [f"package:{distribution}" for distribution in distributions_of(name)]
        else:  # such as an editable installation, whose version stays the same through edits
            keys = [f"{'code' if f.endswith('.py') else 'file'}:{short_path(f)}" for f in files]
        return {key: present_mark(key) for key in keys}

    def _on_event(self, event: str, details: tuple[Any, ...]) -> None:
        """Handle a Python audit event: record the file or folder if a plugin is accessing it."""
        if event not in _EVENTS or self._is_busy:
            return
        if not self._is_for_a_plugin(sys._getframe(1), is_import=False):  # noqa: SLF001
            return
        self._is_busy = True  # hashing a file opens it, which would call this hook again
        try:
            with suppress(OSError, TypeError, ValueError):  # not a path, or not readable
                self._note_event(event, details)
        finally:
            self._is_busy = False

    def _note_event(self, event: str, details: tuple[Any, ...]) -> None:
        """Record a Python audit event's path as a file read, a file written or a folder listed.

        `details` are the event's arguments. For a subprocess, any word that names a file is read.
        """
        if event == "subprocess.Popen":  # a script or a table for another program
            for argument in details[1]:
                for word in (argument, *os.fsdecode(argument).split()):
                    self._note_if_a_file(word)
        elif event == "os.rename":
            self._written.add(short_path(os.fsdecode(details[1])))
        elif event == "open" and details[2] & (os.O_WRONLY | os.O_RDWR):
            self._written.add(short_path(os.fsdecode(details[0])))
        elif event == "open":
            self._note("file", details[0])
        elif event in ("os.listdir", "os.scandir"):
            self._note("folder", details[0] or ".")
        else:
            self._note_if_a_file(details[0])

    def _note_if_a_file(self, path: Any) -> None:
        """Record `path` as a plugin's input if it names an existing file."""
        with suppress(OSError, ValueError):
            if Path(os.fsdecode(path)).is_file():
                self._note("file", path)

    def _note(self, kind: str, path: Any) -> None:
        """Record the hash of a "file" or "folder" that a plugin reads, on its first use only.

        Files of Python, of installed packages and of the system (/dev, /proc, /sys) are ignored.
        """
        absolute = os.path.abspath(os.fsdecode(path))
        key = f"{kind}:{short_path(absolute)}"
        if not (key in self._marks or is_library_file(absolute) or absolute.startswith(_NO_FILES)):
            self._marks[key] = present_mark(key)

    def _is_for_a_plugin(self, frame: FrameType | None, *, is_import: bool) -> bool:
        """Return whether a user's plugin caused this import or file access, from the call stack.

        Two cases do not count. A file that a library reads while it is being imported is covered by
        the library's version, and a package that tailtree imports is covered by tailtree's hash.
        """
        while frame:
            file = frame.f_code.co_filename
            module = str(frame.f_globals.get("__name__"))
            package = module.partition(".")[0]
            is_user_code = (
                file.endswith(".py") and not is_library_file(file) and module != "__main__"
            )
            if is_user_code or package in self.packages_with_parts:
                return True
            if is_import and package == "tailtree" and frame.f_code.co_name != "find_spec":
                return False
            if not is_import and (package == "importlib" or file.startswith("<frozen importlib")):
                return False
            frame = frame.f_back
        return False


WATCHER = Watcher()


def present_mark(key: str) -> str:
    """Return the present fingerprint of a plugin's input with a key such as "file:weights.csv".

    That is a package's version, or a hash of a module's code, of a folder's names or of a file's
    content. It is "absent" if the input is missing or unreadable.
    """
    kind, _, name = key.partition(":")
    try:
        if kind == "package":
            return version(name)
        if kind == "code":
            return plugin_digest(decode_source(Path(name).read_bytes()))
        if kind == "folder":
            names = [path.name for path in Path(name).iterdir()]
            return text_digest("/".join(sorted(n for n in names if not n.startswith((".", "__")))))
        return sha256(Path(name)) if Path(name).is_file() else _ABSENT
    except (OSError, PackageNotFoundError, SyntaxError, ValueError):
        return _ABSENT


_first_mark = cache(present_mark)


def changed_inputs(marks: Mapping[str, str]) -> list[str]:
    """List the keys of the plugin inputs whose hash or version now differs from that in `marks`.

    Each input is looked at only once in a process.
    """
    return [key for key, mark in marks.items() if _first_mark(key) != mark]


def _files_of(package: str) -> Iterator[str]:
    """Yield the files of all of a package's modules that have been imported."""
    for name, module in list(sys.modules.items()):
        if name.partition(".")[0] == package and (file := getattr(module, "__file__", None)):
            yield file
