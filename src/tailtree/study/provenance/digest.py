"""Hashes of the code that a job runs. Snakemake does not see imported code."""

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
_BY_NAME = {
    "parquet_netcdf.py": ("xarray", "netCDF4", "cftime", "pyarrow")
}  # what a file imports so


@cache
def script_digest(text: str, *data: str) -> str:
    """A hash of a workflow script and the data that it reads, and then one of what it imports."""
    return text_digest("".join([bare_code(text), *data])) + module_digest(*_imports(text))


def code_digest(text: str) -> str:
    return text_digest(bare_code(text))


def module_digest(*modules: str) -> str:
    """A hash of these modules, all they import from tailtree, and the versions of the rest."""
    return _library_digest(_library_files(*modules))


def plugin_digest(text: str) -> str:
    """A hash of a user's code, the parts of tailtree that it names, and its packages' versions."""
    home = _lazy_names("tailtree")
    named = sorted({home[word] for word in re.findall(r"\w+", bare_code(text)) if word in home})
    distributions = {
        name for package in imported_packages(text) for name in distributions_of(package)
    }
    versions = text_digest("".join(map(_version, sorted(distributions))))
    return code_digest(text) + module_digest(*_imports(text), *named) + versions


def distributions_of(package: str) -> list[str]:
    """Name what installed a package, such as scikit-learn for sklearn."""
    try:
        version(package)
    except PackageNotFoundError:
        return sorted(set(_distributions_by_package().get(package, ())))
    return [package]


_distributions_by_package = cache(packages_distributions)  # slow


def text_digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:8]


def check_code(task: Mapping[str, Any], text: str, started: Path) -> None:
    """Refuse a job whose script `text` or library is not as planned. It began with `started`."""
    files = _library_files(*_imports(text))
    same = task["code"].endswith(_library_digest(files))
    if "script" in task:  # the rules of earlier releases hash its comments too
        same &= task["script"] in (code_digest(text), text_digest(text))
    # An edit may have been undone since it was imported.
    if not same or max(file.stat().st_ctime_ns for file in files) > started.stat().st_ctime_ns:
        raise ValueError("the code or a package changed during the run; run Snakemake again")


@cache
def _library_files(*modules: str) -> tuple[Path, ...]:
    """Find the files of these modules, and of all that they import from tailtree."""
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
    """Hash some files, with the versions of the packages that they import."""
    sources = [file for file in files if file.suffix == ".py"]
    packages = {"numpy", "scipy"}.union(
        *(imported_packages(_text(file)) for file in sources),
        *(_BY_NAME.get(file.name, ()) for file in sources),
    )
    texts = [bare_code(_text(file)) if file in sources else _text(file) for file in files]
    whole = "\n".join([*map(_version, sorted(packages)), *texts])
    return hashlib.sha256(whole.encode()).hexdigest()[:16]


@cache
def _text(file: Path) -> str:
    return file.read_text(encoding="utf-8")


def imported_packages(text: str) -> set[str]:
    names = {module.partition(".")[0] for module, _ in import_statements(text)}
    return names - sys.stdlib_module_names - {"tailtree", ""}  # a relative import has no name


@cache
def _version(package: str) -> str:
    try:
        return f"{package} {version({'yaml': 'pyyaml'}.get(package, package))}"
    except PackageNotFoundError:  # an optional one
        return ""


@cache
def _source(module: str) -> Path:
    path = _PACKAGE.joinpath(*module.split(".")[1:])
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@cache
def _imports(text: str) -> tuple[str, ...]:
    """The modules that a source may load from tailtree, also through lazy names."""
    found = []
    for module, names in import_statements(text):
        if module.partition(".")[0] == "tailtree":
            lazy = _lazy_names(module)
            found += [module, *(f"{module}.{name}" for name in names)]
            found += [lazy[name] for name in names if name in lazy]
    return tuple(found)


@cache
def _lazy_names(module: str) -> dict[str, str]:
    """Map each name that a module loads on first use, as its stub lists them, to its home."""
    source = _source(module)
    if not source.with_suffix(".pyi").is_file():
        return {}
    package = module if source.name == "__init__.py" else module.rpartition(".")[0]
    return {
        name: (package + home).removesuffix(".")
        for home, names in import_statements(_text(source.with_suffix(".pyi")))
        for name in names
    }
