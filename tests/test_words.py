"""The source speaks the field's language, and documents its public names in NumPy's style."""

import ast
import inspect
import pkgutil
import re
from pathlib import Path

import pytest

import tailtree as tt

SOURCES = {
    path: ast.parse(path.read_text(encoding="utf-8"))
    for path in Path(tt.__file__).parent.rglob("*.py")
}
PAGE = (Path(__file__).parents[1] / "docs/reference/python.md").read_text(encoding="utf-8")
ENTRY = re.compile(r"auto(?:function|class|exception):: ([\w.]+)\S*\n(?: +:members: (.*))?")
OUR_OWN = {"chance", "chances", "stretch", "reach", "bend", "turn", "twice", "sides", "overshoot"}


def in_the_reference():
    for path, members in ENTRY.findall(PAGE):
        yield path
        yield from (f"{path}.{member}" for member in members.split(", ") if member)


def test_no_name_is_known_to_us_alone():
    names = {
        getattr(node, key, None)
        for tree in SOURCES.values()
        for node in ast.walk(tree)
        for key in ("id", "attr", "arg", "name")
    }
    assert [name for name in names if name and OUR_OWN & set(name.lower().split("_"))] == []


def test_a_docstring_opens_with_what_it_describes():
    openings = [
        f"{path.name}: {node.name}"
        for path, tree in SOURCES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.FunctionDef | ast.ClassDef)
        and re.match(r"(Of|By|With|Without|For|From|In|As)\b", ast.get_docstring(node) or "")
    ]
    assert openings == []


def test_every_public_name_is_in_the_reference():
    modules = {"families": tt.families, "plots": tt.plots, "study": tt.study}
    public = {f"tailtree.{name}" for name in tt.__all__ if name not in modules}
    public |= {f"tailtree.{key}.{name}" for key, own in modules.items() for name in own.__all__}
    assert public - set(in_the_reference()) == set()


@pytest.mark.parametrize("path", list(in_the_reference()))
def test_a_public_function_has_its_parameters_its_result_and_an_example(path):
    function = pkgutil.resolve_name(path)
    text = inspect.getdoc(function)
    if inspect.isclass(function) and "Parameters" not in text:  # users do not make these
        assert text and not text.startswith(function.__name__)
        return
    signature = inspect.signature(function)
    section = re.split(r"\n\n\w+\n-+\n", text.partition("Parameters\n----------\n")[2])[0]
    described = re.findall(r"^(\w+(?:, \w+)*)(?: :|$)", section, re.MULTILINE)
    assert {n for names in described for n in names.split(", ")} == set(signature.parameters) - {
        "self"
    }
    assert "\nReturns\n" in text or signature.return_annotation is None
    assert "\nExamples\n" in text
