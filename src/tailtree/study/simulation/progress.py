"""How far a job has come. It says so in its log, and in a small file that the console reads."""

import statistics
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import msgspec

from tailtree.study.settings.costs import time_words

_SECONDS_BETWEEN_LINES = 10
_RECENT = 25  # the replications whose median time counts as usual
# A replication is named if it takes this many times the usual time, and this many seconds.
_SLOW_FACTOR, _SLOW_SECONDS = 10, 10
_STATUS_BYTES = 1000  # each status is padded to this length, so that it covers the one before


class Status(msgspec.Struct):
    done: int = 0  # replications, over all cells of the job
    computed: int = 0  # those of them that did not come from the journal
    seconds: float = 0  # that the computed ones took
    current: str = ""  # the replication that is running, in words
    usual_seconds: float | None = None  # of the earlier replications in its cell


class Progress:
    """The progress of the one job that a process runs."""

    def __init__(self) -> None:
        self.status, self.total = Status(), 0
        self._file: BinaryIO | None = None
        self._recent: deque[float] = deque(maxlen=_RECENT)
        self._has_new_work, self._last_line = False, time.monotonic()

    @contextmanager
    def published_beside(self, log: str) -> Iterator[None]:
        with status_path(log).open("wb", buffering=0) as self._file:
            yield
        self._file = None

    def note_new_work(self) -> None:
        self._has_new_work = True

    def begin_cell(self, replications: int) -> None:
        self.total = max(self.total, self.status.done + replications)
        self.status.usual_seconds = None
        self._recent.clear()

    @contextmanager
    def replication(self, name: str) -> Iterator[None]:
        status, start = self.status, time.monotonic()
        status.current, self._has_new_work = name, False
        self._publish()
        yield
        status.done += 1
        if self._has_new_work:
            self._count(time.monotonic() - start)
        if status.done == self.total:
            self._publish()

    def _count(self, seconds: float) -> None:
        status = self.status
        if self._file and is_far_slower(seconds, status.usual_seconds):
            print(slow_words(status, "took", seconds))
        self._recent.append(seconds)
        status.usual_seconds = statistics.median(self._recent)
        status.computed, status.seconds = status.computed + 1, status.seconds + seconds
        if self._file and time.monotonic() - self._last_line >= _SECONDS_BETWEEN_LINES:
            left = (self.total - status.done) * status.seconds / status.computed
            print(f"{status.done:,} of {self.total:,} replications, about {time_words(left)} left")
            self._last_line = time.monotonic()

    def _publish(self) -> None:
        if self._file:
            self._file.seek(0)
            self._file.write(msgspec.json.encode(self.status).ljust(_STATUS_BYTES))


PROGRESS = Progress()


def status_path(log: str) -> Path:
    return Path(log).with_suffix(".progress")


def read_status(log: str) -> Status | None:
    """Return None if the job has not begun, or is just writing."""
    with suppress(OSError, msgspec.DecodeError):
        return msgspec.json.decode(status_path(log).read_bytes(), type=Status)
    return None


def is_far_slower(seconds: float, usual: float | None) -> bool:
    return usual is not None and seconds > max(_SLOW_SECONDS, _SLOW_FACTOR * usual)


def slow_words(status: Status, verb: str, seconds: float) -> str:
    usual = time_words(status.usual_seconds or 0)
    return f"{status.current} {verb} {time_words(seconds)}, and the others took about {usual} each."
