"""Warnings go to standard error, and tables to a file or standard output."""

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

from tailtree._progress import step

if TYPE_CHECKING:
    import pandas as pd


def warn(findings: Iterable[object], origin: str = "") -> None:
    """Print each finding as a warning on standard error, with an origin like ", from the fit"."""
    for finding in findings:
        print(f"warning{origin}: {finding}", file=sys.stderr)


def write_table(table: "pd.DataFrame", path: str | None) -> None:
    """Write a table as CSV to `path`, or to standard output if that is None."""
    from tailtree.io.output import csv_text, write_csv

    with step("writing"):
        if path is not None:
            write_csv(table, path)
            return
        text = csv_text(table)
    sys.stdout.buffer.write(text.encode())
    sys.stdout.buffer.flush()
