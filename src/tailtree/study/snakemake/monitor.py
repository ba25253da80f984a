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
    """What the monitor knows of one job that runs a batch of replications."""

    name: str
    log: str
    kind: Hashable  # jobs of one kind differ from their estimates by about the same factor
    replications: int
    estimate: float  # the predicted seconds for one replication
    is_estimate_complete: bool  # False if it leaves out the time of a plugin
    status: Status = field(default_factory=Status)
    began: float | None = None  # when it was first seen at work, which on a cluster may be late
    last_step: float = 0  # when the current replication was first seen
    named_as_slow: str = ""  # the last replication that was reported as slow


class Monitor:
    """Reads the status files of the running jobs, and reports their progress and the time left.

    All times are from this machine's clock, since the clocks of a cluster's nodes may differ.
    """

    def __init__(self) -> None:
        """Start the clock for a run's progress reports, with no simulation jobs known yet."""
        self.jobs: dict[int, BatchJob] = {}  # all batch jobs of this run, by Snakemake's job id
        self._running: dict[int, BatchJob] = {}
        self._most_at_once = 1
        self._started = self._last_report = time.monotonic()

    def note_start(self, number: int) -> None:
        """Mark the job with this Snakemake id as running, if it is a simulation job to follow."""
        if job := self.jobs.get(number):
            status_path(job.log).unlink(missing_ok=True)  # a killed run may have left this file
            self._running[number] = job

    def note_end(self, number: int) -> None:
        """Mark the job with this Snakemake id as done, and read and delete its status file."""
        if job := self._running.pop(number, None):
            job.status = read_status(job.log) or job.status
            job.status.done = job.replications
            status_path(job.log).unlink(missing_ok=True)

    def news(self, now: float) -> Iterator[str]:
        """Read the running jobs' status files, and yield the console lines that are due at `now`.

        A replication that is far slower than usual is reported once. The progress of long jobs and
        the total time left are reported at intervals that grow with the run's length.
        """
        at_work = [job for job in list(self._running.values()) if _update(job, now)]
        self._most_at_once = max(self._most_at_once, len(at_work))
        for job in at_work:
            status = job.status
            seconds = now - job.last_step
            is_running = status.done < job.replications
            is_new = job.named_as_slow != status.current
            if is_running and is_new and is_far_slower(seconds, status.usual_seconds):
                job.named_as_slow = status.current
                yield slow_words(status, "has run for", seconds)
        pause = (now - self._started) / _REPORTS_PER_RUN_TIME
        pause = min(max(pause, _LEAST_SECONDS_BETWEEN_REPORTS), _MOST_SECONDS_BETWEEN_REPORTS)
        long_jobs = [
            job for job in at_work if now - (job.began or now) >= _LEAST_SECONDS_BETWEEN_REPORTS
        ]
        if long_jobs and now - self._last_report >= pause:
            self._last_report = now
            yield from (f"  {_job_words(job, now)}" for job in long_jobs[:_MOST_JOBS_SHOWN])
            unfinished = sum(job.status.done < job.replications for job in self.jobs.values())
            left = self.time_left() if unfinished > 1 else ""
            if left:
                yield f"  All simulations: {left}"

    def time_left(self) -> str:
        """Estimate the time until all simulation jobs end, as in "about 5 minutes left", or "".

        Each job's predicted time is scaled by the ratio of actual to predicted time so far for its
        kind of job. The sum is divided by the number of parallel jobs, but is never below the
        longest job. The text says "at least" if a plugin's time is still unknown.
        """
        spent: defaultdict[Hashable, float] = defaultdict(float)
        estimated: defaultdict[Hashable, float] = defaultdict(float)
        for job in self.jobs.values():
            spent[job.kind] += job.status.seconds
            estimated[job.kind] += job.status.computed * job.estimate
        seconds_by_job = [0.0]
        qualifier = "about"
        for job in self.jobs.values():
            left = (job.replications - job.status.done) * job.estimate
            if estimated[job.kind]:
                left *= spent[job.kind] / estimated[job.kind]
            elif left and not job.is_estimate_complete:
                qualifier = "at least"
            seconds_by_job.append(left)
        total = max(sum(seconds_by_job) / self._most_at_once, *seconds_by_job)
        return f"{qualifier} {time_words(total)} left" if total >= 1 else ""


def _update(job: BatchJob, now: float) -> bool:
    """Refresh a job from its status file at time `now`, and return whether it has begun."""
    if status := read_status(job.log):
        if status.current != job.status.current:
            job.last_step = now
        job.status = status
        job.began = job.began or now
    return job.began is not None


def _job_words(job: BatchJob, now: float) -> str:
    """Describe a job's progress: the replications done, and the estimated time left.

    Before any replication has been timed, say how long the current one has run instead.
    """
    status = job.status
    words = f"{job.name}: {status.done:,} of {job.replications:,} replications"
    if not status.computed:
        return f"{words}, and the next has run for {time_words(now - job.last_step)}"
    return f"{words}, about {time_words(status.seconds_left(job.replications))} left"
