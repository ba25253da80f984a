"""Deciding which lines below the header hold data.

Regular lines pass in bulk. Only irregular ones are split, and then repaired, skipped or refused.
"""

import csv
import io
import re
from collections.abc import Iterator, Sequence

from tailtree._common import listing
from tailtree._findings import Finding
from tailtree.io.reading.numbers.parsing import is_missing
from tailtree.io.reading.text.header import bare_names
from tailtree.io.reading.text.layout import Layout
from tailtree.io.reading.text.pattern import is_comment
from tailtree.io.reading.text.records import Row, Text, records_of

_CHUNK = 2**22  # characters
_QUOTED = re.compile(r'"[^"]*"')


class Rows:
    """Classifies the lines from the first row of data onwards.

    Text among them may be a footnote, a repeated header, or the start of another table.
    """

    def __init__(self, text: Text, layout: Layout, kinds: list[str]) -> None:
        """Prepare to tell a file's data rows from other lines. `kinds` gives each column's kind.

        `odd` searches text for a line that is blank, a comment, or lacks the expected date or
        number. `others` holds all bytes but the delimiter and the newline.
        """
        self.text, self.layout, self.kinds = text, layout, kinds
        self.skipped = [line for line, _ in layout.above if line not in layout.header]
        self.flagged: list[int] = []  # lines with a remark after the last column
        self.pending: list[Row] = []  # rows of text, whose meaning depends on what follows
        self.padded: list[int] = []  # lines whose last cells were left off
        self.findings: list[Finding] = []
        mark, key = re.escape(text.delimiter), layout.pattern.key
        before, end = rf"(?:[^{mark}\n]*{mark}){{{key}}} *", rf"(?:{mark}|$)"
        if text.delimiter == " ":
            before, end = rf"[^\S\n]*(?:\S+[^\S\n]+){{{key}}}", r"(?:\s|$)"
        value = rf'"?(?:[-+]?[\d.,]+(?:[eE][-+]?\d+)?|NA|)"? *{end}'
        date = r'"?(?:\d\d\d|\d\d?[-./ ]|[A-Za-z]{3}\w*,? \d)'
        plain = f"(?!#){before}{date if 'date' in kinds else value}"
        self.others = bytes(set(range(256)) - set(f"{text.delimiter}\n".encode()))
        self.odd = re.compile(rf'\n(?:(?!{plain})|[{mark}" ]*$)', re.MULTILINE).search

    def chunks(self) -> Iterator[tuple[Sequence[int], str]]:
        """Yield (line numbers, text) for blocks of data rows that are ready for the CSV parser.

        A regular block passes unchanged. In any other, each row is repaired or skipped. Reading
        stops where a second table starts.
        """
        for first, text in self.text.batches(self.layout.start, _CHUNK):
            if not self.pending and self._all_plain(text):
                yield range(first, first + text.count("\n") + 1), text
                continue
            kept = {}
            for line, record in records_of(text.split("\n"), first):
                bare = _QUOTED.sub(lambda cell: cell[0].replace(self.text.delimiter, "."), record)
                if self.pending or not self._all_plain(bare):
                    record = self._mended(line, self.text.split(line, record))
                if record and self._ends_before(line, record):
                    break
                if record:
                    kept[line] = record
            if kept:
                yield list(kept), "\n".join(kept.values())
            if self.findings:
                return

    def _all_plain(self, text: str) -> bool:
        """Return whether every line is a regular row of data, so that none needs a closer look.

        Each must have the right number of cells, a date or number in the key column, and no
        delimiter or line break within quotes.
        """
        mark, width = self.text.delimiter, len(self.kinds)
        if '"' in text:
            quoted = "".join(_QUOTED.findall(text))
            if mark in quoted or "\n" in quoted or quoted.count('"') != text.count('"'):
                return False
        if mark == " ":
            even = {len(line.split()) for line in text.split("\n")} == {width}
        else:  # With all but the delimiters deleted, every line must be the same.
            marks = text.encode().translate(None, self.others)
            even = marks == b"\n".join([mark.encode() * (width - 1)] * (marks.count(b"\n") + 1))
        return even and not self.odd(f"\n{text}") and text[-1] != "\x1a"

    def notes(self) -> list[str]:
        """Return notes on the lines that were skipped, had a remark ignored, or were padded."""
        skipped = sorted([*self.skipped, *(line for line, _ in self.pending)])
        notes = [f"Line {listing(skipped)}: skipped, no data."] if skipped else []
        if self.flagged:
            notes.append(
                f"Line {listing(self.flagged)}: a remark after the last column is ignored."
            )
        if self.padded:
            notes.append(
                f"Line {listing(self.padded)}: the last cells are left off, and count as blank."
            )
        elif len(self.kinds) > len(self.layout.pattern.kinds):
            notes.append(
                "The header has more names than most rows have cells; the first ones apply."
            )
        return notes

    def _mended(self, line: int, cells: list[str]) -> str:
        """Return an irregular row as text with the right number of cells; "" if it is no data.

        A trailing remark is cut off, and missing cells are padded where that is safe. Otherwise a
        wrong number of cells raises ValueError. A row of text is kept in `pending` for later.
        """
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
        lacking = set(self.kinds[len(cells) :]) & {"number", "date", "time"}
        # Between spaces, no one can tell which cell is left out.
        if lacking == {"number"} and self.layout.ragged and self.text.delimiter != " ":
            self.padded.append(line)
        elif (lacking or re.search(r"\d", extra)) and not self.pending:
            raise ValueError(
                f"line {line} has {len(cells)} cells where the other rows have {width}; correct it"
            )
        elif lacking or re.search(r"\d", extra):
            return self.text.delimiter.join(cells)  # After text, it may start another table.
        if extra:
            self.flagged.append(line)
        out = io.StringIO()
        writer = csv.writer(out, delimiter=self.text.delimiter, quoting=csv.QUOTE_ALL)
        writer.writerow([cell.strip() for cell in [*cells, *[""] * width][:width]])
        return out.getvalue()[:-2]

    def _ends_before(self, line: int, record: str) -> bool:
        """Return whether the table ends before this row of data, given any text just above it.

        If that `pending` text heads another table, add a warning and return True. If it repeats the
        header, skip it and return False. Any other text amid the data raises ValueError.
        """
        if not self.pending:
            return False
        layout = self.layout
        cells = self.text.split(line, record)
        start, text = self.pending[0]
        headers = [bare_names(row) for at, row in layout.above if at in layout.header]
        repeats_header = [bare_names(row) in headers for _, row in self.pending]
        dated = "date" in self.kinds or layout.pattern.shape(layout.first).count("9") > 3
        unlike = len(cells) != len(layout.first) or (
            dated and layout.pattern.shape(cells) != layout.pattern.shape(layout.first)
        )
        labels = [
            j for j, kind in enumerate(self.kinds) if j <= layout.pattern.key or kind == "text"
        ]
        restarts = not unlike and all(cells[j : j + 1] == layout.first[j : j + 1] for j in labels)
        is_headed = any(repeats_header) or len(self.pending) > 1 or line - start > 1
        if (unlike and is_headed) or (restarts and not all(repeats_header)):
            self.findings.append(
                Finding(
                    kind="reading",
                    message=f"another table starts at line {start}, and only the first was read",
                    remedy=f"for the other, pass --lines {start}-{self.text.line_count}",
                )
            )
            self.pending.clear()
            return True
        if len(cells) > len(self.kinds) or (len(cells) < len(layout.first) and not layout.ragged):
            raise ValueError(
                f"line {line} has {len(cells)} cells where the other rows have "
                f"{len(self.kinds)}; correct it"
            )
        if not any(repeats_header):
            key = layout.pattern.key
            cell = "".join(text[key : key + 1]) or text[0]
            expected = self.kinds[key]
            raise ValueError(
                f"line {start}: {cell.strip()[:40]!r} is not a {expected}, and the line is not "
                "the header again; correct or remove it, or if the table ends there "
                f"pass --lines 1-{start - 1}"
            )
        self.skipped += [at for at, _ in self.pending]
        self.pending.clear()
        return False
