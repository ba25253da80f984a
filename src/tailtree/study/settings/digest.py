"""Hashes of the code that a job runs. Snakemake does not see imported code."""

import hashlib
import re
import sys
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from tailtree._lazy import homes

_PACKAGE = Path(__file__).parents[2]
_IMPORT = re.compile(r"^\s*from (tailtree[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_ANY_IMPORT = re.compile(
    r"^\s*(?:import (\w+)[\w.]*(?: as \w+)?(?:$|  #)|from (\w+)\S* import )", re.M
)


@cache
def script_digest(text: str) -> str:
    """A hash of a workflow script, and of what it imports."""
    return hashlib.sha256(f"{text}{module_digest(*_imports(text))}".encode()).hexdigest()[:16]


@cache
def module_digest(*modules: str) -> str:
    """A hash of these modules, all they import from tailtree, and the versions of the rest."""
    files: set[Path] = set()
    pending = list(modules)
    while pending:
        source = _source(pending.pop())
        if source.is_file() and source not in files:
            files.add(source)
            pending += _imports(source.read_text(encoding="utf-8"))
    if _PACKAGE / "io" / "html.py" in files:
        files |= set(_PACKAGE.glob("templates/*.html"))
    texts = [file.read_text(encoding="utf-8") for file in sorted(files)]
    packages = {"numpy", "scipy"}.union(*map(_packages, texts))
    whole = "".join([*map(_version, sorted(packages)), *texts])
    return hashlib.sha256(whole.encode()).hexdigest()[:16]


@cache
def _packages(text: str) -> set[str]:
    names = {"".join(found) for found in _ANY_IMPORT.findall(text)}
    return names - sys.stdlib_module_names - {"tailtree"}


@cache
def _version(package: str) -> str:
    try:
        return f"{package} {version({'yaml': 'pyyaml'}.get(package, package))}"
    except PackageNotFoundError:  # an optional one
        return ""


def _source(module: str) -> Path:
    path = _PACKAGE.joinpath(*module.split(".")[1:])
    return path / "__init__.py" if path.is_dir() else path.with_suffix(".py")


@cache
def _imports(text: str) -> tuple[str, ...]:
    """The modules that a source may load from tailtree, also through lazy names."""
    found = []
    for module, listed in _IMPORT.findall(text):
        names, source = re.findall(r"\w+", listed), _source(module)
        lazy = homes(source) if source.with_suffix(".pyi").is_file() else {}
        found += [module, *(f"{module}.{n}" for n in names), *(lazy[n] for n in names if n in lazy)]
    return tuple(found)
