"""The journal: a cache on disk of finished work, so that a job that runs again can skip it.

Snakemake deletes a job's output when the job fails or is out of date. The journal of a cell lies
beside that output, in `.journal/`, and is not deleted. It maps a description of each piece of work,
such as one fit to one sample, to its result. A file is a series of zlib streams, so killing the job
can damage only the last stream, and zlib's checksum detects that.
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
    """The version of the code that a job runs, which decides whether a saved result is valid."""

    hashes: Any  # of the library and the plugins, as they were when the run was planned
    # Returns a hash of each file that the plugins have used, and raises if the code has changed.
    plugin_inputs: Callable[[], dict[str, str]]


class _Page(msgspec.Struct):
    """The results saved in one write, with hashes of all that the plugins had used by then."""

    plugin_inputs: dict[str, str]
    results: dict[bytes, bytes]


_running_code: RunningCode | None = None


def keep_journals(code: RunningCode | None) -> None:
    """Make this process save finished work on disk under this version of the code; None stops it.

    Outside a workflow job the version of the code is unknown, so by default nothing is saved.
    """
    global _running_code
    _running_code = code


class Journal:
    """A cache of finished work. This base class saves nothing, and always computes."""

    def remembered(
        self, work: Any, compute: Callable[[], _T], is_valid: Callable[[Any], bool] | None = None
    ) -> _T:
        """Return `compute()`. The subclass on disk first seeks a result saved by an earlier run.

        There, `work` is the cache key and `is_valid` can reject a saved result. A result may hold
        numbers, text, lists and dicts, and a saved tuple comes back as a list.
        """
        return compute()


class _JournalOnDisk(Journal):
    """A journal that saves the results for one batch file, and loads those of earlier runs."""

    def __init__(self, output: str, settings: Any, code: RunningCode) -> None:
        """Load the results that earlier runs saved for the replications of the batch file `output`.

        A journal file's suffix is a hash of the code and the `settings`. Files with another suffix,
        and those that are unreadable or out of date, are deleted.
        """
        self._code = code
        self._last_write = time.monotonic()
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
        """Return the result that an earlier run saved under the key `work`, or else `compute()` it.

        `is_valid` can reject a saved result. New results are written to disk at most once a
        second, and never from within a nested call.
        """
        key = _digest(work)
        if key in self._results:
            result: _T = msgspec.msgpack.decode(self._results[key])
            if is_valid is None or is_valid(result):
                return result
        PROGRESS.note_new_work()
        is_outermost = not self._is_computing
        self._is_computing = True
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
        """Append the results that are not yet saved to the journal file, as one compressed page.

        The page also records hashes of the files that the plugins have used so far.
        """
        if not self._unwritten:
            return
        page = _Page(self._code.plugin_inputs(), self._unwritten)
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with self._path.open("ab") as file:
            file.write(zlib.compress(_ENCODER.encode(page), level=1))
        self._unwritten = {}
        self._last_write = time.monotonic()

    def _read(self, path: Path) -> bool:
        """Load the saved results of a journal file, and return whether the file was usable.

        It is unusable if it has no intact page, or if a file that a plugin used has since changed.
        The file that this job appends to is cut after its last intact page.
        """
        pages, intact_bytes = _pages_of(path)
        if not pages or changed_inputs(pages[-1].plugin_inputs):
            return False
        if path == self._path:
            os.truncate(path, intact_bytes)
        WATCHER.adopt(pages[-1].plugin_inputs)
        for page in pages:
            self._results |= page.results
        return True


@contextmanager
def journal_for(output: str, settings: Any) -> Iterator[Journal]:
    """Open the journal (the cache of finished work) of a batch file, and save it on exit.

    Saved results are reused only under the same `settings`. Outside a workflow job, the journal
    saves nothing.
    """
    if _running_code is None:
        yield Journal()
        return
    journal = _JournalOnDisk(output, settings, _running_code)
    try:
        yield journal
    finally:
        journal.write()


def discard_journal(output: str) -> None:
    """Delete the cached work for a batch file, so that its replications are computed afresh."""
    for path in _files_for(output):
        path.unlink(missing_ok=True)


def _folder_of(output: str) -> Path:
    """Return the hidden folder of journals (cached work) that lies beside a job's output file.

    The path starts from Snakemake's working folder, so that it outlasts a job's shadow folder.
    """
    return Path(os.environ.get(WORKDIR, ""), output).parent / _FOLDER


def _files_for(output: str) -> Iterator[Path]:
    """Yield the journal files whose range of replications overlaps that of the batch file `output`.

    The ranges need not be equal, since an earlier run may have had another batch size.
    """
    kind = Path(output).stem.rpartition("_")[0]
    wanted = numbers_of(output)
    for path in sorted(_folder_of(output).glob(f"{kind}_*-*.*")):
        numbers = numbers_of(path)
        if numbers.start < wanted.stop and wanted.start < numbers.stop:
            yield path


def _pages_of(path: Path) -> tuple[list[_Page], int]:
    """Return a journal file's pages up to the first damaged one, and their total length in bytes.

    Each page is a separate zlib stream of saved results. A missing file has no pages.
    """
    pages = []
    intact_bytes = 0
    with suppress(FileNotFoundError, zlib.error, msgspec.DecodeError):
        rest = path.read_bytes()
        while rest:
            stream = zlib.decompressobj()
            content = stream.decompress(rest)
            if not stream.eof:
                break
            pages.append(msgspec.msgpack.decode(content, type=_Page))
            intact_bytes += len(rest) - len(stream.unused_data)
            rest = stream.unused_data
    return pages, intact_bytes


def _numpy_to_python(value: Any) -> Any:
    """Convert a NumPy scalar to the Python value that msgpack can encode; reject any other type."""
    if not isinstance(value, np.generic):
        raise TypeError(f"a journal cannot hold {type(value).__name__}")
    return value.item()


_ENCODER = msgspec.msgpack.Encoder(enc_hook=_numpy_to_python)


def _digest(value: Any) -> bytes:
    """Return a 12-byte hash of the value's repr, to serve as a cache key."""
    return hashlib.sha256(repr(value).encode()).digest()[:12]
