"""Which lines of the body hold data.

Those that plainly do pass in bulk. Only the odd ones are split, to be mended, skipped or refused.
"""

import csv
import io
import re
from collections.abc import Iterator, Sequence

from tailtree._common import listing
from tailtree.io.reading.layout import Layout
from tailtree.io.reading.numbers import is_missing
from tailtree.io.reading.pattern import is_comment
from tailtree.io.reading.text import Row, Text, records_of

_CHUNK = 2**22  # characters
_QUOTED = re.compile(r'"[^"]*"')


class Rows:
    """Sorts the lines from the first of the data on. Text may follow them, or head more."""

    def __init__(self, text: Text, layout: Layout, kinds: list[str]) -> None:
        self.text, self.layout, self.kinds = text, layout, kinds
        self.skipped = [line for line, _ in layout.above if line not in layout.header]
        self.flagged: list[int] = []
        self.pending: list[Row] = []
        mark, key = re.escape(text.delimiter), layout.pattern.key
        before, end = rf"(?:[^{mark}]*{mark}){{{key}}} *", rf"(?:{mark}|$)"
        if text.delimiter == " ":
            before, end = rf"\s*(?:\S+\s+){{{key}}}", r"(?:\s|$)"
        value = rf'"?(?:[-+]?[\d.,]+(?:[eE][-+]?\d+)?|NA|)"? *{end}'
        date = r'"?(?:\d\d\d|\d\d?[-./ ]|[A-Za-z]{3}\w*,? \d)'
        self.plain = re.compile(f"(?!#){before}{date if 'date' in kinds else value}").match

    def chunks(self) -> Iterator[tuple[Sequence[int], str]]:
        for first, text in self.text.batches(self.layout.start, _CHUNK):
            lines = text.split("\n")
            if self._all_plain(text, lines):
                self._check_pending()
                yield range(first, first + len(lines)), text
                continue
            kept = {}
            for line, record in records_of(lines, first):
                bare = _QUOTED.sub(lambda cell: cell[0].replace(self.text.delimiter, "."), record)
                if not self._all_plain(bare, [bare]):
                    record = self._mended(line, self.text.split(line, record))
                if record:
                    self._check_pending()
                    kept[line] = record
            if kept:
                yield list(kept), "\n".join(kept.values())

    def _all_plain(self, text: str, lines: list[str]) -> bool:
        mark, width = self.text.delimiter, len(self.kinds)
        if '"' in text:
            quoted = "".join(_QUOTED.findall(text))
            if mark in quoted or "\n" in quoted or quoted.count('"') != text.count('"'):
                return False
        if mark == " ":
            counts = {len(line.split()) for line in lines}
        else:
            counts = {line.count(mark) + 1 for line in lines}
        blank = f'{mark}" '
        filled = all(line.strip(blank) for line in lines if line[:1] in blank)
        return counts == {width} and filled and all(map(self.plain, lines)) and text[-1] != "\x1a"

    def notes(self) -> list[str]:
        skipped = sorted([*self.skipped, *(line for line, _ in self.pending)])
        notes = [f"Line {listing(skipped)}: skipped, no data."] * bool(skipped)
        if self.flagged:
            notes.append(
                f"Line {listing(self.flagged)}: a remark after the last column is ignored."
            )
        if len(self.kinds) > len(self.layout.pattern.kinds):
            notes.append(
                "The header has more names than most rows have cells; the first ones apply."
            )
        return notes

    def _mended(self, line: int, cells: list[str]) -> str:
        """The row with as many cells as the table has; empty if it holds no data."""
        if not "".join(cells).strip():
            return ""
        if self.layout.pattern.fit(cells) == "text":
            if is_comment(cells) or all(map(is_missing, cells)):
                self.skipped.append(line)
            else:
                self.pending.append((line, cells))
            return ""
        width = len(self.kinds)
        extra = "".join(cells[width:]).strip()
        if re.search(r"\d", extra) or {"number", "date", "time"} & set(self.kinds[len(cells) :]):
            raise ValueError(
                f"line {line} has {len(cells)} cells where the other rows have {width}; correct it"
            )
        self.flagged += [line] * bool(extra)
        out = io.StringIO()
        writer = csv.writer(out, delimiter=self.text.delimiter, quoting=csv.QUOTE_ALL)
        writer.writerow([cell.strip() for cell in [*cells, *[""] * width][:width]])
        return out.getvalue()[:-2]

    def _check_pending(self) -> None:
        """Between rows of data, text must be the header again; a series' own number may differ."""
        if not self.pending:
            return

        def bare(cells: list[str]) -> list[str]:
            return [re.sub(r"^\d+_", "", cell.strip()) for cell in cells]

        headers = [bare(cells) for line, cells in self.layout.above if line in self.layout.header]
        if not any(bare(cells) in headers for _, cells in self.pending):
            line, cells = self.pending[0]
            key = self.layout.pattern.key
            cell, what = "".join(cells[key : key + 1]) or cells[0], self.kinds[key]
            raise ValueError(
                f"line {line}: {cell.strip()[:40]!r} is not a {what}, and the line is not the "
                "header again; correct or remove it"
            )
        self.skipped += [line for line, _ in self.pending]
        self.pending.clear()
