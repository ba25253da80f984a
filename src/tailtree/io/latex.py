"""Tables for LaTeX that fit the text block of an A4 article, with booktabs alone.

A table gets the largest type in which it fits. Failing that it is cut by columns, and a tall one
by rows; each part repeats the labels.
"""

import re
import unicodedata
from collections.abc import Iterator
from typing import TypeAlias

import pandas as pd

from tailtree._display import format_cell

Cell: TypeAlias = list[str]  # its lines
Row: TypeAlias = list[Cell]

_WIDTH, _HEIGHT = 342, 470  # points: article's narrowest text block; its height less a caption
_SIZES = ((9, 4.0), (8, 3.0), (7, 2.0))  # of the type, and of the space beside a cell
_LONGEST = 15  # em, of a line in a cell

_ESCAPES = str.maketrans(
    {c: f"\\{c}" for c in "&%$#_{}"}
    | {"~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "\\": r"\textbackslash{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}"}
    | {"*": "{*}"}
)
_SYMBOLS = (
    {"D̂": r"$\hat D$", "λ̂": r"$\hat\lambda$", "λ": r"$\lambda$", "τ": r"$\tau$", "ρ": r"$\rho$"}
    | {"γ": r"$\gamma$", "Γ": r"$\Gamma$", "Ψ": r"$\Psi$", "∞": r"$\infty$", "−": "$-$"}
    | {"±": r"$\pm$", "⅓": "1/3"}
    | {chr(0x2080 + i): f"$_{i}$" for i in range(10)}
)
_GREEK = "[α-ωά-ώΑ-Ω]"
_SYMBOL = re.compile(f"{_GREEK}{{2,}}|{'|'.join(_SYMBOLS)}")  # a Greek word stays one
_IN_T1 = "–—‘’“”„«»×¼½¾°µ²³€ßæÆœŒøØłŁđĐðÐþÞıŋŊșȘțȚ"


def latex(table: pd.DataFrame, caption: str, labels: int = 1) -> str:
    """Booktabs, with `labels` leading columns of names and a rule where the first changes."""
    texts = [
        [format_cell(x).replace(" ± ", "±") for x in row] for row in table.itertuples(index=False)
    ]
    names = list(map(str, table.columns))
    needs, font_factor = _needs(
        " ".join([caption, *names, *(cell for row in texts for cell in row)])
    )
    longest = _LONGEST / max(1, labels / 3)
    rows = [[_lines(cell, longest) for cell in row] for row in texts]
    widths = [max([_width(row[j]) for row in rows], default=0) for j in range(len(names))]
    head = [
        _lines(name, max(width, 3.5), whole=True) for name, width in zip(names, widths, strict=True)
    ]
    widths = [
        font_factor * max(width, _width(cell)) for width, cell in zip(widths, head, strict=True)
    ]
    (size, gap), groups = _column_groups(widths, labels)
    blocks = list(_row_blocks(rows, labels, size, max(map(len, head))))
    parts: list[list[str]] = []
    for columns in groups:
        align = "".join("l" if j < labels else "r" for j in columns)
        for block in blocks:
            body = [
                _typeset([r[j] for j in columns], align, "t") if r else "\\midrule" for r in block
            ]
            parts.append(
                [
                    "\\begin{table}\n\\centering",
                    "\\addtocounter{table}{-1}" * bool(parts)
                    + f"\\caption{{{_escape(caption + ' (continued)' * bool(parts))}}}",
                    f"\\fontsize{{{size}}}{{{1.2 * size:g}}}\\selectfont"
                    f"\\setlength{{\\tabcolsep}}{{{gap:g}pt}}",
                    f"\\begin{{tabular}}{{@{{}}{align}@{{}}}}\n\\toprule",
                    _typeset([head[j] for j in columns], align, "b"),
                    "\\midrule",
                    *body,
                    "\\bottomrule\n\\end{tabular}\n\\end{table}",
                    *["\\clearpage"] * (len(blocks) > 1),  # or LaTeX runs out of floats
                ]
            )
    return "\n".join([needs, *(line for part in parts for line in part), ""])


def _needs(text: str) -> tuple[str, float]:
    """The line that says how to compile this text, and how much wider its font runs."""
    odd = {c for c in _escape(text) if not c.isascii()}
    accented = {c for c in odd if c < "ƀ" and unicodedata.normalize("NFD", c)[0].isascii()}
    if odd - accented - set(_IN_T1):
        return (
            "% Non-Latin text needs XeLaTeX or LuaLaTeX, with \\usepackage{booktabs,fontspec}"
            "\n% and a font that has those letters, such as \\setmainfont{DejaVu Serif}."
        ), 1.25
    fonts = " and \\usepackage[T1]{fontenc}" * any(c.isalpha() for c in odd)
    return f"% Needs \\usepackage{{booktabs}}{fonts}.", 1


def _escape(text: str) -> str:
    escaped = unicodedata.normalize("NFC", text).translate(_ESCAPES)
    return _SYMBOL.sub(lambda found: _SYMBOLS.get(found[0], found[0]), escaped)


def _width(lines: Cell) -> float:
    """Measure text in em, at least as wide as in Computer Modern at 7 to 9 points."""

    def one(c: str) -> float:
        if c in "mwMW%±−∞—&@" or unicodedata.east_asian_width(c) in "WF":
            return 1.15 if c in "MW—" or c > "⺀" else 0.94
        if c in " .,:;-()[]il'/":
            return 0.57 if c == "/" else 0.45 if c in "()" else 0.39 if c in " -" else 0.33
        return 0.88 if c.isupper() else 0.57 if c.isdigit() else 0.6

    return max(sum(map(one, line)) for line in lines)


def _lines(text: str, most: float, *, whole: bool = False) -> Cell:
    """Broken at spaces; a word is cut only if it is longer than any cell may be."""
    lines = [""]
    for word in text.split():
        if lines[-1] and _width([f"{lines[-1]} {word}"]) > most:
            lines.append("")
        for c in " " * bool(lines[-1]) + word:
            if _width([lines[-1] + c]) > (_LONGEST if whole else max(most, 9)):
                lines.append("")
            lines[-1] += c
    return lines


def _column_groups(widths: list[float], labels: int) -> tuple[tuple[int, float], list[list[int]]]:
    def fits(columns: list[int], size: int, gap: float) -> bool:
        return size * sum(widths[j] for j in columns) + 2 * gap * (len(columns) - 1) <= _WIDTH

    for style in _SIZES:
        if fits(list(range(len(widths))), *style):
            return style, [list(range(len(widths)))]
    style = _SIZES[-1]
    groups = [list(range(labels))]
    for j in range(labels, len(widths)):
        if len(groups[-1]) > labels and not fits([*groups[-1], j], *style):
            groups.append(list(range(labels)))
        groups[-1].append(j)
    return style, groups


def _row_blocks(rows: list[Row], labels: int, size: int, head: int) -> Iterator[list[Row]]:
    """The rows of each page. An empty row stands for a rule."""
    ruled = labels > 1 and len({str(row[0]) for row in rows}) <= len(rows) / 2
    block: list[Row] = []
    used = 0.0
    for row in rows:
        rule = bool(ruled and block and block[-1][0] != row[0])
        height = 1.2 * size * max(map(len, row)) + 6 * rule
        if block and used + height + 1.2 * size * head > _HEIGHT:
            yield block
            block, used, rule = [], 0.0, False
        block += [[], row] if rule else [row]
        used += height
    yield block


def _typeset(row: Row, align: str, anchor: str) -> str:
    def cell(lines: Cell, side: str) -> str:
        text = "\\\\".join(map(_escape, lines))
        stacked = f"\\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{text}\\end{{tabular}}"
        return stacked if len(lines) > 1 else text

    return " & ".join(map(cell, row, align)) + " \\\\"
