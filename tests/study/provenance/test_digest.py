import ast
import io
import tokenize
from pathlib import Path

import pytest

import tailtree
from tailtree.study.provenance import digest
from tailtree.study.provenance.digest import _imports
from tailtree.study.provenance.source_text import bare_code, import_statements

SOURCE = "tailtree.models.max_stable.sampling"


@pytest.mark.parametrize(
    "text",
    [
        f"import {SOURCE}",
        f"import os, {SOURCE} as draws",
        "from tailtree.models.max_stable import (  # (two)\n    lattice,\n    sampling,\n)",
        f"def later():\n    if True: from {SOURCE} import frechet_noise",
        "from tailtree import frechet_noise",
        f"import {SOURCE}\nitem,printed value\nD̂ (λ tree),42.1\n",
    ],
)
def test_every_form_of_import_is_followed(text):
    assert SOURCE in _imports(text)


def test_an_import_inside_a_text_is_none():
    assert _imports(f'x = """\nfrom {SOURCE} import frechet_noise\n"""') == ()


def test_every_import_of_the_library_is_found_as_by_the_parser():
    for file in Path(tailtree.__file__).parent.rglob("*.py"):
        text, expected = file.read_text(encoding="utf-8"), set()
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.Import | ast.ImportFrom):
                expected |= {(getattr(node, "module", None), alias.name) for alias in node.names}
        found = import_statements(text)
        assert expected == {
            (m, n) if names else (None, m) for m, names in found for n in names or [0]
        }, file


@pytest.mark.parametrize("package", ["xarray", "netCDF4", "pyarrow"])
def test_an_optional_reader_counts(package, monkeypatch):
    files = digest._library_files("tailtree.io.table")
    before, version = digest._library_digest(files), digest._version
    monkeypatch.setattr(
        digest, "_version", lambda name: "new" if name == package else version(name)
    )
    assert digest._library_digest.__wrapped__(files) != before


def test_bare_code_is_the_library_without_its_comments_and_docstrings():
    """Python's own tokenizer and parser say which those are."""
    holders = (ast.Module, ast.ClassDef, ast.FunctionDef, ast.AsyncFunctionDef)
    for file in Path(tailtree.__file__).parent.rglob("*.py"):
        text = file.read_text(encoding="utf-8")
        lines = text.split("\n")
        for token in tokenize.generate_tokens(io.StringIO(text).readline):
            if token.type == tokenize.COMMENT:
                lines[token.start[0] - 1] = lines[token.start[0] - 1][: token.start[1]]
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, holders) and ast.get_docstring(node):
                for number in range(node.body[0].lineno, node.body[0].end_lineno + 1):
                    lines[number - 1] = ""
        kept = bare_code(text).replace("\0", "\n").split("\n")
        assert [x.rstrip() for x in kept if x.strip()] == [x.rstrip() for x in lines if x.strip()]


@pytest.mark.parametrize(
    "template",
    [
        'x = "# {}"',
        "x = '# {}'",
        'x = """a\n# {}\n"""',
        'f(\n    """{}"""\n)',
        'x = {{"key":\n    """{}"""}}',
        'def f():\n    return """{}"""',
        r'x = "\\" + "\" # {}"',
    ],
)
def test_text_that_only_looks_like_a_comment_or_docstring_counts(template):
    assert bare_code(template.format("one")) != bare_code(template.format("two"))
