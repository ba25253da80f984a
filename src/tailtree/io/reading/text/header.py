"""Finding which of the rows above the data name the columns."""

import re
from itertools import accumulate, takewhile

from tailtree._common import listing
from tailtree.io.output import unguard
from tailtree.io.reading.dates.parsing import looks_like_date
from tailtree.io.reading.names import FLAG, PARTS, TIME, is_named
from tailtree.io.reading.numbers.parsing import is_missing, looks_numeric
from tailtree.io.reading.text.pattern import Pattern, is_comment
from tailtree.io.reading.text.records import Row

_UNIT = re.compile(
    r"[\[(].*[\])]|.*/.{1,4}|.*\b(s|d|h)\^?-1|[kcm]?m[23²³]?|ft|in|cfs|cumecs|%|°.?|deg.*|h?Pa|kn|kt"
    r"|K|-+|=+|units?|utc|gmt|yyyy.*|dd.mm.*|\d+[a-z]",
    re.I,
)
_NO_UNIT = re.compile(r"[-=]*|\d+[a-z]")  # a line of dashes, or a column width such as 10s


def is_wide(cells: list[str], pattern: Pattern) -> bool:
    """Return whether a row could be a header: it names nearly every column, and has no date.

    `pattern` describes the rows of data. One column, such as the first, may lack a name.
    """
    filled = sum(kind in ("number", "date", "time") for kind in pattern.kinds)
    count = sum(bool(cell.strip(" #")) for cell in cells)
    wide = max(filled - 1, 1) <= count and len(pattern.kinds) - 1 <= len(cells)
    return wide and not any(map(looks_like_date, cells)) and not all(map(is_missing, cells))


def _is_units(cells: list[str]) -> bool:
    """Return whether at least half of a row's filled cells look like units, such as m³/s."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    return 2 * sum(bool(_UNIT.fullmatch(cell)) for cell in filled) >= len(filled)


def find_units(below: list[Row], names: list[str]) -> dict[str, str]:
    """Return the units by column name, if one of the rows `below` the header gives units."""
    for _, cells in below:
        if len(cells) == len(names) and _is_units(cells):
            units = {v: cell.strip(" #[]()") for v, cell in zip(names, cells, strict=True)}
            return {v: unit for v, unit in units.items() if not _NO_UNIT.fullmatch(unit)}
    return {}


def _is_no_header(cells: list[str]) -> bool:
    """Return whether a row above the data is clearly no header.

    Such rows are a line of dashes, a key with its value ("Unit: m"), or a ZRXP file's metadata.
    """
    is_pair = cells[0].strip().endswith(":") and not any(c.strip().endswith(":") for c in cells[1:])
    return is_pair or "|*|" in "".join(cells) or not re.search(r"[^\W_]", "".join(cells))


def find_header(above: list[Row], pattern: Pattern) -> list[Row]:
    """Return the rows that name the columns, among the (line number, cells) `above` the data.

    That is one row with distinct names if possible, or else up to three that name the columns
    together, or none. Rows of units or numbers are passed over if others remain. Raise ValueError
    if two adjacent rows are equally plausible. `pattern` describes the rows of data.
    """

    def belongs(row: Row) -> bool:
        """Return whether a row may be part of the header: names, units, or as wide as the data.

        The last case allows for pandas, which writes the name of the index on a separate line.
        """
        return is_wide(row[1], pattern) or _is_units(row[1]) or len(row[1]) == len(pattern.kinds)

    plain = [row for row in above if not is_comment(row[1])]
    block = list(takewhile(belongs, reversed(plain)))[::-1]
    wide = [row for row in block if is_wide(row[1], pattern)]
    if not wide:  # The header may be next to a title, or inside a comment.
        width = len(pattern.kinds)
        near = [row for row in above[-4:] if is_wide(row[1], pattern) and len(row[1]) <= width + 1]
        # A lone "#" at the start of the line makes one cell more.
        wide = [row for row in near if len(row[1]) == width + int(row[1][0].strip() == "#")]
        wide = wide or [row for row in near[-1:] if len(row[1]) < width]
    candidates = [row for row in wide if not _is_no_header(row[1])]
    # Apply each preference in order, unless it would leave no candidate.
    for keep in (
        lambda cells: not _is_units(cells),
        lambda cells: len(cells) <= len(pattern.kinds),
        lambda cells: len(pattern.kinds) > 2 or sum(bool(c.strip()) for c in cells) > 1,
        lambda cells: not all(looks_numeric(c) for c in cells[1:] if c.strip()) or len(cells) == 1,
    ):
        candidates = [row for row in candidates if keep(row[1])] or candidates
    unique = [row for row in candidates if _distinct(row[1])]
    if not unique:
        return candidates[-3:]
    dated = [row for row in unique if any(is_named(cell, TIME) for cell in row[1])]
    unique = dated or unique
    rivals = len(unique) > 1 and unique[-1][0] == unique[-2][0] + 1
    if rivals and len(pattern.kinds) > 2 and not is_comment(unique[-1][1]):
        first, last = unique[-2][0], unique[-1][0]
        raise ValueError(
            f"lines {first} and {last} could each be the header; "
            f"pass --header {first} or --header {last}"
        )
    return unique[-1:]


def _distinct(cells: list[str]) -> bool:
    """Return whether the filled cells of a row are all different."""
    names = [cell.strip() for cell in cells if cell.strip()]
    return len(set(names)) == len(names)


def names_a_time(cells: list[str], pattern: Pattern) -> bool:
    """Whether a word such as "year" stands above numbers, so that the row can only be a header."""
    words = "|".join([TIME, PARTS["year"]])
    above_numbers = (c for c, kind in zip(cells, pattern.kinds, strict=False) if kind == "number")
    return any(
        is_named(cell, words) and cell.strip() not in pattern.codes for cell in above_numbers
    )


def numbers_as_names(row: Row) -> Row:
    """Accept a first row of numbers as the header, or raise ValueError if it may be data.

    It is accepted if it counts from 0 or 1, or holds whole numbers after an empty first cell.
    """
    line, labels = row[0], [cell.strip() for cell in row[1]]
    counting = [[str(i) for i in range(first, first + len(labels))] for first in (0, 1)]
    if labels in counting or (not labels[0] and all(label.isdigit() for label in labels[1:])):
        return row
    raise ValueError(
        f"line {line} holds data, not column names ({listing(labels, 4)}); pass --header 0 if the "
        f"file has no header, or --header {line} if these are the names"
    )


def _carried(left: str, cell: str) -> str:
    """Return a header cell, or its left neighbour if it is blank, as merged cells are saved."""
    return cell or left


def aligned(header: list[Row], pattern: Pattern, body: list[list[str]]) -> list[str]:
    """Return one name for each column of the data, with "" for a column that has no name.

    Several `header` rows are joined with spaces. `pattern` describes the usual row, and `body`
    holds the first rows, of which some may have further named columns. Raise ValueError if the
    names cannot be matched to the cells.
    """
    rows = [[" ".join(cell.splitlines()).strip() for cell in cells] for _, cells in header]
    rows[0][0] = re.sub(r"^#\s*(?=\S)", "", rows[0][0])
    if rows[0][0] == "#" and len(rows[0]) > len(pattern.kinds):
        del rows[0][0]
    upper = [list(accumulate(row, _carried)) for row in rows[:-1]]
    names = [
        unguard(" ".join(filter(None, parts))) for parts in zip(*upper, rows[-1], strict=False)
    ]
    width = len(pattern.kinds)
    if len(names) == width - 1:  # R's write.table names no first column, or a flag has no name.
        flagged = pattern.kinds[-1] == "text" and is_named(names[0], TIME)
        trailing = not any("".join(cells[width - 1 :]).strip() for cells in body[:400])
        return [*names, ""] if flagged or trailing else ["", *names]
    while len(names) > width and not names[-1]:
        names.pop()
    optional = pattern.kinds[-1] == "text" or all(is_named(name, FLAG) for name in names[width:])
    surplus = len(names) > width and not optional and all(len(c) != len(names) for c in body)
    if surplus or set(pattern.kinds[len(names) :]) - {"missing"}:
        raise ValueError(
            f"line {header[-1][0]} has {len(names)} names where the data have {width} cells; "
            "correct it, or pass --header 0 to do without names"
        )
    return names + [""] * (width - len(names))


def bare_names(cells: list[str]) -> list[str]:
    """Return a header's names without prefixes such as "1234_", to recognise a repeated header.

    Such a prefix is the number of a series, which may differ between the repeats.
    """
    return [re.sub(r"^\d+_", "", cell.strip()) for cell in cells]
