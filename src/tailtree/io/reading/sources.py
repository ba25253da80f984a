"""The files that paths and patterns name, unpacked within the limits."""

import glob
import gzip
import os
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import IO, TypeAlias

from tailtree.io import files

Paths: TypeAlias = str | PathLike[str] | Iterable[str | PathLike[str]]

ARCHIVE_ERRORS = (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, OSError, KeyError)
_KINDS = {
    b"\x1f\x8b": "gzip",
    b"PK\x03\x04": "zip",
    b"\xd0\xcf\x11\xe0": "workbook",
    b"PAR1": "parquet",
    b"CDF\x01": "netcdf",
    b"CDF\x02": "netcdf",
    b"CDF\x05": "netcdf",
    b"\x89HDF": "netcdf",
}
_NO_DATA = re.compile(
    r"(^|/)(__MACOSX|\.|read_?me|licen[cs]e)|\.(pdf|html?|xml|json|md|png)$|/$", re.I
)
_SUFFIXES = re.compile(r"(\.[A-Za-z]\w{0,6})?(\.gz|\.zip)?$")


@dataclass(frozen=True)
class Source:
    label: str  # as the user knows it
    path: Path  # of the unpacked content
    kind: str  # text, workbook, parquet or netcdf

    @property
    def stem(self) -> str:
        return _SUFFIXES.sub("", PurePosixPath(self.label.replace(os.sep, "/")).name, count=1)


def expand(paths: Paths) -> list[Path]:
    """A name that is no file counts as a pattern."""
    found = []
    for path in [paths] if isinstance(paths, str | PathLike) else paths:
        given = os.fspath(path)
        if os.path.lexists(given) or not re.search(r"[*?[]", given):
            found.append(given)
        elif matches := sorted(filter(os.path.isfile, glob.glob(given, recursive=True))):
            found += matches
        else:
            raise ValueError(f"no file matches {given}")
    if not found:
        raise ValueError("no file was named")
    return list(dict.fromkeys(map(Path, found)))


def unpack(path: Path, scratch: Path, notes: list[str]) -> list[Source]:
    files.check_size(path)
    unpacker = _Unpacker(scratch, notes)
    try:
        if path.is_file():
            return list(unpacker.sources(str(path), path, 0))
        with path.open("rb") as pipe:
            return list(unpacker.sources(str(path), unpacker.copy(pipe), 0))
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None


class _Unpacker:
    """All that one file unpacks to shares one limit."""

    def __init__(self, scratch: Path, notes: list[str]) -> None:
        self.scratch, self.notes, self.size = scratch, notes, 0

    def sources(self, label: str, path: Path, depth: int) -> Iterator[Source]:
        with path.open("rb") as file:
            start = file.read(4)
        kind = next((kind for mark, kind in _KINDS.items() if start.startswith(mark)), "text")
        if kind not in ("gzip", "zip"):
            yield Source(label, path, kind)
            return
        if depth > 2:
            raise ValueError("it holds archives within archives; unpack it first")
        try:
            parts = self._gzip(label, path) if kind == "gzip" else self._zip(label, path)
        except ARCHIVE_ERRORS as error:
            what = "gzip file" if kind == "gzip" else ".xlsx workbook or zip archive"
            raise ValueError(f"this is not a readable {what}: {error}") from None
        if parts is None:
            yield Source(label, path, "workbook")
        for name, part in parts or ():
            yield from self.sources(name, part, depth + 1)

    def copy(self, stream: IO[bytes] | gzip.GzipFile) -> Path:
        with tempfile.NamedTemporaryFile(dir=self.scratch, delete=False) as copy:
            while block := stream.read(2**22):
                self._count(len(block))
                copy.write(block)
        return Path(copy.name)

    def _count(self, size: int) -> None:
        self.size += size
        self._refuse_past(self.size)

    def _refuse_past(self, size: int) -> None:
        if size > files.MOST_BYTES:
            raise ValueError(
                f"it unpacks to more than the limit of {files.MOST_BYTES // 2**20} MiB"
            )

    def _gzip(self, label: str, path: Path) -> list[tuple[str, Path]]:
        with gzip.open(path) as stream:
            size = 0
            while block := stream.read(2**22):  # measuring first is quicker than writing
                self._refuse_past(size := size + len(block))
            stream.rewind()
            return [(label, self.copy(stream))]

    def _zip(self, label: str, path: Path) -> list[tuple[str, Path]] | None:
        """None for a workbook."""
        with zipfile.ZipFile(path) as archive:
            self._refuse_past(sum(item.file_size for item in archive.infolist()))
            names = sorted(archive.namelist())
            if {"[Content_Types].xml", "META-INF/manifest.xml"} & set(names):
                return None
            tables = [name for name in names if not _NO_DATA.search(name)]
            files.check_shape(1, len(tables))
            if not tables:
                raise ValueError("the archive holds no table")
            self.notes += [
                f"{label}/{name} is no table and was skipped."
                for name in names
                if name not in tables and not name.endswith("/")
            ]
            return [(f"{label}/{name}", self.copy(archive.open(name))) for name in tables]
