"""Limits on what is read, and writing that leaves no half-written file."""

import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

MOST_BYTES = 2**30
MOST_ROWS = 5_000_000
MOST_COLUMNS = 2_000
MOST_CELLS = 50_000_000


def check_size(path: Path) -> None:
    if path.is_dir():
        raise ValueError(f"{path} is a folder, not a file")
    if path.stat().st_size > MOST_BYTES:
        raise ValueError(f"{path} is larger than the limit of {MOST_BYTES // 2**20} MiB")


def check_shape(rows: int, columns: int, cells: int = 0) -> None:
    """Raise ValueError if a table is too large to read. `cells` defaults to rows × columns."""
    sizes = {
        "columns": (columns, MOST_COLUMNS),
        "rows": (rows, MOST_ROWS),
        "cells": (cells or rows * columns, MOST_CELLS),
    }
    for name, (size, most) in sizes.items():
        if size > most:
            raise ValueError(f"the table has {size:,} {name}, over the limit of {most:,}")


def write_atomically(contents: Mapping[Path, str | bytes]) -> None:
    """Write each content to its path through a temporary file, so none is left half written."""
    with drafts_of(list(contents)) as drafts:
        for draft, content in zip(drafts, contents.values(), strict=True):
            draft.write_bytes(content.encode() if isinstance(content, str) else content)


@contextmanager
def drafts_of(paths: Sequence[Path]) -> Iterator[list[Path]]:
    """Yield a temporary path beside each path, for the caller to write to.

    The temporary files replace the real ones if the block ends without an error, and are otherwise
    deleted.
    """
    drafts = [path.with_name(f".{path.name}.{os.getpid()}.part") for path in paths]
    for path in paths:
        if path.is_dir():
            raise ValueError(f"{path} is a folder, so no file can be written there")
        path.parent.mkdir(parents=True, exist_ok=True)
    try:
        yield drafts
        for path, draft in zip(paths, drafts, strict=True):
            draft.replace(path)
    finally:
        for draft in drafts:
            draft.unlink(missing_ok=True)


def sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def read_utf8(path: Path, name: str | None = None) -> str:
    """Read a UTF-8 file, with or without a byte-order mark. An error calls the file `name`."""
    content = path.read_bytes()
    try:
        return content.decode("utf-8-sig").replace("\r\n", "\n")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise ValueError(
            f"{name or path}, line {line}: the file has another encoding than UTF-8, such as "
            "Windows-1252; save it again as UTF-8"
        ) from None
