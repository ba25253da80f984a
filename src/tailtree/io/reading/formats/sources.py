"""Finding the files that paths, folders and patterns name, and unpacking archives safely."""

import bz2
import glob
import gzip
import lzma
import os
import re
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from os import PathLike
from pathlib import Path, PurePosixPath
from typing import IO, Any, TypeAlias

from tailtree.io import files

Paths: TypeAlias = str | PathLike[str] | Iterable[str | PathLike[str]]

ARCHIVE_ERRORS = (
    zipfile.BadZipFile,
    zlib.error,
    lzma.LZMAError,
    EOFError,
    RuntimeError,
    OSError,
    KeyError,
)
_KINDS = {
    b"\x1f\x8b": "gzip",
    b"PK\x03\x04": "zip",
    b"\xd0\xcf\x11\xe0": "workbook",
    **dict.fromkeys((b"[STATION NUMBER]", b"\xef\xbb\xbf[STATION NUMBER]"), "nrfa"),
    b"PAR1": "parquet",
    b"CDF\x01": "netcdf",
    b"CDF\x02": "netcdf",
    b"CDF\x05": "netcdf",
    b"\x89HDF": "netcdf",
    b"\xfd7zXZ": "xz",
    **{b"BZh%d1AY" % level: "bzip2" for level in range(1, 10)},
    **dict.fromkeys((b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0"), "r"),
}
_STREAMS: dict[str, Callable[[Path], Any]] = {"gzip": gzip.open, "xz": lzma.open, "bzip2": bz2.open}
_UNREAD = {  # These formats are recognised by their first bytes, and refused by name.
    rb"%PDF": "a PDF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"II\*\0|MM\0\*": "a TIFF or GeoTIFF file",
    rb"SQLite format": "an SQLite database or GeoPackage",
    rb"MATLAB \d": "a MATLAB file",
    rb"GRIB...[\x01\x02]": "a GRIB file",
    rb"BUFR...[\x02-\x04]": "a BUFR file",
    rb"ARROW1|FEA1\0": "a Feather or Arrow file",
    rb"<stata_dta>|[\x71-\x73][\x01\x02]\x01\0": "a Stata file",
    rb"\$FL[23]@": "an SPSS file",
    rb"\0{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}": "a SAS file",
    rb"\x93NUMPY": "a NumPy file",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"\x0e\x03\x13\x01": "an HDF4 file",
    rb"Z\d{8,15} +USGS": "a WATSTORE file of card images",
    rb"ZDSS": "an HEC-DSS file",
    rb"\0\x01\0\0Standard (Jet|ACE)": "an Access database",
    rb"\0\0\x27\x0a": "a shapefile",
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar": "a 7z, rar, zstd or tar archive",
}
_NO_DATA = re.compile(
    r"(^|/)(__MACOSX|\.|read_?me|licen[cs]e)|\.(pdf|html?|xml|json|md|png)$|/$", re.I
)
_SUFFIXES = re.compile(r"(\.[A-Za-z]\w{0,6})?(\.gz|\.zip|\.xz|\.bz2)?$")


@dataclass(frozen=True)
class Source:
    label: str  # the file's name as the user knows it
    path: Path  # where the unpacked content lies
    kind: str  # text, workbook, parquet, netcdf, nrfa or r

    @property
    def stem(self) -> str:
        """The file's name without its folders and extensions, so "a/Mill.csv.gz" gives "Mill"."""
        return _SUFFIXES.sub("", PurePosixPath(self.label.replace(os.sep, "/")).name, count=1)


def expand(paths: Paths, notes: list[str]) -> list[Path]:
    """Return the distinct files that one or more paths name.

    A folder stands for the data files in it, and skipped entries are recorded in `notes`. A path
    that does not exist is tried as a wildcard pattern.
    """
    file_names = []
    for path in [paths] if isinstance(paths, str | PathLike) else paths:
        given = os.fspath(path)
        if os.path.isdir(given):
            names = sorted(item.name + "/" * item.is_dir() for item in os.scandir(given))
            file_names += [os.path.join(given, name) for name in _tables(Path(given), names, notes)]
        elif os.path.lexists(given) or not re.search(r"[*?[]", given):
            file_names.append(given)
        elif matches := sorted(filter(os.path.isfile, glob.glob(given, recursive=True))):
            file_names += matches
        else:
            raise ValueError(f"no file matches {given}")
    if not file_names:
        raise ValueError("no file was named")
    return list(dict.fromkeys(map(Path, file_names)))


def _tables(folder: Path | str, names: list[str], notes: list[str]) -> list[str]:
    """Return the entries of a folder or archive that may hold data, and note the skipped ones."""
    tables = [name for name in names if not _NO_DATA.search(name)]
    if not tables:
        raise ValueError(f"{folder} holds no table")
    notes += [
        f"{folder}/{name} is no table and was skipped." for name in names if _NO_DATA.search(name)
    ]
    return tables


def unpack(path: Path, scratch: Path, notes: list[str]) -> list[Source]:
    """Return the data files within `path`, which may be a plain file, an archive or a pipe.

    Unpacked contents go to the folder `scratch`, and skipped entries are recorded in `notes`.
    """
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
    """Unpacks one file, with one size limit for all that it holds."""

    def __init__(self, scratch: Path, notes: list[str]) -> None:
        """Store the folder for unpacked files and the list of notes; no bytes are unpacked yet."""
        self.scratch, self.notes, self.size = scratch, notes, 0

    def sources(self, label: str, path: Path, depth: int) -> Iterator[Source]:
        """Yield the data files in `path`, whose format is recognised by its first bytes.

        Archives are unpacked recursively, and `depth` counts the levels so far. `label` is the name
        that the user knows. A known but unsupported format raises ValueError.
        """
        with path.open("rb") as file:
            start = file.read(300)
        description = next(
            (name for mark, name in _UNREAD.items() if re.match(mark, start, re.S)), None
        )
        if description:
            remedy = "unpack it" if description.endswith("archive") else "save the table as CSV"
            raise ValueError(f"this is {description}, which tailtree does not read; {remedy} first")
        kind = next((kind for mark, kind in _KINDS.items() if start.startswith(mark)), "text")
        if kind not in ("zip", *_STREAMS):
            yield Source(label, path, kind)
            return
        if depth > 2:
            raise ValueError("it holds archives within archives; unpack it first")
        try:
            parts = self._zip(label, path) if kind == "zip" else self._stream(label, path, kind)
        except ARCHIVE_ERRORS as error:
            description = ".xlsx workbook or zip archive" if kind == "zip" else f"{kind} file"
            raise ValueError(f"this is not a readable {description}: {error}") from None
        if parts is None:
            yield Source(label, path, "workbook")
        for name, part in parts or ():
            yield from self.sources(name, part, depth + 1)

    def copy(self, stream: IO[bytes]) -> Path:
        """Copy a stream to a temporary file, within the size limit, and return its path."""
        with tempfile.NamedTemporaryFile(dir=self.scratch, delete=False) as copy:
            while block := stream.read(2**22):
                self._count(len(block))
                copy.write(block)
        return Path(copy.name)

    def _count(self, size: int) -> None:
        """Add `size` bytes to the total unpacked, and raise ValueError if that passes the limit."""
        self.size += size
        self._refuse_past(self.size)

    def _refuse_past(self, size: int) -> None:
        """Raise ValueError if `size` bytes exceed the limit on unpacked data."""
        if size > files.MOST_BYTES:
            raise ValueError(
                f"it unpacks to more than the limit of {files.MOST_BYTES // 2**20} MiB"
            )

    def _stream(self, label: str, path: Path, kind: str) -> list[tuple[str, Path]]:
        """Decompress a gzip, xz or bzip2 file, and return [(label, path of the content)]."""
        with _STREAMS[kind](path) as stream:
            size = 0
            while block := stream.read(2**22):  # Measuring first refuses a huge file sooner.
                size += len(block)
                self._refuse_past(size)
            stream.seek(0)
            return [(label, self.copy(stream))]

    def _zip(self, label: str, path: Path) -> list[tuple[str, Path]] | None:
        """Unpack a zip archive's data files as (label, path), or return None for a workbook."""
        with zipfile.ZipFile(path) as archive:
            self._refuse_past(sum(item.file_size for item in archive.infolist()))
            names = sorted(archive.namelist())
            if {"[Content_Types].xml", "META-INF/manifest.xml"} & set(names):
                return None
            tables = _tables(label, [name for name in names if name[-1:] != "/"], self.notes)
            files.check_shape(1, len(tables))
            return [(f"{label}/{name}", self.copy(archive.open(name))) for name in tables]
