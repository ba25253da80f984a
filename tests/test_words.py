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
VAGUE = {"found", "own", "ours", "theirs", "one"}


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


def places(is_at_fault):
    return [
        f"{path.name}:{node.lineno}"
        for path, tree in SOURCES.items()
        for node in ast.walk(tree)
        if is_at_fault(node)
    ]


def test_no_variable_has_a_name_that_hides_what_it_holds():
    def is_vague(node):
        return getattr(node, "id", None) in VAGUE or getattr(node, "arg", None) in VAGUE

    assert places(is_vague) == []


def test_no_list_or_text_is_multiplied_by_a_truth_value():
    def is_trick(node):
        if not (isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)):
            return False
        is_text = isinstance(getattr(node.left, "value", None), str)
        is_sequence = is_text or isinstance(node.left, ast.List | ast.Tuple | ast.JoinedStr)
        is_comparison = isinstance(node.right, ast.Compare | ast.BoolOp)
        return is_sequence and (
            is_comparison or ast.unparse(node.right).startswith(("bool(", "not "))
        )

    assert places(is_trick) == []


def test_no_loop_stands_for_an_if():
    def ends_in_its_first_turn(node):
        return isinstance(node, ast.For) and isinstance(node.body[-1], ast.Raise | ast.Return)

    assert places(ends_in_its_first_turn) == []
