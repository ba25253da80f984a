"""Reading a table of measurements as providers deliver it and people save it."""

import tempfile
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, TypeAlias

import pandas as pd

from tailtree._common import listing
from tailtree._findings import Checks, Finding, announce
from tailtree._progress import step
from tailtree.data.censoring import mark
from tailtree.data.time.model_calendar import USUAL_YEAR
from tailtree.io.reading.columns.roles import Part, chosen_names, find_series
from tailtree.io.reading.formats.nrfa import annual_maxima_columns
from tailtree.io.reading.formats.parquet_netcdf import frame_columns, netcdf_part, parquet_columns
from tailtree.io.reading.formats.r_data import r_table
from tailtree.io.reading.formats.sources import Paths, Source, expand, unpack
from tailtree.io.reading.formats.workbook import sheet_as_text
from tailtree.io.reading.joining import Parts, check_width, in_one_calendar, join, joined_units
from tailtree.io.reading.names import match_name
from tailtree.io.reading.numbers.missing_codes import suspect_codes, without_codes
from tailtree.io.reading.numbers.qualified import Qualified
from tailtree.io.reading.options import ReadOptions
from tailtree.io.reading.text.body import read_columns
from tailtree.io.reading.text.records import only_lines, open_text

Codes: TypeAlias = Iterable[str | float] | str | float


def read_table(
    path: Paths,
    *,
    columns: Sequence[str] | None = None,
    missing: Codes | Mapping[str, Codes] = (),
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: Literal[".", ","] | None = None,
    header: int | None = None,
    sheet: str | None = None,
    date_column: str | None = None,
    date_format: str | None = None,
    long: Sequence[str] | None = None,
    value: str | None = None,
    lines: Sequence[int] | None = None,
    ignore: Iterable[str] | str = (),
    pool: str | None = None,
) -> pd.DataFrame:
    """Read measurements from text files, workbooks, R files, Parquet or NetCDF.

    Most files need no option. If a file can be read in two ways, the error names the option that
    settles the doubt.

    Parameters
    ----------
    path : str, path-like or list of those
        A file, a folder, or a pattern such as ``"gauges/*.csv"``. Several files are joined by date.
    columns : sequence of str, optional
        Use only these variables, even if they look like flags or counters.
    missing : scalar, iterable or mapping, optional
        Codes for a missing value, such as -999: for every column, or by name.
    encoding : str, optional
        The encoding of a text file, such as "cp1250".
    delimiter : str, optional
        One character, or "tab" or "space".
    decimal : {".", ","}, optional
        The decimal mark.
    header : int, optional
        The line with the column names, or 0 if there is none.
    sheet : str, optional
        The sheet of a workbook, or the object of an R file.
    date_column : str, optional
        The column with the dates.
    date_format : str, optional
        "dmy", "mdy", "excel", "unix", or a pattern such as "%d.%m.%y".
    long : pair of str, optional
        The columns for the station and the value, in a table of long form.
    value : str, optional
        The column to take from each file, or the variable of a NetCDF file. A name that ends in an
        asterisk matches several columns.
    lines : pair of int, optional
        The first and the last line to read, including the header.
    ignore : str or iterable of str, optional
        Marks or units that stand beside numbers, such as "E" or "mm".
    pool : str, optional
        Put ensemble members end to end: their column or dimension, or "repeats" if each repeat of a
        date belongs to the next member.

    Returns
    -------
    DataFrame
        Floats, indexed by date if the files have dates. ``attrs["notes"]`` lists what was skipped,
        ``attrs["units"]`` has any units that the files give, and ``attrs["censored"]`` has limits
        such as >240, which `analyse` follows.

    Examples
    --------
    >>> _ = Path("gauges.csv").write_text("day;A;B\\n31.01.2001;1,5;-999\\n01.02.2001;2,5;7\\n")
    >>> read_table("gauges.csv", missing=-999)
                  A    B
    date
    2001-01-31  1.5  NaN
    2001-02-01  2.5  7.0
    """
    table, checks = read_checked(path, locals())
    announce(checks.findings)
    return table


@step("reading")
def read_checked(path: Paths, given: Mapping[str, Any]) -> tuple[pd.DataFrame, Checks]:
    """Read and join the files as `read_table` does, but return the doubts instead of warning.

    `given` holds the arguments of `read_table` by name. The doubts concern how the files were read,
    and numbers that look like codes for a missing value.
    """
    options = ReadOptions.of(given)
    findings: list[Finding] = []
    notes: list[str] = []
    parts = in_one_calendar(_read_files(path, options, notes, findings), notes, findings)
    (source, part), *others = parts
    table = join(parts, bool(options.pool), notes, findings) if others else part.table
    attrs = {key: value for key, value in table.attrs.items() if value != USUAL_YEAR}
    units = joined_units(parts, bool(options.pool)) if others else part.units
    if not others and not part.named and options.header is None and table.shape[1] == 1:
        table.columns = [source.stem]
    _blank_by_name(table, options, {name for _, part in parts for name in part.sources})
    if options.columns is not None and list(table) != list(options.columns):
        table = table[chosen_names(options.columns, table)]
    marked = options.seen.limits
    findings += suspect_codes(table.mask(table.isin(marked)) if marked else table)
    limits = options.seen.restore(table)
    notes += _notes_on_qualified_numbers(options.seen, limits)
    table = table if table.index.is_monotonic_increasing else table.sort_index()
    table.attrs = {"notes": notes} | attrs
    if units := {name: units[name] for name in table if name in units}:
        table.attrs["units"] = units
    if limits:
        table.attrs |= mark(table, limits)
    return table, Checks(("missing-code", "reading")) + Checks(findings=tuple(findings))


def _read_files(
    path: Paths, options: ReadOptions, notes: list[str], findings: list[Finding]
) -> Parts:
    """Unpack and read every file that `path` names, and return (source, its series) for each.

    Remarks on the files are appended to `notes`, and warnings to `findings`.
    """
    with tempfile.TemporaryDirectory() as folder:
        files = expand(path, notes)
        sources = [source for file in files for source in unpack(file, Path(folder), notes)]
        # With several files, `columns` is applied to the joined table instead.
        file_options = options if len(sources) == 1 else replace(options, columns=None)
        parts: Parts = []
        for source in sources:
            parts.append((source, _read(source, file_options, Path(folder), findings)))
            if not options.pool:
                check_width(parts, len(sources))
    for source, part in parts:
        origin = f"{source.label}: " if len(parts) > 1 else ""
        notes += [origin + note for note in part.notes]
        findings += part.findings
    return parts


def _notes_on_qualified_numbers(seen: Qualified, limits: Mapping[str, list[str]]) -> Iterator[str]:
    """Yield notes on how cells such as ">240", "12.5*", "1.5K" and "T" were read as numbers."""
    if limits:
        named = listing(f"{name}: {' '.join(texts)}" for name, texts in limits.items())
        yield f"Limits ({named}) are read as their numbers, which a fit takes as censored."
    if seen.marks:
        named = listing(f"{name}: {' '.join(marks)}" for name, marks in seen.marks.items())
        yield f"The marks beside some numbers ({named}) are ignored."
    if seen.factors:
        named = listing(seen.factors)
        yield f"K, M and B in {named} are read as thousands, millions and billions."
    if seen.traces:
        yield f"A trace (T) in {listing(seen.traces)} is read as 0."


def _blank_by_name(
    table: pd.DataFrame, options: ReadOptions, file_columns: Collection[str]
) -> None:
    """Set to NaN, in place, the missing-value codes that the user gave for single variables.

    Names in `file_columns` are skipped, because their codes were applied as the files were read.
    """
    for typed, codes in options.codes_by_name.items():
        if typed not in file_columns:
            name = match_name(typed, table.columns)
            table[name] = without_codes(table[name].to_numpy(), codes)


def _read(source: Source, options: ReadOptions, scratch: Path, findings: list[Finding]) -> Part:
    """Read the series of one unpacked file, by the reader for its format.

    `scratch` is a folder for temporary files. Warnings are appended to `findings`, and any
    ValueError is prefixed with the file's name.
    """
    try:
        if options.sheet is not None and source.kind not in ("workbook", "r"):
            raise ValueError("--sheet applies to workbooks and R files, and this is none")
        if source.kind == "r":
            return find_series(
                frame_columns(r_table(source.path, options.sheet, findings)), options
            )
        if source.kind == "netcdf":
            return netcdf_part(source.path, options)
        if source.kind == "parquet":
            return find_series(parquet_columns(source.path), options)
        peaks = annual_maxima_columns(source.path) if source.kind == "nrfa" else None
        if peaks:
            return find_series(peaks, options)
        path = source.path
        if source.kind == "workbook":
            path, options = sheet_as_text(path, options, scratch, findings)
        encoding = options.encoding
        if options.lines:
            path = only_lines(path, options, scratch, findings)
            encoding = "utf-8"
        text = open_text(path, encoding, options.delimiter, findings)
        columns = read_columns(text, options, findings)
        return find_series(columns, replace(options, missing=(*options.missing, *columns.codes)))
    except ValueError as error:
        raise ValueError(f"{source.label}: {error}") from None
