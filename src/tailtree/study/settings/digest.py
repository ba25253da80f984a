"""Hashes of the code that a job runs. Snakemake does not see imported code."""

import ast
import hashlib
import sys
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from tailtree._lazy import homes

_PACKAGE = Path(__file__).parents[2]


@cache
def script_digest(text: str) -> str:
    """A hash of a workflow script, and of what it imports."""
    imported = module_digest(*_imports(_script_part(text)))
    return hashlib.sha256(f"{text}{imported}".encode()).hexdigest()[:16]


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
    texts = {file: file.read_text(encoding="utf-8") for file in sorted(files)}
    sources = [text for file, text in texts.items() if file.suffix == ".py"]
    packages = {"numpy", "scipy"}.union(*map(_packages, sources))
    whole = "".join([*map(_version, sorted(packages)), *texts.values()])
    return hashlib.sha256(whole.encode()).hexdigest()[:16]


def _packages(text: str) -> set[str]:
    names = {module.partition(".")[0] for module, _ in _import_statements(text)}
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
    for module, names in _import_statements(text):
        if module.partition(".")[0] == "tailtree":
            source = _source(module)
            lazy = homes(source) if source.with_suffix(".pyi").is_file() else {}
            found += [module, *(f"{module}.{name}" for name in names)]
            found += [lazy[name] for name in names if name in lazy]
    return tuple(found)


@cache
def _import_statements(text: str) -> list[tuple[str, list[str]]]:
    """Each module that Python source imports, also inside a function, and the names taken."""
    found: list[tuple[str, list[str]]] = []
    pending: list[ast.AST] = [ast.parse(text)]
    while pending:
        node = pending.pop()
        if isinstance(node, ast.Import):
            found += [(alias.name, []) for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            found.append((str(node.module), [alias.name for alias in node.names]))
        elif not isinstance(node, ast.expr):  # most of a file, and it holds no statement
            pending += ast.iter_child_nodes(node)
    return found


def _script_part(text: str) -> str:
    """A rule may append a table that its script reads. That starts where the syntax fails."""
    while True:
        try:
            ast.parse(text)
        except SyntaxError as error:
            text = "".join(text.splitlines(keepends=True)[: (error.lineno or 1) - 1])
        else:
            return text
