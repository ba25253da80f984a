"""Tables for LaTeX that fit the text block of an A4 article, with booktabs alone.

A table takes the type size of the document, so all lengths here are in em. A wide one is cut by
columns, and a tall one by rows; each part repeats the labels.
"""

import re
import unicodedata
from collections.abc import Iterator
from functools import cache
from typing import TypeAlias

import pandas as pd

from tailtree._display import format_cell

Cell: TypeAlias = list[str]  # the lines of one cell
Row: TypeAlias = list[Cell]

# The article class has least room at 12 points: this width in em, and these lines below a caption.
_WIDTH, _LINES = 32.5, 32
# A table takes the widest of these paddings beside a cell that needs the fewest parts.
_GAPS = (0.5, 0.35, 0.2)
# The page has this width in em at each type size. Small letters are wider for their height.
_WIDTHS_BY_SIZE = {"normalsize": _WIDTH, "footnotesize": 38, "scriptsize": 43, "tiny": 50}
_LONGEST_CELLS_MEASURED = 50  # Only this many cells of a long table's column are measured.
_LONGEST = 13  # A line in a cell has at most this width in em.

_NARROW_WIDTHS = {"/": 0.5, "(": 0.39, ")": 0.39, " ": 0.34, "-": 0.34}  # in em
_NARROW_WIDTHS |= dict.fromkeys(".,:;[]il'", 0.28)

_ESCAPES = str.maketrans(
    {c: f"\\{c}" for c in "&%$#_{}"}
    | {"~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "\\": r"\textbackslash{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}"}
    | {"*": "{*}"}
)
_SYMBOLS = (
    {"D̂": r"$\hat D$", "λ̂": r"$\hat\lambda$", "λ": r"$\lambda$", "τ": r"$\tau$", "ρ": r"$\rho$"}
    | {"γ": r"$\gamma$", "Γ": r"$\Gamma$", "Ψ": r"$\Psi$", "∞": r"$\infty$", "−": "$-$"}
    | {"±": r"$\pm$", "⅓": "1/3", "†": r"$^\dagger$"}
    | {chr(0x2080 + i): f"$_{i}$" for i in range(10)}
)
_GREEK = "[α-ωά-ώΑ-Ω]"
_SYMBOL = re.compile(f"{_GREEK}{{2,}}|{'|'.join(_SYMBOLS)}")  # A Greek word is kept as text.
_HYPHEN_AS_MINUS = re.compile(r"(?<![^\s(–])-(?=[\d∞])")  # at the start of a number
_IN_T1 = "–—‘’“”„«»×¼½¾°µ²³€ßæÆœŒøØłŁđĐðÐþÞıŋŊșȘțȚ"


def latex(table: pd.DataFrame, caption: str, labels: int = 1) -> str:
    """Typeset a table with booktabs, split into as many floats as it needs to fit A4 pages.

    The first `labels` columns hold names: they are aligned left, and repeated in every part. The
    first line of the result is a comment that lists the packages needed.
    """
    texts = [list(map(_cell_text, row)) for row in table.itertuples(index=False)]
    names = list(map(str, table.columns))
    needs, font_factor = _needs(
        " ".join([caption, *names, *(cell for row in texts for cell in row)])
    )
    longest = _LONGEST / max(1, labels / 3)
    rows = [
        [_lines(cell, longest, whole=j >= labels) for j, cell in enumerate(row)] for row in texts
    ]
    widths = [max([_width(row[j]) for row in rows], default=0) for j in range(len(names))]
    head = [
        _lines(name, max(width, 3.1), whole=True) for name, width in zip(names, widths, strict=True)
    ]
    widths = [
        font_factor * max(width, _width(cell)) for width, cell in zip(widths, head, strict=True)
    ]
    gap = min(_GAPS, key=lambda gap: len(_column_groups(widths, labels, gap)))
    groups = _column_groups(widths, labels, gap)
    blocks = list(_row_blocks(rows, labels, max(map(len, head))))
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
                    _caption(caption, continued=bool(parts)),
                    f"\\setlength{{\\tabcolsep}}{{{gap:g}em}}",
                    f"\\begin{{tabular}}{{@{{}}{align}@{{}}}}\n\\toprule",
                    _typeset([head[j] for j in columns], align, "b"),
                    "\\midrule",
                    *body,
                    "\\bottomrule\n\\end{tabular}\n\\end{table}",
                ]
            )
            if len(blocks) > 1:
                parts[-1].append("\\clearpage")  # Otherwise LaTeX runs out of floats.
    return "\n".join([needs, *(line for part in parts for line in part), ""])


def _caption(text: str, *, continued: bool) -> str:
    """Return the LaTeX caption of a table. A continued part keeps the number of the first."""
    if continued:
        return f"\\addtocounter{{table}}{{-1}}\\caption{{{_escape(text + ' (continued)')}}}"
    return f"\\caption{{{_escape(text)}}}"


def long_latex(table: pd.DataFrame, caption: str, labels: int) -> str:
    """Typeset a table in long form as one LaTeX longtable, in type that is small enough to fit.

    Each value gets a row, with the first `labels` columns and the name of the value's column.
    """
    table = table.map(_cell_text).set_index(list(table.columns[:labels]))
    cells = table.rename_axis(columns="measure").stack()
    table = cells[cells != ""].rename("value").reset_index()
    head, width = _long_head(table)
    size = next((size for size, most in _WIDTHS_BY_SIZE.items() if width <= most), "tiny")
    needs, _ = _needs(" ".join([caption, *table.columns, *set(table.to_numpy().flat)]))
    align = "l" * (labels + 1) + "r"
    heading = f"\\toprule\n{_typeset(head, align, 'b')}\n\\midrule"
    rows = table.map(cache(_escape)).itertuples(index=False)
    return "\n".join(
        [
            needs.replace("booktabs", "booktabs,longtable"),
            f"\\begingroup\\{size}\\tabcolsep={_GAPS[1]}em",
            f"\\begin{{longtable}}{{@{{}}{align}@{{}}}}",
            f"\\caption{{\\normalsize {_escape(caption)}}}\\\\",
            f"{heading}\n\\endfirsthead\n{heading}\n\\endhead\n\\bottomrule\n\\endfoot",
            *(" & ".join(row) + " \\\\" for row in rows),
            "\\end{longtable}\n\\endgroup\n",
        ]
    )


def _long_head(table: pd.DataFrame) -> tuple[Row, float]:
    """Return the headings, wrapped to their columns' widths, and the table's total width in em."""
    head, total = [], 0.0
    for name, column in table.items():
        width = _width(sorted(column.unique(), key=len)[-_LONGEST_CELLS_MEASURED:])
        head.append(_lines(str(name), max(width, 3.1), whole=True))
        total += max(width, _width(head[-1])) + 2 * _GAPS[1]
    return head, total


def _cell_text(value: object) -> str:
    """Format a value for a LaTeX cell, with a true minus sign and no spaces around ±."""
    return _HYPHEN_AS_MINUS.sub("−", format_cell(value)).replace(" ± ", "±")


def with_label(table: str, name: str) -> str:
    """Label the first part of a typeset table, so that `\\ref{tab:name}` refers to it."""
    label = f"\\label{{tab:{name}}}"
    if "\\begin{longtable}" in table:  # Its caption is a row of the table.
        return table.replace("\\\\\n\\toprule", f"{label}\\\\\n\\toprule", 1)
    return table.replace("\n\\setlength", f"\n{label}\n\\setlength", 1)


def _needs(text: str) -> tuple[str, float]:
    """Return a LaTeX comment that lists the packages this text needs, and a factor for its width.

    The factor is 1.4 for non-Latin text, whose font is wider than Computer Modern, and else 1.
    """
    non_ascii = {c for c in _escape(text) if not c.isascii()}
    accented = {c for c in non_ascii if c < "ƀ" and unicodedata.normalize("NFD", c)[0].isascii()}
    if non_ascii - accented - set(_IN_T1):
        return (
            "% Non-Latin text needs XeLaTeX or LuaLaTeX, with \\usepackage{booktabs,fontspec}"
            "\n% and a font that has those letters, such as \\setmainfont{DejaVu Serif}."
        ), 1.4
    fonts = " and \\usepackage[T1]{fontenc}" if any(c.isalpha() for c in non_ascii) else ""
    return f"% Needs \\usepackage{{booktabs}}{fonts}.", 1


def _escape(text: str) -> str:
    """Escape LaTeX's special characters, and write symbols such as λ in math mode."""
    escaped = unicodedata.normalize("NFC", text).translate(_ESCAPES)
    return _SYMBOL.sub(lambda match: _SYMBOLS.get(match[0], match[0]), escaped)


def _width(lines: Cell) -> float:
    """Return the width in em of the longest line, at least that in Computer Modern at 10–12 pt."""
    return max(sum(map(_character_width, line)) for line in lines)


def _character_width(c: str) -> float:
    """Return an upper estimate of a character's width in em, in Computer Modern."""
    if c in "mwMW%±−∞—&@" or unicodedata.east_asian_width(c) in "WF":
        return 1.03 if c in "MW—" or c > "⺀" else 0.84
    if c in _NARROW_WIDTHS:
        return _NARROW_WIDTHS[c]
    if c.isupper():
        return 0.79
    return 0.5 if c.isdigit() else 0.54


def _lines(text: str, most: float, *, whole: bool = False) -> Cell:
    """Wrap a cell's text at spaces into lines of at most `most` em.

    A single word is cut only beyond max(`most`, 8) em, or, if `whole`, beyond the widest cell.
    """
    lines = [""]
    for word in text.split():
        if lines[-1] and _width([f"{lines[-1]} {word}"]) > most:
            lines.append("")
        for c in f" {word}" if lines[-1] else word:
            if _width([lines[-1] + c]) > (_LONGEST if whole else max(most, 8)):
                lines.append("")
            lines[-1] += c
    return lines


def _column_groups(widths: list[float], labels: int, gap: float) -> list[list[int]]:
    """Split a wide table's columns into the fewest parts that fit the page, of about equal width.

    Return the column numbers of each part, which starts with the first `labels` columns. `widths`
    and `gap`, the padding on each side of a cell, are in em.
    """

    def groups_within(most: float) -> list[list[int]]:
        """Fill parts with columns from the left, up to a width of `most` em each."""
        groups = [list(range(labels))]
        for j in range(labels, len(widths)):
            width = sum(widths[i] + 2 * gap for i in groups[-1]) + widths[j]
            if len(groups[-1]) > labels and width > most:
                groups.append(list(range(labels)))
            groups[-1].append(j)
        return groups

    narrowest_first = [groups_within(_WIDTH - spare) for spare in range(int(_WIDTH), -1, -1)]
    return min(narrowest_first, key=len)


def _row_blocks(rows: list[Row], labels: int, head: int) -> Iterator[list[Row]]:
    """Yield the rows that fit on each page, below a heading of `head` lines.

    An empty row stands for a horizontal rule. With several `labels` columns, a rule is put wherever
    the first label changes, provided that the groups have two rows or more on average.
    """
    ruled = labels > 1 and len({str(row[0]) for row in rows}) <= len(rows) / 2
    block: list[Row] = []
    used = 0.0
    for row in rows:
        rule = bool(ruled and block and block[-1][0] != row[0])
        height = max(map(len, row)) + rule / 2
        if block and used + height + head > _LINES:
            yield block
            block, used, rule = [], 0.0, False
        block += [[], row] if rule else [row]
        used += height
    yield block


def _typeset(row: Row, align: str, anchor: str) -> str:
    """Return one row of a LaTeX table, in which a cell of several lines is a nested tabular.

    `align` has "l" or "r" for each cell, and `anchor` aligns cells at the top "t" or bottom "b".
    """

    def cell(lines: Cell, side: str) -> str:
        """Escape a cell's lines, and stack them in a nested tabular if there are several."""
        text = "\\\\".join(map(_escape, lines))
        stacked = f"\\begin{{tabular}}[{anchor}]{{@{{}}{side}@{{}}}}{text}\\end{{tabular}}"
        return stacked if len(lines) > 1 else text

    return " & ".join(map(cell, row, align)) + " \\\\"
