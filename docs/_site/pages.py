"""A Sphinx extension that lets the pages stay plain Markdown.

On the site, a link to a CSV file on a line of its own becomes that table, a link to a file of the
repository leads to its highlighted source, and a comment marks where generated reference goes.
"""

import csv
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from _site.reference import REFERENCE
from sphinx.application import Sphinx
from sphinx.util import logging

DOCS = Path(__file__).parents[1]
_TABLE = re.compile(r"^\[(.*)\]\((\S+\.csv)\)$", re.MULTILINE)
_SOURCE = re.compile(
    r"(?<!!)\[([^]]*)\]\((?:\.\./)+((?:src|tests|config|workflow|tools|benchmarks)/[^)]+)\)"
)
_GENERATED = re.compile(r"<!-- generated: (\w+) -->")


def expand(app: Sphinx, page: str, source: list[str]) -> None:
    def table(link: re.Match[str]) -> str:
        with ((DOCS / page).parent / link[2]).open(encoding="utf-8") as file:
            head, *rows = csv.reader(file)
        lines = (f"| {' | '.join(row)} |\n" for row in (head, ["---"] * len(head), *rows))
        return f"*{link[1]}*\n\n{''.join(lines)}".replace(" ± ", "&nbsp;±&nbsp;")

    def source_link(link: re.Match[str]) -> str:
        if not (DOCS.parent / link[2]).is_file():
            logging.getLogger(__name__).warning("no such file: %s", link[2], location=page)
        words = re.sub("`(.*)`", r"<code>\1</code>", link[1])
        return f'<a href="{"../" * page.count("/")}source/{link[2]}.html">{words}</a>'

    text = _GENERATED.sub(lambda marker: REFERENCE[marker[1]](), source[0])
    source[0] = _SOURCE.sub(source_link, _TABLE.sub(table, text))


def source_pages(app: Sphinx) -> Iterator[tuple[str, dict[str, Any], str]]:
    texts = (page.read_text(encoding="utf-8") for page in DOCS.rglob("*.md"))
    for path in sorted({path for text in texts for _, path in _SOURCE.findall(text)}):
        if (file := DOCS.parent / path).is_file():
            code = file.read_text(encoding="utf-8")
            body = app.builder.highlighter.highlight_block(code, file.suffix[1:])
            yield f"source/{path}", {"title": path, "body": f"<h2>{path}</h2>{body}"}, "page.html"


def setup(app: Sphinx) -> None:
    app.connect("source-read", expand)
    app.connect("html-collect-pages", source_pages)
