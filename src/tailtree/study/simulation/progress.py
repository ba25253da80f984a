"""The progress of a job, which it reports in its log and in a small file that the console reads."""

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
# A replication is reported as slow if it exceeds both this multiple of the usual time and this
# many seconds.
_SLOW_FACTOR, _SLOW_SECONDS = 10, 10
_STATUS_BYTES = 1000  # each status is padded to this length, to overwrite the previous one fully


class Status(msgspec.Struct):
    """The progress of one job, as it is written to its status file."""

    done: int = 0  # finished replications, over all cells of the job
    computed: int = 0  # the finished replications that were computed, not read from the journal
    seconds: float = 0  # the total time of the computed replications
    current: str = ""  # the replication that is running, in words
    usual_seconds: float | None = None  # the median time of recent replications in this cell

    def seconds_left(self, total: int) -> float:
        """Estimate the time until `total` replications are done, at the mean pace so far."""
        return (total - self.done) * self.seconds / self.computed


class Progress:
    """The progress of the one job that a process runs."""

    def __init__(self) -> None:
        """Start counting a job's replications. No status file is written until one is opened."""
        self.status = Status()
        self.total = 0  # the replications that the job has to run
        self._file: BinaryIO | None = None
        self._recent: deque[float] = deque(maxlen=_RECENT)
        self._has_new_work = False
        self._last_line = time.monotonic()  # when progress was last printed

    @contextmanager
    def published_beside(self, log: str) -> Iterator[None]:
        """Within this context, write the job's progress to a status file beside its `log` file."""
        with status_path(log).open("wb", buffering=0) as self._file:
            yield
        self._file = None

    def note_new_work(self) -> None:
        """Mark the current replication as computed, not cached, so that its time counts."""
        self._has_new_work = True

    def begin_cell(self, replications: int) -> None:
        """Start a grid cell of this many replications, and forget the last cell's timings."""
        self.total = max(self.total, self.status.done + replications)
        self.status.usual_seconds = None
        self._recent.clear()

    @contextmanager
    def replication(self, name: str) -> Iterator[None]:
        """Announce the replication `name` as running, and count it as done when the block ends.

        Its time is recorded only if it computed something, and did not come wholly from the cache.
        """
        status = self.status
        start = time.monotonic()
        status.current = name
        self._has_new_work = False
        self._publish()
        yield
        status.done += 1
        if self._has_new_work:
            self._record_time(time.monotonic() - start)
        if status.done == self.total:
            self._publish()

    def _record_time(self, seconds: float) -> None:
        """Record the duration of a finished replication.

        Within a job, print a note if it was far slower than usual, and now and then the time left.
        """
        status = self.status
        if self._file and is_far_slower(seconds, status.usual_seconds):
            print(slow_words(status, "took", seconds))
        self._recent.append(seconds)
        status.usual_seconds = statistics.median(self._recent)
        status.computed += 1
        status.seconds += seconds
        if self._file and time.monotonic() - self._last_line >= _SECONDS_BETWEEN_LINES:
            left = status.seconds_left(self.total)
            print(f"{status.done:,} of {self.total:,} replications, about {time_words(left)} left")
            self._last_line = time.monotonic()

    def _publish(self) -> None:
        """Overwrite the status file, if one is open, with the current progress as JSON."""
        if self._file:
            self._file.seek(0)
            self._file.write(msgspec.json.encode(self.status).ljust(_STATUS_BYTES))


PROGRESS = Progress()


def status_path(log: str) -> Path:
    """Return the path of the file in which the job with this log file reports its progress."""
    return Path(log).with_suffix(".progress")


def read_status(log: str) -> Status | None:
    """Return the progress of the job with this log, or None if it has not begun or is mid-write."""
    with suppress(OSError, msgspec.DecodeError):
        return msgspec.json.decode(status_path(log).read_bytes(), type=Status)
    return None


def is_far_slower(seconds: float, usual: float | None) -> bool:
    """Return whether a replication's `seconds` exceed both 10 s and 10 times the `usual` time."""
    return usual is not None and seconds > max(_SLOW_SECONDS, _SLOW_FACTOR * usual)


def slow_words(status: Status, verb: str, seconds: float) -> str:
    """Return a sentence that compares a slow replication's time with the usual time.

    `verb` is "took" or "has run for".
    """
    usual = time_words(status.usual_seconds or 0)
    return f"{status.current} {verb} {time_words(seconds)}, and the others took about {usual} each."
