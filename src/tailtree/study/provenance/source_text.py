"""Reading Python source without the parser, which would cost each job half a second."""

import re
from functools import cache

_STRING = (
    r'"""[^"\\]*(?:(?:\\.|"(?!""))[^"\\]*)*"""'
    r"|'''[^'\\]*(?:(?:\\.|'(?!''))[^'\\]*)*'''"
    r'|"[^"\\\n]*(?:\\.[^"\\\n]*)*"'
    r"|'[^'\\\n]*(?:\\.[^'\\\n]*)*'"
)
_STRING_OR_COMMENT = re.compile(rf"({_STRING}|#[^\n]*)", re.DOTALL)
# A docstring has its own line, at the top of the file or after the colon of a def or a class.
_BEFORE_A_DOCSTRING = re.compile(
    r"(?:\A|(?:^ *(?:async +)?(?:def|class) [^\n]*|^ *\)[^\n]*):\s*\n)\s*r?\Z", re.MULTILINE
)
_LONGEST_LINE = 500  # characters before a string in which to look for that def or class
_IMPORT = re.compile(r"(?:^|[:;]) *(?:from +([\w.]+) +)?import +(\([^)]*\)|[\w., ]+)", re.MULTILINE)


@cache
def bare_code(text: str) -> str:
    """Return Python source without comments, docstrings and blank lines, for hashing what it does.

    The newlines within a string become NUL characters, so that its blank lines still count.
    """
    code, *pieces = _STRING_OR_COMMENT.split(text)
    for piece, after in zip(pieces[::2], pieces[1::2], strict=True):
        if piece.startswith(('"""', "'''")) and _starts_a_body(code):
            code = code.removesuffix("r")
        elif not piece.startswith("#"):
            code += piece.replace("\n", "\0")
        code += after
    return "\n".join(line.rstrip() for line in code.split("\n") if line.strip())


def _starts_a_body(code: str) -> bool:
    """Return whether a string that follows this source `code` would be a docstring.

    That is so at the top of a file, and right after the header of a def or a class. Only the end of
    `code` is searched, and "…" keeps a cut end from looking like the top of a file.
    """
    end = code[-_LONGEST_LINE:]
    return _BEFORE_A_DOCSTRING.search(end if end == code else f"…{end}") is not None


@cache
def import_statements(text: str) -> list[tuple[str, list[str]]]:
    """List (module, names imported from it) for each import in some source, also within functions.

    A plain `import module` has no names.
    """
    statements: list[tuple[str, list[str]]] = []
    for module, taken in _IMPORT.findall(bare_code(text)):
        names = [part.split()[0] for part in taken.strip("()").split(",") if part.strip()]
        if module:
            statements.append((module, names))
        else:
            statements += [(name, []) for name in names]
    return statements
