"""Hashes of the code that a job runs, which decide reruns: Snakemake does not see imported code."""

import hashlib
import re
import sys
from collections.abc import Mapping
from functools import cache
from importlib.metadata import PackageNotFoundError, packages_distributions, version
from pathlib import Path
from typing import Any

from tailtree.study.provenance.source_text import bare_code, import_statements

_PACKAGE = Path(__file__).parents[2]
# The packages that a file loads by name at run time, with no import statement to reveal them.
_IMPORTED_BY_NAME = {"parquet_netcdf.py": ("xarray", "netCDF4", "cftime", "pyarrow")}


@cache
def script_digest(text: str, *data: str) -> str:
    """Return a hash that changes when a workflow script's results could change.

    The first part covers the script's `text` without comments, and the contents of the `data` files
    that it reads. The second part covers the library code that it imports.
    """
    return text_digest("".join([bare_code(text), *data])) + module_digest(*_imports(text))


def code_digest(text: str) -> str:
    """Return a short hash of Python source that ignores comments, docstrings and blank lines."""
    return text_digest(bare_code(text))


def module_digest(*modules: str) -> str:
    """Hash these tailtree modules, all they import from tailtree, and other packages' versions."""
    return _library_digest(_library_files(*modules))


def plugin_digest(text: str) -> str:
    """Return a hash that changes when the results of a user's plugin source `text` could change.

    It covers the code without comments, the tailtree modules that it imports or whose public names
    it mentions, and the versions of the other packages that it imports.
    """
    module_by_name = _lazy_names("tailtree")
    mentioned_modules = sorted(
        {
            module_by_name[word]
            for word in re.findall(r"\w+", bare_code(text))
            if word in module_by_name
        }
    )
    distributions = {
        name for package in imported_packages(text) for name in distributions_of(package)
    }
    versions = text_digest("".join(map(_version, sorted(distributions))))
    return code_digest(text) + module_digest(*_imports(text), *mentioned_modules) + versions


def distributions_of(package: str) -> list[str]:
    """List the distributions that provide an import name, as scikit-learn does sklearn."""
    try:
        version(package)
    except PackageNotFoundError:
        return sorted(set(_distributions_by_package().get(package, ())))
    return [package]


_distributions_by_package = cache(packages_distributions)  # slow


def text_digest(text: str) -> str:
    """Return the first 8 hexadecimal digits of the text's SHA-256."""
    return hashlib.sha256(text.encode()).hexdigest()[:8]


def check_code(task: Mapping[str, Any], text: str, started: Path) -> None:
    """Raise ValueError if the code has changed since this job was planned, or since it started.

    `task` holds the planned hashes, and `text` is the source of the running script. `started` is a
    file that was made when the job began, and no library file may be newer.
    """
    files = _library_files(*_imports(text))
    same = task["code"].endswith(_library_digest(files))
    if "script" in task:  # the rules of earlier releases hash the script with its comments
        same &= task["script"] in (code_digest(text), text_digest(text))
    # The times catch a file that was edited, imported, and then changed back.
    if not same or max(file.stat().st_ctime_ns for file in files) > started.stat().st_ctime_ns:
        raise ValueError("the code or a package changed during the run; run Snakemake again")


@cache
def _library_files(*modules: str) -> tuple[Path, ...]:
    """Return the source files of these tailtree modules, and of all they import from tailtree.

    The HTML templates are included if the module that renders them is.
    """
    files: set[Path] = set()
    pending = list(modules)
    while pending:
        source = _source(pending.pop())
        if source not in files and source.is_file():
            files.add(source)
            pending += _imports(_text(source))
    if _PACKAGE / "io" / "html.py" in files:
        files |= set(_PACKAGE.glob("templates/*.html"))
    return tuple(sorted(files))


@cache
def _library_digest(files: tuple[Path, ...]) -> str:
    """Hash some of tailtree's files, without comments, and the versions of packages they import."""
    sources = [file for file in files if file.suffix == ".py"]
    packages = {"numpy", "scipy"}.union(
        *(imported_packages(_text(file)) for file in sources),
        *(_IMPORTED_BY_NAME.get(file.name, ()) for file in sources),
    )
    texts = [bare_code(_text(file)) if file in sources else _text(file) for file in files]
    whole = "\n".join([*map(_version, sorted(packages)), *texts])
    return hashlib.sha256(whole.encode()).hexdigest()[:16]


@cache
def _text(file: Path) -> str:
    """Return a UTF-8 file's text, as it was when this process first read it."""
    return file.read_text(encoding="utf-8")


def imported_packages(text: str) -> set[str]:
    """Return the top-level packages that some source imports, except Python's and tailtree."""
    names = {module.partition(".")[0] for module, _ in import_statements(text)}
    return names - sys.stdlib_module_names - {"tailtree", ""}  # a relative import has no name


@cache
def _version(package: str) -> str:
    """Return "<package> <installed version>", or "" if the package is not installed."""
    try:
        return f"{package} {version({'yaml': 'pyyaml'}.get(package, package))}"
    except PackageNotFoundError:  # an optional one
        return ""


@cache
def _source(module: str) -> Path:
    """Return the path that the source file of a dotted tailtree module name would have."""
    path = _PACKAGE.joinpath(*module.split(".")[1:])
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@cache
def _imports(text: str) -> tuple[str, ...]:
    """List the tailtree modules that the source `text` may load, also through lazy imports.

    `from m import x` gives both m and m.x, since x may be a module.
    """
    modules = []
    for module, names in import_statements(text):
        if module.partition(".")[0] == "tailtree":
            lazy = _lazy_names(module)
            modules += [module, *(f"{module}.{name}" for name in names)]
            modules += [lazy[name] for name in names if name in lazy]
    return tuple(modules)


@cache
def _lazy_names(module: str) -> dict[str, str]:
    """Map each name that a module imports lazily to the module that defines it.

    The names come from the module's .pyi stub, so a module without a stub gives {}.
    """
    source = _source(module)
    if not source.with_suffix(".pyi").is_file():
        return {}
    package = module if source.name == "__init__.py" else module.rpartition(".")[0]
    return {
        name: (package + relative_module).removesuffix(".")
        for relative_module, names in import_statements(_text(source.with_suffix(".pyi")))
        for name in names
    }
