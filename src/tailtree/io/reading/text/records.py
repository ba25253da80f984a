"""A text file as records: its encoding, its size, and what separates its cells.

A record is one row of the table. It is a line, or several lines if a quoted cell spans them.
"""

import codecs
import csv
import re
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path
from typing import TypeAlias

from tailtree._common import listing
from tailtree._findings import Finding
from tailtree.io.files import check_shape
from tailtree.io.reading.dates.parsing import looks_like_date
from tailtree.io.reading.numbers.parsing import looks_numeric
from tailtree.io.reading.options import ReadOptions

Row: TypeAlias = tuple[int, list[str]]  # line number, cells

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_DELIMITERS = "\t;|, "  # The surest come first: a comma or a space may lie within a cell.
_BLOCK, _LONGEST_LINE, _MOST_LINES_QUOTED = 2**22, 2**22, 100
_SAMPLE_ROWS, _SAMPLE_SIZE = 400, 2**21  # These limit the rows and characters of data sampled.
_RUN_ON = re.compile(r",.*[,.]\d")  # commas that are no decimal marks
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")  # A tenth of random bytes match, but no text does.
_DIGIT = re.compile(r"\d")


@dataclass(frozen=True)
class Text:
    path: Path
    encoding: str
    delimiter: str  # a space stands for any run of spaces and tabs
    line_count: int

    def records(self) -> Iterator[tuple[int, str]]:
        """Yield (line number, text) for each row that is not blank."""
        return _records(self.path, self.encoding)

    def batches(self, start: int, size: int) -> Iterator[tuple[int, str]]:
        """Yield (first line number, text) for about `size` characters at a time, from `start`.

        A batch ends at the end of a line, and is extended to close an open quote.
        """
        with self.path.open(encoding=self.encoding) as file:
            for _ in range(start - 1):
                file.readline()
            while text := file.read(size) + file.readline():
                for _ in range(_MOST_LINES_QUOTED):
                    if '"' not in text or text.count('"') % 2 == 0:
                        break
                    text += file.readline()
                yield start, text.removesuffix("\n")
                start += text.count("\n")

    def split(self, line: int, record: str) -> list[str]:
        """Split a row's text into cells at the delimiter. `line` is its number, for errors."""
        return _split(line, record, self.delimiter)

    def head(self) -> list[Row]:
        """Return (line number, cells) for the first few hundred rows that are not empty."""
        rows = [(line, self.split(line, record)) for line, record in _head(self.records())]
        return [row for row in rows if "".join(row[1]).strip()]


def open_text(
    path: Path, encoding: str | None, delimiter: str | None, findings: list[Finding]
) -> Text:
    """Describe a text file: count its lines, and detect its encoding and delimiter if not given."""
    encoding, count = _scan(path, encoding, findings)
    head = _head(_records(path, encoding))
    hint = re.fullmatch(r'"?sep=(.)"?', head[0][1]) if head else None  # Excel's own first line
    delimiter = {"tab": "\t", "\\t": "\t", "space": " "}.get(delimiter or "", delimiter)
    if delimiter is None:
        delimiter = hint[1] if hint else _find_delimiter(head)
    if len(delimiter) != 1 or delimiter in '"\r\n' or not delimiter.isascii():
        raise ValueError(f"--delimiter takes one character, 'tab' or 'space', not {delimiter!r}")
    return Text(path, encoding, delimiter, count)


def only_lines(path: Path, options: ReadOptions, scratch: Path, findings: list[Finding]) -> Path:
    """Copy the lines that `options.lines` chooses to a UTF-8 file in `scratch`; return its path.

    Earlier lines are left blank, so that the chosen lines keep their numbers in messages.
    """
    assert options.lines is not None
    encoding, _ = _scan(path, options.encoding, findings)
    first, last = max(options.lines[0], 1), options.lines[1]
    with (
        path.open(encoding=encoding) as file,
        tempfile.NamedTemporaryFile("w", encoding="utf-8", dir=scratch, delete=False) as copy,
    ):
        copy.writelines(
            line if i >= first else "\n" for i, line in enumerate(islice(file, last), 1)
        )
    return Path(copy.name)


def _records(path: Path, encoding: str) -> Iterator[tuple[int, str]]:
    """Yield (line number, text) for each row of a file that is not blank."""
    with path.open(encoding=encoding) as file:
        yield from records_of(file, 1)


def records_of(lines: Iterable[str], first: int) -> Iterator[tuple[int, str]]:
    """Yield (line number, text) for each row that is not blank, counting lines from `first`.

    If a quoted cell spans several lines, they are joined into one row.
    """
    numbered = enumerate(lines, first)
    for number, line in numbered:
        if '"' in line and _quote_is_open(line) and not line.startswith("#"):
            for _, more in islice(numbered, _MOST_LINES_QUOTED):
                line = line.removesuffix("\n") + "\n" + more
                if '"' in more and not _quote_is_open(line):
                    break
            else:
                raise ValueError(f"line {number} cannot be split; is a quote left open?")
        line = line.strip("\n\x1a\ufeff")
        if line and not line.isspace():
            yield number, line


def _quote_is_open(text: str) -> bool:
    """Return whether a line ends inside a quoted cell. An inch mark, as in 5", opens none."""
    return text.count('"') % 2 == 1 and re.search(r'(^|[\t;|,])\s*"', text) is not None


def _head(records: Iterator[tuple[int, str]]) -> list[tuple[int, str]]:
    """Return a file's first (line number, text) records: any preamble, and a sample of the data.

    Only lines that have digits and are no comments count towards the size of the sample.
    """
    head, rows, size = [], 0, 0
    for record in islice(records, 50_000):
        head.append(record)
        if not record[1].startswith("#") and _DIGIT.search(record[1]):
            rows, size = rows + 1, size + len(record[1])
        if rows >= _SAMPLE_ROWS or (size > _SAMPLE_SIZE and rows > 20):
            break
    return head


def _split(line: int, record: str, delimiter: str) -> list[str]:
    """Split a row's text into cells, respecting quotes. The delimiter " " means any white space.

    `line` is the row's number, for the error message.
    """
    if '"' not in record:
        return record.split(None if delimiter == " " else delimiter)
    if delimiter == " ":
        record = record.replace("\t", " ").strip()
    try:
        return next(csv.reader([record], delimiter=delimiter, skipinitialspace=True))
    except csv.Error as error:
        raise ValueError(f"line {line} cannot be split ({error}); is a quote left open?") from None


def _find_delimiter(head: list[tuple[int, str]]) -> str:
    """Guess the delimiter from a file's first (line number, text) records; the default is ",".

    It is the first of tab, semicolon, bar, comma and space that splits most rows. A tab or comma
    gives way to a space if the cells would still hold several values, as with decimal commas.
    """
    plain = [record for record in head if not record[1].lstrip().startswith("#")]
    plain = [record for record in plain if _DIGIT.search(record[1])] or plain
    sample = plain[len(plain) // 2 :][:100]  # past any title
    for delimiter in _DELIMITERS:
        rows = [_split(*record, delimiter) for record in sample]
        widths = Counter(len(cells) > 1 for cells in rows)
        if widths[True] > widths[False]:
            run_on = sum(any(map(_holds_several, row)) for row in rows) > len(rows) / 2
            spaced = [_split(*record, " ") for record in sample]
            even = len(set(map(len, spaced))) <= 2 and not any(map(_RUN_ON.search, chain(*spaced)))
            return " " if delimiter in "\t," and run_on and even else delimiter
    return ","


def _holds_several(cell: str) -> bool:
    """Return whether a cell is really several values with spaces between, such as "1,5 2,5"."""
    words = cell.replace('"', " ").split()
    if len(words) < 2 or not looks_numeric(words[-1]) or looks_like_date(cell):
        return False
    return looks_like_date(words[0]) or (looks_numeric(words[0]) and not looks_numeric(cell))


def _scan(path: Path, encoding: str | None, findings: list[Finding]) -> tuple[str, int]:
    """Return a text file's encoding and its number of lines, and enforce the size limits.

    A byte-order mark overrides the given `encoding`. Without either, the file is tried as UTF-16,
    UTF-8, and then Windows-1252 with a warning in `findings`. A binary file raises ValueError.
    """
    with path.open("rb") as file:
        start = file.read(4000)
    encoding = next((name for mark, name in _MARKS.items() if start.startswith(mark)), encoding)
    for name, high_bytes in (("utf-16-le", start[1:400:2]), ("utf-16-be", start[:400:2])):
        if encoding is None and high_bytes.count(0) > 0.7 * len(high_bytes):  # without a mark
            encoding = name
    if not encoding and (b"\0" in start or len(_CONTROL.findall(start)) > len(start) / 50):
        raise ValueError(
            "this is not a text table or a workbook, but of a binary kind unknown here"
        )
    try:
        return encoding or "utf-8", _count_lines(path, encoding or "utf-8")
    except LookupError:
        raise ValueError(f"unknown --encoding {encoding!r}; try cp1252 or cp1250") from None
    except UnicodeError:
        return _as_windows(path, encoding, findings), _count_lines(path, "cp1252")


def _count_lines(path: Path, encoding: str) -> int:
    """Count a file's lines. Raise ValueError for NUL bytes, too many lines, or an overlong line."""
    count = unbroken = 0
    with path.open(encoding=encoding) as file:
        while block := file.read(_BLOCK):
            if "\0" in block:
                raise ValueError("the file holds NUL bytes, so it is damaged or not a text table")
            breaks = block.count("\n")
            count += breaks
            unbroken = 0 if breaks else unbroken + len(block)
            check_shape(count - 1, 1)
            if unbroken >= _LONGEST_LINE:
                raise ValueError(f"a line is longer than the limit of {_LONGEST_LINE:,} characters")
    return count + 1


def _as_windows(path: Path, encoding: str | None, findings: list[Finding]) -> str:
    """Fall back on Windows-1252 for a file that failed to decode, with a warning in `findings`.

    Return "cp1252". Raise ValueError instead if the user named an `encoding`, or if some bytes
    suggest partial UTF-8 or do not exist in Windows-1252.
    """
    with path.open(encoding=encoding or "utf-8", errors="replace") as file:
        number = next((i for i, line in enumerate(file, 1) if "\ufffd" in line), 1)
    with path.open("rb") as binary:
        blocks = iter(lambda: binary.read(_BLOCK), b"")
        is_other_encoding = any(
            re.search(rb"\xc3[\xa0-\xbf]|[\x81\x8d\x8f\x90\x9d]", block) for block in blocks
        )
    if encoding or is_other_encoding:
        raise ValueError(
            f"line {number} is not valid {encoding or 'UTF-8 or Windows-1252'}; "
            "name the file's encoding, as in --encoding cp1250"
        )
    with path.open(encoding="cp1252") as file:
        words = re.findall(r"\w*[^\x00-\x7f]\w*", next(islice(file, number - 1, None), "")[:2000])
    message = f"the file is not UTF-8 and was read as Windows-1252, giving {listing(words, 4)}"
    remedy = "if that is wrong, name the encoding, as in --encoding cp1250"
    findings.append(Finding(kind="reading", message=message, remedy=remedy))
    return "cp1252"
