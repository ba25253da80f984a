"""Following the batches that are running: the replications done, and the time left."""

import time
from collections import defaultdict
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field

from tailtree.study.settings.costs import time_words
from tailtree.study.simulation.progress import (
    Status,
    is_far_slower,
    read_status,
    slow_words,
    status_path,
)

_LEAST_SECONDS_BETWEEN_REPORTS = 10
_REPORTS_PER_RUN_TIME = 10  # the pause grows to a tenth of the time so far, up to the next limit
_MOST_SECONDS_BETWEEN_REPORTS = 300
_MOST_JOBS_SHOWN = 4


@dataclass
class BatchJob:
    name: str
    log: str
    kind: Hashable  # jobs of one kind differ from their estimates by about the same factor
    replications: int
    estimate: float  # of the seconds for a replication
    is_estimate_complete: bool  # False if it leaves out the time of a plugin
    status: Status = field(default_factory=Status)
    began: float | None = None  # when it was first seen at work, which on a cluster may be late
    last_step: float = 0  # when the current replication was first seen
    named_as_slow: str = ""


class Monitor:
    """All times are from this machine's clock, since the nodes of a cluster have their own."""

    def __init__(self) -> None:
        self.jobs: dict[int, BatchJob] = {}  # all that this run has to do, by Snakemake's numbers
        self._running: dict[int, BatchJob] = {}
        self._most_at_once = 1
        self._started = self._last_report = time.monotonic()

    def note_start(self, number: int) -> None:
        if job := self.jobs.get(number):
            status_path(job.log).unlink(missing_ok=True)  # from a run that was killed
            self._running[number] = job

    def note_end(self, number: int) -> None:
        if job := self._running.pop(number, None):
            job.status = read_status(job.log) or job.status
            job.status.done = job.replications
            status_path(job.log).unlink(missing_ok=True)

    def news(self, now: float) -> Iterator[str]:
        """Look at the running jobs, and yield the lines that are due."""
        at_work = [job for job in list(self._running.values()) if _update(job, now)]
        self._most_at_once = max(self._most_at_once, len(at_work))
        for job in at_work:
            status, seconds = job.status, now - job.last_step
            is_running = status.done < job.replications
            is_new = job.named_as_slow != status.current
            if is_running and is_new and is_far_slower(seconds, status.usual_seconds):
                job.named_as_slow = status.current
                yield slow_words(status, "has run for", seconds)
        pause = (now - self._started) / _REPORTS_PER_RUN_TIME
        pause = min(max(pause, _LEAST_SECONDS_BETWEEN_REPORTS), _MOST_SECONDS_BETWEEN_REPORTS)
        long = [
            job for job in at_work if now - (job.began or now) >= _LEAST_SECONDS_BETWEEN_REPORTS
        ]
        if long and now - self._last_report >= pause:
            self._last_report = now
            yield from (f"  {_job_words(job, now)}" for job in long[:_MOST_JOBS_SHOWN])
            unfinished = sum(job.status.done < job.replications for job in self.jobs.values())
            if unfinished > 1 and (left := self.time_left()):
                yield f"  All simulations: {left}"

    def time_left(self) -> str:
        """Scale the estimates of each kind of job by how its replications have fared so far."""
        spent: defaultdict[Hashable, float] = defaultdict(float)
        estimated: defaultdict[Hashable, float] = defaultdict(float)
        for job in self.jobs.values():
            spent[job.kind] += job.status.seconds
            estimated[job.kind] += job.status.computed * job.estimate
        seconds, word = [0.0], "about"
        for job in self.jobs.values():
            left = (job.replications - job.status.done) * job.estimate
            if estimated[job.kind]:
                left *= spent[job.kind] / estimated[job.kind]
            elif left and not job.is_estimate_complete:
                word = "at least"
            seconds.append(left)
        total = max(sum(seconds) / self._most_at_once, *seconds)
        return f"{word} {time_words(total)} left" if total >= 1 else ""


def _update(job: BatchJob, now: float) -> bool:
    """Read a job's status, and say whether it is at work."""
    if status := read_status(job.log):
        if status.current != job.status.current:
            job.last_step = now
        job.status, job.began = status, job.began or now
    return job.began is not None


def _job_words(job: BatchJob, now: float) -> str:
    status = job.status
    words = f"{job.name}: {status.done:,} of {job.replications:,} replications"
    if not status.computed:
        return f"{words}, and the next has run for {time_words(now - job.last_step)}"
    left = (job.replications - status.done) * status.seconds / status.computed
    return f"{words}, about {time_words(left)} left"
