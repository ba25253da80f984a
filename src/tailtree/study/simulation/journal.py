"""Finished work, written down as it is done, so that a job that runs again does not repeat it.

Snakemake deletes a job's output when the job fails or is out of date. The journal of a cell lies
beside that output, in `.journal/`, and stays. It maps a description of each piece of work, such as
one fit to one sample, to its result. A file is a series of zlib streams, so a kill can damage only
the last one, and zlib's checksum tells.
"""

import hashlib
import os
import time
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

import msgspec
import numpy as np

from tailtree.study.parts.plugins import check_shared_generators
from tailtree.study.provenance.plugin_inputs import WATCHER, changed_inputs
from tailtree.study.provenance.receipts import WORKDIR
from tailtree.study.settings.planning import numbers_of
from tailtree.study.simulation.progress import PROGRESS

_T = TypeVar("_T")

_FOLDER = ".journal"
_SECONDS_BETWEEN_WRITES = 1  # a kill loses the work that finished within this time of a write


@dataclass(frozen=True)
class RunningCode:
    """What a job knows of the code that it runs."""

    hashes: Any  # of the library and the plugins, as planned
    plugin_inputs: Callable[[], dict[str, str]]  # raises an error if the code has changed


class _Page(msgspec.Struct):
    """The results of one write, with all that the plugins had imported or read by then."""

    plugin_inputs: dict[str, str]
    results: dict[bytes, bytes]


_running_code: RunningCode | None = None


def keep_journals(code: RunningCode | None) -> None:
    """Turn journals on. Outside a job nothing tells the version of the code, so none is kept."""
    global _running_code
    _running_code = code


class Journal:
    """This plain form remembers nothing."""

    def remembered(
        self, work: Any, compute: Callable[[], _T], is_valid: Callable[[Any], bool] | None = None
    ) -> _T:
        """Return the result of some `work`, and `compute` it only if no earlier run has.

        A result holds numbers, text, lists and dicts. A tuple comes back as a list.
        """
        return compute()


class _JournalOnDisk(Journal):
    def __init__(self, output: str, settings: Any, code: RunningCode) -> None:
        self._code, self._last_write = code, time.monotonic()
        self._results: dict[bytes, bytes] = {}  # of earlier runs
        self._unwritten: dict[bytes, bytes] = {}
        self._is_computing = False
        version = _digest([code.hashes, settings]).hex()
        self._path = _folder_of(output) / f"{Path(output).stem}.{version}"
        for path in _files_for(output):
            if path.suffix != self._path.suffix or not self._read(path):
                path.unlink(missing_ok=True)

    def remembered(
        self, work: Any, compute: Callable[[], _T], is_valid: Callable[[Any], bool] | None = None
    ) -> _T:
        key = _digest(work)
        if key in self._results:
            result: _T = msgspec.msgpack.decode(self._results[key])
            if is_valid is None or is_valid(result):
                return result
        PROGRESS.note_new_work()
        is_outermost, self._is_computing = not self._is_computing, True
        try:
            result = compute()
        finally:
            self._is_computing = not is_outermost
        check_shared_generators()  # or else the next run would take this result unchecked
        self._unwritten[key] = _ENCODER.encode(result)
        # Within other work, an error in writing could be counted as the failure of a plugin.
        if is_outermost and time.monotonic() - self._last_write >= _SECONDS_BETWEEN_WRITES:
            self.write()
        return result

    def write(self) -> None:
        if not self._unwritten:
            return
        page = _Page(self._code.plugin_inputs(), self._unwritten)
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with self._path.open("ab") as file:
            file.write(zlib.compress(_ENCODER.encode(page), level=1))
        self._unwritten, self._last_write = {}, time.monotonic()

    def _read(self, path: Path) -> bool:
        """Take up a file's results, unless something that a plugin used for them has changed."""
        pages, whole_bytes = _pages_of(path)
        if not pages or changed_inputs(pages[-1].plugin_inputs):
            return False
        if path == self._path:
            os.truncate(path, whole_bytes)
        WATCHER.adopt(pages[-1].plugin_inputs)
        for page in pages:
            self._results |= page.results
        return True


@contextmanager
def journal_for(output: str, settings: Any) -> Iterator[Journal]:
    """Open the journal of a batch file. `settings` are those that all its work depends on."""
    if _running_code is None:
        yield Journal()
        return
    journal = _JournalOnDisk(output, settings, _running_code)
    try:
        yield journal
    finally:
        journal.write()


def discard_journal(output: str) -> None:
    for path in _files_for(output):
        path.unlink(missing_ok=True)


def _folder_of(output: str) -> Path:
    return Path(os.environ.get(WORKDIR, ""), output).parent / _FOLDER


def _files_for(output: str) -> Iterator[Path]:
    """Yield the files that share a replication with this batch, since batches may be cut anew."""
    kind, wanted = Path(output).stem.rpartition("_")[0], numbers_of(output)
    for path in sorted(_folder_of(output).glob(f"{kind}_*-*.*")):
        numbers = numbers_of(path)
        if numbers.start < wanted.stop and wanted.start < numbers.stop:
            yield path


def _pages_of(path: Path) -> tuple[list[_Page], int]:
    """Read the pages up to the first that is damaged, and count their bytes."""
    pages, whole_bytes = [], 0
    with suppress(FileNotFoundError, zlib.error, msgspec.DecodeError):
        rest = path.read_bytes()
        while rest:
            stream = zlib.decompressobj()
            content = stream.decompress(rest)
            if not stream.eof:
                break
            pages.append(msgspec.msgpack.decode(content, type=_Page))
            whole_bytes += len(rest) - len(stream.unused_data)
            rest = stream.unused_data
    return pages, whole_bytes


def _plain(value: Any) -> Any:
    if not isinstance(value, np.generic):
        raise TypeError(f"a journal cannot hold {type(value).__name__}")
    return value.item()


_ENCODER = msgspec.msgpack.Encoder(enc_hook=_plain)


def _digest(value: Any) -> bytes:
    return hashlib.sha256(repr(value).encode()).digest()[:12]
